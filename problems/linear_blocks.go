package problems

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// blockSizes lists how many unknowns a working set may have, if this is a lasso with more features than rows.
// A sum has one length, so each size is a sum of its own.
func (p *linear) blockSizes() (sizes []int) {
	if !(p.Lasso > 0 && p.minimises && p.traits.Smooth && p.cols >= p.Len()) {
		return nil
	}
	// With far more rows than any block has columns, products solve a face quickly. A block must then be no larger than the table.
	limit := math.Inf(1)
	if p.Len() > 2*design.MaxBlock {
		limit = design.EntriesInARow(p.data) * float64(p.Len())
	}
	for _, size := range []int{128, 192, 288, 432, 640, 960, 1408, design.MaxBlock} {
		if float64(size*size) > limit {
			break
		}
		if sizes = append(sizes, min(size, p.Dim())); size >= p.Dim() {
			break
		}
	}
	return sizes
}

// onBlock is the same problem, with that many unknowns in its Jacobian's block.
func (p *linear) onBlock(size int) *linear {
	narrowed := *p
	narrowed.workingCols = size - p.extras
	return &narrowed
}

// blockSums follow the other sums of a linear problem.
func (p *linear) blockSums() (sums []Sum) {
	for _, size := range p.blockSizes() {
		sums = append(sums, p.onBlock(size).sumOfGram())
	}
	return sums
}

// BlockSizes and LinearizeByBlocks make a sums.Blocked.
func (s *surveyed) BlockSizes() []int { return s.blockSizes() }

func (s *surveyed) LinearizeByBlocks(x []float64, total Total) (*algorithms.Jacobian, func(dst []float64, unknowns []int) error, error) {
	j := &algorithms.Jacobian{}
	mean, err := s.fillDiagonal(j, x, algorithms.Batch{}, total)
	if err != nil {
		return nil, nil, err
	}
	j.Basis, x = s.centring(mean), kernel.Join(x)
	return j, func(dst []float64, unknowns []int) error {
		narrowed, block := *s, &algorithms.Jacobian{Dense: dst}
		narrowed.linear, narrowed.head = s.onBlock(len(unknowns)), unknowns[:len(unknowns)-s.extras]
		_, err := narrowed.fillBlock(block, x, kernel.Join(s.centre), mean, make([]float64, narrowed.drawLen()), algorithms.Batch{},
			func(_ int, input []float64, batch algorithms.Batch) ([]float64, error) {
				return total(sumBlocks+slices.Index(s.blockSizes(), len(unknowns)), input, batch)
			})
		return err
	}, nil
}
