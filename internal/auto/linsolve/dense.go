package linsolve

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// denseFactors is an LU factorisation of a system, on the block of its approximation.
type denseFactors struct {
	lu   *kernel.LU
	size int
	free []int // the places in the block that it covers; nil is all

	// What it was made from, if it can serve again.
	of               *Approximation
	metric, diagonal []float64
}

// factor reports false if the system is singular.
func (f *denseFactors) factor(sys *System) bool {
	near := sys.matrix.Approximation
	if f.of == near && sys.tangent == nil && slices.Equal(f.metric, sys.metric) && slices.Equal(f.diagonal, sys.diagonal) {
		return true
	}
	if f.of, f.free = nil, freePlaces(sys); f.free != nil {
		f.fillFree(sys)
		return len(f.free) == 0 || f.lu.Factor()
	}
	if f.fill(sys); !f.lu.Factor() {
		return false
	}
	if sys.tangent == nil {
		f.of, f.metric, f.diagonal = near, sys.metric, sys.diagonal
	}
	return true
}

// freePlaces lists the places in the block that may move, if the tangent only holds the others still.
func freePlaces(sys *System) []int {
	if sys.tangent == nil {
		return nil
	}
	weights, isDiagonal := sys.tangent.Diagonal(len(sys.metric))
	if !isDiagonal || slices.ContainsFunc(weights, func(w float64) bool { return w != 0 && w != 1 }) {
		return nil
	}
	free := []int{}
	for a, j := range sys.matrix.Approximation.Block {
		if weights[j] == 1 {
			free = append(free, a)
		}
	}
	return free
}

func (f *denseFactors) resize(size int) {
	if f.lu == nil || f.size != size {
		f.lu, f.size = kernel.NewLU(max(size, 1)), size
	}
}

func (f *denseFactors) fill(sys *System) {
	block, dense := sys.matrix.Approximation.Block, sys.matrix.Approximation.Dense
	f.resize(len(block))
	metric, unit := make([]float64, len(block)), make([]float64, len(block))
	for a, j := range block {
		metric[a] = sys.metric[j]
	}
	for a, j := range block {
		row := floats.MulTo(f.lu.Row(a), dense[a*len(block):][:len(block)], metric)
		floats.Scale(metric[a], row)
		if row[a] += sys.diagonal[j]; sys.tangent != nil {
			// Π is symmetric, so it acts on a row as on a column.
			clear(unit)
			unit[a] = 1
			sys.tangent.ApplyOn(block, row, sys.solver.scratch)
			sys.tangent.ApplyOn(block, unit, sys.solver.scratch)
			unit[a]--
			floats.Sub(row, unit)
		}
	}
}

// fillFree takes only the unknowns that move, which under a lasso are few. The system is then block triangular.
func (f *denseFactors) fillFree(sys *System) {
	block := sys.matrix.Approximation.Block
	f.resize(len(f.free))
	for k, a := range f.free {
		j, row, dense := block[a], f.lu.Row(k), sys.matrix.Approximation.Dense[a*len(block):]
		for l, b := range f.free {
			row[l] = dense[b] * sys.metric[block[b]] * sys.metric[j]
		}
		row[k] += sys.diagonal[j]
	}
}

// solve works in place, and leaves the entries outside the block as they are.
func (f *denseFactors) solve(sys *System, v []float64) {
	switch block := sys.matrix.Approximation.Block; {
	case f.free != nil:
		f.solveFree(sys, v)
	case len(block) == len(v):
		f.lu.Solve(v)
	default:
		part := make([]float64, len(block))
		for a, j := range block {
			part[a] = v[j]
		}
		f.lu.Solve(part)
		for a, j := range block {
			v[j] = part[a]
		}
	}
}

func (f *denseFactors) solveFree(sys *System, v []float64) {
	block, dense, free := sys.matrix.Approximation.Block, sys.matrix.Approximation.Dense, f.free
	if len(free) == 0 {
		return
	}
	part, move := make([]float64, len(free)), make([]float64, len(block))
	for k, a := range free {
		part[k] = v[block[a]]
	}
	f.lu.Solve(part)
	for k, a := range free {
		move[a] = part[k] * sys.metric[block[a]]
	}
	for a, j := range block {
		if len(free) > 0 && free[0] == a {
			v[j], part, free = part[0], part[1:], free[1:]
		} else {
			v[j] -= sys.metric[j] * floats.Dot(dense[a*len(block):][:len(block)], move)
		}
	}
}
