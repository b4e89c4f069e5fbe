package check

import (
	"github.com/polyak-solver/polyak/internal/game/syntax"
)

// selection is what one subscript takes along its axis.
type selection struct {
	from, step, count int
	drops             bool // an index drops its axis, and a slice does not
}

func (c *checker) index(e *syntax.Index) *value {
	x := c.evaluate(e.X)
	if _, sliced := e.Axes[0].(*syntax.Slice); x.kind == list && len(x.items) > 0 && len(e.Axes) == 1 && !sliced {
		return x.items[c.selection(e.Axes[0], len(x.items)).from] // so that a variable stays one
	}
	c.begin(e.Pos)
	switch x = c.numeric(x); {
	case len(x.shape) == 0:
		c.fail(e.Pos, "a number has no entries, and the table's rows cannot be indexed: remove the index, or give the variable a size")
	case len(e.Axes) > len(x.shape) && x.node.ByRow:
		c.fail(e.Pos, "this is one row's vector, so it takes one index: write X[0] where NumPy has X[:, 0]")
	case len(e.Axes) > len(x.shape):
		c.fail(e.Pos, "there are %d indices, and this is %s: give at most %d", len(e.Axes), x, len(x.shape))
	}
	var selections []selection
	for axis, subscript := range e.Axes {
		selections = append(selections, c.selection(subscript, x.shape[axis]))
	}
	c.begin(e.Pos)
	return c.pick(x, selections)
}

func (c *checker) selection(subscript syntax.Expr, length int) selection {
	if slice, ok := subscript.(*syntax.Slice); ok {
		return c.slice(slice, length)
	}
	v := c.evaluate(subscript)
	if v.kind == text {
		c.fail(v.at, "entries go by number, from 0: for a column by its name, write column(%q)", v.text)
	}
	k := c.integer(v, "an index")
	if k < -length || k >= length {
		c.fail(v.at, "index %d is outside these %d entries: count from 0 to %d, or back from -1", k, length, length-1)
	}
	return selection{from: (k + length) % length, count: 1, drops: true}
}

// slice follows Python's rules.
func (c *checker) slice(e *syntax.Slice, length int) selection {
	given := func(part syntax.Expr) (int, bool) {
		if part != nil {
			if v := c.evaluate(part); v.kind != nothing {
				return c.integer(v, "each part of a slice"), true
			}
		}
		return 0, false
	}
	step, ok := given(e.Step)
	if !ok {
		step = 1
	} else if step == 0 {
		c.fail(e.Step.Position(), "a slice's step cannot be 0: leave it out for 1")
	}
	first, end, sign := 0, length, 1
	if step < 0 {
		first, end, sign = length-1, -1, -1
	}
	place := func(part syntax.Expr, otherwise int) int {
		k, ok := given(part)
		if !ok {
			return otherwise
		} else if k < 0 {
			k += length
		}
		return max(min(first, end), min(k, max(first, end)))
	}
	from := place(e.From, first)
	count := (place(e.To, end) - from + step - sign) / step
	if count < 1 {
		c.fail(e.Pos, "this slice takes none of the %d entries: it runs from its first index up to, but without, its second", length)
	}
	return selection{from: from, step: step, count: count}
}

func (c *checker) pick(x *value, selections []selection) *value {
	result := &value{}
	if len(selections) < len(x.shape) {
		selections = append(selections, selection{step: 1, count: x.shape[1]})
	}
	for axis, s := range selections {
		if !s.drops {
			result.names[len(result.shape)] = x.names[axis].slice(s)
			result.shape = append(result.shape, s.count)
		}
	}
	rows, columns, width := selections[0], selection{count: 1}, 1
	if len(x.shape) == 2 {
		columns, width = selections[1], x.shape[1]
	}
	c.spend(x.at, 2*rows.count*columns.count+nodeWork)
	index := make([]int, 0, rows.count*columns.count)
	for i := range rows.count {
		for j := range columns.count {
			index = append(index, (rows.from+i*rows.step)*width+columns.from+j*columns.step)
		}
	}
	result.node = c.g.Gather(x.node, index)
	return result
}
