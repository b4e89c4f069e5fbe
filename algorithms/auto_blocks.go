package algorithms

import (
	"slices"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/sets"
)

// blocks returns nil unless the operator gives them, and the set is its own lasso.
func (m *autoMethod) blocks() *problem.Blocks {
	op, ok := m.op.(problem.BlockOperator)
	if !ok || op.BlockSizes() == nil {
		return nil
	}
	if weights := m.problem.Region.LassoWeights(m.dim); weights == nil || !slices.Equal(weights, sets.NewRegion(m.traits.Set).LassoWeights(m.dim)) {
		return nil
	}
	return &problem.Blocks{Sizes: op.BlockSizes(), Linearize: func(x []float64) (j *problem.Jacobian, err error) {
		if err = m.spend(Batch{}, func() (err error) {
			j, err = op.LinearizeByBlocks(m.ctx, x)
			return err
		}); err != nil {
			return nil, err
		}
		on := j.On
		j.On = func(dst []float64, unknowns []int) error {
			return m.spend(Batch{}, func() error { return on(dst, unknowns) })
		}
		return j, nil
	}}
}
