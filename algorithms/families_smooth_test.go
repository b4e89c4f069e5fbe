package algorithms_test

import (
	"math"
	"math/big"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
)

// margins sums the rows and then the columns of an m×k plan. One of the sums is redundant.
func margins(m, k int) table {
	a := table(listOf(m+k, func(int) []float64 { return make([]float64, m*k) }))
	for j := range m * k {
		a[j/k][j], a[m+j%k][j] = 1, 1
	}
	return a
}

// entropicTransport: the redundant multipliers can grow until they round F away.
func entropicTransport(rng *rand.Rand) known {
	m, k, size, heat := 2+rng.IntN(4), 2+rng.IntN(4), decades(rng, -2, 2), decades(rng, -1, 1)
	a, plan := margins(m, k), listOf(m*k, func(int) float64 { return size * uniform(rng, 0.2, 3) })
	price := a.combine(listOf(m+k, func(int) float64 { return uniform(rng, 0, 3) }))
	cost := listOf(m*k, func(j int) float64 { return price[j] - heat*math.Log(plan[j]) })
	return known{
		op: operator(m*k, func(x []float64) []float64 {
			return listOf(m*k, func(j int) float64 { return cost[j] + heat*math.Log(x[j]) })
		}),
		settings: settings{Set: algorithms.Box(filled(m*k, 1e-20), nil), Constraints: a.constraints(a.times(plan), true)},
		root:     plan,
	}
}

// gibbs has F = cost + heat·log x, which is infinite on the set's boundary, and a root whose least entries are far below the tolerance.
// The draw gives that root, the part of F there that the constraints take up, and the settings.
func gibbs(draw func(rng *rand.Rand, entry func(int) float64) (root, price []float64, s settings)) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		heat, depth := decades(rng, -2, 0), oneOf(rng, 3.0, 6, 12, 24)
		root, price, s := draw(rng, func(int) float64 { return decades(rng, -depth, 0) })
		dim := len(root)
		cost := listOf(dim, func(j int) float64 { return price[j] - heat*math.Log(root[j]) })
		return known{root: root, settings: s, op: withProducts{
			operator(dim, func(x []float64) []float64 {
				return listOf(dim, func(j int) float64 { return cost[j] + heat*math.Log(x[j]) })
			}),
			func(x, v []float64) []float64 { return listOf(dim, func(j int) float64 { return heat * v[j] / x[j] }) },
		}}
	}
}

// unevenStart may have tiny entries where the root has large ones.
func unevenStart(rng *rand.Rand, dim int) []float64 {
	start := listOf(dim, func(int) float64 { return oneOf(rng, 0.3, 1, 1, 1e-9, 1e-15) })
	start[0] = 1
	return start
}

func shares(x []float64) []float64 { return scaled(1/floats.Sum(x), x) }

func onOrthant(rng *rand.Rand, entry func(int) float64) (root, price []float64, s settings) {
	dim := 2 + rng.IntN(8)
	return listOf(dim, entry), filled(dim, 0), settings{Set: algorithms.Box(filled(dim, 0), nil), X0: unevenStart(rng, dim)}
}

func onSimplex(rng *rand.Rand, entry func(int) float64) (root, price []float64, s settings) {
	dim := 2 + rng.IntN(8)
	return shares(listOf(dim, entry)), filled(dim, rng.NormFloat64()), settings{Set: algorithms.Simplex(dim), X0: shares(unevenStart(rng, dim))}
}

// onPlans has a large entry in each row and column.
func onPlans(rng *rand.Rand, entry func(int) float64) (root, price []float64, s settings) {
	m, k := 2+rng.IntN(4), 2+rng.IntN(4)
	a, root := margins(m, k), listOf(m*k, entry)
	for i := range max(m, k) {
		root[i%m*k+i%k] = uniform(rng, 0.2, 1)
	}
	price = a.combine(listOf(m+k, func(int) float64 { return rng.Float64() }))
	return root, price, settings{Set: algorithms.Box(filled(m*k, 0), nil), Constraints: a.constraints(a.times(root), true), X0: filled(m*k, 0.2)}
}

