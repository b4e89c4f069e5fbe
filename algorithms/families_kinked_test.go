package algorithms_test

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// stiffPenalty: a difference across a kink sees a slope that the way to the root does not have.
func stiffPenalty(rng *rand.Rand) known {
	return penalised(rng, filled(2*(2+rng.IntN(5)), decades(rng, 4, 9)))
}

// mixedPenalty: no one width of difference suits all of its kinks.
func mixedPenalty(rng *rand.Rand) known {
	return penalised(rng, listOf(2*(2+rng.IntN(7)), func(int) float64 { return decades(rng, 0, 9) }))
}

// penalised is the point nearest a target, with Ax ≤ b as penalties. A quarter of them push at the root.
func penalised(rng *rand.Rand, stiffness []float64) known {
	dim := len(stiffness) / 2
	a, root := gaussianTable(rng, 2*dim, dim), scaled(10, gaussian(rng, dim))
	b := a.times(root)
	for i := range b {
		if i < dim/2 {
			b[i] -= rng.Float64() / stiffness[i]
		} else {
			b[i] += rng.Float64()
		}
	}
	return hinged(a, b, stiffness, 1, root)
}

// hinged is ridge·x + Aᵀ(weight∘max(Ax − b, 0)), less its value at the root.
func hinged(a table, b, weight []float64, ridge float64, root []float64) known {
	push := func(x []float64) []float64 {
		f := a.through(x, func(i int, v float64) float64 { return weight[i] * max(v-b[i], 0) })
		return floats.AddScaledTo(f, f, ridge, x)
	}
	target := push(root)
	return known{root: root, op: withProducts{
		operator(len(root), func(x []float64) []float64 { return minus(push(x), target) }),
		func(x, v []float64) []float64 {
			product := scaled(ridge, v)
			for i, row := range a {
				if floats.Dot(row, x) > b[i] {
					floats.AddScaled(product, weight[i]*floats.Dot(row, v), row)
				}
			}
			return product
		},
	}}
}

// squaredHinge is a classifier with a hard margin: few rows count at the root, and they lie close to their kinks.
func squaredHinge(rng *rand.Rand) known {
	dim, n, cost := 2+rng.IntN(9), 30+rng.IntN(70), decades(rng, 0, 5)
	spread := listOf(dim, func(int) float64 { return decades(rng, -1, 2) })
	a, root, support := gaussianTable(rng, n, dim), gaussian(rng, dim), 1+rng.IntN(dim)
	floats.Div(root, spread)
	for i, row := range a { // a row is −label·features
		margin := 1 + rng.ExpFloat64()
		if i < support {
			margin = 1 - rng.Float64()/cost
		}
		along := floats.MulTo(make([]float64, dim), root, spread)
		floats.AddScaled(row, -(margin+floats.Dot(row, along))/floats.Dot(along, along), along)
		floats.Mul(row, spread)
	}
	return hinged(a, filled(n, -1), filled(n, cost), 1, root)
}

// huberRegression has raw columns. Far from the root, F is constant and J is 0.
func huberRegression(rng *rand.Rand) known {
	dim, n := 2+rng.IntN(7), 20+rng.IntN(40)
	a, root := gaussianTable(rng, n, dim), scaled(decades(rng, 0, 5), gaussian(rng, dim))
	for j := range dim - 1 {
		spread, mean := decades(rng, -1, 3), oneOf(rng, 0.0, 2000)
		for _, row := range a {
			row[j], row[dim-1] = mean+spread*row[j], 1
		}
	}
	// Each row comes twice, with opposite noise, so that the pulls cancel at the root.
	a = append(a, a...)
	y := a.times(root)
	for i := range n {
		noise := rng.NormFloat64() / math.Sqrt(rng.ExpFloat64()) / 2 // Student's t, with 2 degrees of freedom
		y[i], y[n+i] = y[i]+noise, y[n+i]-noise
	}
	return known{root: root, op: operator(dim, func(x []float64) []float64 {
		return a.through(x, func(i int, v float64) float64 { return clip(v-y[i], -1.35, 1.35) / float64(2*n) })
	})}
}

// clippedControls has its set points so far from the start that every actuator is saturated.
func clippedControls(rng *rand.Rand) known {
	dim := 1 + rng.IntN(8)
	a, root := gaussianTable(rng, dim+1+rng.IntN(dim), dim), scaled(decades(rng, 1, 6), gaussian(rng, dim))
	setPoint, limit := a.times(root), listOf(len(a), func(int) float64 { return decades(rng, -1, 1) })
	return known{root: root, op: operator(dim, func(x []float64) []float64 {
		return a.through(x, func(i int, v float64) float64 { return clip(v-setPoint[i], -limit[i], limit[i]) })
	})}
}

// deadZone is solved by every x that has each a·x within its band.
func deadZone(rng *rand.Rand) known {
	dim := 1 + rng.IntN(8)
	a := gaussianTable(rng, 1+rng.IntN(2*dim), dim)
	centre := a.times(scaled(decades(rng, 0, 3), gaussian(rng, dim)))
	band := listOf(len(a), func(int) float64 { return decades(rng, -2, 0) })
	gain := listOf(len(a), func(int) float64 { return decades(rng, -2, 3) })
	excess := func(i int, v float64) float64 { return v - clip(v, centre[i]-band[i], centre[i]+band[i]) }
	return known{
		op: operator(dim, func(x []float64) []float64 {
			return a.through(x, func(i int, v float64) float64 { return gain[i] * excess(i, v) })
		}),
		// The distance to the farthest band is at most that to the set, so it blames no right answer.
		toSet: func(x []float64, unit float64) (worst float64) {
			for i, row := range a {
				width := floats.Sum(listOf(dim, func(j int) float64 { return math.Abs(row[j]) * max(math.Abs(x[j]), unit) }))
				worst = max(worst, math.Abs(excess(i, floats.Dot(row, x)))/width)
			}
			return worst
		},
	}
}

// warmLasso starts from the fit without a lasso, where F is 0.
func warmLasso(rng *rand.Rand) known {
	const weight = 0.01
	curvature := []float64{square(decades(rng, 2, 3)) / 2, square(decades(rng, -2, -1.5)) / 2}
	fit := listOf(2, func(int) float64 { return float64(1 + rng.IntN(5)) })
	product := func(_, v []float64) []float64 { return floats.MulTo(make([]float64, 2), curvature, v) }
	f := func(x []float64) []float64 { return product(x, minus(x, fit)) }
	return known{
		op: withObjective{
			withProducts{operator(2, f), product},
			func(x []float64) float64 { return floats.Dot(f(x), minus(x, fit)) / 2 },
		},
		settings: settings{Set: algorithms.Lasso(2, weight), X0: fit},
		root:     listOf(2, func(j int) float64 { return max(fit[j]-weight/curvature[j], 0) }),
	}
}
