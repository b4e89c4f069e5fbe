// Package linsolve solves the linear systems of a Newton step on a face of the feasible set: by dense
// or sparse factors, or by GMRES or conjugate gradients with those as the preconditioner.
package linsolve

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/vec"
)

// Regularization is what a solve usually adds to the diagonal of SJS. It is a few
// hundred times the rounding error of those entries, so that a singular J gives a finite step.
const Regularization = 1e-13

// Approximation is a matrix near J. At most one of Dense, Sparse and Inverse is set.
// Wherever it says nothing, the scales are taken to have made J the identity.
type Approximation struct {
	Block   []int
	Dense   []float64 // on the Block, by rows
	Sparse  *sparse.LU
	Inverse func(v []float64) error
}

// Matrix is a monotone J.
type Matrix struct {
	Scale          []float64 // S, for which SJS has entries of order 1
	Regularization float64   // is added to the diagonal of SJS
	Definite       bool      // J is symmetric, and conjugate gradients are to be used where they can

	Approximation *Approximation
	Multiply      func(dst, v []float64) error // nil if the Approximation is J itself
	FreeProducts  bool                         // Multiply takes no pass
}

// Solver keeps the last factors, to use them or their memory again. Its zero value is ready.
type Solver struct {
	dense   denseFactors
	scratch []float64
}

// System is (AΠ + I − Π)δ = r. A is J plus a diagonal, in the coordinates of a
// metric, and Π a tangent. Πδ is the step, and the rest of δ moves the normal.
type System struct {
	matrix   Matrix
	metric   []float64
	diagonal []float64 // in the metric's coordinates
	tangent  sets.Tangent
	factored bool
	solver   *Solver
}

// System adds shift, which may be nil, to the diagonal of J. It ends the use of any earlier System.
func (s *Solver) System(matrix Matrix, metric, shift []float64, tangent sets.Tangent) *System {
	sys := &System{matrix: matrix, metric: metric, diagonal: kernel.Vector(len(metric)), tangent: tangent, solver: s}
	for j, m := range metric {
		if sys.diagonal[j] = sys.identity(matrix.Regularization, j); shift != nil {
			sys.diagonal[j] += shift[j] * m * m
		}
	}
	s.scratch = kernel.Resize(s.scratch, len(metric))
	if near := matrix.Approximation; len(near.Block) > 0 {
		sys.factored = s.dense.factor(sys)
	} else if near.Sparse != nil {
		sys.factorSparse()
	}
	return sys
}

// identity is entry j of a multiple of the identity in the matrix's scales, in the metric's coordinates.
func (sys *System) identity(multiple float64, j int) float64 {
	ratio := sys.metric[j] / sys.matrix.Scale[j]
	return multiple * ratio * ratio
}

// factorSparse keeps only the diagonal of Π. The Krylov solve makes up for that, and for the raised pivots.
func (sys *System) factorSparse() {
	// With no pivoting, a smaller diagonal would cost more digits than it keeps.
	const leastDiagonal = 1e-8
	free, _ := sys.tangent.Diagonal(len(sys.metric))
	shift := make([]float64, len(free))
	for j, share := range free {
		shift[j] = share*sys.diagonal[j] + (1 - share)
	}
	sys.matrix.Approximation.Sparse.Factor(sys.metric, vec.Mul(sys.metric, free), shift, leastDiagonal)
}

// Metric is the scales of the system's coordinates.
func (sys *System) Metric() []float64 { return sys.metric }

// Direct reports that a solve takes no product with J.
func (sys *System) Direct() bool { return sys.matrix.Multiply == nil }

// Free reports that a solve takes no pass.
func (sys *System) Free() bool { return sys.Direct() || sys.matrix.FreeProducts }

// Factored reports whether the approximation has dense factors.
func (sys *System) Factored() bool { return sys.factored }

// Precondition applies the inverse of the system that has the approximation in J's place.
func (sys *System) Precondition(v []float64) error {
	switch near := sys.matrix.Approximation; {
	case sys.factored:
		sys.solver.dense.solve(sys, v)
	case near.Sparse != nil:
		near.Sparse.Solve(v)
	case near.Inverse != nil:
		return sys.applyInverse(v)
	}
	return nil
}

