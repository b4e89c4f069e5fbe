// Package autotest has the seeded problems that the tests of auto's parts share.
package autotest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

// Rand is a seeded source.
func Rand(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// Gaussian has entries of that deviation.
func Gaussian(rng *rand.Rand, n int, deviation float64) []float64 {
	v := make([]float64, n)
	for j := range v {
		v[j] = deviation * rng.NormFloat64()
	}
	return v
}

// Scales are positive, and span about two decades.
func Scales(rng *rand.Rand, n int) []float64 {
	v := Gaussian(rng, n, 1)
	for j := range v {
		v[j] = math.Exp(v[j])
	}
	return v
}

// Monotone is GGᵀ/n + skew·(G − Gᵀ) + I/10.
func Monotone(rng *rand.Rand, n int, skew float64) *mat.Dense {
	g, a := mat.NewDense(n, n, Gaussian(rng, n*n, 1)), new(mat.Dense)
	a.Mul(g, g.T())
	a.Apply(func(i, j int, v float64) float64 { return v/float64(n) + skew*(g.At(i, j)-g.At(j, i)) }, a)
	for j := range n {
		a.Set(j, j, a.At(j, j)+0.1)
	}
	return a
}

// Times is Av.
func Times(a mat.Matrix, v []float64) []float64 {
	var product mat.VecDense
	product.MulVec(a, mat.NewVecDense(len(v), v))
	return product.RawVector().Data
}

// Solve is A⁻¹b.
func Solve(t *testing.T, a mat.Matrix, b []float64) []float64 {
	t.Helper()
	var x mat.VecDense
	Check(t, x.SolveVec(a, mat.NewVecDense(len(b), b)))
	return x.RawVector().Data
}

// Check ends the test at an error.
func Check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Near compares vectors, against the larger of 1 and the length of want. A NaN is near nothing.
func Near(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: got %d entries, want %d", what, len(got), len(want))
	}
	if miss := floats.Distance(got, want, 2); !(miss <= tolerance*max(1, floats.Norm(want, 2))) {
		t.Fatalf("%s is off by %.2g:\n got %.6g\nwant %.6g", what, miss, got[:min(len(got), 12)], want[:min(len(want), 12)])
	}
}

// Cube is the box [−half, half]ⁿ.
func Cube(n int, half float64) sets.Box {
	return sets.Box{Lower: vec.Filled(n, -half), Upper: vec.Filled(n, half)}
}

// Func is a problem of one component, with no derivatives and no objective.
func Func(dim int, f func(x []float64) []float64) *problem.Problem {
	return &problem.Problem{
		Len: 1, Dim: dim, Tol: 1e-6, XTol: 1e-4, MaxDense: dim, StartSize: 1,
		Relative: func(at problem.Point) float64 { return floats.Norm(at.F, 2) },
		Eval: func(dst, x []float64, _ problem.Batch) (float64, error) {
			copy(dst, f(x))
			return math.NaN(), nil
		},
	}
}

// Affine is A(x − root), with exact products.
func Affine(a mat.Matrix, root []float64) *problem.Problem {
	p := Func(len(root), func(x []float64) []float64 { return Times(a, vec.Sub(x, root)) })
	p.Affine, p.Multiply = true, func(dst, _, v []float64, _ problem.Batch) error {
		copy(dst, Times(a, v))
		return nil
	}
	return p
}

// Dense is a as the Jacobian of every unknown.
func Dense(a mat.Matrix) *problem.Jacobian {
	j := &problem.Jacobian{Dense: mat.DenseCopyOf(a).RawMatrix().Data}
	for n, _ := a.Dims(); len(j.Block) < n; {
		j.Block = append(j.Block, len(j.Block))
	}
	return j
}

// Subsample gives p many components, and batches whose Jacobian is a.
func Subsample(p *problem.Problem, a mat.Matrix, excess float64) {
	p.Len, p.JacobianRows = 1000, 100
	p.Linearize = func([]float64, problem.Batch, bool) (*problem.Jacobian, error) {
		j := Dense(a)
		j.Excess = excess
		return j, nil
	}
}

type driver struct{}

func (driver) Draw(size int) problem.Batch    { return problem.Batch{Size: size} }
func (driver) Repeat(work func() error) error { return work() }
func (driver) Poll() error                    { return nil }

// Rig is a problem with its cache of the Jacobian, under no budget.
type Rig struct {
	*jacobian.Cache
	Kept    state.Registry
	History jacobian.History
	t       *testing.T
	p       *problem.Problem
}

// NewRig begins a run.
func NewRig(t *testing.T, p *problem.Problem) *Rig {
	r := &Rig{t: t, p: p, History: jacobian.History{LastStep: make([]float64, p.Dim)}}
	r.Cache = jacobian.New(p, driver{}, p.Dim, &r.Kept)
	r.Reset()
	return r
}

// Point evaluates F.
func (r *Rig) Point(x []float64) problem.Point {
	r.t.Helper()
	at, err := r.p.Evaluate(slices.Clone(x))
	Check(r.t, err)
	return at
}

// Model linearises F.
func (r *Rig) Model(x []float64) *jacobian.Model {
	r.t.Helper()
	m, err := r.Linearize(r.Point(x), r.History, false)
	Check(r.t, err)
	return m
}
