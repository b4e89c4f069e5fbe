package termination

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// A planted error must be recovered to this share of one entry. A lone soft direction holds less of it about once in a thousand times.
	recovered = 1e-3
	// A batch's Jacobian that needs more probes than this is too far from J to be judged so.
	maxProbes = 12
	// The step is worth testing once it is this many times within the tolerance, and J may then prove this much softer than the batch says.
	mostMargin = 2 * maxProbes
)

// plantable reports that a batch's Jacobian can be tested by a planted error, and that no ridge gives a cheaper bound.
func (j *judge) plantable() bool {
	return j.Region.Unconstrained() && j.Multipliers == 0 && !j.Sharp && vec.IsZero(j.Ridge) && vec.IsZero(j.suspect)
}

// boundByPlanting estimates the error from the step of a batch's Jacobian M, of which nothing is known. The rows that
// it lacks may add any slope or take any away, so all of F must show that M is near J in every direction.
func (j *judge) boundByPlanting() (Verdict, error) {
	if j.Newton == nil {
		return request(NewtonStep), nil
	}
	if !j.Newton.Solved() || !(floats.Min(j.Size) > 0) {
		return request(Products), nil
	}
	length := j.Error(j.Newton.P)
	if !(mostMargin*length <= j.XTol) {
		if j.stagnant {
			return request(Products), nil
		}
		return unknown, nil // a step costs a pass, and a test several
	}
	margin, err := j.plantedMargin()
	if !(margin <= mostMargin) {
		return request(Products), err
	}
	return Verdict{Estimate: margin * length}, err
}

// plantedMargin is the most by which M overstates J, or NaN if F does not show that. It solves M⁻¹Jz = v for a random v
// by conjugate residuals, which leaves q(M⁻¹J)v for a polynomial with q(0) = 1. Of a direction whose eigenvalue
// is below 1/|2q′(0)|, about half or more would be left. All vectors are in units of the unknowns' sizes.
func (j *judge) plantedMargin() (float64, error) {
	left, image, sum, err := j.triangle()
	bend := vec.MaxAbs(sum)

	var images [][]float64 // orthonormal
	var slopes []float64   // at 0, of the polynomial that makes each from v
	slope := 0.0           // q′(0)
	for probes := 1.0; err == nil && bend <= modelError; probes++ {
		own := 1.0
		for i, earlier := range images {
			c := floats.Dot(image, earlier)
			floats.AddScaled(image, -c, earlier)
			own -= c * slopes[i]
		}
		norm := kernel.Norm(image)
		floats.Scale(1/norm, image)
		images, slopes = append(images, image), append(slopes, own/norm)
		c := floats.Dot(left, image)
		floats.AddScaled(left, -c, image)
		slope -= c * own / norm

		// Where J is softer than M, a kink shows less in M's steps than it would in J's.
		softer := max(math.Abs(slope)/probes, 1)
		if norm = kernel.Norm(left); norm <= recovered && softer*bend <= modelError {
			return 2 * probes * softer, nil
		} else if !(norm > recovered) || probes == maxProbes {
			break
		}
		image, err = j.response(left)
	}
	return math.NaN(), err
}

// triangle probes along three random moves that add up to 0, and returns the first, its response, and the sum of all
// responses, which is 0 if F is linear. Two opposite moves would run along a kink once in fifty times, and not show it.
func (j *judge) triangle() (v, image, sum []float64, err error) {
	v, w := vec.Div(j.ToX(j.randomMove(1)), j.Size), vec.Div(j.ToX(j.randomMove(1)), j.Size)
	sum = kernel.Vector(j.Dim)
	for _, move := range [][]float64{vec.Along(vec.Scaled(-1, v), -1, w), w, v} {
		if image, err = j.response(move); err != nil {
			break
		}
		floats.Add(sum, image)
	}
	return v, image, sum, err
}

// response is M⁻¹Jv, from F at x + v·XTol, for a pass. A short v is not lengthened: if it is
// what a flat stretch has left, it could then reach a kink that the triangle did not, and find a slope there.
func (j *judge) response(v []float64) ([]float64, error) {
	there, err := j.probe(j.FromX(vec.Scaled(j.XTol, vec.Mul(v, j.Size))))
	if err != nil || !there.Finite() {
		return vec.Filled(j.Dim, math.NaN()), err
	}
	p, err := j.explain(j.InBasis(vec.Sub(there.F, j.F)))
	return vec.Scaled(1/j.XTol, vec.Div(j.ToX(p), j.Size)), err
}
