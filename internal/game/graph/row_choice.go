package graph

import (
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// The arguments of a RowChoice, after ChoiceZ. They count the entries of 0·z that are NaN and +0, so that a row can
// tell from its nonzeros what the entries that it lacks come to.
const (
	RowChoiceNaNs = ChoiceZ + 1 + iota
	RowChoicePlusZeros
)

// FindRowChoices returns the root with a RowChoice for each max, min, argmax and argmin of the columns times a vector.
// The result has no derivatives.
func (g *Graph) FindRowChoices(root *Node) *Node {
	return g.Rewrite(root, func(n *Node) *Node {
		if !n.ByRow {
			return n
		} else if n.Op != Largest || n.Len > 1 {
			return nil
		}
		g.Line = n.Line
		if choice := g.rowChoice(n.Args[0]); choice != nil {
			return g.Gather(choice, []int{0})
		} else if choice := g.rowChoice(placesAmong(n.Args[0])); choice != nil {
			return g.Neg(g.Gather(choice, []int{1}))
		}
		return nil
	})
}

// placesAmong returns v for −where(v == max(v), [0, 1, …], ∞), whose largest is −argmax(v), and −v if it has min. Else it is nil.
func placesAmong(n *Node) *Node {
	if !n.Does(kernel.Neg) || n.Args[0].Op != Where {
		return nil
	}
	reached, places, other := n.Args[0].Args[0], n.Args[0].Args[1], n.Args[0].Args[2]
	if !reached.Does(kernel.Equal) || len(places.Value) != reached.Len || !other.Is(math.Inf(1)) {
		return nil
	}
	for k, place := range places.Value {
		if place != float64(k) {
			return nil
		}
	}
	v, flipped := unsigned(reached.Args[0])
	best, least := unsigned(reached.Args[1])
	if best.Op != Largest || best.Len > 1 {
		return nil
	} else if options, negated := unsigned(best.Args[0]); options != v || negated != (flipped != least) {
		return nil
	}
	return best.Args[0]
}

func unsigned(n *Node) (_ *Node, negated bool) {
	for n.Does(kernel.Neg) {
		n, negated = n.Args[0], !negated
	}
	return n, negated
}

// rowChoice returns nil unless the options are ±columns·z. It moves only signs into z: affineOptions also moves
// factors, which rounds differently and so can break a tie.
func (g *Graph) rowChoice(options *Node) *Node {
	if options == nil {
		return nil
	}
	columns, negated := unsigned(options)
	z, inner := g.Constant(1), false
	if columns.Does(kernel.Mul) {
		if columns, z = columns.Args[0], columns.Args[1]; z.ByRow {
			columns, z = z, columns
		}
		columns, inner = unsigned(columns)
	}
	if columns.Op != Columns || columns.Len != options.Len || z.ByRow || !IsConsecutive(columns.Index) {
		return nil
	}
	if z = g.Spread(z, columns.Len); negated != inner {
		z = g.Neg(z)
	}
	zeros := g.Mul(g.Zeros(1), z)
	nans, plusZeros := g.Binary(kernel.NotEqual, zeros, zeros), g.Binary(kernel.Less, g.Zeros(1), g.Div(g.Constant(1), zeros))
	return g.intern(Node{Op: RowChoice, Len: 2, Index: columns.Index, ByRow: true, Args: []*Node{z, g.Sum(nans), g.Sum(plusZeros)}})
}
