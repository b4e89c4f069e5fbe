package termination

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// probe evaluates F at the feasible point nearest x + Tp, or just short of it if that is on a boundary where F is not finite.
func (j *judge) probe(p []float64) (problem.Point, error) {
	y := j.ToX(p)
	floats.Add(y, j.X)
	wanted := kernel.Join(y)
	j.Region.Project(j.Metric(0), y)
	there, err := j.Evaluate(y)
	if err == nil && !there.Finite() && !floats.Equal(y, wanted) {
		return j.ShortOf(j.X, y)
	}
	return there, err
}

// along probes that many sizes along a direction.
func (j *judge) along(direction []float64, distance float64) (problem.Point, error) {
	return j.probe(vec.Scaled(distance/j.typicalLength(direction), direction))
}

// typicalLength is Error, but finite where an unknown has no size yet.
func (j *judge) typicalLength(p []float64) (length float64) {
	for k, entry := range j.ToX(p) {
		length = max(length, math.Abs(entry)/j.Typical(k))
	}
	return length
}

// reading is the residual at a point y of a ray from x. By monotonicity, every solution z has ⟨residual, z − y⟩ ≤ 0.
type reading struct {
	residual, way []float64 // the second is y − x over the distance
	slope         float64   // their product: negative while the solutions lie farther on; NaN if F is not finite
	noise         float64   // its rounding error
}

func (r reading) rises() bool { return r.slope > clearMargin*r.noise }
func (r reading) falls() bool { return r.slope < -clearMargin*r.noise }
func (r reading) level() bool { return math.Abs(r.slope) <= clearMargin*r.noise }

func (j *judge) read(direction []float64, distance float64) (reading, error) {
	const (
		samples, mostSamples = 2, 8
		jitter               = 1e-13 // enough to draw every rounding error in F anew
		aim                  = 1e-11 // the share of a direction that rounding may have put in any other
	)
	there, err := j.along(direction, distance)
	if err != nil || !there.Finite() {
		return reading{slope: math.NaN()}, err
	}
	r := reading{residual: j.ResidualAt(there), way: vec.Scaled(1/distance, j.FromX(vec.Sub(there.X, j.X)))}
	r.slope, r.noise = floats.Dot(r.residual, r.way), aim*j.Norm(r.residual)*vec.NormDiv(r.way, j.Scale)
	// Last bits take few values, so two samples may agree by chance. A slope that rounding could explain gets more.
	possible := j.roundingOfTerms() * vec.NormDiv(r.way, j.Scale)
	for k := 0; k < samples || k < mostSamples && !r.level() && math.Abs(r.slope) <= possible; k++ {
		near, err := j.jitter(there.X, jitter)
		if err != nil || !near.Finite() {
			return reading{slope: math.NaN()}, err
		}
		r.noise = max(r.noise, math.Abs(floats.Dot(j.ResidualAt(near), r.way)-r.slope))
	}
	// The residual's normal belongs to a nearby point, which moves that halfspace by a gap. It is NaN where a penalty's value is not known.
	p := j.Projection(there)
	if gap := floats.Dot(p.Normal, vec.Sub(p.Y, there.X)) + j.Region.Penalty(there.X) - j.Region.Penalty(p.Y); gap > 0 && r.slope < 0 {
		r.slope = min(r.slope+gap/distance, 0)
	}
	// The data of linear constraints are rounded too, which no change of x shows.
	for _, e := range j.Border {
		if e.Row >= j.Dim-j.Multipliers {
			r.noise += kernel.Epsilon * math.Abs(r.way[e.Row]*e.Value*j.X[e.Column])
		}
	}
	return r, nil
}
