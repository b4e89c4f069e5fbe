package jacobian_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/internal/auto/autotest"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/vec"
)

const links = 40

// chain is a tridiagonal Ax + sinh x, which counts its passes.
type chain struct {
	*problem.Problem
	passes int
}

func (*chain) nonzeros(x []float64) (entries []sparse.Entry) {
	for k := range links {
		if entries = append(entries, sparse.Entry{Row: k, Column: k, Value: 2 + math.Cosh(x[k])}); k > 0 {
			entries = append(entries, sparse.Entry{Row: k, Column: k - 1, Value: -1.5}, sparse.Entry{Row: k - 1, Column: k, Value: -0.5})
		}
	}
	return entries
}

func asDense(entries []sparse.Entry) *mat.Dense {
	a := mat.NewDense(links, links, nil)
	for _, e := range entries {
		a.Set(e.Row, e.Column, a.At(e.Row, e.Column)+e.Value)
	}
	return a
}

func newChain(t *testing.T, derivatives string) *chain {
	c := new(chain)
	atOrigin := c.nonzeros(make([]float64, links))
	c.Problem = autotest.Func(links, func(x []float64) []float64 {
		c.passes++
		feasible := slices.Clone(x)
		c.Region.Repair(feasible)
		autotest.Near(t, "a point of evaluation", x, feasible, 1e-14)
		f := autotest.Times(asDense(atOrigin), x)
		for j := range f {
			f[j] += math.Sinh(x[j]) - x[j]
		}
		return f
	})
	switch c.Sparsity, c.MaxDense = atOrigin, 0; derivatives {
	case "multiply":
		c.Multiply = func(dst, x, v []float64, _ problem.Batch) error {
			c.passes++
			copy(dst, autotest.Times(asDense(c.nonzeros(x)), v))
			return nil
		}
	case "linearize":
		c.SparseJacobian, c.Linearize = true, func(x []float64, _ problem.Batch, _ bool) (*problem.Jacobian, error) {
			c.passes++
			return &problem.Jacobian{Sparse: c.nonzeros(x)}, nil
		}
	}
	return c
}

func TestAllTheNonzerosAreKnownAtEveryPoint(t *testing.T) {
	// Each point takes a pass for F. Differences take one for each of three colours, and one to step off the bounds.
	for derivatives, passes := range map[string]int{"none": 5, "multiply": 4, "linearize": 2} {
		t.Run(derivatives, func(t *testing.T) {
			c := newChain(t, derivatives)
			c.Region = sets.NewRegion(autotest.Cube(links, 1))
			rig := autotest.NewRig(t, c.Problem)
			var planned *sparse.LU
			for seed := range 3 {
				x := autotest.Gaussian(autotest.Rand(seed), links, 1)
				c.Region.Repair(x)
				c.passes = 0
				m, want := rig.Model(x), asDense(c.nonzeros(x))
				entries, factors := m.Nonzeros()
				autotest.Near(t, "J", asDense(entries).RawMatrix().Data, want.RawMatrix().Data, 1e-6)
				checkProduct(t, m, want, 1e-6)
				if c.passes != passes || factors == nil || seed > 0 && factors != planned {
					t.Fatalf("%d passes, want %d; factors %p after %p", c.passes, passes, factors, planned)
				}
				planned = factors
			}
		})
	}
}

func TestColouredDifferencesStayOnSimplices(t *testing.T) {
	const each = 4
	c, x, v := newChain(t, "none"), autotest.Scales(autotest.Rand(1), links), autotest.Gaussian(autotest.Rand(2), links, 1)
	var simplices sets.Product
	for from := 0; from < links; from += each {
		simplices = append(simplices, sets.Simplex{Size: each, Total: 1})
		floats.Scale(1/floats.Sum(x[from:from+each]), x[from:from+each])
		floats.AddConst(-floats.Sum(v[from:from+each])/each, v[from:from+each])
	}
	c.Region = sets.NewRegion(simplices)
	m, got := autotest.NewRig(t, c.Problem).Model(x), vec.Filled(links, 0)
	autotest.Check(t, m.Multiply(got, v))
	autotest.Near(t, "Jv", got, autotest.Times(asDense(c.nonzeros(x)), v), 1e-6)
	if !m.FreeProducts() || c.passes > links/3 {
		t.Errorf("%d passes; free products: %v", c.passes, m.FreeProducts())
	}
}
