package model

import "github.com/polyak-solver/polyak/internal/kernel"

// Run is consecutive encoded rows. Its slices are valid only while it is being visited.
type Run struct {
	Labels      []float64
	Groups      []int32   // empty without groups
	Weights     []float64 // empty without weights
	Offsets     []float64 // empty without offsets
	Ends, Index []uint32  // empty if the rows are dense
	Storage     kernel.Storage
	Values      []byte // with no divisor, and not yet checked to be finite
}

// Runs gives the rows of a Source in any order, to any number of goroutines. Its errors
// are not for users: after one, Source.Each finds the first fault and words it.
type Runs interface {
	// Sparse reports whether the rows have indices.
	Sparse() bool
	// EntriesBefore counts the values of the rows before one, from 0 to Source.Rows.
	EntriesBefore(row int) (int64, error)
	// Each visits the rows from first up to end, and stops at visit's first error.
	Each(first, end int, visit func(*Run) error) error
	// Verify checks what only the whole can show, once calls of Each have covered every row.
	Verify() error
}

// OfferRuns gives a source a second way to its rows. It is no method, since those of Source are public.
func OfferRuns(source *Source, runs Runs) { source.runs = runs }

// RunsOf returns nil for a source that can only be walked in order.
func RunsOf(source *Source) Runs { return source.runs }
