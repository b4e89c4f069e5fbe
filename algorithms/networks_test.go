package algorithms_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

type entry = algorithms.Entry

// withNonzeros gives all of J, so that with linear constraints it takes the interior path.
type withNonzeros struct {
	formula
	jacobian func(x []float64) []entry
}

func (o withNonzeros) Traits() algorithms.Traits {
	o.traits.SparseJacobian = true
	return o.traits
}

func (o withNonzeros) Linearize(_ context.Context, x []float64, _ algorithms.Batch, _ bool) (*algorithms.Jacobian, error) {
	return &algorithms.Jacobian{Sparse: append([]entry{}, o.jacobian(x)...)}, nil
}

func sparseAffine(m []entry, b []float64) withNonzeros {
	op := operator(len(b), func(x []float64) []float64 { return plus(b, sparseTimes(m, x)) })
	op.traits.Affine = true
	return withNonzeros{op, func([]float64) []entry { return m }}
}

func plus(a, b []float64) []float64 { return floats.AddTo(make([]float64, len(a)), a, b) }

func sparseTimes(m []entry, x []float64) []float64 {
	y := make([]float64, len(x))
	for _, e := range m {
		y[e.Row] += e.Value * x[e.Column]
	}
	return y
}

// nonzerosOf reads an affine operator off its values.
func nonzerosOf(draw func(*rand.Rand) known) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		k := draw(rng)
		dim := k.op.Dim()
		f := func(x []float64) []float64 {
			return at(func(dst, x []float64) { _ = k.op.Eval(context.Background(), dst, x, algorithms.Batch{}) }, x)
		}
		b, m := f(filled(dim, 0)), []entry(nil)
		for j := range dim {
			unit := filled(dim, 0)
			unit[j] = 1
			for i, value := range minus(f(unit), b) {
				m = append(m, entry{Row: i, Column: j, Value: value})
			}
		}
		return known{op: sparseAffine(m, b), settings: k.settings}
	}
}

// program is a planted optimum with its multipliers, in mixed units, with bounds and rows that hold with no force.
type program struct {
	known
	best, unit []float64
	m          []entry
}

// plantProgram has curvature of that rank, as a share of the unknowns. Above 1 the solution is unique.
func plantProgram(rng *rand.Rand, rank, skew float64) program {
	dim, spread := 3+rng.IntN(oneOf(rng, 10, 60, 200)), oneOf(rng, 0, 1.5, 3)
	size, cost := decades(rng, -2, 4), decades(rng, -4, 4)
	p := program{unit: listOf(dim, func(int) float64 { return size * decades(rng, -spread, spread) })}
	row := func(factor float64) (c algorithms.Constraint) {
		for first := rng.IntN(dim); len(c.Index) < min(4, dim); first += 1 + rng.IntN(max(min(dim/4, 5), 1)) {
			c.Index, c.Values = append(c.Index, first%dim), append(c.Values, factor*rng.NormFloat64()/p.unit[first%dim])
		}
		return c
	}
	for range int(min(rank, 1) * float64(dim) / 2) {
		u, v := row(math.Sqrt(cost)), row(math.Sqrt(cost))
		for a, i := range u.Index {
			for b := range u.Index {
				twist := skew * u.Values[a] * v.Values[b]
				p.m = append(p.m, entry{Row: i, Column: u.Index[b], Value: u.Values[a] * u.Values[b]}, entry{Row: i, Column: v.Index[b], Value: twist}, entry{Row: v.Index[b], Column: i, Value: -twist})
			}
		}
	}
	ridge := cost * decades(rng, -5, 0)
	lower, upper, force := filled(dim, math.Inf(-1)), filled(dim, math.Inf(1)), filled(dim, 0)
	strength := func() float64 { return cost * max(rng.NormFloat64()+1, 0) }
	for j, unit := range p.unit {
		if p.best = append(p.best, unit*rng.NormFloat64()); rank > 1 {
			p.m = append(p.m, entry{Row: j, Column: j, Value: ridge / unit / unit})
		}
		switch rng.IntN(8) {
		case 0, 1, 2:
			p.best[j], lower[j], force[j] = 0, 0, strength()/unit
		case 3:
			lower[j], upper[j], force[j] = p.best[j]-unit*oneOf(rng, 0, 1, 1, 1e6), p.best[j], -strength()/unit
		case 4, 5, 6:
			p.best[j], lower[j] = math.Abs(p.best[j]), 0
		}
	}
	for range 1 + int(float64(dim)*oneOf(rng, 0.1, 0.5, 1.2)) {
		factor := decades(rng, -spread, spread)
		c := row(factor)
		for k, j := range c.Index {
			c.Bound += c.Values[k] * p.best[j]
		}
		multiplier := strength() / factor
		switch rng.IntN(3) {
		case 0:
			c.Equal, multiplier = true, multiplier*oneOf(rng, -1.0, 1)
		case 1:
			c.Bound, multiplier = c.Bound+factor*rng.ExpFloat64(), 0
		}
		for k, j := range c.Index {
			force[j] -= multiplier * c.Values[k]
		}
		p.settings.Constraints = append(p.settings.Constraints, slices.Repeat([]algorithms.Constraint{c}, oneOf(rng, 1, 1, 1, 1, 2))...)
	}
	p.op, p.settings.Set = sparseAffine(p.m, minus(force, sparseTimes(p.m, p.best))), algorithms.Box(lower, upper)
	return p
}

