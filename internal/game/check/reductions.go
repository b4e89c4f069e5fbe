package check

import (
	"math"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// reduction sends entry k of a node to entry into[k] of a result.
type reduction struct {
	*call
	node   *graph.Node
	into   []int
	length int   // of the result
	shape  []int // of the node, if only one axis is reduced
	axis   int
}

func reducing(reduce func(*checker, reduction) *graph.Node) func(*checker, *call) *value {
	return func(c *checker, k *call) *value {
		v := c.numeric(k.args["v"])
		if v.node.ByRow && (len(v.shape) == 0 || k.args["axis"] != nil) {
			c.fail(k.at, "%s goes over the entries of one row's vector, never over the table's rows: give it a vector and no axis, or average the rows with mean(…), and add them up with count() * mean(…)", k.name)
		}
		c.spend(k.at, v.node.Len)
		r, result := reduction{call: k, node: v.node, length: 1}, &value{}
		if given := k.args["axis"]; given != nil {
			if r.axis = c.integer(given, "axis"); r.axis < -len(v.shape) || r.axis >= len(v.shape) {
				c.fail(given.at, "%s has no axis %d: a matrix has 0, down its columns, and 1, along its rows; leave it out for all entries", v, r.axis)
			}
		}
		if k.args["axis"] != nil && len(v.shape) == 2 {
			r.shape, r.axis = v.shape, (r.axis+2)%2
			kept := 1 - r.axis
			r.into, r.length = c.placesAlong(k.at, v.shape, kept), v.shape[kept]
			result.shape, result.names[0] = []int{r.length}, v.names[kept]
		} else {
			r.into = make([]int, v.node.Len)
		}
		result.node = reduce(c, r)
		return result
	}
}

func (c *checker) sum(r reduction) *graph.Node {
	if r.length > 1 {
		return c.g.Scatter(r.node, r.into, r.length)
	}
	if r.node.ByRow { // it may become a Dot
		c.widestDot = max(c.widestDot, r.node.Len)
	}
	return c.g.Sum(r.node)
}

func (c *checker) largest(r reduction) *graph.Node { return c.g.Largest(r.node, r.into, r.length) }

func (c *checker) least(r reduction) *graph.Node {
	c.spend(r.at, 2*r.node.Len)
	return c.g.Neg(c.g.Largest(c.g.Neg(r.node), r.into, r.length))
}

func (c *checker) logSumExp(r reduction) *graph.Node {
	c.spend(r.at, 5*r.node.Len)
	return c.g.LogSumExp(r.node, r.into, r.length)
}

func (c *checker) norm(r reduction) *graph.Node {
	c.spend(r.at, r.node.Len+3*r.length)
	return c.g.Norm(r.node, r.into, r.length)
}

// placeOfExtreme is argmax or argmin: the least place at which the extreme is reached.
func (c *checker) placeOfExtreme(r reduction) *graph.Node {
	c.spend(r.at, 6*r.node.Len)
	c.restrict(r.at, r.name+" may stand only in an output: in a loss, use max, min or softmax")
	extreme := c.largest
	if r.name == "argmin" {
		extreme = c.least
	}
	best, places := extreme(r), make([]float64, r.node.Len)
	if r.length > 1 {
		best = c.g.Gather(best, r.into)
	}
	for k := range places {
		places[k] = float64(k)
	}
	if r.shape != nil {
		for k, place := range c.placesAlong(r.at, r.shape, r.axis) {
			places[k] = float64(place)
		}
	}
	reached := c.g.Binary(kernel.Equal, r.node, best)
	r.node = c.g.Where(reached, c.g.Constant(places...), c.g.Constant(math.Inf(1)))
	return c.least(r)
}