// onRows keeps each row of a plan on a simplex, and states the sums of its columns. One of those is redundant.
func onRows(rng *rand.Rand, entry func(int) float64) (root, price []float64, s settings) {
	m, k := 2+rng.IntN(4), 2+rng.IntN(4)
	for i := range m {
		row := listOf(k, entry)
		for j := i % k; j < k; j += m {
			row[j] = uniform(rng, 0.2, 1)
		}
		root = append(root, shares(row)...)
	}
	a, rows := margins(m, k)[m:], listOf(m, func(int) algorithms.Set { return algorithms.Simplex(k) })
	price = a.combine(listOf(k, func(int) float64 { return rng.Float64() }))
	return root, price, settings{Set: algorithms.Product(rows...), Constraints: a.constraints(a.times(root), true)}
}

// logitEquilibrium sends groups of travellers over congested routes. Beside each group's demand it states their total.
func logitEquilibrium(rng *rand.Rand) known {
	groups, routes, size, heat := 2+rng.IntN(3), 2+rng.IntN(4), decades(rng, 0, 3), decades(rng, -1, 1)
	dim := groups * routes
	flow := listOf(dim, func(int) float64 { return size * decades(rng, -3, 0) })
	sums := margins(groups, routes)
	demands, roads := append(sums[:groups:groups], filled(dim, 1)), sums[groups:]
	delay := func(x []float64) []float64 {
		f := roads.through(x, func(_ int, load float64) float64 { return 1.5 * math.Pow(load/size, 4) })
		for j := range f {
			f[j] += heat * math.Log(x[j])
		}
		return f
	}
	toll := minus(delay(flow), demands.combine(listOf(groups+1, func(int) float64 { return uniform(rng, 5, 30) })))
	return known{
		op:       operator(dim, func(x []float64) []float64 { return minus(delay(x), toll) }),
		settings: settings{Set: algorithms.Box(filled(dim, 1e-12), nil), Constraints: demands.constraints(demands.times(flow), true)},
		root:     flow,
	}
}

// nearABound starts on a bound where g is all but vertical, so that the first Newton steps are tiny.
func nearABound(g func(float64) float64, lower float64) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		dim := 1 + rng.IntN(8)
		root := listOf(dim, func(int) float64 { return decades(rng, -5, 2) })
		weight := listOf(dim, func(int) float64 { return decades(rng, -2, 2) })
		coupling := around(monotoneMatrix(rng, dim, dim, 0.1, oneOf(rng, 0, 0.1), 0), root)
		return known{root: root, settings: settings{Set: algorithms.Box(filled(dim, lower), nil)}, op: operator(dim, func(x []float64) []float64 {
			f := at(coupling, x)
			for j := range f {
				f[j] += weight[j] * (g(x[j]) - g(root[j]))
			}
			return f
		})}
	}
}

// decimalTransport is a balanced linear program whose totals, as typed, agree only to rounding.
func decimalTransport(rng *rand.Rand) known {
	m, k := 2+rng.IntN(3), 2+rng.IntN(3)
	a, tenths := margins(m, k), make([]float64, m*k)
	// A staircase is a spanning tree. With a positive reduced cost off it, its plan is the only optimum.
	reduced := listOf(m*k, func(int) float64 { return uniform(rng, 0.05, 4) })
	for i, j := 0, 0; i < m; {
		tenths[i*k+j], reduced[i*k+j] = float64(rng.IntN(40)), 0
		if j == k-1 || i < m-1 && rng.IntN(2) == 0 {
			i++
		} else {
			j++
		}
	}
	tenths[0]++
	cost := a.combine(listOf(m+k, func(int) float64 { return uniform(rng, 0.5, 2.5) }))
	floats.Add(cost, reduced)
	totals := a.times(tenths)
	floats.Div(totals, filled(m+k, 10))
	return known{
		op:       operator(m*k, func([]float64) []float64 { return cost }),
		settings: settings{Set: algorithms.Box(filled(m*k, 0), nil), Constraints: a.constraints(totals, true)},
		root:     scaled(0.1, tenths),
	}
}

