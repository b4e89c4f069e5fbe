package graph

import (
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// partial is the derivative of an entrywise node in its argument k, or nil if that is 0. A tie is shared evenly.
func (g *Graph) partial(n *Node, k int) *Node {
	a, b, one := n.Args[0], n.Args[len(n.Args)-1], g.Constant(1)
	either := func(first, second *Node) *Node { return [2]*Node{first, second}[k] }
	switch n.Kernel {
	case kernel.Neg:
		return g.Constant(-1)
	case kernel.Abs:
		return g.Sub(g.Binary(kernel.Less, g.Zeros(1), a), g.Binary(kernel.Less, a, g.Zeros(1)))
	case kernel.Sqrt:
		return g.Div(g.Constant(0.5), n)
	case kernel.Exp:
		return n
	case kernel.Log: // a root of 1/a where the logarithm has no value would be no solution
		return g.Div(one, g.Where(g.Binary(kernel.Less, a, g.Zeros(1)), g.Constant(math.NaN()), a))
	case kernel.Tanh:
		return g.Sub(one, g.Mul(n, n))
	case kernel.Sigmoid:
		return g.Mul(n, g.Sub(one, n))
	case kernel.Softplus:
		return g.Unary(kernel.Sigmoid, a)
	case kernel.Add:
		return one
	case kernel.Sub:
		return either(one, g.Constant(-1))
	case kernel.Mul, kernel.Chain:
		return either(b, a)
	case kernel.Div:
		return either(g.Div(one, b), g.Neg(g.Div(n, b)))
	case kernel.Pow:
		if k == 0 {
			return g.chain(b, g.Binary(kernel.Pow, a, g.Sub(b, one)))
		}
		return g.chain(n, g.Unary(kernel.Log, a))
	case kernel.Max, kernel.Min:
		own, other := either(a, b), either(b, a)
		if n.Kernel == kernel.Min {
			own, other = other, own
		}
		return g.Mul(g.Constant(0.5), g.Add(g.Binary(kernel.Less, other, own), g.Binary(kernel.LessEqual, other, own)))
	}
	return nil
}

// chain is a factor of the chain rule: 0 where the first is, even if the second is not finite. nil is 0.
func (g *Graph) chain(a, b *Node) *Node {
	if a == nil || b == nil {
		return nil
	}
	return g.Binary(kernel.Chain, a, b)
}

// plus is Add, where nil is 0.
func (g *Graph) plus(a, b *Node) *Node {
	if a == nil {
		return b
	} else if b == nil {
		return a
	}
	return g.Add(a, b)
}

// orZeros gives a derivative its full length.
func (g *Graph) orZeros(d *Node, length int) *Node {
	if d == nil {
		return g.Zeros(length)
	}
	return g.Spread(d, length)
}

// shares is each entry's part in the derivative of a Largest.
func (g *Graph) shares(n *Node) *Node {
	tied := g.Binary(kernel.Equal, n.Args[0], g.broadcast(n, n.Index))
	return g.Held(g.Div(tied, g.broadcast(g.Scatter(tied, n.Index, n.Len), n.Index)))
}

// Along is the seed of J·v: the unknowns change by the input Direction.
func (g *Graph) Along(n *Node) (tangent *Node, seeded bool) {
	if n.Op != Input {
		return nil, false
	}
	return g.Entries(Direction, n.Index), true
}

// Tangents differentiates forwards. seed may give the tangent of any node that depends on the unknowns, or nil
// for 0, and then nothing behind that node counts. Each result has its root's length.
func (g *Graph) Tangents(roots []*Node, seed func(*Node) (tangent *Node, seeded bool)) []*Node {
	return g.tangents(roots, func(n *Node) bool { return n.Unknown }, seed)
}

func (g *Graph) tangents(roots []*Node, varies func(*Node) bool, seed func(*Node) (*Node, bool)) []*Node {
	tangents := map[*Node]*Node{}
	isLeaf := func(n *Node) bool {
		if !varies(n) || n.Op == Held {
			return true
		}
		tangent, seeded := seed(n)
		if seeded {
			tangents[n] = tangent
		}
		return seeded || n.Op == Input
	}
	for _, n := range Needs(roots, isLeaf) {
		if isLeaf(n) {
			continue
		}
		changes, changed := make([]*Node, len(n.Args)), false
		for k, arg := range n.Args {
			changes[k] = tangents[arg]
			changed = changed || changes[k] != nil
		}
		if g.Line = n.Line; changed {
			if tangent := g.tangent(n, changes); tangent != nil && !tangent.Is(0) {
				tangents[n] = tangent
			}
		}
	}
	results := make([]*Node, len(roots))
	for i, root := range roots {
		results[i] = g.orZeros(tangents[root], root.Len)
	}
	return results
}

// tangent takes those of the node's arguments. One of length 1 stands for that number in every entry.
func (g *Graph) tangent(n *Node, d []*Node) (sum *Node) {
	whole := func(k int) *Node { return g.orZeros(d[k], n.Args[k].Len) }
	switch n.Op {
	case Entrywise:
		if n.Kernel == kernel.Chain {
			return g.plus(g.chain(d[0], n.Args[1]), g.chain(n.Args[0], d[1]))
		}
		for k := range d {
			if d[k] != nil {
				sum = g.plus(sum, g.chain(d[k], g.partial(n, k)))
			}
		}
		return sum
	case Where:
		return g.Where(n.Args[0], g.orNumber(d[1]), g.orNumber(d[2]))
	case Fixed:
		return g.chain(g.Input(ThroughFixed, 0, 1), d[0])
	case Gather:
		return g.broadcast(d[0], n.Index)
	case Scatter:
		if n.Len == 1 {
			return g.Sum(whole(0))
		}
		return g.Scatter(whole(0), n.Index, n.Len)
	case Largest:
		return g.Scatter(g.chain(g.shares(n), d[0]), n.Index, n.Len)
	case Concat:
		for k := range d {
			d[k] = whole(k)
		}
		return g.Concat(d...)
	case CumSum:
		return g.cumSum(whole(0), n.Reversed)
	case Dot:
		return g.Dot(n.Index, whole(0), whole(1))
	case Mean:
		return g.Mean(d[0])
	case MeanColumns:
		return g.meanColumns(n.Index, d[0])
	case MeanChoice:
		return g.choiceTangent(n, d[ChoiceZ], d[ChoiceWidth])
	}
	multiply := g.MatMul
	if n.Chained {
		multiply = g.chainProduct
	}
	product := func(a, b *Node) *Node {
		switch n.Op {
		case MeanOuter:
			return g.meanOuter(a, b)
		case Apply:
			return multiply(a, b, n.Len)
		}
		return multiply(a, b, n.Rows)
	}
	if d[0] != nil {
		sum = product(whole(0), n.Args[1])
	}
	if d[1] != nil {
		sum = g.plus(sum, product(n.Args[0], whole(1)))
	}
	return sum
}

func (g *Graph) orNumber(d *Node) *Node {
	if d == nil {
		return g.Zeros(1)
	}
	return d
}
