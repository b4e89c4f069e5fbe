package sets_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/autotest"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/vec"
)

const dim = 6

// foreign hides all of a set but its projection.
type foreign struct{ sets.Set }

func eachSet(t *testing.T, test func(t *testing.T, set sets.Set, r sets.Region, scale []float64, rng *rand.Rand)) {
	inf := math.Inf(1)
	for name, set := range map[string]sets.Set{
		"free":    sets.Free(dim),
		"box":     sets.Box{Lower: []float64{-1, 0, -inf, 2, -inf, 0}, Upper: []float64{1, inf, 0, 2, inf, 1e-3}},
		"simplex": sets.Simplex{Size: dim, Total: 3},
		"ball":    sets.Ball{Centre: vec.Filled(dim, 0.5), Radius: 4},
		"point":   sets.Ball{Centre: vec.Filled(dim, 0.5)},
		"lasso":   sets.Lasso{Size: dim, Weight: 0.7},
		"product": sets.Product{autotest.Cube(1, 1), sets.Product{sets.Simplex{Size: 2, Total: 1}, sets.Lasso{Size: 1, Weight: 2}}, sets.Ball{Centre: []float64{1, 0}, Radius: 1}},
		"foreign": foreign{sets.Ball{Centre: make([]float64, dim), Radius: 4}},
		"penalty": sets.Penalty{Size: dim, Prox: func(x, step []float64) { floats.Div(x, vec.Along(vec.Filled(dim, 1), 1, step)) }},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range 30 {
				rng, r := autotest.Rand(seed), sets.NewRegion(set)
				scale := autotest.Scales(rng, dim)
				r.LimitScale(scale, func(int) float64 { return inf }, true) // a foreign set takes one scale
				test(t, set, r, scale, rng)
			}
		})
	}
}

func projected(set sets.Set, x []float64) []float64 {
	x = slices.Clone(x)
	set.Project(x)
	return x
}

func TestProxIsOptimalInItsMetric(t *testing.T) {
	eachSet(t, func(t *testing.T, set sets.Set, r sets.Region, scale []float64, rng *rand.Rand) {
		p, penalty := r.Prox(scale, autotest.Gaussian(rng, dim, 2)), r.Penalty
		if _, is := set.(sets.Penalty); is {
			penalty = func(x []float64) float64 { return floats.Dot(x, x) / 2 }
		}
		autotest.Near(t, "feasible point", p.Y, projected(set, p.Y), 1e-13)
		autotest.Near(t, "normal", p.Normal, vec.Div(vec.Sub(p.Z, p.Y), vec.Mul(scale, scale)), 1e-11)
		for k := range 60 {
			w := projected(set, vec.Along(p.Y, math.Pow(10, float64(1-k%4)), autotest.Gaussian(rng, dim, 1)))
			if gain := floats.Dot(p.Normal, vec.Sub(w, p.Y)) + penalty(p.Y) - penalty(w); !(gain < 1e-9) {
				t.Fatalf("the normal at %v is no subgradient: %v gains %g", p.Y, w, gain)
			}
		}
	})
}

func TestTangentIsTheDerivativeOfProx(t *testing.T) {
	eachSet(t, func(t *testing.T, _ sets.Set, r sets.Region, scale []float64, rng *rand.Rand) {
		const h = 1e-6
		z, v := autotest.Gaussian(rng, dim, 2), autotest.Gaussian(rng, dim, 1)
		change := vec.Sub(r.Prox(scale, vec.Along(z, h, vec.Mul(v, scale))).Y, r.Prox(scale, vec.Along(z, -h, vec.Mul(v, scale))).Y)
		r.Prox(scale, z).Tangent.Apply(v)
		autotest.Near(t, "tangent", v, vec.Div(change, vec.Scaled(2*h, scale)), 1e-5)
	})
}

func TestMoveInsideLeavesFeasibleMargins(t *testing.T) {
	eachSet(t, func(t *testing.T, set sets.Set, r sets.Region, scale []float64, rng *rand.Rand) {
		start := projected(set, autotest.Gaussian(rng, dim, 3))
		x, margin := slices.Clone(start), vec.Scaled(math.Pow(10, -float64(3+rng.IntN(5))), scale)
		partner := r.MoveInside(x, margin)
		autotest.Near(t, "centre", x, start, 0.05)
		if _, is := set.(foreign); is { // only a feasible centre can be promised
			clear(margin)
		}
		for j := range dim {
			for _, move := range []float64{margin[j], -margin[j]} {
				y := slices.Clone(x)
				if y[j] += move; partner[j] >= 0 {
					y[partner[j]] -= move
				}
				autotest.Near(t, "moved point", y, projected(set, y), 1e-14)
			}
		}
	})
}

func TestBarrierChangeSolvesItsLinearisedEquations(t *testing.T) {
	// Each case gives the slacks' equations, which vanish at a consistent point.
	for name, c := range map[string]struct {
		set       sets.Set
		equations func(at sets.Interior) []float64
	}{
		"bounds": {sets.Box{Lower: []float64{-1, 0}, Upper: []float64{2, math.Inf(1)}}, func(at sets.Interior) []float64 {
			return vec.Sub(at.Slack, []float64{at.Y[0] + 1, 2 - at.Y[0], at.Y[1]})
		}},
		"ball": {sets.Ball{Centre: []float64{1, 0}, Radius: 2}, func(at sets.Interior) []float64 {
			return []float64{at.Slack[0] - (4-(at.Y[0]-1)*(at.Y[0]-1)-at.Y[1]*at.Y[1])/2}
		}},
		"lasso": {sets.Lasso{Size: 2, Weight: 0.7}, func(at sets.Interior) []float64 {
			return []float64{at.Slack[0] - at.Slack[1] - at.Y[0], at.Slack[2] - at.Slack[3] - at.Y[1], at.Dual[0] + at.Dual[1] - 1.4, at.Dual[2] + at.Dual[3] - 1.4}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range 20 {
				rng := autotest.Rand(seed)
				b, y := sets.NewRegion(c.set).Barrier(autotest.Gaussian(rng, 2, 2), []float64{0.1, 0.1})
				at := b.Centre(y, autotest.Gaussian(rng, 2, 1), []float64{1, 1})
				for range 2 { // the second point is off the centre and, on a ball, inconsistent
					target := autotest.Scales(rng, len(at.Slack))
					d := b.Change(at, target, autotest.Gaussian(rng, 2, 1))
					along := func(h float64) sets.Interior {
						return sets.Interior{Y: vec.Along(at.Y, h, d.Y), Slack: vec.Along(at.Slack, h, d.Slack), Dual: vec.Along(at.Dual, h, d.Dual)}
					}
					autotest.Near(t, "complementarity", vec.Sub(vec.Mul(along(1).Slack, along(1).Dual), vec.Mul(d.Slack, d.Dual)), target, 1e-9)
					// A central difference is exact on a quadratic.
					autotest.Near(t, "slacks", vec.Sub(c.equations(along(-0.5)), c.equations(along(0.5))), c.equations(at), 1e-9)
					at = along(0.01)
				}
			}
		})
	}
}
