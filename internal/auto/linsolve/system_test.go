package linsolve_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/internal/auto/autotest"
	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/vec"
)

const dim = 12

func products(a mat.Matrix, count *int) func(dst, v []float64) error {
	return func(dst, v []float64) error {
		*count++
		copy(dst, autotest.Times(a, v))
		return nil
	}
}

// approximations are all exact, but for "none" and "block".
func approximations(t *testing.T, a *mat.Dense) map[string]*linsolve.Approximation {
	var entries []sparse.Entry
	for k, v := range a.RawMatrix().Data {
		entries = append(entries, sparse.Entry{Row: k / dim, Column: k % dim, Value: v})
	}
	whole := autotest.Dense(a)
	return map[string]*linsolve.Approximation{
		"none":   {},
		"dense":  {Block: whole.Block, Dense: whole.Dense},
		"block":  {Block: whole.Block[3:9], Dense: autotest.Dense(a.Slice(3, 9, 3, 9)).Dense},
		"sparse": {Sparse: sparse.Plan(dim, entries)},
		"inverse": {Inverse: func(v []float64) error {
			copy(v, autotest.Solve(t, a, v))
			return nil
		}},
	}
}

// formed is M(J + shift)MΠ + I − Π.
func formed(a mat.Matrix, metric, shift []float64, tangent sets.Tangent) *mat.Dense {
	system := mat.NewDense(dim, dim, nil)
	for k := range dim {
		inside := make([]float64, dim)
		inside[k] = 1
		tangent.Apply(inside)
		p := vec.Mul(inside, metric)
		column := vec.Sub(vec.Mul(vec.Along(autotest.Times(a, p), 1, vec.Mul(shift, p)), metric), inside)
		column[k]++
		system.SetCol(k, column)
	}
	return system
}

func TestSystemsMatchTheFormedMatrix(t *testing.T) {
	for face, set := range map[string]sets.Set{
		"free": nil, "box": autotest.Cube(dim, 1), "vertex": autotest.Cube(dim, 1e-9),
		"simplex": sets.Simplex{Size: dim, Total: 4}, "ball": sets.Ball{Centre: make([]float64, dim), Radius: 1},
	} {
		for seed := range 8 {
			rng, skew, count := autotest.Rand(seed), float64(seed%2), 0
			a, metric, residual := autotest.Monotone(rng, dim, skew), autotest.Scales(rng, dim), autotest.Gaussian(rng, dim, 1)
			tangent := sets.NewRegion(set).Prox(metric, autotest.Gaussian(rng, dim, 1)).Tangent
			for name, near := range approximations(t, a) {
				t.Run(fmt.Sprint(face, "/", name, "/", seed), func(t *testing.T) {
					var solver linsolve.Solver // shared, so that stale factors would show
					for _, shift := range [][]float64{make([]float64, dim), autotest.Scales(autotest.Rand(seed), dim)} {
						matrix := linsolve.Matrix{Scale: metric, Definite: skew == 0, Approximation: near}
						if name != "dense" || seed >= 4 {
							matrix.Multiply = products(a, &count)
						}
						got, _, err := solver.System(matrix, metric, shift, tangent).Solve(residual, linsolve.Goal{Norm: 1e-12})
						autotest.Check(t, err)
						autotest.Near(t, "δ", got, autotest.Solve(t, formed(a, metric, shift, tangent), vec.Scaled(-1, vec.Mul(residual, metric))), 1e-8)
					}
				})
			}
		}
	}
}

func TestKrylovSolvesReportTheirTrueResidual(t *testing.T) {
	for method, skew := range map[string]float64{"CG": 0, "GMRES": 0.2} {
		rng, ones := autotest.Rand(1), vec.Filled(dim, 1)
		a, residual := autotest.Monotone(rng, dim, skew), autotest.Gaussian(rng, dim, 1)
		for name, near := range approximations(t, a) {
			t.Run(method+"/"+name, func(t *testing.T) {
				for _, goal := range []linsolve.Goal{{Norm: 0.3}, {Norm: 1e-8}, {Norm: 0.3, Weights: autotest.Scales(autotest.Rand(2), dim)}, {Norm: 1e-8, Weights: autotest.Scales(autotest.Rand(3), dim)}} {
					count, weights := 0, ones
					if goal.Weights != nil {
						weights = goal.Weights
					}
					matrix := linsolve.Matrix{Scale: ones, Definite: skew == 0, Approximation: near, Multiply: products(a, &count)}
					delta, left, err := new(linsolve.Solver).System(matrix, ones, nil, nil).Solve(residual, goal)
					autotest.Check(t, err)
					if truth := vec.NormMul(vec.Along(residual, 1, autotest.Times(a, delta)), weights); !(math.Abs(left-truth) < 1e-11 && left <= goal.Norm) {
						t.Errorf("goal %g: reported %g, left %g", goal.Norm, left, truth)
					}
					if name != "none" && name != "block" && count > 1 {
						t.Errorf("%d products with an exact preconditioner", count)
					}
				}
			})
		}
	}
}

func TestNullPartIsTheProjectionOnTheKernel(t *testing.T) {
	// The Laplacian of a ring, with a skew part, has the constants as its kernel.
	a, ones := mat.NewDense(dim, dim, nil), vec.Filled(dim, 1)
	for j := range dim {
		a.Set(j, j, 2)
		a.Set(j, (j+1)%dim, -1.5)
		a.Set((j+1)%dim, j, -0.5)
	}
	p := vec.Along(autotest.Gaussian(autotest.Rand(1), dim, 1), 1, ones)
	for _, multiply := range []func(dst, v []float64) error{nil, products(a, new(int))} {
		matrix := linsolve.Matrix{Scale: ones, Regularization: linsolve.Regularization, Approximation: approximations(t, a)["dense"], Multiply: multiply}
		null, err := new(linsolve.Solver).System(matrix, ones, nil, nil).NullPart(p)
		autotest.Check(t, err)
		autotest.Near(t, "null part", null, vec.Filled(dim, floats.Sum(p)/dim), 0.02) // the regularisation is itself rounded
	}
}
