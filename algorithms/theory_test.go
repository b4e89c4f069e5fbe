package algorithms_test

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
)

const slack = 1 + 1e-7

func checkStepAndDistance(t *testing.T, steps []algorithms.Progress, root []float64, a float64) {
	t.Helper()
	for k, p := range steps[1:] {
		if p.Alpha*slack < p.Gamma/(1+a) || p.Alpha > slack*p.Gamma/(1-a) {
			t.Fatalf("update %d: α = %g is outside γ/(1 ± A) for γ = %g and A = %g", k, p.Alpha, p.Gamma, a)
		}
		if distance(p.Iterate, root) > slack*distance(steps[k].Iterate, root) {
			t.Fatalf("update %d moved away from the solution", k)
		}
	}
}

func checkMainTheorem(t *testing.T, steps []algorithms.Progress, f func(dst, x []float64), root []float64, a, mu float64) {
	t.Helper()
	checkStepAndDistance(t, steps, root, a)
	start := square(distance(steps[0].Iterate, root))
	leastHat, least, contraction := math.Inf(1), math.Inf(1), 1.0
	for k, p := range steps[1:] {
		x := steps[k].Iterate
		xHat := floats.AddScaledTo(make([]float64, len(x)), x, -p.Gamma, at(f, x))
		if distance(at(f, xHat), at(f, x)) > slack*a*norm(at(f, x)) {
			t.Fatalf("update %d breaks the critical condition", k)
		}
		leastHat, least = min(leastHat, math.Pow(p.Gamma*norm(at(f, xHat)), 2)), min(least, math.Pow(p.Gamma*norm(at(f, x)), 2))
		contraction *= 1 - 2*(1-a)*p.Gamma*mu/((1+a)*(1+a))
		switch count := float64(k + 1); {
		case leastHat > (1+a)*(1+a)*start/count:
			t.Fatalf("update %d breaks the bound on F(x̂)", k)
		case least > (1+a)*start/((1-a)*count):
			t.Fatalf("update %d breaks the bound on F(x)", k)
		case square(distance(p.Iterate, root)) > slack*contraction*start:
			t.Fatalf("update %d breaks the linear rate", k)
		}
	}
}

func TestMainTheoremOnAffineProblems(t *testing.T) {
	for seed := range 60 {
		rng := seeded(seed)
		dim, a, mu := 2+rng.IntN(10), 0.1+0.85*rng.Float64(), float64(seed%2)*rng.Float64()
		m, root := monotoneMatrix(rng, dim, 2+rng.IntN(dim-1), rng.Float64(), rng.Float64(), mu), gaussian(rng, dim)
		f := around(m, root)
		for _, s := range []settings{{Method: "polyak-eg", Lipschitz: lipschitz(m)}, {Method: "polyak-eg-ls", Gamma: 10}} {
			s.Critical, s.MaxIter = a, 100
			checkMainTheorem(t, history(t, algorithms.Func(dim, f), s), f, root, a, mu)
		}
	}
}

func TestMainTheoremWithTheHolderAndGeneralisedRules(t *testing.T) {
	const rho = 0.3
	for seed := range 10 {
		origin, x0 := make([]float64, 2), gaussian(seeded(seed), 2)
		floats.Scale(3, x0)
		holder := settings{Method: "polyak-eg", Lipschitz: math.Pow(2, 0.2) * math.Hypot(1, 0.1), Holder: 0.8, Critical: 0.9, X0: x0}
		checkMainTheorem(t, history(t, algorithms.Func(2, holderOperator), holder), holderOperator, origin, 0.9, 0)
		for _, s := range []settings{{Method: "polyak-eg", L0: math.Hypot(1, rho), L1: 1 + rho}, {Method: "polyak-eg-ls", L0: 0.01, L1: 0.01}} {
			s.X0, s.Critical, s.MaxIter = x0, 0.7, 200
			checkMainTheorem(t, history(t, algorithms.Func(2, coshGame(rho)), s), coshGame(rho), origin, 0.7, 1)
		}
	}
}