func uniqueProgram(skew float64) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		p := plantProgram(rng, 2, skew)
		p.root = p.best
		return p.known
	}
}

// flatProgram is judged by what all solutions share: Mx, the cost at the optimum's prices, and feasibility.
func flatProgram(rank float64) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		p := plantProgram(rng, rank, 0)
		prices := p.op.(withNonzeros).f(p.best)
		p.toSet = func(x []float64, unit float64) (worst float64) {
			// No move within the tolerance could change a row by more than its reach.
			rows := append([]algorithms.Constraint{{Index: listOf(len(x), func(j int) int { return j }), Values: prices, Bound: floats.Dot(prices, p.best), Equal: true}}, p.settings.Constraints...)
			curved := listOf(len(x), func(int) algorithms.Constraint { return algorithms.Constraint{Equal: true} })
			for _, e := range p.m {
				c := &curved[e.Row]
				c.Index, c.Values, c.Bound = append(c.Index, e.Column), append(c.Values, e.Value), c.Bound+e.Value*p.best[e.Column]
			}
			for _, c := range append(rows, curved...) {
				excess, reach := -c.Bound, 1e-300
				for k, j := range c.Index {
					excess, reach = excess+c.Values[k]*x[j], reach+math.Abs(c.Values[k])*max(math.Abs(x[j]), unit)
				}
				if c.Equal || excess > 0 {
					worst = max(worst, math.Abs(excess)/reach)
				}
			}
			return worst
		}
		return p.known
	}
}

// bentProgram adds a steep or a saturating term that vanishes at the optimum.
func bentProgram(rng *rand.Rand) known {
	p := plantProgram(rng, 2, oneOf(rng, 0.0, 1))
	affine, weight := p.op.(withNonzeros), p.m[len(p.m)-1].Value*square(p.unit[len(p.unit)-1])*decades(rng, 0, 4)
	bend := oneOf(rng,
		func(v float64) (float64, float64) { return v * v * v, 3 * v * v },
		func(v float64) (float64, float64) { return math.Sinh(v), math.Cosh(v) },
		func(v float64) (float64, float64) { return math.Atan(v), 1 / (1 + v*v) },
		func(v float64) (float64, float64) { return max(v-0.1, 0), max(math.Copysign(1, v-0.1), 0) })
	terms := func(x []float64) (values []float64, slopes []entry) {
		for j, unit := range p.unit {
			value, slope := bend((x[j] - p.best[j]) / unit)
			values, slopes = append(values, weight*value/unit), append(slopes, entry{Row: j, Column: j, Value: weight * slope / unit / unit})
		}
		return values, slopes
	}
	p.root, p.op = p.best, withNonzeros{
		operator(len(p.best), func(x []float64) []float64 {
			values, _ := terms(x)
			return plus(affine.f(x), values)
		}),
		func(x []float64) []entry {
			_, slopes := terms(x)
			return append(slopes, p.m...)
		},
	}
	return p.known
}

// spoiltProgram adds a row that a sum of others contradicts.
func spoiltProgram(rng *rand.Rand) known {
	p := plantProgram(rng, oneOf(rng, 0, 0.5, 2), 0)
	against, size := algorithms.Constraint{}, 0.0
	for range 1 + rng.IntN(3) {
		c := oneOf(rng, p.settings.Constraints...)
		weight := math.Ldexp(1, -math.Ilogb(c.Values[0]*p.unit[c.Index[0]]))
		against.Index, against.Values = append(against.Index, c.Index...), append(against.Values, scaled(-weight, c.Values)...)
		against.Bound, size = against.Bound-weight*c.Bound, size+math.Abs(weight*c.Bound)+1
	}
	against.Bound -= size * decades(rng, -3, 0)
	p.settings.Constraints = append(p.settings.Constraints, against)
	return p.known
}

