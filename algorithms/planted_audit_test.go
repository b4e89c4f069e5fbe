package algorithms_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"

	"github.com/polyak-solver/polyak/internal/sets"
)

// The sweep blames the solver for any miss, so its problems are checked here without one.
func TestTheSweepsProblemsAreAsClaimed(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*sweepSize; seed++ {
		a := audit{t, plant(seed), seed}
		a.checkSolves("the root", a.rootX, a.lagrangianAtRoot(), true)
		if a.is("warm at F's root") {
			a.checkSolves("the warm start", a.x0, a.value(a.x0), false)
		}
		a.checkConstraints()
		rng := seeded(-seed)
		for _, reach := range []float64{1e-6, 1e-3, 1, 10} {
			a.checkMonotone(a.near(rng, reach), a.near(rng, reach))
		}
		// A difference that meets a kink or a wall is off, so there is a second try.
		agrees := func() bool { return a.productAgrees(a.near(rng, 1), a.near(rng, 1)) }
		if !agrees() {
			a.require(agrees(), "Multiply disagrees with finite differences")
		}
	}
}

type audit struct {
	t *testing.T
	*planted
	seed int
}

func (a audit) require(holds bool, what ...any) {
	if !holds {
		a.t.Helper()
		a.t.Errorf("seed %d %q: %v", a.seed, a.traits, what)
	}
}

func (a audit) value(x []float64) []float64 {
	f := make([]float64, len(x))
	err := a.Eval(a.t.Context(), f, x, algorithms.Batch{})
	a.require(err == nil, err)
	return f
}

// lengthInU measures a value of F so that every unknown counts.
func (a audit) lengthInU(f []float64) float64 {
	return norm(floats.MulTo(make([]float64, len(f)), f, a.unit)) / a.size
}

func (a audit) near(rng *rand.Rand, reach float64) []float64 {
	return a.feasible(a.toX(minus(a.root, scaled(reach, gaussian(rng, a.Dim())))))
}

func (a audit) lagrangianAtRoot() []float64 {
	f := a.value(a.rootX)
	for i, c := range a.constraints {
		floats.AddScaled(f, a.multipliers[i], c.Values)
	}
	return f
}

// checkSolves: a solution is a fixed point of a proximal step of any length. Each unknown gets the length that suits it.
func (a audit) checkSolves(name string, x, f []float64, withLasso bool) {
	for j := range x {
		step := square(a.unit[j]) / a.size
		moved := minus(x, scaled(step, f))
		if withLasso {
			sets.Step(a.set, moved, step)
		} else {
			moved = a.feasible(moved)
		}
		a.require(math.Abs(moved[j]-x[j]) <= 1e-8*a.unit[j], name, "is no solution in unknown", j)
	}
}

func (a audit) checkConstraints() {
	for i, c := range a.constraints {
		slack := c.Bound - floats.Dot(c.Values, a.rootX)
		rounding := 1e-9 * a.size * a.lengthInU(c.Values)
		active := math.Abs(slack) <= rounding
		a.require(active || !c.Equal && slack > 0 && a.multipliers[i] == 0, "constraint", i, "has the slack", slack)
		a.require(c.Equal || a.multipliers[i] >= 0, "inequality", i, "has a negative multiplier")
	}
}

// checkMonotone takes the declared ridge out first.
func (a audit) checkMonotone(x, y []float64) {
	fx, fy, step := a.value(x), a.value(y), minus(x, y)
	work := floats.Dot(minus(fx, fy), step)
	for j, ridge := range a.ridge {
		work -= ridge * square(step[j])
	}
	rounding := 1e-14 * a.size * (10 + a.lengthInU(fx) + a.lengthInU(fy)) * norm(a.perUnit(step))
	a.require(work >= -rounding, "F is not monotone:", work)
}

// productAgrees differences inside the triangle of the root, y and z, which is feasible and clear of the poles.
func (a audit) productAgrees(y, z []float64) bool {
	between := func(from, to []float64, share float64) []float64 {
		return floats.AddScaledTo(slices.Clone(from), from, share, minus(to, from))
	}
	from := between(between(y, z, 0.5), a.rootX, 0.3)
	to := between(from, z, 1e-6)
	product, f := make([]float64, len(y)), a.value(from)
	err := differentiated{a.planted}.Multiply(a.t.Context(), product, between(from, to, 0.5), minus(to, from), algorithms.Batch{})
	miss := a.lengthInU(minus(minus(a.value(to), f), product))
	return err == nil && miss <= 1e-5*a.lengthInU(product)+1e-13*(1+a.lengthInU(f))
}