func TestLineSearchTrialsAreBounded(t *testing.T) {
	doublings := func(truth, estimate, beta float64) float64 {
		return max(math.Ceil(math.Log(truth/estimate)/math.Log(beta-1)), 0)
	}
	for seed := range 30 {
		rng := seeded(seed)
		beta, estimate := 2.2+3*rng.Float64(), math.Pow(10, -4*rng.Float64())
		m := monotoneMatrix(rng, 6, 6, 1, 1, 0)
		result := solve(t, algorithms.Func(6, around(m, gaussian(rng, 6))), settings{Method: "polyak-eg-ls", L0: estimate, Beta: beta, MaxIter: 200})
		// With λ¹ = 0 no turn is wasted, so the proposition's factor of 2 is not needed.
		if bound := doublings(lipschitz(m), estimate, beta); result.Rejected == 0 || float64(result.Rejected) > bound {
			t.Errorf("seed %d: %d trials were rejected, and the bound is %g", seed, result.Rejected, bound)
		}
		result = solve(t, algorithms.Func(2, coshGame(0.3)), settings{Method: "polyak-eg-ls", L0: estimate, L1: estimate, Beta: beta, X0: []float64{5, -4}, MaxIter: 200})
		if bound := 2 * doublings(1.3, estimate, beta); float64(result.Rejected) > bound {
			t.Errorf("seed %d: %d trials were rejected on the cosh game, and the bound is %g", seed, result.Rejected, bound)
		}
	}
}

func TestLineSearchShrinksByThePapersFactors(t *testing.T) {
	// For F(x) = 10x the critical condition is 10γ ≤ A.
	op := algorithms.Func(1, func(dst, x []float64) { dst[0] = 10 * x[0] })
	nu := kernel.LambertW(0.8)
	for _, c := range []struct {
		settings
		gamma float64
	}{
		{settings{Method: "polyak-eg-ls", Beta: 3}, 1.0 / 16},
		{settings{Method: "polyak-eg-ls", Beta: 3, L0: 1}, nu / 8},
		{settings{Method: "polyak-seg-ls", Beta: 3}, 1.0 / 27},
		{settings{Method: "dec-polyak-seg-ls", Beta: 3}, 1.0 / 27},
	} {
		c.X0, c.Critical, c.MaxIter = []float64{1}, 0.8, 1
		if got := solve(t, op, c.settings).Gamma; math.Abs(got/c.gamma-1) > 1e-14 {
			t.Errorf("%s accepted γ = %g, want %g", c.Method, got, c.gamma)
		}
	}
}

func TestInterpolatedRunsNeverMoveAway(t *testing.T) {
	for seed := range 20 {
		op, root, largest := noisySum(seeded(seed), 20, 5, 0)
		for _, s := range []settings{{Method: "polyak-seg", Lipschitz: largest}, {Method: "polyak-seg-ls"}} {
			s.Critical, s.Batch, s.Seed = 0.7, 2, uint64(seed)
			steps := history(t, op, s)
			checkStepAndDistance(t, steps, root, 0.7)
			if left := distance(steps[len(steps)-1].X, root); left > 1e-4 {
				t.Errorf("%s ended %g from the common root", s.Method, left)
			}
		}
	}
}

func TestTwoComponentExample(t *testing.T) {
	const gamma = 0.5
	op := algorithms.Sum(2, 1, func(dst, x []float64, i int) { dst[0] = x[0] + float64(2*i-1) })
	base := settings{Batch: 1, X0: []float64{0.3}, Tol: algorithms.Zero, MaxIter: 4000}
	s := base
	s.Method, s.Gamma = "polyak-seg", gamma
	steps := history(t, op, s)
	for k, p := range steps[1:] {
		if (1-gamma)*math.Abs(steps[k].X[0])+math.Abs(p.X[0]) < gamma/slack {
			t.Fatalf("PolyakSEG came near 0 at update %d, which the paper proves it cannot", k)
		}
	}
	for _, method := range []string{"dec-polyak-seg", "dec-polyak-seg-ls"} {
		early, late := 0.0, 0.0
		for seed := range 20 {
			s.Method, s.Seed = method, uint64(seed)
			steps := history(t, op, s)
			early, late = early+square(steps[40].X[0])/20, late+square(steps[4000].X[0])/20
		}
		if late > 1e-3 || late > early/10 {
			t.Errorf("%s: the mean squared residual went from %g to only %g", method, early, late)
		}
	}
}

