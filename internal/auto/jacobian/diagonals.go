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

// byDiagonals finds a Jacobian whose nonzeros lie on a few diagonals, as on a time series or a grid, after
// Curtis, Powell and Reid: columns that share no row are taken in one product. It returns nil for any other.
func (c *Cache) byDiagonals(known problem.Point) (*problem.Jacobian, error) {
	dim := c.problem.Dim
	multiply, err := c.productsAt(c.builtAt, known)
	if err != nil {
		return nil, err
	}
	offsets, err := findDiagonals(multiply, dim)
	colours := colourCount(offsets, min(maxColours, dim/colourShare))
	if err != nil || colours == 0 {
		return nil, err
	}
	var entries []sparse.Entry
	for colour := range colours {
		v := kernel.Vector(dim)
		for k := colour; k < dim; k += colours {
			v[k] = 1
		}
		product, err := multiply(v)
		if err != nil {
			return nil, err
		}
		for k := colour; k < dim; k += colours {
			for _, offset := range offsets {
				if i := k + offset; i >= 0 && i < dim && product[i] != 0 {
					entries = append(entries, sparse.Entry{Row: i, Column: k, Value: product[i]})
				}
			}
		}
	}
	if agrees, err := reproduces(entries, multiply, dim); !agrees || entries == nil {
		return nil, err
	}
	return &problem.Jacobian{Sparse: entries}, nil
}

type product func(v []float64) ([]float64, error)

// productsAt depends on x alone, so that a resumed run gets the same ones.
func (c *Cache) productsAt(x []float64, known problem.Point) (product, error) {
	p := c.problem
	multiply := func(dst, v []float64) error { return p.Multiply(dst, x, v, problem.Batch{}) }
	if p.Multiply == nil {
		s, err := newStencil(p, x, vec.Filled(p.Dim, bestDifference*kernel.Epsilon*max(vec.MaxAbs(x), p.StartSize, 1e-3)), known, problem.Batch{})
		if err != nil {
			return nil, err
		}
		multiply = s.product
	}
	return func(v []float64) ([]float64, error) {
		dst := kernel.Vector(p.Dim)
		return dst, multiply(dst, v)
	}, nil
}

// findDiagonals lists row − column for the nonzeros of a few columns.
func findDiagonals(multiply product, dim int) ([]int, error) {
	found := map[int]bool{}
	for _, share := range []float64{0.3183, 0.5772, 0.7071} { // no simple fractions, which would fall on a grid's edge
		k, unit := int(share*float64(dim)), kernel.Vector(dim)
		unit[k] = 1
		column, err := multiply(unit)
		if err != nil {
			return nil, err
		}
		for i, entry := range column {
			if entry != 0 {
				found[i-k] = true
			}
			if len(found) > maxColours {
				return nil, nil
			}
		}
	}
	return slices.Sorted(maps.Keys(found)), nil
}

// colourCount is the least modulus under which the offsets differ, or 0 if that is above the limit.
func colourCount(offsets []int, limit int) int {
	for colours := len(offsets); colours > 0 && colours <= limit; colours++ {
		residues := map[int]bool{}
		for _, offset := range offsets {
			residues[(offset%colours+colours)%colours] = true
		}
		if len(residues) == len(offsets) {
			return colours
		}
	}
	return 0
}

// reproduces reports whether the entries give a product that they were not taken from, well enough to precondition.
func reproduces(entries []sparse.Entry, multiply product, dim int) (bool, error) {
	const accuracy = 1e-4
	v := kernel.Vector(dim)
	for k := range v {
		v[k] = math.Sin(float64(k*k + 1))
	}
	want, err := multiply(v)
	got := kernel.Vector(dim)
	for _, e := range entries {
		got[e.Row] += e.Value * v[e.Column]
	}
	return err == nil && floats.Distance(got, want, 2) <= accuracy*kernel.Norm(want), err
}
