package sums

import (
	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/problems"
)

// Blocked is a surveyed problem that backs a problem.BlockOperator. It must have a ridge, if only of zeros.
type Blocked interface {
	BlockSizes() []int
	// LinearizeByBlocks returns the diagonal and the basis, and a function for the blocks.
	LinearizeByBlocks(x []float64, total problems.Total) (*algorithms.Jacobian, func(dst []float64, unknowns []int) error, error)
}
