package auto

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/vec"
)

// dropCancellingMultipliers returns x with multipliers of 0, if theirs are so large that they round the operator's own F away.
// Otherwise it returns no point. The step in the other unknowns does not depend on the multipliers, and from 0 it finds those of least norm.
func dropCancellingMultipliers(p *problem.Problem, at problem.Point) (problem.Point, error) {
	const cancellation = 1e4 // of F's size; leaves it twelve digits
	if p.Multipliers == 0 {
		return problem.Point{}, nil
	}
	own := p.Dim - p.Multipliers
	terms, plain := make([]float64, own), slices.Clone(at.F[:own])
	for _, e := range p.Border {
		if e.Row < own {
			terms[e.Row] += math.Abs(e.Value * at.X[e.Column])
			plain[e.Row] -= e.Value * at.X[e.Column]
		}
	}
	if !(slices.Max(terms) > cancellation*vec.MaxAbs(plain)) {
		return problem.Point{}, nil
	}
	x := slices.Clone(at.X)
	clear(x[own:])
	return p.Evaluate(x)
}
