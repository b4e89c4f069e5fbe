package linsolve

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// GMRES's basis is bounded by count, as its work grows with the square of that, and by memory.
	maxBasis, minBasis = 200, 6
	maxBasisBytes      = 512 << 20

	// Conjugate gradients keep no basis, so they stop only to let the Newton step bring J up to date.
	maxConjugate = 1000
)

// operator is a matrix that is known by its products, and by those of an approximate inverse.
type operator interface {
	apply(dst, v []float64) error
	Precondition(v []float64) error
}

// Goal is the residual at which a Krylov solve may stop.
type Goal struct {
	Norm    float64
	Weights []float64 // of the residual's entries; nil is all 1
	Steps   int       // the most that it may take; 0 is as many as the method allows
}

func (g Goal) measure(residual []float64) float64 {
	if g.Weights == nil {
		return kernel.Norm(residual)
	}
	return vec.NormMul(residual, g.Weights)
}

// conjugateGradients needs a matrix and a preconditioner that are both positive definite.
// It takes the right-hand side over, and returns the norm of the residual that is left.
func conjugateGradients(a operator, residual []float64, goal Goal) (solution []float64, left float64, err error) {
	solution, left = kernel.Vector(len(residual)), goal.measure(residual)
	direction, work, energy := kernel.Vector(len(residual)), kernel.Vector(len(residual)), math.Inf(1)
	for k := 0; k < cmp.Or(goal.Steps, maxConjugate) && left > goal.Norm; k++ {
		copy(work, residual)
		if err := a.Precondition(work); err != nil {
			return nil, 0, err
		}
		before := energy
		energy = floats.Dot(work, residual)
		floats.AddScaledTo(direction, work, energy/before, direction)
		if err := a.apply(work, direction); err != nil {
			return nil, 0, err
		}
		length := energy / floats.Dot(work, direction)
		if !(length > 0 && kernel.Finite(length)) {
			break
		}
		floats.AddScaled(solution, length, direction)
		floats.AddScaled(residual, -length, work)
		left = goal.measure(residual)
	}
	return solution, left, nil
}

// gmres goes on until the goal is met, or the basis is full. It is preconditioned on
// the right and never restarted: the next Newton step is the restart. It takes b over.
func gmres(a operator, b []float64, goal Goal) (solution []float64, left float64, err error) {
	dim, norm := len(b), kernel.Norm(b)
	solution, left = kernel.Vector(dim), goal.measure(b)
	basis := [][]float64{vec.Scaled(1/norm, b)}
	var columns [][]float64 // of the Hessenberg matrix, rotated to triangular form
	var cosines, sines []float64
	rhs := []float64{norm}
	limit := min(dim, cmp.Or(goal.Steps, maxBasis), max(maxBasisBytes/(8*dim), minBasis))
	for k := 0; k < limit && left > goal.Norm; k++ {
		direction, next := kernel.Join(basis[k]), kernel.Vector(dim)
		if err := a.Precondition(direction); err != nil {
			return nil, 0, err
		}
		if err := a.apply(next, direction); err != nil {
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
		if left = math.Abs(rhs[k+1]); goal.Weights != nil && left > 0 {
			floats.Scale(sines[k]*sines[k], b) // b follows the residual
			floats.AddScaled(b, cosines[k]*rhs[k+1], next)
			left = goal.measure(b)
		}
	}
	for k := len(columns) - 1; k >= 0; k-- {
		weight := rhs[k] / columns[k][k]
		floats.AddScaled(rhs[:k], -weight, columns[k][:k])
		floats.AddScaled(solution, weight, basis[k])
	}
	return solution, left, a.Precondition(solution)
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
