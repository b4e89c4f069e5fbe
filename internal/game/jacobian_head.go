package game

import (
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// planHead gives a block to the weightiest columns of a wide sparse X @ w, if that has the game's only Gram matrix.
func (p *jacobianPlan) planHead(c *compiled) {
	if p.dense || len(p.grams) != 1 {
		return
	}
	dot := p.dots[p.grams[0].dot]
	w := dot.Args[0]
	if w.Op == graph.Input && ascends(w.Index) && ascends(dot.Index) && slices.Equal(p.grams[0].mean.Index, dot.Index) {
		p.headLen = min(design.HeadLen(c.data, design.MaxBlock), len(dot.Index))
	}
}

func ascends(index []int) bool {
	for k := 1; k < len(index); k++ {
		if index[k] <= index[k-1] {
			return false
		}
	}
	return true
}

// fillHead sets the block of j, whose diagonal is known. Like that, it is about the columns' weighted means.
// A product for each of its columns would cost all the unknowns each time, so it is read off the Gram matrix.
func (s *Surveyed) fillHead(j *algorithms.Jacobian, a *assembly) {
	use, size := a.grams[0], len(s.head)
	gram, dot := a.parts.grams[use.weights], a.dots[use.dot]
	weights, perMass := dot.Args[0].Index, 0.0
	if dot.Args[1].Unknown && gram.mass[0] != 0 {
		perMass = 1 / gram.mass[0]
		j.Basis = s.recentred(dot, gram)
	}
	clear(a.direction)
	clear(a.meanChanges)
	for k := range dot.Index {
		a.meanChanges[a.placeOf[use.mean]+k] = use.factor
	}
	factors := a.changeOfF()
	j.Dense = kernel.Vector(size * size)
	kernel.UnpackGram(j.Dense, size, gram.packed, size, 1)
	for i, column := range s.head {
		k, _ := slices.BinarySearch(dot.Index, column)
		row, unknown := j.Dense[i*size:][:size], weights[k]
		for e, other := range s.head {
			row[e] = factors[unknown] * (row[e] - gram.first[column]*gram.first[other]*perMass)
		}
		j.Block, row[i] = append(j.Block, unknown), j.Diagonal[unknown]
	}
}

// recentred is the basis with a dot product's columns about their means by a Gram matrix's weights.
func (s *Surveyed) recentred(dot *graph.Node, gram gramParts) algorithms.Basis {
	if len(s.basis) == 0 {
		return nil
	}
	basis := slices.Clone(s.basis)
	for i, shift := range basis {
		if slices.Equal(shift.Weights, dot.Args[0].Index) && len(s.jacobian.dots) == 1 {
			basis[i].Means = kernel.Vector(len(dot.Index))
			for k, column := range dot.Index {
				basis[i].Means[k] = s.centre[column] + gram.first[column]/gram.mass[0]
			}
		}
	}
	return basis
}