var networkFamilies = []family{
	{name: "quadratic", draw: uniqueProgram(0)},
	{name: "skew", draw: uniqueProgram(3)},
	{name: "linear", draw: flatProgram(0)},
	{name: "singular", draw: flatProgram(0.5)},
	{name: "bent", draw: bentProgram},
	{name: "spoilt", draw: spoiltProgram},
	{name: "unbounded", draw: nonzerosOf(unboundedProgram)},
	{name: "equalities", draw: nonzerosOf(contradiction(true, true))},
	{name: "inequalities", draw: nonzerosOf(contradiction(false, false))},
	{name: "over-capacity", draw: nonzerosOf(overCapacity)},
}

func TestVerdictsOnSparsePrograms(t *testing.T) {
	for _, f := range networkFamilies {
		t.Run(f.name, func(t *testing.T) { f.play(t, *familySize, 0.95) })
	}
}

// Each case is solved on the interior path, and by the Newton loop from F alone.
func bothWays(t *testing.T, op withNonzeros, check func(*testing.T, algorithms.Operator)) {
	t.Run("path", func(t *testing.T) { check(t, op) })
	t.Run("loop", func(t *testing.T) { check(t, operator(op.dim, op.f)) })
}

func TestASetOfSolutionsIsSaidToBeOne(t *testing.T) {
	total := algorithms.Constraint{Values: []float64{1, 1, 1}, Bound: 6, Equal: true}
	for name, c := range map[string]struct {
		m         []entry
		cost      []float64
		rows      []algorithms.Constraint
		notUnique bool
	}{
		"two routes share a road": {[]entry{{Row: 0, Column: 0, Value: 1}, {Row: 0, Column: 1, Value: 1}, {Row: 1, Column: 0, Value: 1}, {Row: 1, Column: 1, Value: 1}}, []float64{0, 0, 4}, nil, true},
		"a cheapest route":        {nil, []float64{1, 2, 3}, nil, false},
		"only the multipliers":    {[]entry{{Row: 0, Column: 0, Value: 1}, {Row: 1, Column: 1, Value: 1}}, []float64{0, 0, 2}, []algorithms.Constraint{total}, false},
		"a faint curvature":       {[]entry{{Row: 0, Column: 0, Value: 1e-6}, {Row: 1, Column: 1, Value: 1e-6}}, []float64{1, 1, 2}, nil, false},
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, sparseAffine(c.m, c.cost), func(t *testing.T, op algorithms.Operator) {
				result := converge(t, op, settings{Set: algorithms.Box(filled(3, 0), nil), Constraints: append(c.rows, total)})
				if result.NotUnique != c.notUnique {
					t.Errorf("NotUnique is %t at %v", result.NotUnique, result.X)
				}
			})
		})
	}
}

func TestACertificateIsNamed(t *testing.T) {
	rows := []algorithms.Constraint{
		{Name: "idle", Values: []float64{0, 0, 1}, Bound: 9},
		{Name: "demand", Values: []float64{-1, -1, 0}, Bound: -5},
		{Name: "balance", Values: []float64{1, -1, 0}, Equal: true},
		{Name: "capacity", Values: []float64{1, 0, 0}, Bound: 2},
	}
	for _, c := range []struct {
		cost         []float64
		rows         []algorithms.Constraint
		said, unsaid []string
	}{
		{[]float64{1, 1, 1}, rows, []string{"no solution", "infeasible", "demand", "balance", "capacity"}, []string{"idle", "x["}},
		{[]float64{1, -2, 1}, rows[:3], []string{"no solution", "unbounded", "x[0] grows", "x[1] grows"}, []string{"x[2]", "demand"}},
	} {
		bothWays(t, sparseAffine(nil, c.cost), func(t *testing.T, op algorithms.Operator) {
			message := solve(t, op, settings{Set: algorithms.Box(filled(3, 0), nil), Constraints: c.rows}).Message
			says := func(word string) bool { return strings.Contains(message, word) }
			if slices.ContainsFunc(c.said, func(word string) bool { return !says(word) }) || slices.ContainsFunc(c.unsaid, says) {
				t.Errorf("want %q and not %q: %s", c.said, c.unsaid, message)
			}
		})
	}
}

