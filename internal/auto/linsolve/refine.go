package linsolve

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// factored is a matrix whose products are free, with the factors of one near it.
type factored struct {
	multiply func(dst, v []float64)
	solve    func(v []float64)
}

func (f factored) apply(dst, v []float64) error {
	f.multiply(dst, v)
	return nil
}

func (f factored) Precondition(v []float64) error {
	f.solve(v)
	return nil
}

// Refine solves by the factors, and then by GMRES for what they have left. It returns the true residual's measure.
func Refine(multiply func(dst, v []float64), solve func(v []float64), b []float64, goal Goal) (solution []float64, left float64) {
	residualOf := func(x []float64) []float64 {
		residual := kernel.Vector(len(b))
		multiply(residual, x)
		return floats.SubTo(residual, b, residual)
	}
	solution = kernel.Join(b)
	solve(solution)
	residual := residualOf(solution)
	if left = goal.measure(residual); !(left > goal.Norm) {
		return solution, left
	}
	correction, _, _ := gmres(factored{multiply, solve}, residual, goal)
	refined := vec.Along(solution, 1, correction)
	if after := goal.measure(residualOf(refined)); after < left {
		return refined, after
	}
	return solution, left
}