// polynomialInDates is least squares with one direction that is all but flat.
func polynomialInDates(rng *rand.Rand) known {
	const n = 200
	epoch, span, powers := oneOf(rng, 45000, 738000, 2.46e6, 1.7e9), oneOf(rng, 7.0, 30, 365), 3+rng.IntN(2)
	a, y := gaussianTable(rng, n, powers+2), make([]float64, n)
	for i, row := range a {
		t := uniform(rng, -0.5, 0.5)
		for p := range powers {
			row[p] = math.Pow(epoch+span*(t+0.5), float64(powers-1-p))
		}
		y[i] = 20 + 3*t + 8*t*t + row[powers+1] + rng.NormFloat64()/10
	}
	return known{root: exactFit(a, y), op: withProducts{
		operator(powers+2, func(x []float64) []float64 {
			return a.through(x, func(i int, v float64) float64 { return (v - y[i]) / n })
		}),
		func(_, v []float64) []float64 { return scaled(1.0/n, a.combine(a.times(v))) },
	}}
}

// exactFit solves the normal equations in rationals.
func exactFit(a table, y []float64) []float64 {
	dim := len(a[0])
	m := listOf(dim, func(int) []big.Rat { return make([]big.Rat, dim+1) })
	for i, row := range a {
		exact := listOf(dim, func(j int) *big.Rat { return new(big.Rat).SetFloat64(row[j]) })
		exact = append(exact, new(big.Rat).SetFloat64(y[i]))
		for j := range m {
			for k := range exact {
				m[j][k].Add(&m[j][k], new(big.Rat).Mul(exact[j], exact[k]))
			}
		}
	}
	for pivot := range m {
		for j := range m {
			if j == pivot {
				continue
			}
			factor := new(big.Rat).Quo(&m[j][pivot], &m[pivot][pivot])
			for k := range m[j] {
				m[j][k].Sub(&m[j][k], new(big.Rat).Mul(factor, &m[pivot][k]))
			}
		}
	}
	return listOf(dim, func(j int) float64 {
		x, _ := new(big.Rat).Quo(&m[j][dim], &m[j][j]).Float64()
		return x
	})
}

// constrainedRidge is ill conditioned, and its ridge bounds nothing about the multipliers.
func constrainedRidge(rng *rand.Rand) known {
	dim, ridge := 10+rng.IntN(30), decades(rng, -7, -3)
	a, root := gaussianTable(rng, dim/2+rng.IntN(dim), dim), gaussian(rng, dim)
	for _, row := range a {
		floats.Scale(decades(rng, -4, 0), row)
	}
	rows := gaussianTable(rng, 1+rng.IntN(4), dim)
	for _, row := range rows {
		floats.Scale(decades(rng, -2, 1), row)
	}
	constraints := rows.constraints(rows.times(root), false)
	for i := range constraints {
		constraints[i].Equal = rng.IntN(2) == 0
	}
	reaction := rows.combine(listOf(len(rows), func(int) float64 { return decades(rng, -3, 1) }))
	product := func(_, v []float64) []float64 {
		p := a.combine(a.times(v))
		return floats.AddScaledTo(p, p, ridge, v)
	}
	op := operator(dim, func(x []float64) []float64 { return minus(product(x, minus(x, root)), reaction) })
	op.traits = algorithms.Traits{Ridge: filled(dim, ridge), Affine: rng.IntN(2) == 0}
	return known{op: withProducts{op, product}, settings: settings{Constraints: constraints}, root: root}
}

// trendFilter is Hodrick and Prescott's, for monthly data: symmetric, banded, and too large for a dense Jacobian.
func trendFilter(rng *rand.Rand) known {
	const smoothing = 129600
	dim, stencil := 5000+rng.IntN(4000), []float64{1, -2, 1}
	y, m := floats.CumSum(make([]float64, dim), gaussian(rng, dim)), mat.NewSymBandDense(dim, 2, nil)
	for i := range dim {
		m.SetSymBand(i, i, 1)
	}
	for i := range dim - 2 {
		for j := range stencil {
			for k := j; k < len(stencil); k++ {
				m.SetSymBand(i+j, i+k, m.At(i+j, i+k)+smoothing*stencil[j]*stencil[k])
			}
		}
	}
	var factor mat.BandCholesky
	var root mat.VecDense
	if !factor.Factorize(m) || factor.SolveVecTo(&root, mat.NewVecDense(dim, y)) != nil {
		panic("the filter's matrix is not positive definite")
	}
	product := func(_, v []float64) []float64 {
		p := make([]float64, dim)
		m.MulVecTo(mat.NewVecDense(dim, p), false, mat.NewVecDense(dim, v))
		return p
	}
	f := func(x []float64) []float64 { return minus(product(x, x), y) }
	return known{op: withProducts{operator(dim, f), product}, root: root.RawVector().Data}
}
