package algorithms_test

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
)

// lasso adds ‖x‖₁ to an operator.
type lasso struct{ algorithms.Operator }

func (lasso) Prox(x, step []float64) {
	for j := range x {
		x[j] = math.Copysign(max(math.Abs(x[j])-step[j], 0), x[j]) + 0
	}
}

// With F(x) = x − z the solution is z, shrunk by 1.
func TestEveryMethodTakesAProximalMap(t *testing.T) {
	z, want := []float64{3, 0.5, -2, -0.2}, []float64{2, 0, -1, 0}
	op := lasso{algorithms.Func(4, func(dst, x []float64) { floats.SubTo(dst, x, z) })}
	for _, s := range everyMethod(1) {
		s.MaxIter = 1000
		if got := solve(t, op, s).X; distance(got, want) > 0.02 || s.Method == "auto" && (got[1] != 0 || got[3] != 0) {
			t.Errorf("%s: %v, want %v", s.Method, got, want)
		}
	}
	if _, err := algorithms.Solve(t.Context(), op, settings{Set: algorithms.Simplex(4)}); err == nil || !strings.Contains(err.Error(), "proximal map") {
		t.Errorf("with a set too: %v", err)
	}
}

func TestAutoFindsPlantedSparseSolutions(t *testing.T) {
	for seed := range 100 {
		rng := seeded(seed)
		root, subgradient := gaussian(rng, 12), make([]float64, 12)
		for j := range root {
			if subgradient[j] = math.Copysign(1, root[j]); j%2 == 0 {
				root[j], subgradient[j] = 0, 1.8*rng.Float64()-0.9
			}
		}
		linear := around(monotoneMatrix(rng, 12, 12, 1, float64(seed%2), 0.01), root)
		got := converge(t, lasso{algorithms.Func(12, func(dst, x []float64) {
			linear(dst, x)
			floats.Sub(dst, subgradient)
		})}, settings{}).X
		if distance(got, root) > 1e-3 || got[0] != 0 {
			t.Errorf("seed %d: %v, want %v", seed, got, root)
		}
	}
}

// rod is −u″ + u³ = load on a grid, with an exact inverse of −u″.
type rod struct{ load []float64 }

func (r rod) Dim() int { return len(r.load) }
func (rod) Len() int   { return 1 }

func (r rod) Eval(_ context.Context, dst, u []float64, _ algorithms.Batch) error {
	padded := slices.Concat([]float64{0}, u, []float64{0})
	for j, v := range u {
		dst[j] = (2*v-padded[j]-padded[j+2])*square(float64(len(u)+1)) + v*v*v - r.load[j]
	}
	return nil
}

func (rod) Precondition(_, v []float64) error {
	for j := 1; j < len(v); j++ {
		v[j] += v[j-1] * float64(j) / float64(j+1)
	}
	next := 0.0
	for j := len(v) - 1; j >= 0; j-- {
		next = (v[j] + next) * float64(j+1) / float64(j+2)
		v[j] = next / square(float64(len(v)+1))
	}
	return nil
}

func TestAPreconditionerSavesPasses(t *testing.T) {
	r, root := rod{make([]float64, 1000)}, make([]float64, 1000)
	for j := range root {
		root[j] = 2 * math.Sin(3*math.Pi*float64(j+1)/1001)
	}
	load := make([]float64, len(root))
	_ = r.Eval(t.Context(), load, root, algorithms.Batch{})
	result := converge(t, rod{load}, settings{})
	if miss := floats.Distance(result.X, root, math.Inf(1)); miss > 2e-4 || result.Passes >= 100 || result.Preconditioner != "own" {
		t.Errorf("%g from the root after %g passes with the preconditioner %q", miss, result.Passes, result.Preconditioner)
	}
}

// game is a zero-sum game with its duality gap.
type game struct {
	algorithms.Operator
	rows int
}

func (g game) Traits() algorithms.Traits {
	return algorithms.Traits{Set: algorithms.Product(algorithms.Simplex(g.rows), algorithms.Simplex(g.Dim()-g.rows))}
}

func (g game) Certificate(_ context.Context, _, f []float64) (float64, error) {
	return -floats.Min(f[:g.rows]) - floats.Min(f[g.rows:]), nil
}

func TestACertificateDecidesWithAndWithoutAJacobian(t *testing.T) {
	const rows, cols = 30, 40
	m := mat.NewDense(rows, cols, gaussian(seeded(1), rows*cols))
	f := func(dst, x []float64) {
		mat.NewVecDense(rows, dst[:rows]).MulVec(m, mat.NewVecDense(cols, x[rows:]))
		mat.NewVecDense(cols, dst[rows:]).MulVec(m.T(), mat.NewVecDense(rows, x[:rows]))
		floats.Scale(-1, dst[:rows])
	}
	g := game{algorithms.Func(rows+cols, f), rows}
	for range 2 {
		result := converge(t, g, settings{MaxPasses: 50_000})
		if gap, _ := g.Certificate(t.Context(), nil, at(f, result.X)); gap > 1e-6 || gap != result.EstimatedError {
			t.Errorf("the gap is %g, and the run says %g", gap, result.EstimatedError)
		}
		algorithms.GoMatrixFree(t)
	}
}

func TestAStateThatLacksAFieldResumes(t *testing.T) {
	op, root, largest := noisySum(seeded(6), 20, 4, 0)
	for _, s := range everyMethod(largest) {
		s.MaxIter, s.Tol = 1, algorithms.Zero
		saved := solve(t, op, s).State
		s.MaxIter, s.Tol = 300, 1e-3
		for name := range saved {
			s.Resume = maps.Clone(saved)
			delete(s.Resume, name)
			result, err := algorithms.Solve(t.Context(), op, s)
			if name == "x" {
				if err == nil {
					t.Errorf("%s resumed with no iterate", s.Method)
				}
			} else if err != nil || distance(result.X, root) > 0.1*norm(root) {
				t.Fatalf("%s without %q: %v, %+v", s.Method, name, err, result)
			}
		}
	}
}