// applyInverse uses an inverse that knows nothing of the diagonal that is added to J. Where that diagonal is large, as it is beside a
// bound on an interior path, it holds the unknown nearly still. So the inverse fades out there, and the scales take over.
func (sys *System) applyInverse(v []float64) error {
	const halfway = 1e-2 // the diagonal, in the metric's coordinates, at which half of the inverse is left
	weights, inside := kernel.Vector(len(v)), sys.OnFace(v)
	for j, added := range sys.diagonal {
		weights[j] = 1 / (1 + added*added/(halfway*halfway))
		inside[j] *= weights[j]
		v[j] -= weights[j] * inside[j]
	}
	floats.Div(inside, sys.metric)
	if err := sys.matrix.Approximation.Inverse(inside); err != nil {
		return err
	}
	floats.Div(inside, sys.metric)
	floats.Mul(inside, weights)
	sys.tangent.Apply(inside)
	floats.Add(v, inside)
	return nil
}

// OnFace returns Πv.
func (sys *System) OnFace(v []float64) []float64 {
	projected := kernel.Join(v)
	sys.tangent.Apply(projected)
	return projected
}

func (sys *System) apply(dst, v []float64) error {
	inside := v
	if sys.tangent != nil {
		inside = sys.OnFace(v)
	}
	if err := sys.matrix.Multiply(dst, floats.MulTo(sys.solver.scratch, inside, sys.metric)); err != nil {
		return err
	}
	for j := range dst {
		dst[j] = dst[j]*sys.metric[j] + sys.diagonal[j]*inside[j] + (v[j] - inside[j])
	}
	return nil
}

// Solve returns the δ that cancels a residual, and the scaled norm that is left of that. δ is nil if the system is singular.
func (sys *System) Solve(residual []float64, goal Goal) (delta []float64, left float64, err error) {
	delta = vec.Mul(residual, sys.metric)
	floats.Scale(-1, delta)
	switch {
	case !sys.Direct():
		delta, left, err = sys.iterate(delta, goal)
	case !sys.factored:
		return nil, 0, nil
	default:
		err = sys.Precondition(delta)
	}
	if err != nil || !kernel.Finite(kernel.Norm(delta)) {
		return nil, 0, err
	}
	return delta, left, nil
}

func (sys *System) iterate(b []float64, goal Goal) (solution []float64, left float64, err error) {
	// With free products and factors, one or two more steps make a solve as good as a direct one.
	const refined = 1e-8
	if left = goal.measure(b); sys.matrix.FreeProducts && sys.matrix.Approximation.Sparse != nil {
		goal.Norm = min(goal.Norm, refined*left)
	}
	if left <= goal.Norm || left < vec.Tiny {
		return kernel.Vector(len(b)), left, nil
	}
	if sys.matrix.Definite && sys.tangent == nil {
		return conjugateGradients(sys, b, goal)
	}
	return gmres(sys, b, goal)
}

// Step is the change of the unknowns that a δ makes.
func (sys *System) Step(delta []float64) []float64 {
	step := sys.OnFace(delta)
	floats.Mul(step, sys.metric)
	return step
}

// Cancel returns the step that cancels a residual on this face, but for that share of it. It is nil if the system is singular.
func (sys *System) Cancel(residual []float64, share float64) ([]float64, error) {
	delta, _, err := sys.Solve(residual, Goal{Norm: share * vec.NormMul(residual, sys.metric)})
	if delta == nil {
		return nil, err
	}
	return sys.Step(delta), nil
}

// NullPart returns the part of a step that J does not resist, so that only the regularisation limits it.
func (sys *System) NullPart(p []float64) ([]float64, error) {
	const accuracy = 1e-4
	residual := kernel.Vector(len(p))
	for j, scale := range sys.matrix.Scale {
		residual[j] = -sys.matrix.Regularization * p[j] / scale / scale
	}
	null, err := sys.Cancel(residual, accuracy)
	if null == nil {
		return kernel.Join(p), err
	}
	return null, nil
}
