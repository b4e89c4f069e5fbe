package termination

import (
	"github.com/polyak-solver/polyak/internal/vec"
)

// unexplained moves that far along a direction, and returns the part of the move to which F does not respond as
// the model expects. Repeated, it tends to the direction in which the model most overstates J.
func (j *judge) unexplained(direction []float64, distance float64) ([]float64, error) {
	there, err := j.along(direction, distance)
	if err != nil {
		return nil, err
	}
	expected, err := j.expect(vec.Sub(there.X, j.X))
	if err != nil {
		return nil, err
	}
	return j.explain(vec.Sub(expected, j.InBasis(vec.Sub(there.F, j.F))))
}

// resolves asks F itself whether a root lies within the width, along a direction on which the model cannot be trusted.
func (j *judge) resolves(direction []float64, width float64) (_ bool, err error) {
	const rounds, explained = 2, 0.1
	if j.Differenced() || !j.Affine || j.Refining() {
		var doubtful []float64
		for k := 0; k < rounds && j.typicalLength(direction) > 0; k++ {
			if direction, err = j.unexplained(direction, width); err != nil {
				return false, err
			}
			if !(j.typicalLength(direction) <= explained*width) {
				doubtful = direction
			}
		}
		direction = doubtful
	}
	if vec.IsZero(direction) {
		return true, nil
	}
	bounded, err := j.boundedBothWays(direction, width)
	if !bounded {
		copy(j.suspect, j.ToX(direction))
	}
	return bounded, err
}

func (j *judge) boundedBothWays(direction []float64, width float64) (bool, error) {
	// Finite differences and Krylov solves cannot tell scaled slopes below this apart, so one of them may hide a smaller.
	const unresolved = 1e-10
	faint := 0
	for _, side := range []float64{1, -1} {
		near, bounded, err := j.boundedOnRay(vec.Scaled(side, direction), width)
		if !bounded || err != nil {
			return false, err
		}
		if length := vec.NormDiv(near.way, j.Scale); near.rises() && near.slope < unresolved*width*length*length {
			faint++
		}
	}
	return faint < 2 || j.HasDerivatives() && j.Dense(), nil
}

// boundedOnRay reports that the residual turns round within the width, or that the ray runs along a set of solutions.
func (j *judge) boundedOnRay(direction []float64, width float64) (near reading, bounded bool, err error) {
	const farAway = 1e3
	near, err = j.read(direction, width)
	if err != nil || !near.level() || j.Refining() { // once slopes below ε matter, none can be told from 0
		return near, near.rises(), err
	}
	far, err := j.read(direction, farAway)
	far.noise = max(far.noise, near.noise) // out there the terms can lie on so coarse a grid that their sums are exact, and jitter shows nothing
	// A slope that would have shown here, had it not begun farther on, is the end of a set of solutions.
	if bounded = !far.rises() || far.slope*width/farAway > 2*clearMargin*near.noise; !bounded && err == nil {
		bounded, err = j.levelWithoutTrace(far, farAway)
	}
	own := j.Dim - j.Multipliers
	j.slides = j.slides || bounded && vec.MaxRatio(j.ToX(near.way)[:own], j.Size[:own]) > modelError
	return near, bounded, err
}

// levelWithoutTrace asks whether a faint rise came only from a trace of a stiffer direction in the ray. J explains such a trace, and not a truly soft direction.
func (j *judge) levelWithoutTrace(far reading, distance float64) (bool, error) {
	const largestShare = 1e-3
	trace, err := j.explain(vec.Scaled(1/distance, vec.Sub(far.residual, j.Residual)))
	if err != nil || !(vec.NormDiv(trace, j.Scale) <= largestShare*vec.NormDiv(far.way, j.Scale)) {
		return false, err
	}
	again, err := j.read(vec.Sub(far.way, trace), distance)
	again.noise = max(again.noise, far.noise)
	return again.level(), err
}
