package graph

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Constant takes the values over.
func (g *Graph) Constant(values ...float64) *Node {
	return g.intern(Node{Op: Constant, Len: len(values), Value: values})
}

// Zeros is a constant.
func (g *Graph) Zeros(length int) *Node { return g.Constant(make([]float64, length)...) }

// Input is the entries of a slot from one place up to another.
func (g *Graph) Input(slot Slot, from, to int) *Node {
	return g.Entries(slot, Range(from, to))
}

// Entries is the listed entries of a slot.
func (g *Graph) Entries(slot Slot, index []int) *Node {
	return g.intern(Node{Op: Input, Slot: slot, Len: len(index), Index: index, Unknown: slot == Unknowns, Smoothed: slot == Widths})
}

// Columns is the listed features of a row.
func (g *Graph) Columns(index []int) *Node {
	return g.intern(Node{Op: Columns, Len: len(index), Index: index, ByRow: true})
}

// Label is the row's label, as it is stored.
func (g *Graph) Label() *Node { return g.intern(Node{Op: Label, Len: 1, ByRow: true}) }

// Spread repeats a number, so that it has that length. It leaves a vector alone.
func (g *Graph) Spread(a *Node, length int) *Node {
	if a.Len == length {
		return a
	}
	return g.Gather(a, make([]int, length))
}

// Unary is an entrywise function of one argument.
func (g *Graph) Unary(op kernel.Op, a *Node) *Node {
	if op == kernel.Neg && a.Does(kernel.Neg) {
		return a.Args[0]
	}
	return g.intern(Node{Op: Entrywise, Kernel: op, Args: []*Node{a}, Len: a.Len})
}

// Binary is an entrywise function of two arguments.
func (g *Graph) Binary(op kernel.Op, a, b *Node) *Node {
	length := max(a.Len, b.Len)
	if simpler := g.simplify(op, a, b); simpler != nil {
		return g.Spread(simpler, length)
	}
	if (op == kernel.Add || op == kernel.Mul) && a.ID > b.ID {
		a, b = b, a
	}
	return g.intern(Node{Op: Entrywise, Kernel: op, Args: []*Node{a, b}, Len: length})
}

// The commonest operations.

func (g *Graph) Add(a, b *Node) *Node { return g.Binary(kernel.Add, a, b) }
func (g *Graph) Sub(a, b *Node) *Node { return g.Binary(kernel.Sub, a, b) }
func (g *Graph) Mul(a, b *Node) *Node { return g.Binary(kernel.Mul, a, b) }
func (g *Graph) Div(a, b *Node) *Node { return g.Binary(kernel.Div, a, b) }
func (g *Graph) Neg(a *Node) *Node    { return g.Unary(kernel.Neg, a) }

// Where is a where the condition is not 0, and b elsewhere. The unused side leaks no NaN, not even into a derivative.
func (g *Graph) Where(condition, a, b *Node) *Node {
	length := max(condition.Len, a.Len, b.Len)
	switch {
	case a == b || condition.Is(1):
		return g.Spread(a, length)
	case condition.Is(0):
		return g.Spread(b, length)
	}
	return g.intern(Node{Op: Where, Args: []*Node{condition, a, b}, Len: length})
}

// Fixed is a, which the players take as given.
func (g *Graph) Fixed(a *Node) *Node { return g.mark(Fixed, a) }

// Held is a, with no derivative at all.
func (g *Graph) Held(a *Node) *Node { return g.mark(Held, a) }

func (g *Graph) mark(op Op, a *Node) *Node {
	if !a.Unknown {
		return a
	}
	return g.intern(Node{Op: op, Args: []*Node{a}, Len: a.Len})
}

// Gather takes the index over. It serves for an index, a slice, a transpose and a repetition.
func (g *Graph) Gather(a *Node, index []int) *Node {
	if len(index) == a.Len && isRange(index) {
		return a
	}
	if a.Op != Gather && a.Op != Input && a.Op != Columns {
		return g.intern(Node{Op: Gather, Args: []*Node{a}, Len: len(index), Index: index})
	}
	inner := make([]int, len(index))
	for k, i := range index {
		inner[k] = a.Index[i]
	}
	switch a.Op {
	case Input:
		return g.Entries(a.Slot, inner)
	case Columns:
		return g.Columns(inner)
	}
	return g.Gather(a.Args[0], inner)
}

