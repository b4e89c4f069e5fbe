package coordinator

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/sums"
)

// BlockSizes and LinearizeByBlocks make a problem.BlockOperator.
func (o *operator) BlockSizes() []int {
	if p, ok := o.problem.(sums.Blocked); ok {
		return p.BlockSizes()
	}
	return nil
}

func (o *operator) LinearizeByBlocks(ctx context.Context, x []float64) (*problem.Jacobian, error) {
	j, on, err := o.problem.(sums.Blocked).LinearizeByBlocks(x, o.ownTotal(ctx))
	if err != nil {
		return nil, err
	}
	floats.Add(j.Diagonal, o.model.Ridge)
	return &problem.Jacobian{Diagonal: j.Diagonal, Basis: j.Basis, On: func(dst []float64, unknowns []int) error {
		err := on(dst, unknowns)
		for a, unknown := range unknowns {
			dst[a*len(unknowns)+a] += o.model.Ridge[unknown]
		}
		return err
	}}, nil
}
