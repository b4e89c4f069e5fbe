package jacobian_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/internal/auto/autotest"
	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/vec"
)

const dim = 6

// curved is Ax + sinh x, with only the derivatives that are named.
func curved(derivatives ...string) (p *problem.Problem, analytic func(x []float64) *mat.Dense) {
	a := autotest.Monotone(autotest.Rand(1), dim, 1)
	p = autotest.Func(dim, func(x []float64) []float64 {
		f := autotest.Times(a, x)
		for j := range f {
			f[j] += math.Sinh(x[j])
		}
		return f
	})
	analytic = func(x []float64) *mat.Dense {
		slopes := mat.DenseCopyOf(a)
		for j := range x {
			slopes.Set(j, j, a.At(j, j)+math.Cosh(x[j]))
		}
		return slopes
	}
	if slices.Contains(derivatives, "multiply") {
		p.Multiply = func(dst, x, v []float64, _ problem.Batch) error {
			copy(dst, autotest.Times(analytic(x), v))
			return nil
		}
	}
	if slices.Contains(derivatives, "linearize") {
		p.Linearize = func(x []float64, _ problem.Batch, _ bool) (*problem.Jacobian, error) {
			return autotest.Dense(analytic(x)), nil
		}
	}
	return p, analytic
}

func checkProduct(t *testing.T, m *jacobian.Model, want mat.Matrix, tolerance float64) {
	t.Helper()
	got, v := make([]float64, m.Dim), autotest.Gaussian(autotest.Rand(2), m.Dim, 1)
	autotest.Check(t, m.Multiply(got, v))
	autotest.Near(t, "Jv", got, autotest.Times(want, v), tolerance)
}

func TestEachModeMatchesTheAnalyticJacobian(t *testing.T) {
	for name, c := range map[string]struct {
		derivatives    string
		maxDense, rows int
		then           func(*jacobian.Cache)
		mode           jacobian.Mode
		tolerance      float64
	}{
		"matrix":               {"linearize", dim, 0, nil, jacobian.Exact, 1e-13},
		"columns":              {"multiply", dim, 0, nil, jacobian.Exact, 1e-13},
		"differences":          {"", dim, 0, nil, jacobian.Differenced, 1e-6},
		"products":             {"multiply", 0, 0, nil, jacobian.Preconditioner, 1e-13},
		"differenced products": {"", 0, 0, nil, jacobian.Preconditioner, 1e-5},
		"refined":              {"multiply", dim, 0, (*jacobian.Cache).Refine, jacobian.Preconditioner, 1e-13},
		"batch":                {"linearize", dim, 100, nil, jacobian.Subsampled, 1e-13},
		"batch given up":       {"linearize", dim, 100, func(c *jacobian.Cache) { c.EndSubsampling() }, jacobian.Preconditioner, 1e-5},
	} {
		t.Run(name, func(t *testing.T) {
			p, analytic := curved(c.derivatives)
			p.Len, p.MaxDense, p.JacobianRows = 1000, c.maxDense, c.rows
			rig := autotest.NewRig(t, p)
			for seed := range 3 { // a model must follow x
				m := rig.Model(autotest.Gaussian(autotest.Rand(seed), dim, 1))
				if c.then != nil {
					c.then(rig.Cache)
				}
				if m.Mode() != c.mode {
					t.Fatalf("mode %d, want %d", m.Mode(), c.mode)
				}
				checkProduct(t, m, analytic(m.X), c.tolerance)
			}
		})
	}
}

func TestADifferenceBesideAKinkKeepsToItsSide(t *testing.T) {
	const stiff = 1e6
	for _, maxDense := range []int{1, 0} {
		for _, c := range []struct{ x, slope float64 }{{1 - 1e-9, 1}, {1 + 1e-9, 1 + stiff}} {
			p := autotest.Func(1, func(x []float64) []float64 { return []float64{x[0] - 1.5 + stiff*max(x[0]-1, 0)} })
			p.MaxDense = maxDense
			rig := autotest.NewRig(t, p)
			rig.Model([]float64{0.5})
			rig.History = jacobian.History{LastStep: []float64{0.5}, Contraction: 10} // the trial that met the kink
			m, got := rig.Model([]float64{c.x}), []float64{0}
			for _, v := range []float64{1, -1} {
				autotest.Check(t, m.Multiply(got, []float64{v}))
				autotest.Near(t, fmt.Sprint("slope at ", c.x, " with MaxDense ", maxDense), got, []float64{v * c.slope}, 0.01)
			}
		}
	}
}

