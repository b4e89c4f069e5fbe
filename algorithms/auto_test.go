package algorithms_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// randomMonotone has a root. It may be singular, purely skew, nonlinear and badly scaled.
func randomMonotone(rng *rand.Rand, mixedUnits int) (dim int, f func(dst, x []float64)) {
	dim = 2 + rng.IntN(30)
	rank := []int{dim, 2 + rng.IntN(dim-1)}[rng.IntN(2)]
	symmetric := []float64{0, 1e-3, 1}[rng.IntN(3)]
	skew := []float64{1, 1e-2, 1 - math.Ceil(symmetric)}[rng.IntN(3)]
	root := gaussian(rng, dim)
	floats.Scale(math.Pow(10, 2*rng.Float64()-1), root)
	linear := around(monotoneMatrix(rng, dim, rank, symmetric, skew, 0), root)
	bend := []func(float64) float64{
		func(float64) float64 { return 0 }, math.Atan, math.Sinh, math.Tanh,
		func(v float64) float64 { return v * v * v }, func(v float64) float64 { return max(v, 0) },
	}[rng.IntN(6)]
	weight, size, spread := math.Pow(10, 3*rng.Float64()-1), math.Pow(10, 8*rng.Float64()-4), float64(rng.IntN(1+mixedUnits))
	units, scaled := gaussian(rng, dim), make([]float64, dim)
	for j := range units {
		units[j] = math.Pow(10, spread*units[j])
	}
	return dim, func(dst, x []float64) {
		linear(dst, floats.MulTo(scaled, units, x))
		for j := range dst {
			dst[j] = size * units[j] * (dst[j] + weight*(bend(scaled[j])-bend(root[j])))
		}
	}
}

func TestAutoSolvesRandomMonotoneProblems(t *testing.T) {
	var stalled []int
	for seed := range 2000 {
		dim, f := randomMonotone(seeded(seed), 1)
		result := solve(t, algorithms.Func(dim, f), settings{})
		left := norm(at(f, result.X)) / norm(at(f, make([]float64, dim)))
		if result.Status == algorithms.Stalled && !strings.Contains(result.Message, "no solution") {
			stalled = append(stalled, seed)
		} else if result.Status != algorithms.Converged || left > 1e-6 || result.Warnings != nil {
			t.Errorf("seed %d: %s at %.2g after %g passes: %s %v", seed, result.Status, left, result.Passes, result.Message, result.Warnings)
		}
	}
	// About one in 2,000 crawls along a kink in a rotation.
	if len(stalled) > 4 {
		t.Errorf("the seeds %v stalled", stalled)
	}
}

func TestAutoSolvesRandomConstrainedProblems(t *testing.T) {
	for seed := range 1000 {
		rng := seeded(seed)
		dim, f := randomMonotone(rng, max(1-seed%4, 0)) // the unknowns of a simplex or a ball share one unit
		split := 1 + rng.IntN(dim-1)
		box := algorithms.Box(slices.Repeat([]float64{-0.5}, split), slices.Repeat([]float64{1}, split))
		set := []algorithms.Set{
			algorithms.Box(slices.Repeat([]float64{0}, dim), slices.Repeat([]float64{1}, dim)), algorithms.Simplex(dim),
			algorithms.Ball(make([]float64, dim), 0.5), algorithms.Product(box, algorithms.Simplex(dim-split)),
		}[seed%4]
		result := solve(t, algorithms.Func(dim, func(dst, x []float64) {
			projected := slices.Clone(x)
			if set.Project(projected); distance(projected, x) > 1e-12 {
				t.Fatalf("seed %d: F was evaluated outside the set", seed)
			}
			f(dst, x)
		}), settings{Set: set})
		if result.Status != algorithms.Converged || result.Warnings != nil {
			t.Errorf("seed %d, dim %d: %s after %g passes: %s %v", seed, dim, result.Status, result.Passes, result.Message, result.Warnings)
		}
	}
}

func TestAutoSolvesThePapersHardOperators(t *testing.T) {
	rotation := func(dst, x []float64) {
		for j := 0; j < len(x); j += 2 {
			dst[j], dst[j+1] = float64(1+j%5)*x[j+1], -float64(1+j%5)*x[j]
		}
	}
	for name, c := range map[string]struct {
		f     func(dst, x []float64)
		reach float64
	}{"rotation": {rotation, 1}, "Hölder": {holderOperator, 1}, "cosh": {coshGame(0.3), 2}, "cosh from far": {coshGame(0.3), 15}, "cosh from very far": {coshGame(0.05), 100}} {
		for _, dim := range []int{2, 40, 200, 2000} {
			t.Run(fmt.Sprint(name, dim), func(t *testing.T) {
				x0 := gaussian(seeded(dim), dim)
				floats.Scale(c.reach/floats.Norm(x0, math.Inf(1)), x0)
				// The tolerance is relative to the start, so it must be small to end near the root.
				result := converge(t, algorithms.Func(dim, c.f), settings{X0: x0, Tol: 1e-8 / norm(at(c.f, x0))})
				if norm(result.X) > 1e-7 {
					t.Errorf("it ended %g from the root", norm(result.X))
				}
			})
		}
	}
}