func isRange(index []int) bool { return IsConsecutive(index) && (len(index) == 0 || index[0] == 0) }

// Scatter takes the index over. It serves for a sum along an axis, or by groups.
func (g *Graph) Scatter(a *Node, index []int, length int) *Node {
	if length == a.Len && isRange(index) {
		return a
	}
	return g.intern(Node{Op: Scatter, Args: []*Node{a}, Len: length, Index: index})
}

// Sum adds up the entries. A product of the table's columns with a vector becomes a Dot.
func (g *Graph) Sum(a *Node) *Node {
	if columns, other := splitColumns(a); columns != nil && !other.ByRow && columns.Len > 1 {
		return g.Dot(columns.Index, g.Spread(other, a.Len), g.Zeros(1))
	}
	if a.Op == Columns && a.Len > 1 {
		return g.Dot(a.Index, g.Spread(g.Constant(1), a.Len), g.Zeros(1))
	}
	return g.Scatter(a, make([]int, a.Len), 1)
}

// splitColumns returns the factors of a product of which one is all of the table's columns, or nil.
func splitColumns(a *Node) (columns, other *Node) {
	for k := 0; k < 2 && a.Does(kernel.Mul); k++ {
		if a.Args[k].Op == Columns && a.Args[k].Len == a.Len {
			return a.Args[k], a.Args[1-k]
		}
	}
	return nil, nil
}

// Concat joins its parts.
func (g *Graph) Concat(parts ...*Node) *Node {
	if len(parts) == 1 {
		return parts[0]
	}
	n, index, like := Node{Op: Concat, Args: slices.Clone(parts)}, []int{}, true
	for _, part := range parts {
		if n.Len += part.Len; like && part.Op == parts[0].Op && part.Slot == parts[0].Slot && (part.Op == Columns || part.Op == Input) {
			index = append(index, part.Index...)
		} else {
			like = false
		}
	}
	switch {
	case !like:
		return g.intern(n)
	case parts[0].Op == Input:
		return g.Entries(parts[0].Slot, index)
	}
	return g.Columns(index)
}

// CumSum is the running sum of the entries.
func (g *Graph) CumSum(a *Node) *Node { return g.cumSum(a, false) }

func (g *Graph) cumSum(a *Node, reversed bool) *Node {
	return g.intern(Node{Op: CumSum, Args: []*Node{a}, Len: a.Len, Reversed: reversed})
}

// Largest is Scatter with a maximum in place of the sum. Tied entries share its derivative evenly.
func (g *Graph) Largest(a *Node, index []int, length int) *Node {
	return g.intern(Node{Op: Largest, Args: []*Node{a}, Len: length, Index: index})
}

// LogSumExp is Scatter of exponentials, and then the logarithm, with no overflow.
func (g *Graph) LogSumExp(a *Node, index []int, length int) *Node {
	top := g.Held(g.Largest(a, index, length))
	return g.Add(top, g.Unary(kernel.Log, g.Scatter(g.Unary(kernel.Exp, g.Sub(a, g.broadcast(top, index))), index, length)))
}

// Softmax is exp(a) over its sum.
func (g *Graph) Softmax(a *Node) *Node {
	weights := g.Unary(kernel.Exp, g.Sub(a, g.Held(g.Largest(a, make([]int, a.Len), 1))))
	return g.Mul(weights, g.Div(g.Constant(1), g.Sum(weights)))
}

// broadcast is Gather, but leaves a number as it is.
func (g *Graph) broadcast(a *Node, index []int) *Node {
	if a.Len == 1 {
		return a
	}
	return g.Gather(a, index)
}

