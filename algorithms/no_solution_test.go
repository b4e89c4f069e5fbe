package algorithms_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// Rounding would make a singular matrix regular, with a root near 1e16. So whatever must
// cancel here is made of small integers and powers of 2.

var unsolvableFamilies = []family{
	{name: "null-symmetric", draw: differenced(nullForce(1, 0))},
	{name: "null-skew", draw: differenced(nullForce(0, 1))},
	{name: "null-products", draw: nullForce(1, 1)},
	{name: "null-matrix-free", draw: nullForce(1, 1), matrixFree: true},
	{name: "weak-lasso", draw: weakLasso},
	{name: "unbounded-program", draw: unboundedProgram},
	{name: "equalities", draw: contradiction(true, false)},
	{name: "equalities-bounds", draw: contradiction(true, true)},
	{name: "inequalities", draw: contradiction(false, false)},
	{name: "inequalities-bounds", draw: contradiction(false, true)},
	{name: "over-capacity", draw: overCapacity},
	{name: "asymptote", draw: neverZero(func(v float64) float64 { return 2 + math.Atan(v) })},
	{name: "fading", draw: neverZero(func(v float64) float64 { return -math.Exp(-v) })},
	{name: "separable", draw: differenced(separableClasses)},
	{name: "separable-products", draw: separableClasses},
}

func TestVerdictsWhereThereIsNoSolution(t *testing.T) {
	for _, f := range unsolvableFamilies {
		t.Run(f.name, func(t *testing.T) { f.play(t, *familySize, 0.85) })
	}
}

// integers is a vector of small integers, not all 0.
func integers(rng *rand.Rand, dim int) []float64 {
	v := listOf(dim, func(int) float64 { return float64(rng.IntN(9) - 4) })
	v[rng.IntN(dim)] = oneOf(rng, -2.0, -1, 1, 2)
	return v
}

// singular returns F(x) = Mx + force with nullᵀM = 0, so that ⟨F, null⟩ is the same at every x, and is not 0.
func singular(rng *rand.Rand, symmetric, skew float64) (op withProducts, null []float64) {
	dim, spread := 3+rng.IntN(8), oneOf(rng, 0, 3, 10)
	null = integers(rng, dim)
	length := floats.Dot(null, null)
	g := table(listOf(2+rng.IntN(dim), func(int) []float64 {
		row := integers(rng, dim)
		floats.AddScaledTo(row, scaled(length, row), -floats.Dot(row, null), null)
		return scaled(math.Ldexp(1, -2-math.Ilogb(length)), row)
	}))
	force := g.combine(gaussian(rng, len(g)))
	floats.AddScaled(force, decades(rng, -2, 1)/norm(null), null)
	unit := listOf(dim, func(int) float64 { return math.Ldexp(1, rng.IntN(2*spread+1)-spread) })
	for _, row := range append(table{force}, g...) {
		floats.Div(row, unit)
	}
	floats.Mul(null, unit)
	product := func(_, v []float64) []float64 {
		y := g.times(v)
		z := scaled(symmetric, y)
		for i := 1; i < len(y); i++ {
			z[i-1], z[i] = z[i-1]+skew*y[i], z[i]-skew*y[i-1]
		}
		return g.combine(z)
	}
	return withProducts{operator(dim, func(x []float64) []float64 { return minus(product(x, x), force) }), product}, null
}

func nullForce(symmetric, skew float64) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		op, _ := singular(rng, symmetric, skew)
		return known{op: op}
	}
}

// weakLasso holds back only a part of the force along the null direction.
func weakLasso(rng *rand.Rand) known {
	op, null := singular(rng, 1, 0)
	enough := math.Abs(floats.Dot(op.f(filled(op.dim, 0)), null)) / floats.Norm(null, 1)
	return known{op: op.plain(), settings: settings{Set: algorithms.Lasso(op.dim, uniform(rng, 0.1, 0.9)*enough)}}
}