func TestAutoNeverClaimsWhatIsNotSo(t *testing.T) {
	m := monotoneMatrix(seeded(1), 6, 6, 1, 1, 0)
	for name, c := range map[string]struct {
		f   func(dst, x []float64)
		tol float64
	}{
		"constant":     {f: func(dst, _ []float64) { dst[0] = 1 }},
		"inconsistent": {f: func(dst, x []float64) { dst[0], dst[1] = x[0]+x[1]-1, x[0]+x[1]-2 }},
		"odd rotation": {f: func(dst, x []float64) {
			dst[0], dst[1], dst[2] = 0.3*x[1]-0.7*x[2]+1, 1.1*x[2]-0.3*x[0]+1, 0.7*x[0]-1.1*x[1]+1
		}},
		"asymptote": {f: func(dst, x []float64) { dst[0] = 2 + math.Atan(x[0]) }},
		"jump":      {f: func(dst, x []float64) { dst[0] = x[0] + math.Copysign(2, x[0]-1) }},
		"tolerance": {tol: 1e-30, f: func(dst, x []float64) {
			around(m, make([]float64, 6))(dst, x)
			floats.AddConst(0.1, dst)
		}},
	} {
		result := solve(t, algorithms.Func(6, c.f), settings{Tol: c.tol})
		if result.Status == algorithms.Converged || !strings.Contains(result.Message, "try") || result.Passes > 3000 || result.Warnings != nil {
			t.Errorf("%s: %s after %g passes: %s", name, result.Status, result.Passes, result.Message)
		}
		if truth := norm(at(c.f, result.X)); math.Abs(truth-result.Residual) > 1e-12*truth || result.Relative > 1 {
			t.Errorf("%s: it reports the residual %g (relative %g), and the point has %g", name, result.Residual, result.Relative, truth)
		}
	}
}

func TestEvidenceAgainstMonotonicityIsReported(t *testing.T) {
	for _, method := range []string{"auto", "polyak-eg-ls"} {
		result := solve(t, algorithms.Func(2, func(dst, x []float64) { dst[0], dst[1] = 1-x[0], 2-3*x[1] }), settings{Method: method, MaxIter: 50})
		if len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0], "not monotone") {
			t.Errorf("%s: warnings %q", method, result.Warnings)
		}
	}
}

func TestAutoIsNotMisledByASmallResidual(t *testing.T) {
	const many = 100_000
	for name, c := range map[string]struct {
		f        func(dst, x []float64)
		x0, root []float64
	}{
		"one huge equation": {f: func(dst, x []float64) { dst[0], dst[1] = x[0]-1e9, x[1]*x[1]*x[1]+x[1]-10 }, root: []float64{1e9, 2}},
		"exponential":       {f: func(dst, x []float64) { dst[0] = 1 - math.Exp(20-x[0]) }, root: []float64{20}},
		"far cubic":         {f: func(dst, x []float64) { dst[0] = (x[0] - 1000) * (square(x[0]-1000) + 1) }, root: []float64{1000}},
		"wall":              {f: func(dst, x []float64) { dst[0], dst[1] = x[0]-3-1e9*math.Exp(-1e9*x[0]), x[1]-1 }, root: []float64{3, 1}},
		"many scales": {f: func(dst, x []float64) {
			for j := range x {
				dst[j] = float64(j+1) / 10 * math.Expm1(x[j])
			}
		}, x0: slices.Repeat([]float64{1}, many), root: make([]float64, many)},
	} {
		for j, got := range converge(t, algorithms.Func(len(c.root), c.f), settings{X0: c.x0}).X {
			if math.Abs(got-c.root[j]) > 2e-4*max(c.root[j], 1) {
				t.Fatalf("%s: x[%d] = %g, want %g", name, j, got, c.root[j])
			}
		}
	}
}

func TestAutoSaysWhenThereIsNoRoot(t *testing.T) {
	for name, op := range map[string]algorithms.Operator{
		"constant": algorithms.Func(2, func(dst, x []float64) { dst[0], dst[1] = 1, x[1]-1 }),
		"fading":   algorithms.Func(2, func(dst, x []float64) { dst[0], dst[1] = -math.Exp(-x[0]), x[1]-1 }),
	} {
		if result := solve(t, op, settings{}); result.Status != algorithms.Stalled || !strings.Contains(result.Message, "no solution") || result.Passes > 200 {
			t.Errorf("%s: %s after %g passes: %s", name, result.Status, result.Passes, result.Message)
		}
	}
}

func TestOtherMethodsWarnOfALargeError(t *testing.T) {
	op := algorithms.Func(2, func(dst, x []float64) { dst[0], dst[1] = x[0]-1, 1e-8*(x[1]-1) })
	result := solve(t, op, settings{Method: "polyak-eg-ls"})
	if result.Status != algorithms.Converged || len(result.Warnings) != 1 || math.Abs(result.EstimatedError-1) > 0.01 {
		t.Errorf("%s at %v with an estimated error of %g: %q", result.Status, result.X, result.EstimatedError, result.Warnings)
	}
}
