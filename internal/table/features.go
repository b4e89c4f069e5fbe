package table

import (
	"errors"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// featurizer turns raw rows into features, by a schema that is being found or was stored.
type featurizer struct {
	*reading
	schema schema.Schema
	runs   []run // of a dense row
	oneHot bool  // the rows have gaps, for categories or for columns that are not needed, and so are sparse
	base   int   // the index of the first feature of a sparse row

	row    model.Row
	index  []uint32
	values []float64
	unseen int // sparse indices that the schema lacks
}

// run is neighbouring cells that are numbers, or one cell that is a category.
type run struct {
	cell, count, feature int
	column               *column
	categories           map[string]int // nil for numbers
	byWord               []int          // the same by the number of the word, or −1
	unknown              []string       // the first values that are no category
	unknownCells         int
	truths               []float64 // of one cell of booleans, by the number of the word
}

// isPlain reports whether the cells are features as they stand.
func (t *run) isPlain() bool { return t.categories == nil && t.truths == nil }

func (f *featurizer) addNumber(cell, feature int) {
	if n := len(f.runs) - 1; n >= 0 && f.runs[n].isPlain() && f.runs[n].cell+f.runs[n].count == cell && f.runs[n].feature+f.runs[n].count == feature {
		f.runs[n].count++
		return
	}
	f.runs = append(f.runs, run{cell: cell, count: 1, feature: feature})
}

func (f *featurizer) addCategories(cell, feature int, categories []string) {
	text, speller := f.categoryRun(cell, feature, categories)
	speller.report(f.reading, "column", text.column.Name)
	f.runs, f.oneHot = append(f.runs, text), true
}

func (f *featurizer) categoryRun(cell, feature int, categories []string) (run, speller) {
	stored, speller := f.placesOf(categories), speller{names: categories}
	text := run{cell: cell, feature: feature, column: f.columns[cell], categories: stored.places}
	for _, word := range text.column.words {
		k, known := stored.find(word)
		if !known {
			k = speller.find(word)
		}
		text.byWord = append(text.byWord, k)
	}
	return text, speller
}

func (t *run) category(cell float64) int {
	if id, isWord := wordOf(cell); isWord {
		return t.byWord[id]
	}
	if k, known := t.categories[t.column.nameOf(cell)]; known {
		return k
	}
	return -1
}

// encode sets f.row to the features and the offset of a raw row, or returns errSkip.
func (f *featurizer) encode(b *raw.Block, i int) error {
	if err := f.takeOffset(b, i); err != nil {
		return err
	}
	f.gather(b, i)
	return f.complete(placeOf(b, i))
}

// gather sets f.row to the features of a raw row. Missing numbers stay NaN.
func (f *featurizer) gather(b *raw.Block, i int) {
	if f.format.Sparse && f.format.Named {
		f.gatherNamed(b, i)
		return
	} else if f.format.Sparse {
		f.gatherSparse(b.SparseRow(i))
		return
	}
	cells := b.Values[i*f.width:][:f.width]
	if len(f.runs) == 1 && !f.oneHot && f.runs[0].isPlain() {
		f.row.Values = cells[f.runs[0].cell:][:f.runs[0].count]
		return
	}
	f.index, f.values = f.index[:0], f.values[:0]
	for r := range f.runs {
		t := &f.runs[r]
		if t.categories == nil {
			f.values = append(f.values, cells[t.cell:][:t.count]...)
			if id, isWord := wordOf(cells[t.cell]); isWord && t.truths != nil {
				f.values[len(f.values)-1] = t.truths[id]
			}
			for k := 0; f.oneHot && k < t.count; k++ {
				f.index = append(f.index, uint32(t.feature+k))
			}
		} else if k := t.category(cells[t.cell]); k >= 0 {
			f.index, f.values = append(f.index, uint32(t.feature+k)), append(f.values, 1)
		} else {
			t.meetUnknown(cells[t.cell])
		}
	}
	f.row.Sparse, f.row.Index, f.row.Values = f.oneHot, f.index, f.values
}

// gatherNamed takes a sparse row of named columns, and never visits the zeros of a run of numbers.
func (f *featurizer) gatherNamed(b *raw.Block, i int) {
	cells, values := b.SparseRow(i)
	f.index, f.values = f.index[:0], f.values[:0]
	for r := range f.runs {
		t := &f.runs[r]
		if t.categories != nil {
			cell := f.cellOf(b, i, t.cell)
			if k := t.category(cell); k >= 0 {
				f.index, f.values = append(f.index, uint32(t.feature+k)), append(f.values, 1)
			} else {
				t.meetUnknown(cell)
			}
			continue
		}
		for e, _ := slices.BinarySearch(cells, uint32(t.cell)); e < len(cells) && int(cells[e]) < t.cell+t.count; e++ {
			value := values[e]
			if id, isWord := wordOf(value); isWord && t.truths != nil {
				value = t.truths[id]
			}
			f.index, f.values = append(f.index, uint32(t.feature+int(cells[e])-t.cell)), append(f.values, value)
		}
	}
	f.row.Sparse, f.row.Index, f.row.Values = true, f.index, f.values
}

func (f *featurizer) gatherSparse(index []uint32, values []float64) {
	f.row.Sparse = true
	if f.schema.Removed == nil && f.stored == nil {
		f.index = kernel.Resize(f.index, len(index))
		for e, j := range index {
			f.index[e] = j - uint32(f.base)
		}
		f.row.Index, f.row.Values = f.index, values
		return
	}
	f.index, f.values = f.index[:0], f.values[:0]
	for e, j := range index {
		number := int(j) - f.base + f.schema.IndexBase
		before, removed := slices.BinarySearch(f.schema.Removed, number)
		if feature := int(j) - f.base - before; !removed && feature < f.schema.Features {
			f.index, f.values = append(f.index, uint32(feature)), append(f.values, values[e])
		} else if !removed {
			f.unseen++
		}
	}
	f.row.Index, f.row.Values = f.index, f.values
}

func (f *featurizer) feature(entry int) int {
	if f.row.Sparse {
		return int(f.row.Index[entry])
	}
	return entry
}

// errSkip passes over a row with a missing number.
var errSkip = errors.New("skip the row")

// complete applies the policy for missing numbers to f.row. While the means are not
// known, it leaves the gaps.
func (f *featurizer) complete(at place) error {
	first := kernel.FirstNonFinite(f.row.Values)
	if first < 0 {
		return nil
	}
	for e := first; e < len(f.row.Values); e++ {
		switch v := f.row.Values[e]; {
		case kernel.Finite(v):
		case !math.IsNaN(v):
			return f.errorAt(at, "%g in column %q is not finite", v, f.schema.FeatureNames()(f.feature(e)))
		case f.schema.Missing == missingDrop:
			return errSkip
		case f.schema.Missing == "":
			offer := "pass --missing drop to leave such rows out, or --missing mean to fill in the column's mean"
			if f.stored != nil {
				offer = "pass --missing drop to leave such rows without a score"
			} else if f.Layout == schema.Matrix {
				offer = "a matrix needs every entry"
			}
			return f.errorAt(at, "column %q has a missing value (empty, NA or NaN): %s", f.schema.FeatureNames()(f.feature(e)), offer)
		case f.schema.Means != nil:
			f.row.Values[e] = f.schema.Means[f.feature(e)]
		}
	}
	return nil
}

func (r *reading) indexBase() int {
	if r.format.Sparse && (r.IndexBase == "0" || r.IndexBase == "" && r.zeroIndex.line > 0) {
		return 0
	}
	return 1
}
