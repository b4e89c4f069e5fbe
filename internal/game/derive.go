package game

import (
	"cmp"
	"slices"

	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// operator is the graph of F, with what can be read off it.
type operator struct {
	f, jv     *graph.Node
	objective *graph.Node // nil unless F is its gradient
	priced    *graph.Node // Σ λ·excess over the requirements

	value, withObjective, product *interp.Program

	lasso          []float64 // by variable: the weight that its proximal map takes care of
	ridge          []float64 // by unknown; nil if there is none
	affine, smooth bool
	hasRoots       bool // or other powers, whose slope may be infinite at 0
}

func spanOf(v check.Variable) graph.Span { return graph.Span{From: v.From, To: v.From + v.Len} }

// findChoices lets the losses and the outputs take each row's best option without spelling out all the others.
func findChoices(game *check.Game) {
	for k, p := range game.Players {
		game.Players[k].Loss.Node = game.Graph.FindChoices(p.Loss.Node)
	}
	for k, o := range game.Outputs {
		game.Outputs[k].Node = game.Graph.FindChoices(o.Node)
	}
}

// rounding is graph.Smoother.Smooth, or leaves the node as it is.
type rounding func(n *graph.Node, relaxed bool) *graph.Node

// derive gives each player the gradient of its own Lagrangian in its own variables.
func derive(game *check.Game, smooth rounding) (operator, error) {
	g := game.Graph
	o := operator{priced: g.Zeros(1), lasso: make([]float64, len(game.Variables))}
	parts := make([]*graph.Node, len(game.Variables))
	for _, r := range game.Requirements {
		excess := smooth(r.Excess.Node, !r.Equal)
		g.Line = r.At.Line
		o.priced = g.Add(o.priced, g.Sum(g.Mul(g.Input(graph.Unknowns, r.From, r.From+excess.Len), excess)))
		parts = append(parts, g.Neg(excess))
	}
	for _, b := range game.Balances {
		g.Line = b.At.Line
		parts[b.Variable] = g.Add(b.Surplus, g.Gradient(o.priced, []graph.Span{spanOf(game.Variables[b.Variable])})[0])
	}
	for _, p := range game.Players {
		gradients := o.differentiate(game, p, smooth)
		if gradients == nil || !withinLimits(g) {
			return o, game.Source.Errorf(p.At, "the derivatives of %s are too large: each of its players needs a sweep of its own. "+
				"Let them meet only through sums, such as sum(q), or have fewer", p.Name)
		}
		for k, v := range p.Variables {
			parts[v] = gradients[k]
		}
	}
	o.f = g.Concat(parts...)
	o.jv = g.Tangents([]*graph.Node{o.f}, g.Along)[0]
	o.affine = !o.jv.Unknown && !slices.ContainsFunc(graph.Needs([]*graph.Node{o.f}, nil), isJump)
	inF := graph.Needs([]*graph.Node{o.f}, nil)
	o.hasRoots = slices.ContainsFunc(inF, func(n *graph.Node) bool { return n.Unknown && (n.Does(kernel.Sqrt) || n.Does(kernel.Pow)) })
	o.smooth = !slices.ContainsFunc(game.Kinks, func(k check.Kink) bool {
		return !k.Jumps && !k.Node.ByRow && slices.Contains(inF, k.Node) // one in a row's balance is one among many
	})
	if o.value, o.product = interp.Compile(o.f), interp.Compile(o.jv); o.objective != nil {
		o.withObjective = interp.Compile(o.f, o.objective)
	}
	return o, nil
}

// isJump reports a node that changes with the unknowns, though its derivative is 0.
func isJump(n *graph.Node) bool {
	return n.Unknown && (n.Op == graph.Held || n.Op == graph.Entrywise && n.Kernel >= kernel.Less)
}

func (o *operator) isLasso(game *check.Game, n *graph.Node) bool {
	return n.Does(kernel.Abs) && slices.ContainsFunc(graph.Range(0, len(o.lasso)), func(v int) bool {
		return o.lasso[v] > 0 && game.Variables[v].Node == n.Args[0]
	})
}

// differentiate returns nil if the graph outgrows its limits.
func (o *operator) differentiate(game *check.Game, p check.Player, smooth rounding) []*graph.Node {
	g, loss := game.Graph, p.Loss.Node
	if g.Line = p.At.Line; p.Maximizes {
		loss = g.Neg(loss)
	}
	var spans []graph.Span
	for _, v := range p.Variables {
		spans = append(spans, spanOf(game.Variables[v]))
	}
	if p.Owners != nil {
		loss = smooth(loss, false)
		gradients := g.OwnGradient(loss, p.Owners, spans, sweepsAffordable(g, loss, slices.Max(p.Owners)+1))
		for k, shared := range g.Gradient(o.priced, spans)[:len(gradients)] {
			gradients[k] = g.Add(gradients[k], shared)
		}
		return gradients
	}
	loss = smooth(o.takePenalties(game, p, loss), false)
	takesAsGiven := slices.ContainsFunc(graph.Needs([]*graph.Node{loss}, nil), func(n *graph.Node) bool { return n.Op == graph.Fixed })
	if len(game.Players) == 1 && len(game.Balances)+len(game.Requirements) == 0 && !takesAsGiven {
		o.objective = loss
	}
	return g.Gradient(g.Add(loss, o.priced), spans)
}

// term is a constant multiple of a node.
type term struct {
	factor float64
	node   *graph.Node
}

// terms takes a number apart at its sums and its constant factors.
func terms(n *graph.Node, factor float64, depth int) []term {
	const deepest = 12 // shared parts could otherwise make exponentially many
	constant := func(k int) bool { return n.Args[k].Op == graph.Constant }
	switch depth++; {
	case depth > deepest:
	case n.Does(kernel.Neg):
		return terms(n.Args[0], -factor, depth)
	case n.Does(kernel.Add):
		return append(terms(n.Args[0], factor, depth), terms(n.Args[1], factor, depth)...)
	case n.Does(kernel.Sub):
		return append(terms(n.Args[0], factor, depth), terms(n.Args[1], -factor, depth)...)
	case n.Does(kernel.Mul) && constant(0):
		return terms(n.Args[1], factor*n.Args[0].Value[0], depth)
	case n.Does(kernel.Mul) && constant(1):
		return terms(n.Args[0], factor*n.Args[1].Value[0], depth)
	case n.Does(kernel.Div) && constant(1):
		return terms(n.Args[0], factor/n.Args[1].Value[0], depth)
	}
	return []term{{factor, n}}
}

// takePenalties notes a player's ridges, and returns its loss without the lassos that a proximal map can take.
func (o *operator) takePenalties(game *check.Game, p check.Player, loss *graph.Node) *graph.Node {
	g, all := game.Graph, terms(loss, 1, 0)
	rest := slices.Clone(all)
	weightOf := func(penalty *graph.Node) (weight float64) {
		for _, t := range all {
			if t.node == penalty {
				weight += t.factor
			}
		}
		return weight
	}
	for _, k := range p.Variables {
		v := game.Variables[k]
		if weight := weightOf(g.Sum(g.Mul(v.Node, v.Node))); weight > 0 && kernel.Finite(weight) {
			if o.ridge == nil {
				o.ridge = make([]float64, game.Unknowns+game.Multipliers)
			}
			copy(o.ridge[v.From:], slices.Repeat([]float64{2 * weight}, v.Len))
		}
		lasso := g.Sum(g.Unary(kernel.Abs, v.Node))
		weight := weightOf(lasso)
		if !(weight >= 0 && kernel.Finite(weight)) || v.Radius != nil || cmp.Or(v.Lower, v.Upper) != nil && !neverNegative(v.Lower) {
			continue
		}
		if rest = slices.DeleteFunc(rest, func(t term) bool { return t.node == lasso }); v.Lower == nil {
			o.lasso[k] = weight
		} else if weight > 0 {
			rest = append(rest, term{weight, g.Sum(v.Node)})
		}
	}
	if slices.Equal(rest, all) {
		return loss
	}
	loss = g.Zeros(1)
	for _, t := range rest {
		loss = g.Add(loss, g.Mul(g.Constant(t.factor), t.node))
	}
	return loss
}

func neverNegative(lower *graph.Node) bool {
	return lower != nil && lower.Op == graph.Constant && slices.Min(lower.Value) >= 0
}
