package jacobian

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// takesBlocks reports whether J at x is taken by its diagonal, and by blocks as a solve asks for them.
// That suits a lasso, as long as the largest block has room to spare beside the nonzeros.
func takesBlocks(p *problem.Problem, x []float64) bool {
	const fullest = 0.875
	if p.Blocks == nil {
		return false
	}
	largest := p.Blocks.Sizes[len(p.Blocks.Sizes)-1]
	return largest == p.Dim || float64(floats.Count(func(v float64) bool { return v != 0 }, x)) <= fullest*float64(largest)
}

// blockRenewal says whether blocks decide if a new approximation is due, and if so whether one is.
func (c *Cache) blockRenewal(x []float64) (due, decides bool) {
	wanted, had := takesBlocks(c.problem, x), c.rows > 0 && takesBlocks(c.problem, c.builtAt)
	return wanted != had || !c.isFresh(x), wanted || had
}

// ByBlocks reports that OnBlock can give J on any few unknowns.
func (m *Model) ByBlocks() bool { return m.cache.byBlocks() }

func (c *Cache) byBlocks() bool { return c.near != nil && c.near.On != nil }

// Outgrown reports that y has too many nonzeros for that.
func (m *Model) Outgrown(y []float64) bool { return !takesBlocks(m.Problem, y) }

// BlockSize is the least size of block with room for that many unknowns, or else the largest.
func (m *Model) BlockSize(unknowns int) (size int) {
	for _, size = range m.Blocks.Sizes {
		if size >= unknowns {
			break
		}
	}
	return size
}

// OnBlock takes J on some unknowns, at one pass. It also returns the model whose systems have that block for J, and so
// hold on a face within it. It ends the use of any earlier block.
func (m *Model) OnBlock(unknowns []int) (focused *Model, dense []float64, err error) {
	c := m.cache
	c.block = kernel.Resize(c.block, len(unknowns)*len(unknowns))
	if err = c.near.On(c.block, unknowns); err != nil {
		return nil, nil, err
	}
	copied := *m
	copied.block = &linsolve.Approximation{Block: unknowns, Dense: c.block}
	return &copied, c.block, nil
}

// Poll fails once the run is cancelled or out of budget.
func (m *Model) Poll() error { return m.cache.driver.Poll() }