func TestAJacobianOnAFewDiagonalsIsFound(t *testing.T) {
	const side, n = 15, 15 * 15
	shuffled := autotest.Rand(1).Perm(n)
	for name, c := range map[string]struct {
		neighbours func(k int) []int
		found      bool
	}{
		"band": {func(k int) []int { return []int{k + 1, k + 2} }, true},
		"grid": {func(k int) []int {
			if k%side == side-1 {
				return []int{k + side}
			}
			return []int{k + 1, k + side}
		}, true},
		"scattered": {func(k int) []int { return shuffled[k : k+1] }, false},
	} {
		a := mat.NewDense(n, n, nil)
		for k := range n {
			for _, l := range c.neighbours(k) {
				if l < n {
					a.Set(k, l, -1.5)
					a.Set(l, k, -0.5)
				}
			}
			a.Set(k, k, 5+math.Sin(float64(k)))
		}
		for _, exact := range []bool{true, false} {
			t.Run(fmt.Sprint(name, "/exact=", exact), func(t *testing.T) {
				x, p := vec.Filled(n, 1), autotest.Affine(a, make([]float64, n))
				if p.MaxDense = 0; !exact {
					p.Multiply = nil
				}
				rig := autotest.NewRig(t, p)
				// Products pay for the search.
				for m, k := rig.Model(x), 0; k < n && !m.Outdated(); k++ {
					checkProduct(t, m, a, 1e-5)
				}
				m := rig.Model(x)
				if m.HasApproximation() != c.found || m.Outdated() {
					t.Fatalf("approximation %q, outdated %v", rig.Name(), m.Outdated())
				}
				if checkProduct(t, m, a, 1e-5); c.found {
					sys, err := m.System(m.Scale, nil, nil)
					autotest.Check(t, err)
					delta := vec.Mul(m.F, m.Scale)
					autotest.Check(t, sys.Precondition(delta))
					autotest.Near(t, "M⁻¹Ax", sys.Step(delta), x, 1e-5)
				}
			})
		}
	}
}

func TestDerivativesThatAreNotFiniteGiveWayToDifferences(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1)} {
		for _, way := range []string{"dense", "diagonal", "sparse", "columns", "products"} {
			t.Run(fmt.Sprint(way, "/", bad), func(t *testing.T) {
				p, analytic := curved()
				broken := map[string]*problem.Jacobian{
					"dense":    autotest.Dense(mat.NewDiagDense(dim, []float64{1, 1, bad, 1, 1, 1})),
					"diagonal": {Diagonal: []float64{1, 1, bad, 1, 1, 1}},
					"sparse":   {Sparse: []sparse.Entry{{Row: 2, Column: 2, Value: bad}}},
				}[way]
				if broken != nil {
					p.Linearize = func([]float64, problem.Batch, bool) (*problem.Jacobian, error) { return broken, nil }
				} else {
					p.Multiply = func(dst, x, v []float64, _ problem.Batch) error {
						copy(dst, autotest.Times(analytic(x), v))
						dst[2] = bad
						return nil
					}
				}
				if way == "products" {
					p.MaxDense = 0
				}
				rig := autotest.NewRig(t, p)
				for seed := range 2 {
					m := rig.Model(autotest.Gaussian(autotest.Rand(seed), dim, 1))
					checkProduct(t, m, analytic(m.X), 1e-5)
				}
			})
		}
	}
}

// Secants that span the space leave nothing of a batch's error in the step of an affine F.
func TestSecantsCorrectASubsampledModel(t *testing.T) {
	for _, skew := range []float64{0, 0.3} {
		rng := autotest.Rand(3)
		a, batch, root := autotest.Monotone(rng, dim, skew), autotest.Monotone(rng, dim, 0), autotest.Gaussian(rng, dim, 1)
		batch.Add(batch, a)
		p := autotest.Affine(a, root)
		p.Symmetric = skew == 0
		autotest.Subsample(p, batch, 0)
		rig := autotest.NewRig(t, p)
		m := rig.Model(make([]float64, dim))
		for range dim {
			rig.AddSecant(m.Point, rig.Point(autotest.Gaussian(rng, dim, 1)))
		}
		sys, err := m.System(m.Scale, nil, nil)
		autotest.Check(t, err)
		plain := autotest.Solve(t, batch, vec.Scaled(-1, m.F))
		corrected, err := m.SecantCorrected(plain, sys)
		autotest.Check(t, err)
		autotest.Near(t, "corrected step", autotest.Solve(t, batch, vec.Scaled(-1, corrected)), root, 1e-8)
	}
}
