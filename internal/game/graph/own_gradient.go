package graph

import (
	"slices"
)

// OwnGradient differentiates many players' losses, each in its own unknowns. Entry j of the loss belongs to
// the player owners[j], and so does the j-th of as many equal parts of each span. It calls proceed before each
// player's sweep, if they need one each, and gives up with nil once that is false.
func (g *Graph) OwnGradient(loss *Node, owners []int, spans []Span, proceed func() bool) []*Node {
	if results := g.ownGradientAtOnce(loss, owners, spans); results != nil {
		return results
	}
	parts := make([][]*Node, len(spans))
	for i := range parts {
		parts[i] = make([]*Node, len(owners))
	}
	entriesOf := make([][]int, slices.Max(owners)+1)
	for j, owner := range owners {
		entriesOf[owner] = append(entriesOf[owner], j)
	}
	for _, entries := range entriesOf {
		if !proceed() {
			return nil
		}
		var own []Span
		for _, s := range spans {
			width := (s.To - s.From) / len(owners)
			for _, j := range entries {
				own = append(own, Span{s.From + j*width, s.From + (j+1)*width})
			}
		}
		if entries != nil {
			for k, gradient := range g.Gradient(g.Sum(g.Gather(loss, entries)), own) {
				parts[k/len(entries)][entries[k%len(entries)]] = gradient
			}
		}
	}
	results := make([]*Node, len(spans))
	for i := range results {
		results[i] = g.Concat(parts[i]...)
	}
	return results
}

// ownGradientAtOnce serves players who meet only through numbers, such as a total quantity or a logit's
// denominator: one sweep goes entry by entry, and one more through each such number. It is nil for any others.
func (g *Graph) ownGradientAtOnce(loss *Node, owners []int, spans []Span) []*Node {
	r, players := g.newReverse(loss, spans), len(owners)
	if players == 1 || slices.ContainsFunc(spans, func(s Span) bool { return s.To-s.From != players }) {
		return nil
	}
	for _, n := range slices.Backward(r.order) {
		adjoint := r.adjoints[n]
		if g.Line = n.Line; adjoint == nil {
			continue
		}
		switch {
		case n.Len == 1:
			if !r.addThroughNumber(n, g.Spread(adjoint, players), owners) {
				return nil
			}
		case n.Op == Input:
			i := slices.IndexFunc(spans, func(s Span) bool { return slices.Equal(n.Index, Range(s.From, s.To)) })
			if i < 0 {
				return nil
			}
			r.results[i] = g.plus(r.results[i], adjoint)
		case n.Op == Mean || n.Op == Gather && n.Args[0].Len == 1:
			r.pass(n, n.Args[0], adjoint)
		case n.Op == Entrywise || n.Op == Where:
			for k, arg := range n.Args {
				if r.relevant[arg] {
					r.pass(n, arg, g.entrywise(n, adjoint, k))
				}
			}
		default:
			return nil
		}
	}
	for i := range r.results {
		r.results[i] = g.orZeros(r.results[i], players)
	}
	return r.results
}

// addThroughNumber takes the derivative of each entry of the loss in a number that they share.
func (r *reverse) addThroughNumber(number, derivatives *Node, owners []int) bool {
	inner := r.newReverse(number, r.spans)
	inner.byRow = number.ByRow
	gradients := inner.sweep()
	if inner.failed {
		return false
	}
	byOwner := r.Gather(r.Scatter(derivatives, owners, slices.Max(owners)+1), owners)
	for i, gradient := range gradients {
		r.results[i] = r.plus(r.results[i], r.Mean(r.chain(byOwner, gradient)))
	}
	return true
}
