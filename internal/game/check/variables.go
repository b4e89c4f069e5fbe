package check

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/game/graph"
)

func (c *checker) variable(k *call) *value {
	name, v := c.declare(k), c.sized(k.args["size"])
	length, from := c.lengthOf(k.at, v.shape...), c.game.Unknowns
	c.admitUnknowns(k.at, length)
	c.spend(k.at, length)
	v.node = c.g.Input(graph.Unknowns, from, from+length)
	declared := Variable{
		Value: v.export(), Name: name, At: k.at, From: from,
		Lower: c.byEntry(k, "lower", v), Upper: c.byEntry(k, "upper", v), Start: c.byEntry(k, "start", v), Unit: c.byEntry(k, "unit", v),
		Total: c.byMatrixRow(k, "total", v), Radius: c.byMatrixRow(k, "radius", v),
	}
	switch {
	case declared.Radius != nil && (declared.Lower != nil || declared.Upper != nil || declared.Total != nil):
		c.fail(k.args["radius"].at, `radius cannot go with lower, upper or total: keep those, and write require("ball", sum(v ** 2) <= radius ** 2)`)
	case declared.Total != nil && len(v.shape) == 0:
		c.fail(k.args["total"].at, "total is the sum of a vector's entries, and %s is a number: give it a size, as in var(%[1]q, 3, total=1)", name)
	case declared.Total != nil && declared.Lower == nil:
		declared.Lower = c.g.Zeros(1)
	}
	c.requireRoom(k, &declared)
	c.game.Variables, c.game.Unknowns = append(c.game.Variables, declared), from+length
	v.variable, c.restriction = len(c.game.Variables), nil
	return v
}

// sized returns the shape and the names that a size stands for.
func (c *checker) sized(size *value) *value {
	if size == nil {
		return &value{}
	} else if len(size.shape) == 2 {
		return size.with(nil)
	}
	axes, v := []*value{size}, &value{}
	if size.kind == list {
		axes = size.items
	}
	if len(axes) > 2 {
		c.fail(size.at, "a list as a size gives the rows and columns of a matrix, and this has %d items: give a count, and first values with start=", len(axes))
	}
	for axis, given := range axes {
		if given = c.numeric(given); len(given.shape) == 1 {
			v.shape, v.names[axis] = append(v.shape, given.shape[0]), given.names[0]
			continue
		}
		if given.node.ByRow {
			c.fail(given.at, "a size is a count or a vector, and this is one number for each row: leave the size out for one unknown, or use columns(…) or onehot(…)")
		}
		count := c.integer(given, "a size")
		if count < 1 {
			c.fail(given.at, "a size must be at least 1, and this is %d: leave it out for a number, and give a bound with lower=", count)
		}
		v.shape = append(v.shape, count)
	}
	return v
}

// keyword returns a constant keyword of var, or nil.
func (c *checker) keyword(k *call, name string) *value {
	if k.args[name] == nil {
		return nil
	}
	given := c.numeric(k.args[name])
	switch {
	case given.node.Unknown:
		c.fail(given.at, `%s must be free of unknowns: tie variables together with require("name", a <= b)`, name)
	case given.node.ByRow:
		c.fail(given.at, "%s cannot vary by row, since all rows share the variable: take mean(…) of it, or use a param", name)
	}
	c.spend(given.at, given.node.Len)
	for _, x := range given.node.Value {
		if isNotFinite(x) && (name != "lower" || !math.IsInf(x, -1)) && (name != "upper" || !math.IsInf(x, 1)) {
			c.fail(given.at, "%s cannot be %v: give a finite number, or leave it out", name, x)
		} else if x <= 0 && (name == "unit" || name == "radius") {
			c.fail(given.at, "%s is %v: make it greater than 0", name, x)
		}
	}
	return given
}

func (c *checker) byEntry(k *call, name string, v *value) *graph.Node {
	given := c.keyword(k, name)
	if given == nil {
		return nil
	}
	if len(given.shape) > len(v.shape) || len(given.shape) == len(v.shape) && !slices.Equal(given.shape, v.shape) {
		c.fail(given.at, "%s is %s, and the variable is %s: give a number, or make the variable's size agree", name, given, v)
	} else if len(v.shape) == 1 {
		c.meet(given.at, v.names[0], given.names[0])
	}
	return c.fit(given.at, given, v)
}

func (c *checker) byMatrixRow(k *call, name string, v *value) *graph.Node {
	given := c.keyword(k, name)
	if given == nil {
		return nil
	}
	if len(given.shape) > 0 && (len(v.shape) < 2 || !slices.Equal(given.shape, v.shape[:1])) {
		c.fail(given.at, "%s is %s, and the variable is %s: give a number, or for a matrix one for each of its rows", name, given, v)
	}
	return given.node
}

// requireRoom refuses a set that is empty, as far as that shows before the means are known.
func (c *checker) requireRoom(k *call, v *Variable) {
	entry := func(n *graph.Node, j int, otherwise float64) float64 {
		if n == nil || n.Op != graph.Constant {
			return otherwise
		}
		return n.Value[j%n.Len]
	}
	if v.Lower == nil {
		return
	} else if v.Total != nil && slices.Contains(v.Lower.Value, math.Inf(-1)) {
		c.fail(k.args["lower"].at, `total needs a finite lower bound: without one, write require("total", sum(v) == total)`)
	}
	c.spend(k.at, v.Len)
	width := 1
	if len(v.Shape) > 0 {
		width = v.Shape[len(v.Shape)-1]
	}
	for row := range v.Len / width {
		least, most := 0.0, 0.0
		for j := row * width; j < (row+1)*width; j++ {
			lower, upper := entry(v.Lower, j, math.Inf(-1)), entry(v.Upper, j, math.Inf(1))
			if least, most = least+lower, most+upper; lower > upper {
				c.fail(k.args["upper"].at, "%s has lower %v above upper %v: swap or widen them", v.EntryName(v.Name, j), lower, upper)
			}
		}
		const rounding = 1e-9
		if total := entry(v.Total, row, math.NaN()); total < least-rounding*math.Abs(least) || total > most+rounding*math.Abs(most) {
			c.fail(k.args["total"].at, "total is %v, and within their bounds the entries add up to between %v and %v: change the total or the bounds", total, least, most)
		}
	}
}
