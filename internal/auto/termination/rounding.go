package termination

import (
	"math"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// A quantity is clear of rounding if it is this many times a sample of that.
const clearMargin = 8

// roundingOfTerms is the scaled norm of the rounding error in a product Jx, and so the least in F.
func (j *judge) roundingOfTerms() float64 {
	return kernel.Epsilon * vec.NormDiv(j.FromX(j.Size), j.Scale)
}

// jitter evaluates F where each entry of x is off by up to that share.
func (j *judge) jitter(x []float64, share float64) (problem.Point, error) {
	near := kernel.Join(x)
	for k := range near {
		near[k] += near[k] * share * (2*j.rng.Float64() - 1)
	}
	j.Region.Project(j.Metric(0), near) // in the scales, or a simplex would lose its small entries
	return j.Evaluate(near)
}

// atRoundingLevel reports whether the residual is no more than the last bits of x can change it. That must hold
// of each entry, and of the step p that it gives: rounding in a stiff direction is no excuse for a soft one.
// The fit is that across a width.
func (j *judge) atRoundingLevel(f fit, width float64, p []float64) (bool, error) {
	const (
		samples = 3
		// Rounding that comes near the change across the width leaves nothing to be said.
		slight = 1e-3
		// A root at the origin has no last bits. Within this share of its size, x counts as there: finite differences see no nearer.
		atOrigin = 1e-9
	)
	if j.Norm(j.Residual) > slight*j.Norm(f.harder) && !vec.IsZero(f.harder) && j.Relative(j.Point) > j.Tol {
		return false, nil
	}
	// Where J vanishes at the root, last bits change nothing, so the slope across the width stands for J.
	lastBits := kernel.Epsilon
	if vec.MaxRatio(j.X, j.Size) <= atOrigin && vec.MaxRatio(j.Newton.Y, j.Size) <= vec.MaxRatio(j.X, j.Size) {
		lastBits = atOrigin
	}
	level, changes := vec.Scaled(vec.Ratio(lastBits, width), vec.Mul(f.softer, j.Scale)), [][]float64{}
	for range samples {
		near, err := j.jitter(j.X, 4*kernel.Epsilon)
		if err != nil || !near.Finite() {
			return false, err
		}
		change := vec.Sub(j.ResidualAt(near), j.Residual)
		for k, scale := range j.Scale {
			level[k] = max(level[k], scale*max(math.Abs(change[k]), kernel.Epsilon*math.Abs(near.F[k])))
		}
		changes = append(changes, change)
	}
	// An entry may not have changed by chance, and a solve spreads the rounding of all over each.
	common := vec.MedianAbs(level)
	for k, r := range j.Residual {
		if math.Abs(r) <= slight*f.harder[k] || f.harder[k] == 0 {
			level[k] = max(level[k], common)
		}
		if !(math.Abs(r)*j.Scale[k] <= clearMargin*level[k]) {
			return false, nil
		}
	}
	if j.Negligible(j.ToX(p)) {
		return true, nil
	}
	for _, change := range changes {
		if step, err := j.explain(change); err != nil || j.Error(p) <= clearMargin*j.Error(step) {
			return true, err
		}
	}
	return false, nil
}
