package algorithms

import (
	"errors"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/sparse"
)

// Jacobian stands in for TᵀJT: densely on some unknowns and by its diagonal on the rest, or by its nonzeros.
type Jacobian struct {
	Block    []int     // ascending; may be all unknowns, or none
	Dense    []float64 // len(Block) × len(Block), by rows
	Diagonal []float64 // one for each unknown; may be nil if Block has them all
	Sparse   []Entry   // takes the place of those three
	Basis    Basis     // nil is the identity

	// Inverse, beside a Diagonal and no Block, replaces v by about (TᵀJT)⁻¹v, any ridge included.
	Inverse func(v []float64)

	// Excess, if it is known, is the most by which the stand-in overstates J in any
	// direction. It spares the error estimate some products.
	Excess float64
}

// Entry is a Row, a Column and a Value of a sparse matrix. Those in the same place add up.
type Entry = sparse.Entry

// Check refuses a Jacobian whose parts do not fit each other, or dim unknowns.
func (j *Jacobian) Check(dim int) error {
	if j == nil {
		return errors.New("the Jacobian is nil")
	}
	if j.Sparse != nil {
		if len(j.Block)+len(j.Dense)+len(j.Diagonal) > 0 {
			return errors.New("the Jacobian is Sparse, and so must have neither a block nor a diagonal")
		}
		return checkPlaces("the Jacobian", j.Sparse, dim)
	}
	for k, unknown := range j.Block {
		if unknown < 0 || unknown >= dim || k > 0 && unknown <= j.Block[k-1] {
			return fmt.Errorf("the Jacobian's block names unknown %d: they must ascend, from 0 to at most %d", unknown, dim-1)
		}
	}
	if size := len(j.Block); len(j.Dense) != size*size || size < dim && len(j.Diagonal) != dim {
		return fmt.Errorf("the Jacobian has %d dense and %d diagonal entries, for a block of %d among %d unknowns", len(j.Dense), len(j.Diagonal), size, dim)
	}
	return nil
}

func checkPlaces(what string, entries []Entry, dim int) error {
	if k := slices.IndexFunc(entries, func(e Entry) bool { return min(e.Row, e.Column) < 0 || max(e.Row, e.Column) >= dim }); k >= 0 {
		return fmt.Errorf("%s has an entry in row %d and column %d: both must be from 0 to %d", what, entries[k].Row, entries[k].Column, dim-1)
	}
	return nil
}

// entries lists the nonzeros, in a slice that may be appended to.
func (j *Jacobian) entries() []Entry {
	entries := slices.Clip(j.Sparse)
	for k, value := range j.Dense {
		if value != 0 {
			entries = append(entries, Entry{Row: j.Block[k/len(j.Block)], Column: j.Block[k%len(j.Block)], Value: value})
		}
	}
	for unknown, value := range j.Diagonal {
		if _, inBlock := slices.BinarySearch(j.Block, unknown); !inBlock {
			entries = append(entries, Entry{Row: unknown, Column: unknown, Value: value})
		}
	}
	return entries
}
