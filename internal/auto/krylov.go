package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	// A Krylov solve for a step stops between these shares of the residual.
	looseSolve, tightSolve = 0.1, 1e-4

	// The basis is bounded by count, as its work grows with the square of that, and by memory.
	maxBasis, minBasis = 200, 6
	maxBasisBytes      = 512 << 20
)

// gmres solves the system for b until the residual is at most goal, or the basis is full. It is
// preconditioned on the right and never restarted: the next Newton step is the restart.
func (sys *system) gmres(b []float64, goal float64) (solution []float64, left float64, err error) {
	solution, norm := make([]float64, sys.dim), kernel.Norm(b)
	if norm <= goal || norm < leastEntry {
		return solution, norm, nil
	}
	basis := [][]float64{scaled(1/norm, b)}
	var columns [][]float64 // of the Hessenberg matrix, rotated to triangular form
	var cosines, sines []float64
	rhs := []float64{norm}
	limit := min(sys.dim, maxBasis, max(maxBasisBytes/(8*sys.dim), minBasis))
	for k := 0; k < limit && math.Abs(rhs[k]) > goal; k++ {
		direction, next := slices.Clone(basis[k]), make([]float64, sys.dim)
		if err := sys.precondition(direction); err != nil {
			return nil, 0, err
		}
		if err := sys.apply(next, direction); err != nil {
			return nil, 0, err
		}
		column := orthogonalize(next, basis)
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
		basis = append(basis, next)
	}
	left = math.Abs(rhs[len(columns)])
	for k := len(columns) - 1; k >= 0; k-- {
		weight := rhs[k] / columns[k][k]
		floats.AddScaled(rhs[:k], -weight, columns[k][:k])
		floats.AddScaled(solution, weight, basis[k])
	}
	return solution, left, sys.precondition(solution)
}

// orthogonalize takes the basis out of v, and returns the coefficients. It does so twice if
// once has cancelled most of v, as what is left is then largely rounding error.
func orthogonalize(v []float64, basis [][]float64) []float64 {
	const cancelled = 1e-3
	coefficients := make([]float64, len(basis))
	for range 2 {
		before := kernel.Norm(v)
		for i, b := range basis {
			c := floats.Dot(v, b)
			coefficients[i] += c
			floats.AddScaled(v, -c, b)
		}
		if kernel.Norm(v) > cancelled*before {
			break
		}
	}
	return coefficients
}
