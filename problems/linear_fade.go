package problems

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// Faded objects to a root that only seems to be one of many. A curve is strictly convex, so its solutions can
// differ only where the columns are dependent, and J is then singular everywhere. A direction that was curved at
// the start and is flat now leads to no solution: its rows' slopes have only fallen below the others' rounding.
func (s *surveyed) Faded(x []float64, total Total) (objection string, err error) {
	const curved = 1e-8
	if _, isCurve := s.loss.(*curve); !isCurve || s.traits.Solvable || len(s.head)+s.blockExtras() < s.Dim() {
		return "", nil
	}
	first, err := s.Linearize(s.defaultStart(), algorithms.Batch{}, false, total)
	if err != nil {
		return "", err
	}
	now, err := s.Linearize(x, algorithms.Batch{}, false, total)
	if err != nil {
		return "", err
	}
	dim := s.Dim()
	scale := make([]float64, dim)
	for j := range scale {
		scale[j] = 1 / math.Sqrt(max(first.Dense[j*dim+j], vec.Tiny))
	}
	flat := flatDirection(now.Dense, scale)
	if flat == nil {
		return "", nil
	} else if now.Basis != nil {
		now.Basis.ToX(flat)
		first.Basis.ToU(flat)
	}
	pull := make([]float64, dim)
	for j := range pull {
		pull[j] = kernel.Dot(first.Dense[j*dim:][:dim], flat)
	}
	if !(kernel.Dot(pull, flat) > curved) {
		return "", nil
	}
	j := floats.MaxIdx(vec.Mul(pull, flat))
	return fmt.Sprintf("there seems to be no solution: %s has gone to %.3g, where F has faded to 0; %s", s.traits.Names(j), x[j], s.traits.NoSolution), nil
}

// flatDirection finds by inverse iteration a random direction, of length 1 in the scales, in which a dense symmetric J is 0
// but for rounding. It is nil if there is none.
func flatDirection(jacobian, scale []float64) []float64 {
	const rounding, rounds = 1e-12, 4
	dim, largest := len(scale), 0.0
	lu, rng, v := kernel.NewLU(dim), rand.New(rand.NewPCG(1, 1)), make([]float64, dim)
	for j, s := range scale {
		floats.Scale(s, floats.MulTo(lu.Row(j), jacobian[j*dim:][:dim], scale))
		largest, v[j] = max(largest, lu.Row(j)[j]), rng.NormFloat64()
	}
	for j := range scale {
		lu.Row(j)[j] += rounding * largest
	}
	if !lu.Factor() {
		return nil
	}
	growth := 0.0
	for range rounds {
		lu.Solve(v)
		growth = kernel.Norm(v)
		floats.Scale(1/growth, v)
	}
	if !(growth*rounding*largest > 0.1) {
		return nil
	}
	return vec.Mul(v, scale)
}
