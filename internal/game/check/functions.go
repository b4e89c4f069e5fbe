package check

import (
	"math"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/kernel"
)

func entrywise(op kernel.Op) function {
	return function{"v", func(c *checker, k *call) *value { return c.unary(k.at, op, k.args["v"]) }}
}

func pairwise(op kernel.Op) function {
	return function{"a, b", func(c *checker, k *call) *value {
		result, nodes := c.align(k.at, k.args["a"], k.args["b"])
		return result.with(c.g.Binary(op, nodes[0], nodes[1]))
	}}
}

func (c *checker) clip(k *call) *value {
	result := k.args["v"]
	if k.args["lower"] == nil && k.args["upper"] == nil {
		c.fail(k.at, "clip has no bound: write clip(v, lower, upper), with None for one that is absent")
	}
	for side, name := range []string{"lower", "upper"} {
		if bound := k.args[name]; bound != nil {
			aligned, nodes := c.align(k.at, result, bound)
			result = aligned.with(c.g.Binary([]kernel.Op{kernel.Max, kernel.Min}[side], nodes[0], nodes[1]))
		}
	}
	return result
}

func (c *checker) where(k *call) *value {
	result, nodes := c.align(k.at, k.args["condition"], k.args["a"], k.args["b"])
	if nodes[0].Unknown {
		c.restrict(k.args["condition"].at, "outside outputs a condition must be free of unknowns: use maximum, minimum or abs for a kink, and sigmoid for a step")
	}
	return result.with(c.g.Spread(c.g.Where(nodes[0], nodes[1], nodes[2]), c.lengthOf(k.at, result.shape...)))
}

func (c *checker) fixed(k *call) *value {
	v := c.numeric(k.args["v"])
	return v.with(c.g.Fixed(v.node))
}

// vectorIn returns a call's argument v, and pays for so many passes over it.
func (c *checker) vectorIn(k *call, passes int) *value {
	v := c.numeric(k.args["v"])
	if len(v.shape) != 1 {
		c.fail(v.at, "%s works along the entries of a vector, and this is %s: give it columns(…), a list, or one row of a matrix", k.name, v)
	}
	c.spend(k.at, passes*(v.node.Len+nodeWork))
	return v
}

func (c *checker) softmax(k *call) *value {
	v := c.vectorIn(k, 6)
	return v.with(c.g.Softmax(v.node))
}

func (c *checker) cumSum(k *call) *value {
	v := c.vectorIn(k, 1)
	return v.with(c.g.CumSum(v.node))
}

func (c *checker) concat(k *call) *value {
	given := k.all
	if len(given) == 1 && len(given[0].items) > 0 { // as NumPy has it
		given = given[0].items
	}
	parts := make([]*value, len(given))
	for j, part := range given {
		if parts[j] = c.numeric(part); len(parts[j].shape) == 2 {
			c.fail(part.at, "concat joins numbers and vectors, and this is %s: give its rows, as M[0], M[1]", parts[j])
		}
	}
	return c.join(k.at, parts)
}

func (c *checker) project(k *call) *value {
	v := c.vectorIn(k, 24)
	total, atMost := k.args["total"], k.args["at_most"]
	if (total == nil) == (atMost == nil) {
		c.fail(k.at, "project needs either total= or at_most=: give just one, or use clip for bounds alone")
	} else if total == nil {
		total = atMost
	}
	if total = c.numeric(total); len(total.shape) > 0 {
		c.fail(total.at, "the sum of the entries must be a number, and this is %s: bound each entry with upper=", total)
	}
	bound := func(name string, otherwise float64) *graph.Node {
		if k.args[name] == nil {
			return c.g.Constant(otherwise)
		}
		given := c.numeric(k.args[name])
		node := c.fit(given.at, given, v)
		v.names[0] = c.meet(given.at, v.names[0], given.names[0])
		return node
	}
	lower, upper := bound("lower", 0), bound("upper", math.Inf(1))
	return v.with(c.g.Project(v.node, lower, upper, total.node, atMost != nil))
}

func (c *checker) length(k *call) *value {
	v := k.args["v"]
	if c.restriction = nil; v.kind == list {
		return c.number(k.at, float64(len(v.items)))
	} else if len(v.shape) == 0 {
		c.fail(v.at, "len counts the entries of a vector, and this is %s: for the table's rows, write count()", v)
	}
	return c.number(k.at, float64(v.shape[0]))
}

func (c *checker) transpose(k *call) *value {
	m := c.numeric(k.args["M"])
	if len(m.shape) != 2 {
		c.fail(m.at, "transpose takes a matrix, and this is %s: remove it, since @ takes a vector on either side", m)
	}
	c.spend(k.at, 2*m.node.Len)
	return &value{node: c.g.Transpose(m.node, m.shape[0]), shape: []int{m.shape[1], m.shape[0]}, names: [2]*naming{m.names[1], m.names[0]}}
}
