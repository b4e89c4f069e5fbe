package auto

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	// A Krylov solve for a step stops between these shares of the residual.
	looseSolve, tightSolve = 0.1, 1e-4

	// The basis is bounded by count, as its work grows with the square of that, and by memory.
	maxBasis, minBasis = 200, 6
	maxBasisBytes      = 512 << 20

	// Beyond this many unknowns a basis leaves the cache.
	maxOrthogonalized = 1 << 14
	// Conjugate gradients keep no basis, so they stop only to let the Newton step bring J up to date.
	maxConjugate = 1000
)

// goal is the residual at which a Krylov solve may stop.
type goal struct {
	length  float64
	weights []float64 // of the residual's scaled entries; nil is all 1
}

func (g goal) measure(residual []float64) float64 {
	if g.weights == nil {
		return kernel.Norm(residual)
	}
	return weightedNorm(residual, g.weights)
}

// krylov solves the system for b, which it takes over, and returns the length of the residual that is left.
func (sys *system) krylov(b []float64, goal goal) (solution []float64, left float64, err error) {
	if left = goal.measure(b); left <= goal.length || left < leastEntry {
		return kernel.Vector(sys.dim), left, nil
	}
	// GMRES takes a few products less, but beside a long x its basis costs more than those.
	if sys.Symmetric && sys.Multiply != nil && sys.tangent == nil && sys.standIn != nil && !sys.covers() && sys.dim > maxOrthogonalized {
		return sys.conjugateGradients(b, goal)
	}
	return sys.gmres(b, goal)
}

// conjugateGradients needs a system and a stand-in that are both positive definite.
func (sys *system) conjugateGradients(residual []float64, goal goal) (solution []float64, left float64, err error) {
	solution, left = kernel.Vector(sys.dim), goal.measure(residual)
	direction, work, energy := kernel.Vector(sys.dim), kernel.Vector(sys.dim), math.Inf(1)
	for k := 0; k < maxConjugate && left > goal.length; k++ {
		copy(work, residual)
		if err := sys.precondition(work); err != nil {
			return nil, 0, err
		}
		before := energy
		energy = floats.Dot(work, residual)
		floats.AddScaledTo(direction, work, energy/before, direction)
		if err := sys.apply(work, direction); err != nil {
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
// the right and never restarted: the next Newton step is the restart.
func (sys *system) gmres(b []float64, goal goal) (solution []float64, left float64, err error) {
	solution, left = kernel.Vector(sys.dim), goal.measure(b)
	norm := kernel.Norm(b)
	basis := [][]float64{scaled(1/norm, b)}
	var columns [][]float64 // of the Hessenberg matrix, rotated to triangular form
	var cosines, sines []float64
	rhs := []float64{norm}
	limit := min(sys.dim, maxBasis, max(maxBasisBytes/(8*sys.dim), minBasis))
	for k := 0; k < limit && left > goal.length; k++ {
		direction, next := kernel.Join(basis[k]), kernel.Vector(sys.dim)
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
		if left = math.Abs(rhs[k+1]); goal.weights != nil && left > 0 {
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
