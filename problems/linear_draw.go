package problems

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// drawLen is the length of a draw in a sum's input. A table that is too wide for one block makes none.
func (p *linear) drawLen() int {
	if p.blockCols() < p.cols {
		return 0
	}
	return design.DrawLen(p.cols)
}

// planDraws decides whether a uniform batch will do for the Jacobian. If not, it has the rows measured.
func (s *surveyed) planDraws(x []float64, total Total) (err error) {
	if s.leastBatch = s.Len(); s.drawLen() == 0 {
		return nil
	}
	oneOfEachGroup := 0
	for _, g := range s.encoding.Groups {
		oneOfEachGroup = max(oneOfEachGroup, s.Len()/g.Count)
	}
	measure := s.measure(x, total, new(spread))
	if s.leastBatch, err = design.LeastBatch(measure, s.start.Spread, s.Len(), oneOfEachGroup, s.jacobianRows(), s.L2); err != nil {
		return err
	}
	if design.UniformWillDo(s.jacobianRows(), s.Len(), s.cols, s.leastBatch) {
		// The rows at a kink, and those of a group, may lie in few shards with no column to show it.
		if s.traits.Smooth && oneOfEachGroup == 0 {
			s.clustered, err = design.ClustersWillDo(measure, s.start.Spread, s.data, s.jacobianRows(), s.L2)
		}
		return err
	}
	ruler := s.start.Ruler(s.L2)
	s.ruler = &ruler
	_, err = total(sumLengths, design.Draw{Ruler: ruler}.Input(), algorithms.Batch{})
	return err
}

// fromClusters lets a Jacobian of the usual size, or of half that, come from few shards. A larger one is asked for when that has proved poor.
func (s *surveyed) fromClusters(batch algorithms.Batch) algorithms.Batch {
	batch.Clustered = s.clustered && batch.Size <= s.jacobianRows() && 2*batch.Size >= s.jacobianRows()
	return batch
}

// addLengths takes a draw. It is asked for so that the workers have the lengths at hand.
func (p *linear) addLengths(sum, input []float64, rows []int) error {
	return p.eachShard(make([]float64, p.Dim()), rows, func(s *linearSummer) {
		sum[0] += floats.Sum(p.rowLengths.Of(&s.part, design.ReadDraw(input).Ruler, &s.sweeper))
	})
}

// pick returns the positions of the rows that a draw keeps, and how many rows each stands for.
func (s *linearSummer) pick(d design.Draw) (positions []int, counts []float64) {
	if d.Share == 0 {
		return upTo(len(s.part.Rows)), slices.Repeat([]float64{1}, len(s.part.Rows))
	}
	s.weights = kernel.Resize(s.weights, len(s.part.Rows))
	for k := range s.weights {
		s.weights[k] = s.slopeAt(k).ss
	}
	return d.Pick(&s.part, s.weights, s.rowLengths.Of(&s.part, d.Ruler, &s.sweeper))
}
