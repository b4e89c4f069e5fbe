package check

import (
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/kernel"
)

func (c *checker) mean(k *call) *value {
	v := c.numeric(k.args["v"])
	if !v.node.ByRow && len(v.shape) > 0 {
		const mistake = "mean averages over the table's rows, and this does not vary by row: for the mean of its entries, write sum(v) / len(v)"
		if c.table.Schema == nil {
			c.fail(k.at, mistake)
		}
		c.warn(k.at, mistake)
	}
	c.spend(k.at, 3*v.node.Len)
	mean := c.g.Mean(v.node)
	if mean.Unknown || !mean.HasMean {
		return v.with(mean)
	}
	if c.means[mean] == nil {
		c.means[mean] = c.g.Input(graph.Constants, c.constants, c.constants+mean.Len)
		c.game.Means, c.constants = append(c.game.Means, mean), c.constants+mean.Len
	}
	return v.with(c.means[mean])
}

func (c *checker) count(k *call) *value {
	if s := c.schema(k); s.Weighted() {
		return c.number(k.at, s.TotalWeight)
	}
	return c.number(k.at, float64(c.table.Rows))
}

// requireLinearMeans keeps F a finite sum. The means that are left in the graph all depend on unknowns.
func (c *checker) requireLinearMeans() {
	const remedies = `with a new variable m in its place, write balance(m, m - mean(…)) if the players take the mean as given, or require("m", m == mean(…)) and list m among its owner's variables if that player does not`
	const notLinear = "a mean that depends on unknowns must enter linearly, and here it does not"
	const bothSides = "[gap, -gap] <= 0.02, or concat(gap, -gap) <= 0.02 for a vector"
	differentiated, surpluses := c.roots()
	for _, n := range graph.Needs(append(differentiated, surpluses...), func(n *graph.Node) bool { return !n.HasMean }) {
		if n.HasMean && n.ByRow {
			c.fail(c.originOf(n), "a mean that depends on unknowns stands here in a value that varies by row: %s", remedies)
		} else if n.HasMean && n.Does(kernel.Abs) {
			c.fail(c.originOf(n), "%s: to require abs(gap) <= 0.02, write %s; otherwise, %s", notLinear, bothSides, remedies)
		} else if n.HasMean && !isLinearInMeans(n) {
			c.fail(c.originOf(n), "%s: %s", notLinear, remedies)
		}
	}
}

func isLinearInMeans(n *graph.Node) bool {
	switch {
	case n.Does(kernel.Add), n.Does(kernel.Sub), n.Does(kernel.Neg):
		return true
	case n.Does(kernel.Mul), n.Op == graph.Product:
		return !n.Args[0].HasMean || !n.Args[1].HasMean
	case n.Does(kernel.Div):
		return !n.Args[1].HasMean
	case n.Op == graph.Where:
		return !n.Args[0].HasMean
	}
	return n.IsMean() || n.Op == graph.Fixed || n.Op == graph.Gather || n.Op == graph.Scatter || n.Op == graph.Concat || n.Op == graph.CumSum
}
