package sandwich

import (
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// inverse is that of a matrix outside its null space, and 0 on it.
type inverse struct {
	matrix *mat.Dense
	null   *mat.Dense // the projector onto that space; nil if there is none
	noise  float64
}

// invert takes eigenvalues below the noise for 0. It reports false if the matrix is not finite, or if they cannot be told from the rest.
func invert(m *mat.Dense, noise float64) (_ inverse, ok bool) {
	size, _ := m.Dims()
	if plain := solveAll(m); plain != nil && 10*noise*float64(size)*largest(plain) < 1 {
		return inverse{matrix: plain}, true
	}
	// noise·(M + noise)⁻¹ has eigenvalues near 1 on the null space, and near 0 elsewhere.
	shifted := identity(size)
	shifted.Scale(noise, shifted)
	shifted.Add(shifted, m)
	null := solveAll(shifted)
	if null == nil {
		return inverse{}, false
	}
	if null.Scale(noise, null); !purify(null) {
		return inverse{}, false
	}
	shifted.Add(m, null)
	rest := solveAll(shifted)
	if rest == nil {
		return inverse{}, false
	}
	rest.Sub(rest, null)
	return inverse{rest, null, noise}, true
}

// purify is McWeeny's iteration P ← 3P² − 2P³, which drives each eigenvalue to the nearer of 0 and 1.
func purify(p *mat.Dense) (settled bool) {
	const most, near = 20, 1e-9
	for range most {
		square := product(p, p)
		cube := product(square, p)
		p.Sub(p, square)
		gap := largest(p)
		square.Scale(3, square)
		cube.Scale(2, cube)
		if p.Sub(square, cube); gap < near {
			return true
		}
	}
	return false
}

// solveAll returns the inverse, or nil.
func solveAll(m *mat.Dense) *mat.Dense {
	size, _ := m.Dims()
	lu, result := kernel.NewLU(size), identity(size)
	for i := range size {
		mat.Col(lu.Row(i), i, m)
	}
	if !lu.Factor() {
		return nil
	}
	for k := range size {
		lu.Solve(result.RawRowView(k))
	}
	if kernel.FirstNonFinite(result.RawMatrix().Data) >= 0 {
		return nil
	}
	return result
}

func identity(size int) *mat.Dense {
	m := mat.NewDense(size, size, nil)
	for k := range size {
		m.Set(k, k, 1)
	}
	return m
}

func largest(m *mat.Dense) float64 { return vec.MaxAbs(m.RawMatrix().Data) }

// product is a·b. gonum's has no vector kernel.
func product(a, b *mat.Dense) *mat.Dense {
	rows, cols := a.RawMatrix().Rows, b.RawMatrix().Cols
	result := mat.NewDense(rows, cols, nil)
	kernel.NewProduct(b.RawMatrix().Data, cols).Apply(a.RawMatrix().Data, result.SetRow)
	return result
}

func image(v []float64, m *mat.Dense) []float64 {
	return product(mat.NewDense(1, len(v), v), m).RawRowView(0)
}
