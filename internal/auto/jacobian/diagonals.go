package jacobian

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/vec"
)

// A Jacobian is read off its diagonals only if that takes at most this many products, and this share of one for each column.
const maxColours, colourShare = 64, 8

// byDiagonals guesses that the nonzeros of J lie on a few diagonals, as on a time series or a grid. It returns nil if they do not.
func (c *Cache) byDiagonals(known problem.Point) (*problem.Jacobian, error) {
	p := c.problem
	source, err := c.source(c.uniformSteps(), known, problem.Batch{})
	if err != nil {
		return nil, err
	}
	pattern, err := findDiagonals(p, source)
	if pattern == nil {
		return nil, err
	}
	entries, err := byColours(p, pattern, source)
	if err != nil {
		return nil, err
	}
	if agrees, err := reproduces(entries, source, p.Dim); !agrees {
		return nil, err
	}
	// A diagonal runs on across a grid's edge, where it would only add fill.
	return &problem.Jacobian{Sparse: slices.DeleteFunc(entries, func(e sparse.Entry) bool { return e.Value == 0 })}, nil
}

// uniformSteps depend on builtAt alone, so that a resumed run gets the same ones.
func (c *Cache) uniformSteps() []float64 {
	return vec.Filled(c.problem.Dim, bestDifference*kernel.Epsilon*max(vec.MaxAbs(c.builtAt), c.problem.StartSize, 1e-3))
}

// findDiagonals returns the diagonals on which a few columns have their nonzeros, or nil if those take too many colours.
func findDiagonals(p *problem.Problem, source columnSource) (*pattern, error) {
	own, found := p.Dim-p.Multipliers, map[int]bool{}
	limit := min(maxColours, own/colourShare)
	for _, share := range []float64{0.3183, 0.5772, 0.7071} { // no simple fractions, which would fall on a grid's edge
		k, unit, column := int(share*float64(own)), kernel.Vector(p.Dim), kernel.Vector(p.Dim)
		unit[k] = 1
		if err := source.product(column, unit); err != nil {
			return nil, err
		}
		for i, entry := range column[:own] {
			if entry != 0 {
				found[i-k] = true
			}
			if len(found) > limit {
				return nil, nil
			}
		}
	}
	offsets, rows := slices.Sorted(maps.Keys(found)), make([][]int, own)
	for k := range rows {
		for _, offset := range offsets {
			if i := k + offset; i >= 0 && i < own {
				rows[k] = append(rows[k], i)
			}
		}
	}
	if banded := newPattern(rows, limit); len(offsets) > 0 && banded != nil && len(banded.colours) <= limit {
		return banded, nil
	}
	return nil, nil
}

// reproduces reports whether the entries give a product that they were not taken from, well enough to precondition.
func reproduces(entries []sparse.Entry, source columnSource, dim int) (bool, error) {
	const accuracy = 1e-4
	v, got, want := kernel.Vector(dim), kernel.Vector(dim), kernel.Vector(dim)
	for k := range v {
		v[k] = math.Sin(float64(k*k + 1))
	}
	err := source.product(want, v)
	multiplySparse(got, entries, v)
	return err == nil && floats.Distance(got, want, 2) <= accuracy*kernel.Norm(want), err
}
