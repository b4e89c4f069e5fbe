package graph

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// A choice is the mean of weight·max(floor, base + slope·z), where each row takes the best of many options, as in a market
// or an assignment. Only z depends on the unknowns, and it alone does not vary by row. So a row's derivatives involve
// only the options that are tied, or that lie within a few widths of the best once the maximum is smoothed.
// If the slopes vary by row, a row's width is also in proportion to the largest, so that a dear item is as smooth in z as a cheap one.

// The arguments of a MeanChoice. If it has an Index, those columns are the slope, and there is no base.
const (
	ChoiceZ = iota
	ChoiceWidth
	ChoiceWeight
	ChoiceFloor
	ChoiceBase
	ChoiceSlope
	ChoiceDZ // the last two belong to the part ChoiceChange
	ChoiceDWidth
)

// Part is what a MeanChoice adds up.
type Part uint8

// The parts.
const (
	ChoiceValue     Part = iota
	ChoiceGradient       // in z
	ChoiceChange         // of the gradient along DZ and DWidth, and then of the value along DWidth
	ChoiceCurvature      // the Hessian in z
	ChoiceDiagonal       // of that
)

// Options counts those of a MeanChoice, without the floor.
func (n *Node) Options() int { return n.Args[ChoiceZ].Len }

// ChoicePart is another part of the same choice.
func (g *Graph) ChoicePart(n *Node, part Part, changes ...*Node) *Node {
	m := n.Options()
	length := [...]int{ChoiceValue: 1, ChoiceGradient: m, ChoiceChange: m + 1, ChoiceCurvature: m * m, ChoiceDiagonal: m}[part]
	return g.intern(Node{Op: MeanChoice, Part: part, Len: length, Index: n.Index, Args: slices.Concat(n.Args[:ChoiceDZ], changes)})
}

func (g *Graph) choiceTangent(n, dz, dWidth *Node) (sum *Node) {
	m := n.Options()
	change := g.ChoicePart(n, ChoiceChange, g.orZeros(dz, m), g.orNumber(dWidth))
	if n.Part == ChoiceGradient {
		return g.Gather(change, Range(0, m))
	}
	if dz != nil {
		sum = g.Sum(g.chain(g.Spread(dz, m), g.ChoicePart(n, ChoiceGradient)))
	}
	if dWidth != nil {
		sum = g.plus(sum, g.Gather(change, []int{m}))
	}
	return sum
}

// FindChoices returns the root with a MeanChoice, of width 0, for each term of a mean that is one.
func (g *Graph) FindChoices(root *Node) *Node {
	return g.Rewrite(root, func(n *Node) *Node {
		if !n.Unknown || !n.HasMean || n.Op == Fixed {
			return n
		} else if n.Op != Mean || n.Len > 1 || n.Args[0].HasMean {
			return nil
		}
		g.Line = n.Line
		choices, rest := g.splitChoices(n.Args[0], g.Constant(1), 0)
		if choices == nil {
			return n
		}
		return g.Add(choices, g.Mean(g.orNumber(rest)))
	})
}

// deepestTerm bounds the search of an expression, whose shared parts could otherwise make it exponential.
const deepestTerm = 10

// splitChoices takes weight·n apart into the mean of its choices, and the rest. Either may be nil.
func (g *Graph) splitChoices(n, weight *Node, depth int) (choices, rest *Node) {
	both := func(second *Node) (*Node, *Node) {
		a, restOfA := g.splitChoices(n.Args[0], weight, depth+1)
		b, restOfB := g.splitChoices(n.Args[1], second, depth+1)
		return g.plus(a, b), g.plus(restOfA, restOfB)
	}
	switch {
	case depth > deepestTerm || !n.Unknown || !n.ByRow:
	case n.Does(kernel.Neg):
		return g.splitChoices(n.Args[0], g.Neg(weight), depth+1)
	case n.Does(kernel.Add):
		return both(weight)
	case n.Does(kernel.Sub):
		return both(g.Neg(weight))
	case n.Does(kernel.Mul) && !n.Args[0].Unknown:
		return g.splitChoices(n.Args[1], g.Mul(weight, n.Args[0]), depth+1)
	case (n.Does(kernel.Mul) || n.Does(kernel.Div)) && !n.Args[1].Unknown:
		return g.splitChoices(n.Args[0], g.Binary(n.Kernel, weight, n.Args[1]), depth+1)
	case n.Does(kernel.Min):
		if choice := g.choiceOf(g.Neg(n), g.Neg(weight)); choice != nil {
			return choice, nil
		}
	default:
		if choice := g.choiceOf(n, weight); choice != nil {
			return choice, nil
		}
	}
	return nil, g.Mul(weight, n)
}

