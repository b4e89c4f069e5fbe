package algorithms_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// In each of these large sums, a batch's Jacobian misleads along one direction.
var sumFamilies = []family{
	{name: "plain-sum", draw: largeSum(func(*rand.Rand) twist { return twist{common: linear(1), rare: linear(0)} })},
	{name: "rare-stiff-row", draw: largeSum(func(rng *rand.Rand) twist {
		return twist{common: linear(1), rare: linear(decades(rng, 0, 6))}
	})},
	{name: "rare-soft-row", mayStop: true, draw: largeSum(func(rng *rand.Rand) twist {
		return twist{common: linear(0), rare: linear(decades(rng, -8, 0))}
	})},
	{name: "soft-direction", mayStop: true, draw: largeSum(func(rng *rand.Rand) twist {
		return twist{common: linear(decades(rng, -8, -1)), rare: linear(0)}
	})},
	{name: "cancelling-row", mayStop: true, draw: largeSum(func(rng *rand.Rand) twist {
		return twist{common: linear(1), rare: linear(decades(rng, -9, -1) - 1)}
	})},
	{name: "common-kink", mayStop: true, draw: largeSum(func(rng *rand.Rand) twist {
		return twist{common: flatWithin(decades(rng, -3, -1), decades(rng, -8, -3)), rare: linear(0)}
	})},
	{name: "rare-kink", mayStop: true, draw: largeSum(func(rng *rand.Rand) twist {
		whole := flatWithin(decades(rng, -3, -1), decades(rng, -8, -3))
		return twist{common: linear(1), rare: func(t float64) float64 { return whole(t) - t }}
	})},
}

// twist is F along one direction, as a function of the error there. Every row has the common part, and one row all of the rare part.
type twist struct{ common, rare func(t float64) float64 }

func linear(slope float64) func(float64) float64 { return func(t float64) float64 { return slope * t } }

// flatWithin has that slope within a gap of the root, and about 1 beyond.
func flatWithin(gap, slope float64) func(float64) float64 {
	return func(t float64) float64 { return slope*t + t - clip(t, -gap, gap) }
}

// largeSum has no derivatives. Across the twist's direction it is a regression whose rows saturate, with correlated columns or without.
func largeSum(draw func(*rand.Rand) twist) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		dim, along := oneOf(rng, 5, 20, 100), draw(rng)
		n := max(3000, 100*dim)
		a, root, noise := gaussianTable(rng, n/2, dim), gaussian(rng, dim), gaussian(rng, n/2)
		u, shared := gaussian(rng, dim), oneOf(rng, 0, 0, 0.5)
		if rng.IntN(3) == 0 {
			clear(u[1:])
		}
		floats.Scale(1/floats.Norm(u, 2), u)
		for _, row := range a {
			floats.AddConst(shared*rng.NormFloat64(), row)
			floats.AddScaled(row, -floats.Dot(row, u), u)
		}
		atRoot, uRoot, width := a.times(root), floats.Dot(u, root), oneOf(rng, 2.0, 20)*math.Sqrt(float64(dim))
		// The start may be so near the root along u that F hardly shows it.
		x0 := scaled(oneOf(rng, 0, uRoot+decades(rng, -3, 0)), u)
		return known{root: root, settings: settings{X0: x0, MaxPasses: 1000}, op: algorithms.Sum(n, dim, func(dst, x []float64, i int) {
			// Each row comes twice, with opposite noise, so that the pulls cancel at the root.
			row, t := a[i/2], floats.Dot(u, x)-uRoot
			miss, pull := floats.Dot(row, x)-atRoot[i/2], along.common(t)
			if i == 0 {
				pull += float64(n) * along.rare(t)
			}
			floats.ScaleTo(dst, miss/math.Sqrt(1+square(miss/width))+float64(1-i%2*2)*noise[i/2], row)
			floats.AddScaled(dst, pull, u)
		})}
	}
}

// In these sums one row is stiff, soft or kinked, or cancels the slope of all the others.
func TestVerdictsOnLargeSums(t *testing.T) {
	for _, f := range sumFamilies {
		t.Run(f.name, func(t *testing.T) { f.play(t, max(*familySize/10, 1), 0.95) })
	}
}

// Some of these runs keep the diagonal of a batch's Jacobian to the end, and some give it up.
func TestARunOnALargeSumResumesToTheSameBits(t *testing.T) {
	kinds := map[string]bool{}
	for _, seed := range []int{10, 24} {
		k := sumFamilies[0].draw(seeded(seed))
		whole := solve(t, k.op, k.settings)
		kinds[whole.Preconditioner] = true
		for stop := 1; stop < whole.Iterations; stop += 3 {
			first, second := k.settings, k.settings
			first.MaxIter = stop
			second.Resume = solve(t, k.op, first).State
			if resumed := solve(t, k.op, second); !slices.Equal(resumed.X, whole.X) {
				t.Errorf("seed %d, stopped after %d steps, ends at another point", seed, stop)
			}
		}
	}
	if !kinds["diagonal"] || !kinds["finite-difference"] {
		t.Errorf("the runs ended with %v, want both kinds", kinds)
	}
}
