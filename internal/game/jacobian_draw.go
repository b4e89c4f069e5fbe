package game

import (
	"cmp"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// How the rows of a Jacobian are chosen among those of its batch.
const (
	everyRow    = iota
	lengthsOnly // none is: the workers measure them, and keep the lengths
	byLength
	byCurvature // times length, which takes a sweep of them all
)

// drawLen is the length of that choice and its draw in a Jacobian's input.
func (p *jacobianPlan) drawLen(features int) int {
	if !p.dense || len(p.grams) == 0 || p.withValue {
		return 0
	}
	return 1 + design.DrawLen(features)
}

// drawsPay weighs the pass that measures the rows against uniform batches that are large enough. An affine game needs only one of those.
func (s *Surveyed) drawsPay() bool {
	const jacobians = 8
	p, leastBatch := s.jacobian, s.leastBatch
	if jacobians*leastBatch <= s.Len() {
		leastBatch = 0
	}
	return p.drawLen(len(s.centre)) > 0 && !s.affine && !design.UniformWillDo(s.jacobianRows, s.Len(), len(p.columns), leastBatch)
}

// planDraws chooses how to draw, and has the rows measured.
func (s *Surveyed) planDraws(spread design.Spread, ridge float64, total Total) error {
	s.ruler, s.choice = spread.Ruler(ridge, s.jacobian.columns...), byLength
	if !design.UniformWillDo(s.jacobianRows, s.Len(), len(s.jacobian.columns), 0) { // rare columns are not all that it lacks
		s.choice = byCurvature
	}
	_, err := total(sumJacobian, s.jacobianInput(s.start, 1, lengthsOnly, algorithms.Batch{}), algorithms.Batch{})
	return err
}

// drawRows returns the rows that are chosen, with weights that make them stand for all, and how many it has read.
func (g *Game) drawRows(choice int, draw design.Draw, inputs interp.Inputs, rows []int) (drawn []interp.Rows, read int, err error) {
	p, s := g.jacobian, gramScratches.Get().(*gramScratch)
	defer gramScratches.Put(s)
	run := p.weighing.Begin(inputs)
	defer run.Release()
	err = design.Walk(g.data, rows, func(part design.Part) error {
		all, lengths := g.rowsOf(&part), p.lengths.Of(&part, draw.Ruler, &s.sweeper)
		if choice == lengthsOnly {
			return nil
		}
		s.ownWeights(all)
		if choice == byCurvature {
			s.weigh(run, p.weights, all)
			clear(s.magnitudes)
			for _, weights := range s.weights[:len(p.weights)] {
				for k, weight := range weights {
					s.magnitudes[k] += math.Abs(weight)
				}
			}
		}
		positions, counts := draw.Pick(&part, s.magnitudes, lengths)
		s.ownWeights(all)
		picked := interp.Rows{Matrix: all.Matrix, Labels: all.Labels, Weights: make([]float64, all.Matrix.Rows), PerWeight: 1}
		for e, k := range positions {
			picked.Index, picked.Weights[all.Index[k]] = append(picked.Index, all.Index[k]), counts[e]*s.magnitudes[k]
		}
		drawn, read = append(drawn, picked), read+len(positions)
		return nil
	})
	if choice != byLength {
		read = len(rows)
	}
	return slices.DeleteFunc(drawn, func(r interp.Rows) bool { return r.Index == nil }), read, err
}

// ownWeights sets the magnitudes to the rows' own weights.
func (s *gramScratch) ownWeights(rows interp.Rows) {
	s.magnitudes = kernel.Resize(s.magnitudes, len(rows.Index))
	for k, i := range rows.Index {
		if s.magnitudes[k] = 1; rows.Weights != nil {
			s.magnitudes[k] = rows.Weights[i] * rows.PerWeight
		}
	}
}

func (c *compiled) rowsOf(part *design.Part) interp.Rows {
	perWeight := float64(c.Len()) / cmp.Or(c.data.Schema.TotalWeight, float64(c.Len()))
	return interp.Rows{Matrix: &part.Matrix, Labels: part.Labels, Weights: part.Weights, Index: part.Rows, PerWeight: perWeight}
}