// choiceOf returns nil unless the number n is the largest of several options of that form.
func (g *Graph) choiceOf(n, weight *Node) *Node {
	var options []*Node
	floor, reduced := g.Constant(math.Inf(-1)), false
	var collect func(n *Node, depth int)
	collect = func(n *Node, depth int) {
		switch negated := n.Does(kernel.Neg); {
		case !n.Unknown:
			floor = g.Binary(kernel.Max, floor, g.Largest(n, make([]int, n.Len), 1))
		case depth > deepestTerm:
			options = append(options, n)
		case n.Op == Largest && n.Len == 1, n.Op == Concat, n.Does(kernel.Max) && n.Len == 1:
			reduced = reduced || n.Op == Largest
			for _, arg := range n.Args {
				collect(arg, depth+1)
			}
		case negated && (n.Args[0].Op == Concat || n.Args[0].Does(kernel.Min) && n.Len == 1):
			for _, arg := range n.Args[0].Args {
				collect(g.Neg(arg), depth+1)
			}
		default:
			options = append(options, n)
		}
	}
	if collect(n, 0); !reduced {
		return nil
	}
	all, ok := g.affineOptions(g.Concat(options...), 0)
	if !ok {
		return nil
	}
	choice := Node{Op: MeanChoice, Len: 1, Args: []*Node{all.z, g.Zeros(1), weight, floor, all.base, all.slope}}
	if columns := all.slope; columns.Op == Columns && columns.Len == all.z.Len && all.base.Is(0) && IsConsecutive(columns.Index) {
		choice.Index, choice.Args[ChoiceBase], choice.Args[ChoiceSlope] = columns.Index, g.Zeros(1), g.Constant(1)
	}
	return g.intern(choice)
}

// affine is base + slope·z. z has every entry, and the others may have one for all.
type affine struct{ base, slope, z *Node }

func (g *Graph) affineOptions(n *Node, depth int) (a affine, ok bool) {
	switch {
	case !n.ByRow:
		return affine{g.Zeros(1), g.Constant(1), n}, true
	case !n.Unknown:
		return affine{n, g.Constant(1), g.Zeros(n.Len)}, true
	case depth > deepestTerm || n.Op != Concat && n.Op != Entrywise:
		return a, false
	}
	parts := make([]affine, len(n.Args))
	for k, arg := range n.Args {
		if parts[k], ok = g.affineOptions(arg, depth+1); !ok {
			return a, false
		}
	}
	if n.Op == Concat {
		var bases, slopes, zs []*Node
		for _, part := range parts {
			bases, slopes, zs = append(bases, g.Spread(part.base, part.z.Len)), append(slopes, g.Spread(part.slope, part.z.Len)), append(zs, part.z)
		}
		return affine{g.Concat(bases...), g.Concat(slopes...), g.Concat(zs...)}, true
	}
	if a, ok = g.combine(n, parts[0], parts[len(parts)-1]); ok {
		a.z = g.Spread(a.z, n.Len)
	}
	return a, ok
}

// combine applies an entrywise node to its arguments, if the result is affine too.
func (g *Graph) combine(n *Node, a, b affine) (affine, bool) {
	negated := func(a affine) affine { return affine{g.Neg(a.base), a.slope, g.Neg(a.z)} }
	left, right := n.Args[0], n.Args[len(n.Args)-1]
	if n.Kernel == kernel.Sub {
		b, right = negated(b), g.Neg(right)
	}
	if n.Kernel != kernel.Div && !left.Unknown {
		a, b, right = b, a, left
	}
	switch n.Kernel {
	case kernel.Neg:
		return negated(a), true
	case kernel.Add, kernel.Sub:
		if !right.Unknown {
			return affine{g.Add(a.base, right), a.slope, a.z}, true
		}
		return affine{g.Add(a.base, b.base), a.slope, g.Add(a.z, b.z)}, a.slope == b.slope
	case kernel.Mul, kernel.Div:
		if !a.base.Is(0) {
			a.base = g.Binary(n.Kernel, a.base, right)
		}
		if right.ByRow {
			return affine{a.base, g.Binary(n.Kernel, a.slope, right), a.z}, !right.Unknown
		}
		return affine{a.base, a.slope, g.Binary(n.Kernel, a.z, right)}, !a.base.Unknown
	}
	return a, false
}

// optionsOf spells out those of a MeanChoice, over the scale of their row.
func (g *Graph) optionsOf(n *Node) *Node {
	slope := n.Args[ChoiceSlope]
	if n.Index != nil {
		slope = g.Columns(n.Index)
	}
	options := g.Add(n.Args[ChoiceBase], g.Mul(slope, n.Args[ChoiceZ]))
	if !slope.ByRow {
		return options
	}
	scale := g.Largest(g.Unary(kernel.Abs, slope), make([]int, slope.Len), 1)
	return g.Where(scale, g.Div(options, scale), g.Zeros(1))
}
