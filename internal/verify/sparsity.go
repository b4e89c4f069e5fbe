package verify

import (
	"math"
	"math/bits"
	"slices"

	"github.com/polyak-solver/polyak/internal/sparse"
)

// pattern lists the columns of each row, in order.
func (c *checker) pattern() [][]int {
	rows := make([][]int, len(c.x))
	for _, e := range c.Sparsity {
		rows[e.Row] = append(rows[e.Row], e.Column)
	}
	for i := range rows {
		slices.Sort(rows[i])
		rows[i] = slices.Compact(rows[i])
	}
	return rows
}

func has(columns []int, column int) bool {
	_, found := slices.BinarySearch(columns, column)
	return found
}

func (c *checker) checkWithinSparsity(jacobian []sparse.Entry) {
	pattern := c.pattern()
	for _, e := range jacobian {
		if e.Value*c.v[e.Column] != 0 && !has(pattern[e.Row], e.Column) {
			c.fault("jac_sparsity lacks %s, which jac gives as %.6g", c.entry(e.Row, e.Column), e.Value)
			return
		}
	}
}

// checkSparsity fills the pattern by differences. A row that those do not explain must then stay
// as it is while only unknowns outside its pattern move.
func (c *checker) checkSparsity() {
	pattern := c.pattern()
	jacobian := c.fill(pattern)
	for _, row := range c.suspects(c.f, jacobian, c.shaken(c.v)) {
		outside := slices.DeleteFunc(c.columns(), func(j int) bool { return has(pattern[row], j) })
		if c.chord(c.f, c.x, long, c.along(outside...)).change[row] == 0 {
			continue
		}
		column := c.bisect(c.f, nil, row, outside)
		_, largest := c.valueAt(rowOf(jacobian, row), column)
		l := c.measure(c.f, c.aside(column), row, column, nil)
		if slope, wrong := l.contradicts(0, ofRow*largest); wrong && l.alone {
			c.fault("jac_sparsity lacks %s, which differences of F give as %.6g", c.entry(row, column), slope)
		}
	}
}

// fill moves columns that share no row together, in at most 64 groups. A row that needs more is left out.
func (c *checker) fill(pattern [][]int) (jacobian []sparse.Entry) {
	const maxGroups = 64
	rowsOf := make([][]int, len(pattern))
	for i, columns := range pattern {
		for _, j := range columns {
			if len(columns) <= maxGroups {
				rowsOf[j] = append(rowsOf[j], i)
			}
		}
	}
	var groups [maxGroups + 1][]int
	used := make([]uint64, len(pattern))
	for j, rows := range rowsOf {
		var taken uint64
		for _, i := range rows {
			taken |= used[i]
		}
		group := bits.TrailingZeros64(^taken)
		for _, i := range rows {
			used[i] |= 1 << group
		}
		groups[group] = append(groups[group], j)
	}
	filled := make([]int, len(pattern))
	for _, group := range groups[:maxGroups] {
		if group == nil {
			break
		}
		d := c.chord(c.f, c.x, long, c.along(group...))
		for _, j := range group {
			for _, i := range rowsOf[j] {
				if filled[i]++; d.step[j] != 0 {
					jacobian = append(jacobian, sparse.Entry{Row: i, Column: j, Value: d.change[i] / d.step[j]})
				}
			}
		}
	}
	for i, columns := range pattern {
		for _, j := range columns[filled[i]:] {
			jacobian = append(jacobian, sparse.Entry{Row: i, Column: j, Value: math.NaN()}) // no gap is then large
		}
	}
	return jacobian
}
