package problem

import "context"

// BlockOperator gives a symmetric J on any few unknowns, which spares a wide lasso the rest.
type BlockOperator interface {
	// BlockSizes lists how many unknowns a block may have, ascending.
	BlockSizes() []int
	// LinearizeByBlocks returns a Jacobian with its Diagonal, its Basis and On.
	LinearizeByBlocks(ctx context.Context, x []float64) (*Jacobian, error)
}

// Blocks is a BlockOperator whose work is counted.
type Blocks struct {
	Sizes     []int
	Linearize func(x []float64) (*Jacobian, error)
}
