package algorithms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// The Krylov basis is bounded by count and by memory, and grows only as it is used.
const (
	maxBasis      = 200
	minBasis      = 6
	maxBasisBytes = 512 << 20
)

// gmres solves a linear system loosely, preconditioned on the right and never
// restarted: the outer Newton iteration is the restart.
type gmres struct {
	basis [][]float64
	work  []float64
}

func (g *gmres) vector(k, dim int) []float64 {
	if k == len(g.basis) {
		g.basis = append(g.basis, make([]float64, dim))
	}
	return g.basis[k]
}

// solve sets p so that ‖Ap − b‖ ≤ tol‖b‖, if the basis allows, and returns the products it used.
func (g *gmres) solve(p, b []float64, tol float64, multiply func(dst, v []float64) error, precondition func(v []float64)) (int, error) {
	dim, norm := len(b), kernel.Norm(b)
	g.work = kernel.Resize(g.work, dim)
	clear(p)
	if norm < 1e-300 {
		return 0, nil
	}
	floats.ScaleTo(g.vector(0, dim), 1/norm, b)

	var columns [][]float64 // of the Hessenberg matrix, rotated to triangular form
	var cosines, sines []float64
	rhs := []float64{norm}
	limit := min(dim, maxBasis, max(maxBasisBytes/(8*dim), minBasis))
	for k := 0; k < limit && math.Abs(rhs[k]) > tol*norm; k++ {
		copy(g.work, g.basis[k])
		precondition(g.work)
		next := g.vector(k+1, dim)
		if err := multiply(next, g.work); err != nil {
			return k, err
		}
		column := make([]float64, k+1)
		for i := range column {
			column[i] = floats.Dot(next, g.basis[i])
			floats.AddScaled(next, -column[i], g.basis[i])
		}
		for i, c := range cosines {
			column[i], column[i+1] = c*column[i]+sines[i]*column[i+1], c*column[i+1]-sines[i]*column[i]
		}
		below := kernel.Norm(next)
		pivot := math.Hypot(column[k], below)
		if pivot == 0 || !kernel.Finite(pivot) {
			break
		}
		cosines, sines = append(cosines, column[k]/pivot), append(sines, below/pivot)
		column[k] = pivot
		columns = append(columns, column)
		rhs = append(rhs[:k], cosines[k]*rhs[k], -sines[k]*rhs[k])
		floats.Scale(1/below, next)
	}
	for k := len(columns) - 1; k >= 0; k-- {
		weight := rhs[k] / columns[k][k]
		floats.AddScaled(rhs[:k], -weight, columns[k][:k])
		floats.AddScaled(p, weight, g.basis[k])
	}
	precondition(p)
	return len(columns), nil
}