// unboundedProgram is feasible, and its cost falls along a ray that no constraint stops.
func unboundedProgram(rng *rand.Rand) known {
	dim := 2 + rng.IntN(7)
	ray, feasible := listOf(dim, func(int) float64 { return float64(rng.IntN(3)) }), listOf(dim, func(int) float64 { return float64(rng.IntN(5)) })
	ray[0] = 1
	constraints := listOf(1+rng.IntN(dim), func(int) algorithms.Constraint {
		c := algorithms.Constraint{Values: integers(rng, dim), Equal: rng.IntN(3) == 0}
		c.Values[0] -= floats.Dot(c.Values, ray)
		if !c.Equal {
			c.Values[0] -= float64(rng.IntN(2))
			c.Bound = rng.Float64()
		}
		c.Bound += floats.Dot(c.Values, feasible)
		return c
	})
	cost := gaussian(rng, dim)
	cost[0] -= floats.Dot(cost, ray) + decades(rng, -1, 1)
	return known{
		op:       operator(dim, func([]float64) []float64 { return cost }),
		settings: settings{Set: algorithms.Box(filled(dim, 0), nil), Constraints: constraints},
	}
}

// bowl is strongly monotone, so only its constraints can leave it without a solution.
func bowl(rng *rand.Rand, dim int) algorithms.Operator {
	return algorithms.Func(dim, around(monotoneMatrix(rng, dim, dim, 0.2, oneOf(rng, 0, 0.2), 0.1), gaussian(rng, dim)))
}

// contradiction has constraints that add up, with positive weights, to 0 ≤ −gap.
func contradiction(equal, bounded bool) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		dim := 2 + rng.IntN(8)
		a := table(listOf(1+rng.IntN(dim), func(int) []float64 { return integers(rng, dim) }))
		a = append(a, a.combine(listOf(len(a), func(int) float64 { return -float64(1 + rng.IntN(3)) })))
		b := a.times(listOf(dim, func(int) float64 { return uniform(rng, 0, 3) }))
		b[len(b)-1] -= decades(rng, -2, 1)
		k := known{op: bowl(rng, dim), settings: settings{Constraints: a.constraints(b, equal)}}
		if bounded {
			k.settings.Set = algorithms.Box(filled(dim, 0), filled(dim, oneOf(rng, 3, math.Inf(1))))
		}
		return k
	}
}

// overCapacity has a demand that only the bounds rule out.
func overCapacity(rng *rand.Rand) known {
	dim, size := 2+rng.IntN(8), decades(rng, 0, 3)
	capacity := listOf(dim, func(int) float64 { return size * uniform(rng, 0.2, 1) })
	demand := algorithms.Constraint{Values: filled(dim, -1), Bound: -floats.Sum(capacity) * (1 + decades(rng, -3, 0)), Equal: rng.IntN(2) == 0}
	return known{op: bowl(rng, dim), settings: settings{Set: algorithms.Box(filled(dim, 0), capacity), Constraints: []algorithms.Constraint{demand}}}
}

// neverZero has one equation g = 0, which has no root, among others that have one.
func neverZero(g func(float64) float64) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		others := 1 + rng.IntN(6)
		rest := around(monotoneMatrix(rng, others, others, 1, oneOf(rng, 0.0, 1), 0.1), gaussian(rng, others))
		rate, size, offset := oneOf(rng, -1.0, 1)*decades(rng, -2, 2), decades(rng, -2, 2), rng.NormFloat64()
		return known{op: operator(others+1, func(x []float64) []float64 {
			return append(at(rest, x[:others]), size*rate*g(rate*x[others]+offset))
		})}
	}
}

// separableClasses is logistic regression with no ridge, on classes that a plane divides.
func separableClasses(rng *rand.Rand) known {
	dim, n := 2+rng.IntN(6), 20+rng.IntN(80)
	a, plane := gaussianTable(rng, n, dim), gaussian(rng, dim)
	spread := listOf(dim, func(int) float64 { return decades(rng, -1, 2) })
	spread[0] = 1
	for _, row := range a { // a row is label·features
		row[0] = 1
		floats.Scale(math.Copysign(1, floats.Dot(row, plane)), row)
		floats.Mul(row, spread)
	}
	mistaken := func(margin float64) float64 { return 1 / (1 + math.Exp(margin)) }
	return known{op: withProducts{
		operator(dim, func(x []float64) []float64 {
			return a.through(x, func(_ int, margin float64) float64 { return -mistaken(margin) / float64(n) })
		}),
		func(x, v []float64) []float64 {
			margin := a.times(x)
			return a.through(v, func(i int, change float64) float64 {
				return mistaken(margin[i]) * mistaken(-margin[i]) * change / float64(n)
			})
		},
	}}
}
