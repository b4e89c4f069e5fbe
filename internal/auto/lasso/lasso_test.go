package lasso

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/internal/vec"
)

// The matrix has a rank of a quarter of its size, and odd seeds start with no zero.
func TestASingularProblemMeetsItsOptimalityConditions(t *testing.T) {
	const rows, cols = 15, 60
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 0))
		normals := func(n int) *mat.VecDense {
			v := mat.NewVecDense(n, nil)
			for i := range n {
				v.SetVec(i, rng.NormFloat64())
			}
			return v
		}
		a, labels, y := mat.NewDense(rows, cols, normals(rows*cols).RawVector().Data), normals(rows), normals(cols)
		a.SetCol(2, mat.Col(nil, 1, a))
		y.ScaleVec(float64(seed%2), y)
		gradient := func() []float64 {
			var miss, g mat.VecDense
			miss.MulVec(a, y)
			miss.SubVec(&miss, labels)
			g.MulVec(a.T(), &miss)
			return g.RawVector().Data
		}
		var h mat.Dense
		h.Mul(a.T(), a)
		weight := math.Pow(10, 1-float64(seed%5))
		p := Problem{H: h.RawMatrix().Data, G: gradient(), Shift: vec.Filled(cols, 1e-12), Scale: vec.Filled(cols, 1/math.Sqrt(rows)), Weights: vec.Filled(cols, weight)}
		p.Weights[0] = 0
		if solved, err := p.Solve(y.RawVector().Data, func() error { return nil }); !solved {
			t.Fatalf("seed %d is not solved: %v", seed, err)
		}
		for j, g := range gradient() {
			if v := y.AtVec(j); math.Abs(g) > p.Weights[j]+1e-9 || v != 0 && math.Abs(g+math.Copysign(p.Weights[j], v)) > 1e-9 {
				t.Errorf("seed %d: y[%d] = %g has the slope %g, under a weight of %g", seed, j, v, g, p.Weights[j])
			}
		}
		if nonzeros := floats.Count(func(v float64) bool { return v != 0 }, y.RawVector().Data); nonzeros > rows+1 {
			t.Errorf("seed %d: %d nonzeros", seed, nonzeros)
		}
	}
}
