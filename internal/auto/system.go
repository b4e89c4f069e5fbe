package auto

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	// leastDamping is added to the diagonal of SJS in every factorisation. It is a few hundred times the
	// rounding error of those entries, so that a singular J gives a finite step.
	leastDamping = 1e-13
	// finestDamping takes its place in exact products, once a run refines its steps with those, or if a ridge keeps J regular.
	finestDamping = leastDamping * leastDamping
)

// floor is the damping that a step has when μ is 0.
func (s *Solver) floor() float64 {
	if s.refining == 1 || s.onlyPreconditions() && !isZero(s.Ridge) {
		return finestDamping
	}
	return leastDamping
}

// onlyPreconditions reports a stand-in that leaves part of J to exact products.
func (s *Solver) onlyPreconditions() bool {
	return s.standIn != nil && !s.covers() && s.Multiply != nil
}

// system is the linear system (AΠ + I − Π)δ = r. A is J plus a diagonal, in coordinates
// of the given scales, and Π a tangent. Πδ is the step, and the rest of δ moves the multipliers.
type system struct {
	*Solver
	metric   []float64
	diagonal []float64 // in the scaled coordinates
	tangent  tangent
	factors  *factors // of the stand-in's block; nil if there is none, or it is singular
}

// factors is an LU factorisation, with what it was made from.
type factors struct {
	*kernel.LU
	size             int
	of               *standIn // nil unless it can serve again
	metric, diagonal []float64

	free []int // the places in the block that it covers; nil is all
}

// newSystem adds shift, which may be nil, to the diagonal of J. It ends the use of any earlier system.
func (s *Solver) newSystem(metric, shift []float64, tangent tangent) (*system, error) {
	sys := &system{Solver: s, metric: metric, diagonal: kernel.Vector(s.dim), tangent: tangent}
	floor := s.floor()
	for j, m := range metric {
		if sys.diagonal[j] = floor * (m / s.scale[j]) * (m / s.scale[j]); shift != nil {
			sys.diagonal[j] += shift[j] * m * m
		}
	}
	if s.standIn != nil && len(s.standIn.Block) > 0 {
		sys.factor()
	} else if sys.usesSparseLU() {
		sys.factorSparse()
	}
	return sys, s.run.Poll()
}

func (sys *system) factor() {
	block, f := sys.standIn.Block, sys.lu
	if f != nil && f.of == sys.standIn && sys.tangent == nil && slices.Equal(f.metric, sys.metric) && slices.Equal(f.diagonal, sys.diagonal) {
		sys.factors = f
		return
	}
	if weights, isDiagonal := sys.freeWeights(); isDiagonal {
		sys.factorMoving(weights)
		return
	}
	if f == nil || f.size != len(block) {
		f = &factors{LU: kernel.NewLU(len(block)), size: len(block)}
		sys.lu = f
	}
	sys.scratch = kernel.Resize(sys.scratch, sys.dim)
	metric, whole := make([]float64, len(block)), sys.scratch
	for a, j := range block {
		metric[a] = sys.metric[j]
	}
	unit := make([]float64, len(block))
	for a, j := range block {
		row := floats.MulTo(f.Row(a), sys.standIn.Dense[a*len(block):][:len(block)], metric)
		floats.Scale(metric[a], row)
		if row[a] += max(sys.diagonal[j], leastDamping*(metric[a]/sys.scale[j])*(metric[a]/sys.scale[j])); sys.tangent != nil {
			// Π is symmetric, so it acts on a row as on a column.
			clear(unit)
			unit[a] = 1
			sys.applyOnBlock(row, whole)
			sys.applyOnBlock(unit, whole)
			unit[a]--
			floats.Sub(row, unit)
		}
	}
	if f.of = nil; f.Factor() {
		if sys.factors = f; sys.tangent == nil {
			f.of, f.metric, f.diagonal = sys.standIn, sys.metric, sys.diagonal
		}
	}
}

func (s *Solver) usesSparseLU() bool { return s.standIn != nil && s.standIn.sparseLU != nil }

// factorSparse keeps only the diagonal of Π. The Krylov solve makes up for that, and for the raised pivots.
func (sys *system) factorSparse() {
	// With no pivoting, a smaller diagonal would cost more digits than it keeps.
	const leastDiagonal = 1e-8
	free, _ := sys.tangent.diagonal(sys.dim)
	shift := make([]float64, sys.dim)
	for j, share := range free {
		shift[j] = share*sys.diagonal[j] + (1 - share)
	}
	sys.standIn.sparseLU.Factor(sys.metric, times(sys.metric, free), shift, leastDiagonal)
}

// freeWeights returns Π if that only holds some unknowns still.
func (sys *system) freeWeights() (weights []float64, isDiagonal bool) {
	if sys.tangent == nil {
		return nil, false
	}
	weights, isDiagonal = sys.tangent.diagonal(sys.dim)
	return weights, isDiagonal && !slices.ContainsFunc(weights, func(w float64) bool { return w != 0 && w != 1 })
}