// Project is the vector nearest v within the bounds whose sum is the total, or at most that. It is NaN if there is none.
func (g *Graph) Project(v, lower, upper, total *Node, atMost bool) *Node {
	zero := g.Zeros(1)
	level := g.Held(g.intern(Node{Op: Level, Args: []*Node{v, lower, upper, total}, Len: 1}))
	binds := g.Constant(1)
	if atMost {
		// With room to spare no level is needed, and there may be none.
		unbound := g.Sum(g.Binary(kernel.Min, g.Binary(kernel.Max, v, lower), upper))
		binds = g.Binary(kernel.Less, total, unbound)
		level = g.Where(binds, level, zero)
	}
	clipped := g.Binary(kernel.Min, g.Binary(kernel.Max, g.Sub(g.Held(v), level), lower), upper)
	if !v.Unknown && !lower.Unknown && !upper.Unknown && !total.Unknown {
		return clipped
	}
	// Once it is known which entries lie on a bound, the level is linear in all the rest, and that gives the derivatives.
	free := g.Mul(g.Binary(kernel.Less, lower, clipped), g.Binary(kernel.Less, clipped, upper))
	bound := g.Held(clipped)
	if lower.Unknown || upper.Unknown {
		bound = g.Where(g.Binary(kernel.Less, lower, clipped), upper, g.Add(lower, g.Sub(level, level))) // which keeps a NaN
	}
	count := g.Sum(free)
	excess := g.Div(g.Sub(g.Sum(g.Where(free, v, bound)), total), g.Binary(kernel.Max, count, g.Constant(1)))
	nearest := g.Where(free, g.Sub(v, g.Where(binds, excess, zero)), bound)
	g.composites[nearest] = composite{args: []*Node{v, lower, upper, total}, atMost: atMost}
	return nearest
}

// Norm is Scatter of squares, and then the root. Its gradient at 0 is 0. It tests for ≠ 0, not > 0, so that a NaN shows.
func (g *Graph) Norm(a *Node, index []int, length int) *Node {
	squares, zero := g.sumInto(g.Mul(a, a), index, length), g.Zeros(1)
	norm := g.Where(g.Binary(kernel.NotEqual, squares, zero), g.Unary(kernel.Sqrt, squares), zero)
	g.composites[norm] = composite{args: []*Node{a}, into: index}
	return norm
}

func (g *Graph) sumInto(a *Node, index []int, length int) *Node {
	if length == 1 {
		return g.Sum(a)
	}
	return g.Scatter(a, index, length)
}

// MatMul is the product of a matrix of that many rows with another, or with a vector. Either may be a vector that varies by row.
func (g *Graph) MatMul(a, b *Node, rows int) *Node {
	inner := a.Len / rows
	columns := b.Len / inner
	switch {
	case a.Op == Columns && b.Len == 1 && !b.ByRow: // a table of one column gets its centring and units too
		return g.Dot(a.Index, b, g.Zeros(1))
	case rows == 1 && columns == 1:
		return g.Sum(g.Mul(a, b))
	case a.ByRow:
		return g.MatMul(g.Transpose(b, inner), a, columns)
	case b.Op == Columns:
		dots := make([]*Node, rows)
		for i := range dots {
			dots[i] = g.Dot(b.Index, g.Gather(a, Range(i*inner, (i+1)*inner)), g.Zeros(1))
		}
		return g.Concat(dots...)
	case b.ByRow:
		return g.intern(Node{Op: Apply, Args: []*Node{a, b}, Len: rows})
	}
	return g.intern(Node{Op: Product, Args: []*Node{a, b}, Len: rows * columns, Rows: rows})
}

// Transpose takes a matrix of that many rows.
func (g *Graph) Transpose(a *Node, rows int) *Node {
	index, columns := make([]int, a.Len), a.Len/rows
	for k := range index {
		index[k] = k%rows*columns + k/rows
	}
	return g.Gather(a, index)
}

// Dot is the row's listed features times w, plus an offset.
func (g *Graph) Dot(columns []int, w, offset *Node) *Node {
	if w.Is(0) {
		return offset
	}
	return g.intern(Node{Op: Dot, Args: []*Node{w, offset}, Len: 1, Index: columns, ByRow: true})
}

// Mean is the mean over the rows. A factor that is the table's columns is never spelt out.
func (g *Graph) Mean(a *Node) *Node {
	columns, other := splitColumns(a)
	switch {
	case !a.ByRow:
		return a
	case a.Op == Columns && a.Len > 1:
		columns, other = a, g.Constant(1)
	case columns == nil || other.Len > 1 || columns.Len == 1:
		return g.intern(Node{Op: Mean, Args: []*Node{a}, Len: a.Len})
	}
	return g.Gather(g.meanColumns(columns.Index, other), Range(0, a.Len))
}

func (g *Graph) meanColumns(columns []int, coefficient *Node) *Node {
	if coefficient.Is(0) {
		return g.Zeros(len(columns) + 1)
	}
	return g.intern(Node{Op: MeanColumns, Args: []*Node{coefficient}, Len: len(columns) + 1, Index: columns})
}