func TestDecreasingStepsAndTheAverage(t *testing.T) {
	f := around(monotoneMatrix(seeded(1), 4, 4, 1, 1, 0), gaussian(seeded(2), 4))
	steps := history(t, algorithms.Func(4, f), settings{Method: "dec-polyak-seg-ls", MaxIter: 50})
	sum := make([]float64, 4)
	for k, p := range steps[1:] {
		floats.Add(sum, steps[k].Iterate)
		floats.AddScaled(sum, -p.Gamma, at(f, steps[k].Iterate))
		if mean := floats.ScaleTo(make([]float64, 4), 1/float64(k+1), sum); distance(mean, p.X) > 1e-13 {
			t.Fatalf("update %d: the answer is not the mean of the x̂", k)
		}
		if k > 0 && (p.Alpha > steps[k].Alpha || p.Gamma > slack*math.Sqrt(float64(k)/float64(k+1))*steps[k].Gamma) {
			t.Fatalf("update %d: α or γ did not decrease", k)
		}
	}
}

type spy struct {
	algorithms.Operator
	batches []algorithms.Batch
}

func (s *spy) Eval(ctx context.Context, dst, x []float64, batch algorithms.Batch) error {
	s.batches = append(s.batches, batch)
	return s.Operator.Eval(ctx, dst, x, batch)
}

func TestBatchesAreSharedAndCounted(t *testing.T) {
	op, _, _ := noisySum(seeded(3), 100, 3, 1)
	for method, drawsPerUpdate := range map[string]int{"polyak-seg-ls": 1, "dec-polyak-seg-ls": 1, "seg-ls": 1, "s-adaprox": 2, "s-dual-extra": 2} {
		watched := &spy{Operator: op}
		result := solve(t, watched, settings{Method: method, Batch: 7, MaxIter: 80})
		draws, evaluations := map[algorithms.Batch]bool{}, 0
		for _, batch := range watched.batches {
			if evaluations += batch.Size; batch.Size == 0 {
				evaluations += 100
			} else {
				draws[batch] = true
			}
		}
		if len(draws) != 80*drawsPerUpdate || result.Rounds != len(watched.batches) || result.Passes != float64(evaluations)/100 {
			t.Errorf("%s: %d draws; it reports %d rounds and %g passes for %d and %g", method, len(draws), result.Rounds, result.Passes, len(watched.batches), float64(evaluations)/100)
		}
	}
}

func TestASolvedBatchDoesNotEndTheRun(t *testing.T) {
	op := algorithms.Sum(10, 1, func(dst, x []float64, i int) { dst[0] = float64(i/9) * (x[0] - 1) })
	if result := converge(t, op, settings{Method: "polyak-seg-ls", Batch: 1}); math.Abs(result.X[0]-1) > 1e-5 {
		t.Errorf("x = %v", result.X)
	}
}

func TestVarianceReductionNeedsNoInterpolation(t *testing.T) {
	op, root, _ := noisySum(seeded(5), 400, 5, 1)
	if result := converge(t, op, settings{Method: "vr-polyak-seg", Batch: 8, Tol: 1e-11, MaxPasses: 100}); distance(result.X, root) > 1e-9 {
		t.Errorf("%g from the root", distance(result.X, root))
	}
}

// The expected values are two updates of each rule on F(x) = x from 1, worked out from its definition.
func TestBaselinesFollowTheirRules(t *testing.T) {
	second := 1 / math.Sqrt(4+0.25) // γ after one update, which adds (1 − 0.5)² to D
	dual := 1 - second*0.5
	decayed := 0.5 / math.Sqrt2
	for _, c := range []struct {
		settings
		answer float64
	}{
		{settings{Method: "eg"}, 0.75 * 0.75},
		{settings{Method: "seg"}, 0.75 * 0.75},
		{settings{Method: "seg-ls"}, 0.75 * 0.75},
		{settings{Method: "seg", Decreasing: true}, (0.5 + 0.75*(1-decayed)) / 2},
		{settings{Method: "s-adaprox"}, (0.5*0.5 + second*0.75*(1-second)) / (0.5 + second)},
		{settings{Method: "s-dual-extra"}, (0.5 + dual*(1-second)) / 2},
		{settings{Method: "s-opt-dual-ave"}, (0.5 + dual - second*0.5) / 2},
	} {
		c.Gamma, c.X0, c.MaxIter = 0.5, []float64{1}, 2
		if got := solve(t, algorithms.Func(1, func(dst, x []float64) { dst[0] = x[0] }), c.settings).X[0]; math.Abs(got-c.answer) > 1e-15 {
			t.Errorf("%s gave %v, want %v", c.Method, got, c.answer)
		}
	}
}
