package algorithms_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
)

func TestAStartAtTheSolutionConvergesAtOnce(t *testing.T) {
	op, root, largest := noisySum(seeded(1), 10, 4, 0)
	for _, s := range everyMethod(largest) {
		s.X0 = root
		if result := converge(t, op, s); result.Iterations != 0 || !slices.Equal(result.X, root) {
			t.Errorf("%s took %d iterations", s.Method, result.Iterations)
		}
	}
}

func TestNaNAndOverflowEndWithACause(t *testing.T) {
	broken := algorithms.Func(2, func(dst, _ []float64) { dst[1] = math.NaN() })
	for _, s := range everyMethod(1) {
		if result := solve(t, broken, s); result.Status != algorithms.Diverged || !strings.Contains(result.Message, "entry 1 is NaN") {
			t.Errorf("%s: %s: %s", s.Method, result.Status, result.Message)
		}
	}
	steep := algorithms.Func(1, func(dst, x []float64) { dst[0] = 100*x[0] - 1 })
	for _, method := range []string{"eg", "seg"} {
		if result := solve(t, steep, settings{Method: method, Gamma: 10}); result.Status != algorithms.Diverged || !strings.Contains(result.Message, "smaller step") {
			t.Errorf("%s: %s: %s", method, result.Status, result.Message)
		}
	}
}

func TestATrialThatIsNotFiniteIsRejected(t *testing.T) {
	op := algorithms.Func(1, func(dst, x []float64) { dst[0] = 50 * math.Log(x[0]) })
	for _, method := range []string{"auto", "polyak-eg-ls", "polyak-seg-ls"} {
		if result := converge(t, op, settings{Method: method, X0: []float64{9}}); result.Rejected == 0 || math.Abs(result.X[0]-1) > 1e-5 {
			t.Errorf("%s: x = %v after %d rejected trials", method, result.X, result.Rejected)
		}
	}
}

func TestRoundingIsAStall(t *testing.T) {
	op, _, _ := noisySum(seeded(2), 2, 4, 1)
	if result := solve(t, op, settings{Method: "polyak-eg-ls", Tol: 1e-30}); result.Status != algorithms.Stalled || result.Relative > 1e-13 || result.Gamma < 1e-6 {
		t.Errorf("%s at %g with γ = %g: %s", result.Status, result.Relative, result.Gamma, result.Message)
	}
}

func TestTheResidualIsThatOfThePointReturned(t *testing.T) {
	op, _, largest := noisySum(seeded(3), 50, 4, 1)
	for _, s := range everyMethod(largest) {
		s.MaxIter, s.Tol = 1, algorithms.Zero
		result, f := solve(t, op, s), make([]float64, 4)
		if err := op.Eval(t.Context(), f, result.X, algorithms.Batch{}); err != nil {
			t.Fatal(err)
		}
		if result.Status != algorithms.Budget || result.Iterations != 1 || math.Abs(norm(f)/result.Residual-1) > 1e-14 {
			t.Errorf("%s: %s after %d iterations, with residual %g for a true %g", s.Method, result.Status, result.Iterations, result.Residual, norm(f))
		}
	}
}

// failing fails at one call.
type failing struct {
	algorithms.Operator
	left int
}

var errInjected = errors.New("injected")

func (f *failing) Eval(ctx context.Context, dst, x []float64, batch algorithms.Batch) error {
	if f.left--; f.left == 0 {
		return errInjected
	}
	return f.Operator.Eval(ctx, dst, x, batch)
}

func TestResumingAfterAFailureGivesTheSameBits(t *testing.T) {
	op, _, largest := noisySum(seeded(4), 40, 3, 1)
	for _, set := range []algorithms.Set{nil, algorithms.Simplex(3)} {
		for _, s := range everyMethod(largest) {
			s.MaxIter, s.Tol, s.Set = 12, algorithms.Zero, set
			whole := solve(t, op, s)
			for call := 2; call < whole.Rounds; call++ {
				s.Resume = nil
				broken, err := algorithms.Solve(t.Context(), &failing{op, call}, s)
				if !errors.Is(err, errInjected) || broken.Status != algorithms.Failed {
					t.Fatalf("%s, call %d: %v", s.Method, call, err)
				}
				s.Resume = broken.State
				if resumed := solve(t, op, s); !slices.Equal(resumed.X, whole.X) || resumed.Passes != whole.Passes {
					t.Fatalf("%s, broken at call %d: %v after %g passes, want %v after %g", s.Method, call, resumed.X, resumed.Passes, whole.X, whole.Passes)
				}
			}
		}
	}
}

func TestAFinishedStateIsCheckedAgainstF(t *testing.T) {
	op, _, largest := noisySum(seeded(4), 40, 3, 0)
	other, _, _ := noisySum(seeded(5), 40, 3, 0)
	for _, s := range everyMethod(largest) {
		s.Tol = 0.1
		first := converge(t, op, s)
		s.Resume = first.State
		if again := converge(t, op, s); !slices.Equal(again.X, first.X) || again.Iterations != first.Iterations {
			t.Errorf("%s: a finished run moved", s.Method)
		}
		if result, err := algorithms.Solve(t.Context(), other, s); result != nil || !strings.Contains(err.Error(), "F is not the one") {
			t.Errorf("%s took the answer of another operator: %v", s.Method, err)
		}
		if result, err := algorithms.Solve(t.Context(), &failing{op, 1}, s); !errors.Is(err, errInjected) || result.Status != algorithms.Failed {
			t.Errorf("%s is %s with no value of F: %v", s.Method, result.Status, err)
		}
	}
}

func TestBadSettingsNameTheirRule(t *testing.T) {
	op := algorithms.Func(2, func(dst, x []float64) { copy(dst, x) })
	for want, s := range map[string]settings{
		"must be one of":             {Method: "newton"},
		"gamma is not used":          {Gamma: 1},
		"above 2 for polyak-eg-ls":   {Method: "polyak-eg-ls", Beta: 2},
		"needs a step":               {Method: "polyak-eg"},
		"give only one":              {Method: "polyak-eg", Gamma: 1, Lipschitz: 1},
		"below 1 for the decreasing": {Method: "dec-polyak-seg-ls", Critical: 1},
		"tol is NaN":                 {Tol: math.NaN()},
		"x0 has 1 entries":           {X0: []float64{1}},
		"no number lies between":     {Set: algorithms.Box([]float64{0, 2}, []float64{1, 1})},
		"has 3 dimensions":           {Set: algorithms.Simplex(3)},
	} {
		if _, err := algorithms.Solve(t.Context(), op, s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
