// Package graph holds a game's arithmetic as a graph in which equal nodes are one, and differentiates it.
//
// A node is a flat list of Len numbers: the checker knows which are matrices. It may vary by row of the table,
// and it may depend on the unknowns. The methods that make nodes fold constants and drop identities, and they
// trust their callers: lengths must agree, except that one of 1 goes with any other.
package graph

import (
	"fmt"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Op is what a node does with its arguments.
type Op uint8

// The operations.
const (
	Constant Op = iota // Value
	Input              // a vector that is given when the graph is run: Slot names it
	Columns            // the row's features at Index
	Label              // the row's label

	Entrywise // Kernel of one or two arguments
	Where     // the second argument where the first is not 0, and else the third
	Fixed     // its argument, which a gradient takes as given
	Held      // its argument, which every derivative takes as given

	Gather  // entry k is the argument's entry Index[k]
	Scatter // the argument's entry k is added to entry Index[k]
	Concat
	CumSum  // from the last entry backwards if Reversed
	Largest // entry Index[k] is the largest of the argument's entries k that go there
	Level   // the t for which Σ clip(v − t, lower, upper) = total, from those four and perhaps a width; NaN if there is none

	Product     // of two matrices that do not vary by row: Rows × Inner and Inner × (Len/Rows)
	Apply       // a matrix of Len rows that does not vary by row, times a vector that does
	Dot         // the row's features at Index times the first argument, plus the second; neither varies by row
	RowChoice   // the largest of the row's features at Index times the first argument, and its place; see row_choice.go
	Mean        // over the rows
	MeanOuter   // the mean of a·bᵀ, by rows of that matrix
	MeanColumns // the mean of the argument times the row's features at Index, and then that of the argument itself
	MeanChoice  // a Part of the mean of each row's best option; see choice.go
)

// Slot names an Input.
type Slot int

// The inputs that every game has. Those from Extra on are their user's to choose.
const (
	Unknowns     Slot = iota
	Constants         // the means that are free of unknowns
	Direction         // the v of J·v
	ThroughFixed      // 1 if a derivative of F looks through Fixed, as the Jacobian does, and else 0
	Widths            // of the smoothed kinks
	Extra
)

// Node is immutable.
type Node struct {
	ID   int // greater than those of its arguments
	Op   Op
	Args []*Node
	Len  int

	ByRow    bool
	Unknown  bool // it depends on the unknowns
	HasMean  bool // it depends on a mean that is taken when the graph is run
	Smoothed bool // it depends on the widths
	Line     int  // of the text that first made it

	Kernel   kernel.Op
	Value    []float64
	Index    []int
	Slot     Slot
	Rows     int
	Reversed bool
	Part     Part
	Chained  bool // a Product or an Apply of the chain rule, in which 0 times anything is 0
}

// Graph makes nodes. It is not safe for concurrent use, but its nodes are.
type Graph struct {
	Line int // is given to new nodes

	nodes   []*Node
	byKey   map[string]*Node
	entries int

	composites map[*Node]composite
}

// composite is a norm or a projection, which takes several nodes but is smoothed as a whole.
type composite struct {
	args   []*Node
	into   []int // of a norm; nil for a projection
	atMost bool
}

// New returns an empty graph.
func New() *Graph { return &Graph{byKey: map[string]*Node{}, composites: map[*Node]composite{}} }

// Size counts the nodes so far, and their entries together.
func (g *Graph) Size() (nodes, entries int) { return len(g.nodes), g.entries }

// intern returns the one node that equals n.
func (g *Graph) intern(n Node) *Node {
	var key strings.Builder
	fmt.Fprint(&key, n.Op, n.Len, n.Kernel, n.Slot, n.Rows, n.Reversed, n.Chained, n.Part, hash(kernel.Bytes(n.Value)), hashInts(n.Index))
	for _, arg := range n.Args {
		fmt.Fprint(&key, " ", arg.ID)
		n.ByRow, n.Unknown, n.HasMean = n.ByRow || arg.ByRow, n.Unknown || arg.Unknown, n.HasMean || arg.HasMean
		n.Smoothed = n.Smoothed || arg.Smoothed
	}
	if n.IsMean() {
		n.ByRow, n.HasMean = false, true
	}
	if n.foldable() {
		return g.Constant(n.Evaluate(func(arg *Node) []float64 { return arg.Value }, nil)...)
	}
	known := g.byKey[key.String()]
	if known != nil && slices.Equal(known.Index, n.Index) && string(kernel.Bytes(known.Value)) == string(kernel.Bytes(n.Value)) {
		return known
	}
	if n.ID, n.Line = len(g.nodes), g.Line; n.Op != Columns { // which a product never spells out
		g.entries += n.Len
	}
	g.nodes, g.byKey[key.String()] = append(g.nodes, &n), &n
	return &n
}

func (n *Node) foldable() bool {
	return len(n.Args) > 0 && !n.ByRow && !n.IsMean() && !slices.ContainsFunc(n.Args, func(arg *Node) bool { return arg.Op != Constant })
}

// IsMean reports a node that is summed over the rows.
func (n *Node) IsMean() bool { return n.Op >= Mean }

// Is reports whether a node is a constant whose entries all have that value.
func (n *Node) Is(value float64) bool {
	return n.Op == Constant && !slices.ContainsFunc(n.Value, func(v float64) bool { return v != value })
}

// Does reports whether a node is that entrywise operation.
func (n *Node) Does(op kernel.Op) bool { return n.Op == Entrywise && n.Kernel == op }

// Needs lists the nodes from which the roots are computed, and the roots, arguments first.
// It does not look behind a node for which stop, which may be nil, is true.
func Needs(roots []*Node, stop func(*Node) bool) []*Node {
	seen, order := map[*Node]bool{}, []*Node{}
	for stack := slices.Clone(roots); len(stack) > 0; {
		n := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; n == nil || seen[n] {
			continue
		}
		if seen[n], order = true, append(order, n); stop == nil || !stop(n) {
			stack = append(stack, n.Args...)
		}
	}
	slices.SortFunc(order, func(a, b *Node) int { return a.ID - b.ID })
	return order
}

// hash is FNV-1a, which is the same in every process.
func hash(bytes []byte) uint64 {
	h := uint64(14695981039346656037)
	for _, b := range bytes {
		h = (h ^ uint64(b)) * 1099511628211
	}
	return h
}

func hashInts(values []int) uint64 {
	h := uint64(14695981039346656037)
	for _, v := range values {
		h = (h ^ uint64(v)) * 1099511628211
	}
	return h
}

// Range lists from, from + 1, …, to − 1.
func Range(from, to int) []int {
	index := make([]int, to-from)
	for k := range index {
		index[k] = from + k
	}
	return index
}

// Rewrite returns the root with every node replaced for which replace gives another, of the same length.
func (g *Graph) Rewrite(root *Node, replace func(*Node) *Node) *Node {
	made := map[*Node]*Node{}
	for _, n := range Needs([]*Node{root}, func(n *Node) bool {
		made[n] = replace(n)
		return made[n] != nil
	}) {
		if made[n] != nil {
			continue
		} else if made[n] = n; len(n.Args) == 0 {
			continue
		}
		args := make([]*Node, len(n.Args))
		for k, arg := range n.Args {
			args[k] = made[arg]
		}
		made[n] = g.withArguments(n, args)
	}
	return made[root]
}

func (g *Graph) withArguments(n *Node, args []*Node) *Node {
	copied := *n
	copied.Args, copied.ByRow, copied.Unknown, copied.HasMean, copied.Smoothed = args, n.Op == Dot || n.Op == RowChoice, false, false, false
	g.Line = n.Line
	return g.intern(copied)
}

// IsConsecutive reports an index that counts up from its first entry.
func IsConsecutive(index []int) bool {
	for k, i := range index {
		if i != index[0]+k {
			return false
		}
	}
	return true
}
