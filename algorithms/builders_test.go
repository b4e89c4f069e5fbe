package algorithms_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

func uniform(rng *rand.Rand, from, to float64) float64 { return from + (to-from)*rng.Float64() }
func decades(rng *rand.Rand, from, to float64) float64 { return math.Pow(10, uniform(rng, from, to)) }
func oneOf[T any](rng *rand.Rand, choices ...T) T      { return choices[rng.IntN(len(choices))] }

func clip(v, lower, upper float64) float64 { return min(max(v, lower), upper) }
func filled(n int, v float64) []float64    { return slices.Repeat([]float64{v}, n) }
func minus(a, b []float64) []float64       { return floats.SubTo(make([]float64, len(a)), a, b) }
func scaled(c float64, v []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(v)), c, v)
}

func listOf[T any](n int, entry func(i int) T) []T {
	list := make([]T, n)
	for i := range list {
		list[i] = entry(i)
	}
	return list
}

// table is a matrix A, by rows.
type table [][]float64

func gaussianTable(rng *rand.Rand, rows, dim int) table {
	return listOf(rows, func(int) []float64 { return gaussian(rng, dim) })
}

func (a table) times(x []float64) []float64 {
	return listOf(len(a), func(i int) float64 { return floats.Dot(a[i], x) })
}

// combine is Aᵀy.
func (a table) combine(y []float64) []float64 {
	sum := make([]float64, len(a[0]))
	for i, row := range a {
		floats.AddScaled(sum, y[i], row)
	}
	return sum
}

// through is Aᵀφ(Ax), which is monotone if each φ(i, ·) is.
func (a table) through(x []float64, phi func(i int, v float64) float64) []float64 {
	return a.combine(listOf(len(a), func(i int) float64 { return phi(i, floats.Dot(a[i], x)) }))
}

// constraints is Ax ≤ b or Ax = b.
func (a table) constraints(b []float64, equal bool) []algorithms.Constraint {
	return listOf(len(a), func(i int) algorithms.Constraint {
		return algorithms.Constraint{Values: a[i], Bound: b[i], Equal: equal}
	})
}

// formula is an Operator with traits and no derivatives.
type formula struct {
	dim    int
	f      func(x []float64) []float64
	traits algorithms.Traits
}

func operator(dim int, f func(x []float64) []float64) formula { return formula{dim: dim, f: f} }

func (o formula) Dim() int                  { return o.dim }
func (o formula) Len() int                  { return 1 }
func (o formula) Traits() algorithms.Traits { return o.traits }
func (o formula) plain() formula            { return o }

func (o formula) Eval(_ context.Context, dst, x []float64, _ algorithms.Batch) error {
	copy(dst, o.f(x))
	return nil
}

// withProducts is a Multiplier.
type withProducts struct {
	formula
	product func(x, v []float64) []float64
}

func (o withProducts) Multiply(_ context.Context, dst, x, v []float64, _ algorithms.Batch) error {
	copy(dst, o.product(x, v))
	return nil
}

// withObjective is a Minimizer too.
type withObjective struct {
	withProducts
	objective func(x []float64) float64
}

func (o withObjective) Objective(ctx context.Context, dst, x []float64, batch algorithms.Batch) (float64, error) {
	return o.objective(x), o.Eval(ctx, dst, x, batch)
}

// differenced gives the same problems with no derivatives and no objective.
func differenced(draw func(*rand.Rand) known) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		k := draw(rng)
		k.op = k.op.(interface{ plain() formula }).plain()
		return k
	}
}
