// Package sparse factorises a sparse monotone matrix. Plan orders the unknowns and groups
// the columns of the factors into dense panels, once. Factor and Solve then only compute.
package sparse

import (
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Entry is one entry of a matrix. Those in the same place add up.
type Entry struct {
	Row, Column int
	Value       float64
}

// AddProduct adds the matrix times v to dst.
func AddProduct(dst []float64, entries []Entry, v []float64) {
	for _, e := range entries {
		dst[e.Row] += e.Value * v[e.Column]
	}
}

const (
	// Each factor may have this many entries, and both may take this many products, for each entry
	// of the matrix. Grids in two dimensions and road networks fit; large ones in three do not.
	fillPerEntry, workPerEntry = 16, 20_000
	// So much is allowed to any matrix: about 400 MB, and a few seconds.
	leastFill, leastWork = 20e6, 5e10
)

// LU is A = LDU in an order that is chosen once. It does not pivot: every principal submatrix of a strongly
// monotone matrix is regular. If changing the signs of some rows makes A symmetric, U is not computed.
type LU struct {
	entries []Entry
	order   []int32 // the unknown that is eliminated at each step
	matrix  *matrix
	*structure
	stretches []stretch

	panels    [2][]float64 // of L and of Uᵀ; the second is made when it is first needed
	symmetric bool
	pivots    []float64

	position, places []int32 // in the panel at hand: of each step, and of the rows of an update
	work, gathered   []float64
	subtracter       *kernel.Subtracter
}

// SetValues takes other entries, and reports true, if they have the same places in the same order. Factor must follow.
func (f *LU) SetValues(entries []Entry) bool {
	same := slices.EqualFunc(f.entries, entries, func(a, b Entry) bool { return a.Row == b.Row && a.Column == b.Column })
	if same {
		f.entries = entries
	}
	return same
}

// Plan prepares for matrices with the pattern of entries. It returns nil if the factors would be too large.
// The multipliers of a saddle point should have no diagonal entry, only a shift: the ordering knows them by that.
func Plan(dim int, entries []Entry) *LU {
	count := float64(len(entries))
	limit := cost{fill: max(fillPerEntry*count, leastFill), work: max(workPerEntry*count, leastWork)}
	graph := adjacency(dim, entries)
	order := chooseOrder(graph, entries, limit)
	if order == nil {
		return nil
	}
	t, fits := newTree(graph, order, limit)
	if !fits {
		return nil
	}
	t = t.postorder()
	earlier, later := renumber(graph, t.order)
	s := newStructure(t, earlier)
	return &LU{
		entries: entries, order: t.order, matrix: newMatrix(entries, t.order, later), structure: s, stretches: s.stretches(),
		panels: [2][]float64{kernel.Vector(s.size)}, pivots: make([]float64, dim),
		position: make([]int32, dim), places: make([]int32, s.tallest),
		work: make([]float64, dim), gathered: make([]float64, s.tallest), subtracter: new(kernel.Subtracter),
	}
}

// sides returns the panels of L and of Uᵀ, and how many of those two are computed.
func (f *LU) sides() (panels [2][]float64, count int) {
	if f.symmetric {
		return [2][]float64{f.panels[0], f.panels[0]}, 1
	}
	return f.panels, 2
}
