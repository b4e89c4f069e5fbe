package graph

import (
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Span is the unknowns x[From:To].
type Span struct{ From, To int }

func (s Span) has(j int) bool { return j >= s.From && j < s.To }

// reverse is one sweep of reverse-mode differentiation.
//
// The adjoint of a node that varies by row is that row's coefficient, and becomes a mean where it reaches a node
// that does not. An adjoint of length 1 stands for that number in every entry.
type reverse struct {
	*Graph
	spans    []Span
	order    []*Node // that depend on the spans, arguments first
	relevant map[*Node]bool
	adjoints map[*Node]*Node
	results  []*Node

	byRow  bool // takes no means, for the gradient of each row on its own
	failed bool // as that would have needed a matrix for each row
}

func (g *Graph) newReverse(root *Node, spans []Span) *reverse {
	r := &reverse{Graph: g, spans: spans, relevant: map[*Node]bool{}, adjoints: map[*Node]*Node{root: g.Constant(1)}, results: make([]*Node, len(spans))}
	opaque := func(n *Node) bool { return !n.Unknown || n.Op == Fixed || n.Op == Held }
	for _, n := range Needs([]*Node{root}, opaque) {
		if opaque(n) {
			continue
		}
		r.relevant[n] = slices.ContainsFunc(n.Args, func(arg *Node) bool { return r.relevant[arg] }) ||
			n.Op == Input && slices.ContainsFunc(spans, func(s Span) bool { return slices.ContainsFunc(n.Index, s.has) })
		if r.relevant[n] {
			r.order = append(r.order, n)
		}
	}
	return r
}

// Gradient differentiates a number that does not vary by row, in each span.
func (g *Graph) Gradient(loss *Node, spans []Span) []*Node { return g.newReverse(loss, spans).sweep() }

func (r *reverse) sweep() []*Node {
	for _, n := range slices.Backward(r.order) {
		adjoint := r.adjoints[n]
		if r.Line = n.Line; adjoint == nil || r.failed {
			continue
		}
		if n.Op == Input {
			r.collect(n, r.Spread(adjoint, n.Len))
		}
		for k, arg := range n.Args {
			if r.relevant[arg] {
				r.pass(n, arg, r.toArgument(n, adjoint, k))
			}
		}
	}
	for i, s := range r.spans {
		r.results[i] = r.orZeros(r.results[i], s.To-s.From)
	}
	return r.results
}

func (r *reverse) pass(from, to, adjoint *Node) {
	if adjoint == nil {
		return
	}
	if (from.ByRow || from.Op == MeanColumns) && !to.ByRow && !r.byRow {
		adjoint = r.Mean(adjoint)
	}
	r.adjoints[to] = r.plus(r.adjoints[to], adjoint)
}

func (r *reverse) collect(input, adjoint *Node) {
	for i, s := range r.spans {
		var entries, places []int
		for k, j := range input.Index {
			if s.has(j) {
				entries, places = append(entries, k), append(places, j-s.From)
			}
		}
		if entries != nil {
			r.results[i] = r.plus(r.results[i], r.Scatter(r.Gather(adjoint, entries), places, s.To-s.From))
		}
	}
}

// entrywise is what an entrywise node, or a Where, passes to argument k, before any sum over its entries.
func (g *Graph) entrywise(n, adjoint *Node, k int) *Node {
	switch {
	case n.Op == Entrywise:
		return g.chain(adjoint, g.partial(n, k))
	case k == 1:
		return g.Where(n.Args[0], adjoint, g.Zeros(1))
	case k == 2:
		return g.Where(n.Args[0], g.Zeros(1), adjoint)
	}
	return nil
}

func (r *reverse) toArgument(n, adjoint *Node, k int) *Node {
	arg := n.Args[k]
	whole := func() *Node { return r.Spread(adjoint, n.Len) }
	switch n.Op {
	case Entrywise, Where:
		part := r.entrywise(n, adjoint, k)
		if part != nil && arg.Len < n.Len {
			return r.Sum(r.Spread(part, n.Len))
		}
		return part
	case Gather:
		return r.Scatter(whole(), n.Index, arg.Len)
	case Scatter:
		return r.broadcast(adjoint, n.Index)
	case Largest:
		// On the unused side of a Where the adjoint is 0, and the shares may be NaN.
		used := r.Binary(kernel.NotEqual, adjoint, r.Zeros(1))
		return r.chain(r.chain(r.broadcast(used, n.Index), r.shares(n)), r.broadcast(adjoint, n.Index))
	case Concat:
		from := 0
		for _, earlier := range n.Args[:k] {
			from += earlier.Len
		}
		return r.broadcast(adjoint, Range(from, from+arg.Len))
	case CumSum:
		return r.cumSum(whole(), !n.Reversed)
	case Mean:
		return adjoint
	case MeanChoice:
		return r.chain(adjoint, r.ChoicePart(n, ChoiceGradient))
	case MeanColumns:
		last := n.Len - 1
		return r.Dot(n.Index, r.Gather(whole(), Range(0, last)), r.Gather(whole(), []int{last}))
	}
	return r.throughProduct(n, whole(), k)
}

func (r *reverse) throughProduct(n, adjoint *Node, k int) *Node {
	a, b := n.Args[0], n.Args[1]
	switch {
	case n.Op != Dot && n.Args[k].Len == 1:
		return r.Sum(r.chain(adjoint, n.Args[1-k]))
	case n.Op == Apply && k == 1:
		return r.chainProduct(r.Transpose(a, n.Len), adjoint, b.Len)
	case n.Op == Product && k == 1 && (!adjoint.ByRow || n.Len == n.Rows):
		return r.chainProduct(r.Transpose(a, n.Rows), adjoint, a.Len/n.Rows)
	case r.byRow:
		r.failed = true
		return nil
	case n.Op == Product:
		return r.chainProduct(adjoint, r.Transpose(b, a.Len/n.Rows), n.Rows)
	case n.Op == Apply:
		return r.meanOuter(adjoint, b)
	}
	return r.Gather(r.meanColumns(n.Index, adjoint), [2][]int{Range(0, a.Len), {a.Len}}[k])
}

// chainProduct is MatMul for the chain rule. On the unused side of a Where one factor is 0, and the other may be NaN.
func (g *Graph) chainProduct(a, b *Node, rows int) *Node {
	n := Node{Op: Product, Args: []*Node{a, b}, Len: rows * (b.Len / (a.Len / rows)), Rows: rows, Chained: true}
	switch {
	case a.ByRow || b.Op == Columns || n.Len == 1:
		return g.MatMul(a, b, rows)
	case b.ByRow:
		n.Op, n.Rows = Apply, 0
	}
	return g.intern(n)
}
