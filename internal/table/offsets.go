package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// maxExponent is about the log of the greatest float64.
const maxExponent = 709

const noteOffsetsByPlace = "column %d is taken for the offset, by its position"

// takesOffsets reports whether an array that a file declares to be the offsets is read as such.
func (r *reading) takesOffsets() bool {
	if r.stored != nil {
		return r.stored.HasOffsets()
	}
	return r.Game == nil && !r.ForProgram
}

// takeOffset sets that of f.row. As with a label, a row whose offset is missing can only be left out.
func (f *featurizer) takeOffset(b *raw.Block, i int) error {
	switch {
	case f.offset == nil:
		return nil
	case f.offsetCell == apart:
		f.row.Offset = b.Offsets[i] + 0 // −0 becomes 0, as it does in a sparse row
	default:
		f.row.Offset = f.cellOf(b, i, f.offsetCell) + 0
	}
	switch {
	case math.IsInf(f.row.Offset, 0):
		return f.errorAt(placeOf(b, i), "the offset %q is %g: it must be finite", f.offset.Name, f.row.Offset)
	case f.Counts && f.row.Offset > maxExponent:
		return f.errorAt(placeOf(b, i), "the offset %q is %g, whose exponential overflows: for a count, give the log of the exposure", f.offset.Name, f.row.Offset)
	case !math.IsNaN(f.row.Offset):
		return nil
	case f.schema.Missing == "":
		return f.errorAt(placeOf(b, i), "the offset %q is missing: pass --missing drop to leave such rows out", f.offset.Name)
	}
	return errSkip
}

// checkOffsetColumn fails for words among the offsets, and for an index that no row reaches.
func (r *reading) checkOffsetColumn() error {
	switch {
	case r.offset == nil:
	case r.offset.wordCount > 0:
		return r.strayWord(r.offset, "")
	case r.stored == nil && r.offsetCell != apart && r.format.Sparse && !r.format.Named:
		if _, err := r.findColumn("offset", r.Offset); err != nil {
			return r.errorIn(0, err)
		}
	}
	return nil
}

// findNewOffsets looks in rows to be scored for an array of offsets, the column that --offset
// names, or one with the stored name. Without any, they may still lie where the training data had them.
func (r *reading) findNewOffsets() (err error) {
	if !r.stored.HasOffsets() {
		return nil
	}
	name := r.Offset
	if _, err := strconv.Atoi(r.stored.OffsetName); name == "" && r.header && (err != nil || r.stored.Header) && r.named(r.stored.OffsetName) >= 0 {
		name = r.stored.OffsetName
	}
	if name == "" && !r.storesColumn(r.first.Offsets) {
		name = r.first.Offsets
	}
	r.offset, r.offsetCell, err = r.findNumbers("offset", name, r.first.Offset)
	return err
}

func (r *reading) storesColumn(name string) bool {
	return slices.ContainsFunc(r.stored.Columns, func(c schema.Column) bool { return c.Name == name })
}

// needNewOffsets fails if the run has offsets, and the rows to be scored have none.
func (r *reading) needNewOffsets() error {
	if r.stored.HasOffsets() && r.offset == nil {
		return fmt.Errorf("the run adds the offset %q to each score, and this has none: name its column with --offset, or put an array offset in an .npz", r.stored.OffsetName)
	}
	return nil
}

// planSparseOffsets finds the offsets of sparse rows that go by number. It comes before their width is fitted.
func (f *featurizer) planSparseOffsets() error {
	if err := f.findNewOffsets(); err != nil || f.offset == nil {
		return err
	}
	s := &f.schema
	at, width := removedAt(s, s.OffsetName), s.Features+len(s.Removed)
	if f.offsetCell == apart {
		if at >= 0 && f.format.OpenMatrix != nil && f.width-1 < width {
			closeGap(s, at)
		}
		return nil
	}
	switch number := f.offsetCell - f.base + s.IndexBase; {
	case slices.Contains(s.Removed, number):
	case number >= width+s.IndexBase:
		s.Removed = append(slices.Clone(s.Removed), number)
	default:
		return fmt.Errorf("--offset %s is a feature of the run: name a column after the last of those", f.Offset)
	}
	return nil
}

// placeSparseOffsets takes the offsets from where the training data had them, unless they were found otherwise.
func (f *featurizer) placeSparseOffsets() error {
	if at := removedAt(&f.schema, f.schema.OffsetName); f.offset == nil && at >= 0 {
		cell := f.schema.Removed[at] - f.schema.IndexBase + f.base
		if f.offset, f.offsetCell = f.columnAt(cell), cell; f.format.OpenMatrix != nil {
			f.note(noteOffsetsByPlace, cell)
		}
	}
	return f.needNewOffsets()
}

// refuseAbsentOffsets fails for sparse rows that were never seen to have one, as a file with no declared width cannot show otherwise.
func (f *featurizer) refuseAbsentOffsets(seen bool) error {
	if f.offset == nil || seen || f.Offset != "" || !f.format.Sparse || f.first.Width > 0 {
		return nil
	}
	return f.errorIn(0, fmt.Errorf("the run adds the offset at index %s to each score, and no row has one: pass --offset %[1]s if they are all 0", f.offset.Name))
}