// factorMoving factorises only the unknowns that move, which under a lasso are few. The system is then block triangular.
func (sys *system) factorMoving(weights []float64) {
	block, free := sys.standIn.Block, []int{}
	for a, j := range block {
		if weights[j] == 1 {
			free = append(free, a)
		}
	}
	f := sys.lu
	if f == nil || f.size != len(free) {
		f = &factors{LU: kernel.NewLU(max(len(free), 1)), size: len(free)}
	}
	sys.lu, f.of = f, nil
	for k, a := range free {
		j, row, dense := block[a], f.Row(k), sys.standIn.Dense[a*len(block):]
		for l, b := range free {
			row[l] = dense[b] * sys.metric[block[b]] * sys.metric[j]
		}
		row[k] += max(sys.diagonal[j], leastDamping*(sys.metric[j]/sys.scale[j])*(sys.metric[j]/sys.scale[j]))
	}
	if len(free) == 0 || f.Factor() {
		sys.factors = &factors{LU: f.LU, free: free}
	}
}

func (sys *system) solveMoving(v []float64) {
	block, free := sys.standIn.Block, sys.factors.free
	if len(free) == 0 {
		return
	}
	part, move := make([]float64, len(free)), make([]float64, len(block))
	for k, a := range free {
		part[k] = v[block[a]]
	}
	sys.factors.Solve(part)
	for k, a := range free {
		move[a] = part[k] * sys.metric[block[a]]
	}
	for a, j := range block {
		if len(free) > 0 && free[0] == a {
			v[j], part, free = part[0], part[1:], free[1:]
		} else {
			v[j] -= sys.metric[j] * floats.Dot(sys.standIn.Dense[a*len(block):][:len(block)], move)
		}
	}
}

// applyOnBlock applies Π to a vector that is 0 outside the block. whole is scratch space.
func (sys *system) applyOnBlock(v, whole []float64) {
	if len(v) == sys.dim {
		sys.tangent.apply(v)
		return
	}
	for _, f := range sys.tangent {
		clear(f.Of(whole))
	}
	for a, j := range sys.standIn.Block {
		whole[j] = v[a]
	}
	sys.tangent.apply(whole)
	for a, j := range sys.standIn.Block {
		v[a] = whole[j]
	}
}

// precondition applies the inverse of the stand-in. Outside its block the scales have made that the identity.
func (sys *system) precondition(v []float64) error {
	switch {
	case sys.factors != nil && sys.factors.free != nil:
		sys.solveMoving(v)
	case sys.factors != nil && sys.covers():
		sys.factors.Solve(v)
	case sys.factors != nil:
		part := make([]float64, len(sys.standIn.Block))
		for a, j := range sys.standIn.Block {
			part[a] = v[j]
		}
		sys.factors.Solve(part)
		for a, j := range sys.standIn.Block {
			v[j] = part[a]
		}
	case sys.usesSparseLU():
		sys.standIn.sparseLU.Solve(v)
	case sys.usesOwnInverse():
		inside := sys.onTangent(v)
		floats.Sub(v, inside)
		floats.Div(inside, sys.metric)
		if sys.standIn != nil {
			sys.standIn.Inverse(inside)
		} else if err := sys.Precondition(sys.x, inside); err != nil {
			return err
		}
		floats.Div(inside, sys.metric)
		sys.tangent.apply(inside)
		floats.Add(v, inside)
	}
	return nil
}

// usesOwnInverse reports whether the operator's preconditioner serves. It knows nothing of the
// diagonal that is added to J, so that must be small.
func (sys *system) usesOwnInverse() bool {
	const smallDiagonal = 1e-3
	return (sys.standIn == nil && sys.Precondition != nil || sys.standIn != nil && sys.standIn.Inverse != nil) && floats.Max(sys.diagonal) < smallDiagonal
}

func (sys *system) onTangent(v []float64) []float64 {
	projected := kernel.Join(v)
	sys.tangent.apply(projected)
	return projected
}

// apply sets dst to (AΠ + I − Π)v.
func (sys *system) apply(dst, v []float64) error {
	inside := v
	if sys.tangent != nil {
		inside = sys.onTangent(v)
	}
	sys.scratch = floats.MulTo(kernel.Resize(sys.scratch, sys.dim), inside, sys.metric)
	if err := sys.multiply(dst, sys.scratch); err != nil {
		return err
	}
	for j := range dst {
		dst[j] = dst[j]*sys.metric[j] + sys.diagonal[j]*inside[j] + (v[j] - inside[j])
	}
	return nil
}

// solve returns the δ that cancels a force, in scaled coordinates, and the residual that is left
// of it. δ is nil if the system is singular.
func (sys *system) solve(force []float64, goal goal) (delta []float64, left float64, err error) {
	delta = times(force, sys.metric)
	floats.Scale(-1, delta)
	switch {
	case !sys.direct():
		delta, left, err = sys.krylov(delta, goal)
	case sys.factors == nil:
		return nil, 0, nil
	default:
		err = sys.precondition(delta)
	}
	if err != nil || !kernel.Finite(kernel.Norm(delta)) {
		return nil, 0, err
	}
	return delta, left, nil
}

// move is the step that a δ makes, in the coordinates of the basis.
func (sys *system) move(delta []float64) []float64 {
	step := sys.onTangent(delta)
	floats.Mul(step, sys.metric)
	return step
}

// respond returns the step that cancels a force on this face, to the given relative residual. It is nil if the system is singular.
func (sys *system) respond(force []float64, tolerance float64) ([]float64, error) {
	delta, _, err := sys.solve(force, goal{length: tolerance * weightedNorm(force, sys.metric)})
	if delta == nil {
		return nil, err
	}
	return sys.move(delta), nil
}
