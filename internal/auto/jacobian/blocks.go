package jacobian

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// takesBlocks reports whether J at x is taken by its diagonal, and by blocks as a solve asks for them.
// That suits a lasso, as long as the largest block has room to spare beside the nonzeros.
func (c *Cache) takesBlocks(x []float64) bool {
	const fullest = 0.875
	p := c.problem
	if p.Blocks == nil || c.faintRidge == 1 {
		return false
	}
	largest := p.Blocks.Sizes[len(p.Blocks.Sizes)-1]
	return largest == p.Dim || float64(floats.Count(func(v float64) bool { return v != 0 }, x)) <= fullest*float64(largest)
}

// blockRenewal says whether blocks decide if a new approximation is due, and if so whether one is.
func (c *Cache) blockRenewal(x []float64) (due, decides bool) {
	wanted, had := c.takesBlocks(x), c.rows > 0 && c.takesBlocks(c.builtAt)
	return wanted != had || !c.isFresh(x), wanted || had
}

// losesRidge reports a point that may be the last, where the ridge is lost in the regularisation of a
// block. Only products can then show how equal columns should share their weight.
func (m *Model) losesRidge() bool {
	const least = 1e3 * linsolve.Regularization
	if !m.ByBlocks() || m.Ridge == nil || m.Relative(m.Point) > m.Tol {
		return false
	}
	for j, ridge := range m.Ridge {
		if m.X[j] != 0 && ridge > 0 && ridge*m.Scale[j]*m.Scale[j] < least {
			return true
		}
	}
	return false
}

// ByBlocks reports that OnBlock can give J on any few unknowns.
func (m *Model) ByBlocks() bool { return m.cache.byBlocks() }

func (c *Cache) byBlocks() bool { return c.near != nil && c.near.On != nil }

// Outgrown reports that y has too many nonzeros for that.
func (m *Model) Outgrown(y []float64) bool { return !m.cache.takesBlocks(y) }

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