func TestWhatOnlyLooksUnsolvable(t *testing.T) {
	const soft, periods = 1e-9, 10
	far := algorithms.Constraint{Values: []float64{-1, 0}, Bound: 1}
	result := converge(t, sparseAffine([]entry{{Row: 0, Column: 0, Value: 1 + soft}, {Row: 0, Column: 1, Value: -1}, {Row: 1, Column: 0, Value: -1}, {Row: 1, Column: 1, Value: 1 + soft}}, filled(2, -1)), settings{Constraints: []algorithms.Constraint{far}})
	if math.Abs(result.X[0]*soft-1) > defaultXTol {
		t.Errorf("a soft bowl has its least at %v", result.X)
	}
	growth := listOf(periods-1, func(i int) algorithms.Constraint {
		return algorithms.Constraint{Index: []int{i, i + 1}, Values: []float64{10, -1}}
	})
	cost, lower := filled(periods, 0), filled(periods, 0)
	cost[periods-1], lower[0] = 1, 1
	if result = converge(t, sparseAffine(nil, cost), settings{Set: algorithms.Box(lower, nil), Constraints: growth}); math.Abs(result.X[periods-1]/1e9-1) > defaultXTol {
		t.Errorf("tenfold growth ends at %v", result.X)
	}
}

func TestAFadeIsNoSetOfSolutions(t *testing.T) {
	op := withNonzeros{
		operator(2, func(x []float64) []float64 { return []float64{-math.Exp(-x[0]), -math.Exp(-x[1])} }),
		func(x []float64) []entry {
			return []entry{{Value: math.Exp(-x[0])}, {Row: 1, Column: 1, Value: math.Exp(-x[1])}}
		},
	}
	same := algorithms.Constraint{Values: []float64{1, -1}, Equal: true}
	if result := solve(t, op, settings{Set: algorithms.Box(filled(2, 0), nil), Constraints: []algorithms.Constraint{same}}); !strings.Contains(result.Message, "fades") {
		t.Errorf("%s at %v: %s", result.Status, result.X, result.Message)
	}
}

// Each path takes one of a few parallel links at every stage. Only the links' flows are unique, and they level the links' times.
func TestFlowsByPath(t *testing.T) {
	const stages, links, paths, demand = 3, 3, 27, 5000
	for seed := range 10 {
		rng := seeded(seed)
		uses := table(listOf(stages*links, func(link int) []float64 {
			return listOf(paths, func(path int) float64 {
				if path/[]int{1, 3, 9}[link/links]%links == link%links {
					return 1
				}
				return 0
			})
		}))
		free, capacity := listOf(len(uses), func(int) float64 { return uniform(rng, 1, 5) }), listOf(len(uses), func(int) float64 { return uniform(rng, 300, 900) })
		minutes := func(link int, flow float64) float64 { return free[link] * (1 + 0.15*math.Pow(flow/capacity[link], 4)) }
		op := withProducts{
			operator(paths, func(x []float64) []float64 { return uses.through(x, minutes) }),
			func(x, v []float64) []float64 {
				flows := uses.times(x)
				return uses.through(v, func(link int, change float64) float64 {
					return 0.6 * free[link] * square(flows[link]/square(capacity[link])) * flows[link] * change
				})
			},
		}
		result := converge(t, op, settings{Set: algorithms.ScaledSimplex(paths, demand)})
		for link, flow := range uses.times(result.X) {
			first := link - link%links
			if want := minutes(first, uses.times(result.X)[first]); math.Abs(minutes(link, flow)/want-1) > 4*defaultXTol || !result.NotUnique {
				t.Errorf("seed %d: link %d takes %g beside %g, and NotUnique is %t", seed, link, minutes(link, flow), want, result.NotUnique)
			}
		}
	}
}

func TestThePathResumesWithTheSameBits(t *testing.T) {
	for seed := range 6 {
		k := bentProgram(seeded(seed))
		whole, cut := solve(t, k.op, k.settings), k.settings
		cut.MaxIter = 1 + seed
		k.settings.Resume = solve(t, k.op, cut).State
		if resumed := solve(t, k.op, k.settings); !slices.Equal(resumed.X, whole.X) || resumed.Iterations != whole.Iterations {
			t.Errorf("seed %d: %d iterations, and %d when resumed", seed, whole.Iterations, resumed.Iterations)
		}
	}
}
