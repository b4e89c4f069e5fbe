package game

import (
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// doubtfulLosses are those that may have no value where F has one, as maximum(log(x), 0) has none below 0.
type doubtfulLosses struct {
	any     bool
	roots   []*graph.Node // F, and their sum
	program *interp.Program
}

func planDoubtful(c *compiled) *doubtfulLosses {
	g, d := c.Graph, &doubtfulLosses{}
	sum := g.Zeros(1)
	for _, p := range c.Players {
		if g.Line = p.At.Line; slices.ContainsFunc(graph.Needs([]*graph.Node{p.Loss.Node}, nil), mayHaveNoValue) {
			d.any, sum = true, g.Add(sum, g.Sum(p.Loss.Node))
		}
	}
	d.roots = []*graph.Node{c.f, sum}
	d.program = interp.Compile(d.roots...)
	return d
}

func mayHaveNoValue(n *graph.Node) bool {
	isSumOfExp := func(a *graph.Node) bool { return a.Op == graph.Scatter && a.Args[0].Does(kernel.Exp) }
	switch {
	case n.Does(kernel.Log):
		return !isSumOfExp(n.Args[0])
	case n.Does(kernel.Div):
		return !isSumOfExp(n.Args[1]) && (n.Args[1].Op != graph.Constant || slices.Contains(n.Args[1].Value, 0))
	case n.Op == graph.Constant:
		return kernel.FirstNonFinite(n.Value) >= 0
	}
	return n.Does(kernel.Sqrt) || n.Does(kernel.Pow) || n.Op == graph.Level
}

// undefinedLoss is the objection to a point at which a loss is not finite.
func (r *review) undefinedLoss() (string, error) {
	line, what, err := r.firstFault(r.total, len(r.means.stages), r.x)
	if line > 0 {
		what = fmt.Sprintf(": on line %d, %s", line, what)
	}
	return "this point is no equilibrium, for a loss has no value here" + what + ". Check the data, and the variables' start and bounds", err
}