func (g *Graph) meanOuter(a, b *Node) *Node {
	if !a.ByRow || !b.ByRow {
		return g.MatMul(g.Mean(a), g.Mean(b), a.Len)
	}
	return g.intern(Node{Op: MeanOuter, Args: []*Node{a, b}, Len: a.Len * b.Len})
}

// simplify returns a simpler node for a binary operation, perhaps of length 1, or nil.
func (g *Graph) simplify(op kernel.Op, a, b *Node) *Node {
	switch op {
	case kernel.Add:
		return g.simplifySum(a, b)
	case kernel.Sub:
		if b.Is(0) {
			return a
		} else if a.Is(0) {
			return g.Neg(b)
		} else if !b.ByRow && b.Unknown {
			return g.withOffset(a, g.Neg(b), 0)
		}
	case kernel.Mul, kernel.Chain:
		return g.simplifyProduct(op, a, b)
	case kernel.Div:
		if b.Is(1) {
			return a
		}
	case kernel.Pow:
		return g.simplifyPower(a, b)
	}
	return nil
}

func (g *Graph) simplifySum(a, b *Node) *Node {
	for range 2 {
		if b.Is(0) {
			return a
		} else if b.Does(kernel.Neg) && b.ByRow {
			return g.Sub(a, b.Args[0])
		} else if sum := g.withOffset(a, b, 0); sum != nil {
			return sum
		}
		a, b = b, a
	}
	return nil
}

// withOffset adds an intercept inside the Dot that a holds as a term, so that its columns can be centred. It is nil if there is none.
func (g *Graph) withOffset(a, offset *Node, depth int) *Node {
	const deepest = 8
	if !a.ByRow || offset.ByRow || !offset.Unknown || offset.HasMean || offset.Len != a.Len || depth > deepest {
		return nil
	}
	switch {
	case a.Op == Dot && a.Args[0].Unknown:
		return g.Dot(a.Index, a.Args[0], g.Add(a.Args[1], offset))
	case a.Op == Concat && len(a.Args) == a.Len:
		parts := make([]*Node, a.Len)
		for k, part := range a.Args {
			if parts[k] = g.withOffset(part, g.Gather(offset, []int{k}), depth+1); parts[k] == nil {
				return nil
			}
		}
		return g.Concat(parts...)
	case a.Does(kernel.Add) || a.Does(kernel.Sub):
		if left := g.withOffset(a.Args[0], offset, depth+1); left != nil {
			return g.Binary(a.Kernel, left, a.Args[1])
		}
		if a.Kernel == kernel.Sub {
			offset = g.Neg(offset)
		}
		if right := g.withOffset(a.Args[1], offset, depth+1); right != nil {
			return g.Binary(a.Kernel, a.Args[0], right)
		}
	}
	return nil
}

func (g *Graph) simplifyProduct(op kernel.Op, a, b *Node) *Node {
	switch {
	case a.Is(1):
		return b
	case b.Is(1):
		return a
	case a.Is(-1):
		return g.Neg(b)
	case b.Is(-1):
		return g.Neg(a)
	case op == kernel.Mul:
		return nil
	case a.Is(0) || b.Is(0):
		return g.Zeros(1)
	case a.Op == Constant && !slices.Contains(a.Value, 0), b.Op == Columns, b.Op == Constant && kernel.FirstNonFinite(b.Value) < 0:
		return g.Mul(a, b)
	}
	return nil
}

func (g *Graph) simplifyPower(a, exponent *Node) *Node {
	const largestByProducts = 16
	if exponent.Op != Constant || exponent.Len > 1 {
		return nil
	}
	switch e := exponent.Value[0]; {
	case e == 0:
		return g.Constant(1)
	case e == 1:
		return a
	case e == 0.5:
		return g.Unary(kernel.Sqrt, a)
	case e != math.Trunc(e) || math.Abs(e) > largestByProducts:
		return nil
	case e < 0:
		return g.Div(g.Constant(1), g.Binary(kernel.Pow, a, g.Constant(-e)))
	default:
		half := math.Floor(e / 2)
		return g.Mul(g.Binary(kernel.Pow, a, g.Constant(half)), g.Binary(kernel.Pow, a, g.Constant(e-half)))
	}
}
