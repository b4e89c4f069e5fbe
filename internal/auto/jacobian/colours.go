package jacobian

import (
	"slices"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
)

// pattern is where J may be nonzero, multipliers aside. After Curtis, Powell and
// Reid, its columns have colours: those of one share no row, and are taken in one pass.
type pattern struct {
	rows    [][]int // of each column, ascending
	colours [][]int // the columns of each
}

// newPattern takes rows over, and gives each column in turn the first colour that fits. It
// returns nil if a row alone needs more colours than the limit.
func newPattern(rows [][]int, limit int) *pattern {
	p, taken := &pattern{rows: rows}, make([][]int32, len(rows)) // the colours in each row
	var barred []int                                             // the last column that could not have each colour
	for k := range rows {
		slices.Sort(rows[k])
		rows[k] = slices.Compact(rows[k])
		for _, i := range rows[k] {
			if len(taken[i]) >= limit {
				return nil
			}
			for _, colour := range taken[i] {
				barred[colour] = k
			}
		}
		colour := slices.IndexFunc(barred, func(column int) bool { return column != k })
		if colour < 0 {
			colour, barred, p.colours = len(barred), append(barred, k), append(p.colours, nil)
		}
		p.colours[colour] = append(p.colours[colour], k)
		for _, i := range rows[k] {
			taken[i] = append(taken[i], int32(colour))
		}
	}
	return p
}

// givenPattern is the operator's Sparsity, coloured.
type givenPattern struct {
	pattern *pattern
	partner []int // that it was made for; nil before the first
}

// at returns nil if there is no pattern to use at x. On a simplex, a difference also moves the
// unknown's partner, and so reaches the rows of both.
func (g *givenPattern) at(p *problem.Problem, x []float64) *pattern {
	if p.Sparsity == nil || p.Linearize != nil {
		return nil
	}
	own := p.Dim - p.Multipliers
	partner := slices.Repeat([]int{-1}, own)
	if p.Multiply == nil {
		partner = p.Region.MoveInside(slices.Clone(x), make([]float64, p.Dim))[:own]
	}
	if slices.Equal(partner, g.partner) {
		return g.pattern
	}
	rows := make([][]int, own)
	for k := range rows {
		rows[k] = []int{k} // a proximal term would add it
	}
	for _, e := range p.Sparsity {
		rows[e.Column] = append(rows[e.Column], e.Row)
	}
	for k, other := range partner {
		if other >= 0 && other != k {
			rows[k] = append(rows[k], rows[other]...)
		}
	}
	g.pattern, g.partner = newPattern(rows, MaxDense), partner
	return g.pattern
}

// byColours lists every place of the pattern, so that the factors' plan lasts, and then the border.
func byColours(p *problem.Problem, pattern *pattern, source columnSource) ([]sparse.Entry, error) {
	count, values := 0, make([][]float64, len(pattern.rows))
	for _, rows := range pattern.rows {
		count += len(rows)
	}
	all := make([]float64, count)
	for k, rows := range pattern.rows {
		values[k], all = all[:len(rows)], all[len(rows):]
	}
	for _, colour := range pattern.colours {
		group := make([]column, len(colour))
		for a, k := range colour {
			group[a] = column{k, pattern.rows[k], values[k]}
		}
		if err := source.fill(group); err != nil {
			return nil, err
		}
	}
	entries := make([]sparse.Entry, 0, count+len(p.Border))
	for k, rows := range pattern.rows {
		for a, i := range rows {
			entries = append(entries, sparse.Entry{Row: i, Column: k, Value: values[k][a]})
		}
	}
	return append(entries, p.Border...), nil
}

// column is a column of J, with a value for each of the rows listed.
type column struct {
	unknown int
	rows    []int
	values  []float64
}

// columnSource reads J at one point, by exact products or by differences.
type columnSource interface {
	// fill sets the values of columns that share no row.
	fill(group []column) error
	product(dst, v []float64) error
}

// exactProducts is the source for an operator that multiplies.
type exactProducts struct {
	problem *problem.Problem
	batch   problem.Batch
	x       []float64
}

func (e exactProducts) product(dst, v []float64) error {
	return e.problem.Multiply(dst, e.x, v, e.batch)
}

func (e exactProducts) fill(group []column) error {
	v, product := kernel.Vector(len(e.x)), kernel.Vector(len(e.x))
	for _, c := range group {
		v[c.unknown] = 1
	}
	err := e.product(product, v)
	for _, c := range group {
		for a, i := range c.rows {
			c.values[a] = product[i]
		}
	}
	return err
}

// multiplySparse sets dst to the matrix times v.
func multiplySparse(dst []float64, entries []sparse.Entry, v []float64) {
	clear(dst)
	sparse.AddProduct(dst, entries, v)
}
