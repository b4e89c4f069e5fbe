package numpy

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// ColumnsFormat is an .npz with no X, whose arrays are named columns. It gives the cells that the
// same table would have as Parquet. No content sets it apart from Format: see [HoldsColumns].
var ColumnsFormat = raw.Format{
	Name: Format.Name, Title: Format.Title, Unit: Format.Unit,
	Named: true, Rereadable: true,
	Open: openColumns,
}

const maxColumns = 1 << 20

// HoldsColumns reports whether a file of Format is an .npz that is taken for a table, and has no X.
func HoldsColumns(in *raw.Input, request raw.Request) bool {
	if !in.IsZip() {
		return false
	}
	arrays, err := listArrays(in)
	return err == nil && arrays["X"] == nil && layoutOf(arrays, request) == schema.Table
}

// field is an array as a column, or as a list of them.
type field struct {
	*array
	cell, length int   // its cells in a row
	refusal      error // why it cannot be read, which matters only if it is wanted
}

// columns is the arrays of a ColumnsFormat file.
type columns struct {
	head    raw.Head
	fields  []*field
	scratch *raw.Scratch

	// What the last plan asked for, which ReadBetween gives too.
	plan raw.Plan
	kept []*field
	rows int
}

func (t *columns) Head() raw.Head { return t.head }

func openColumns(in *raw.Input, request raw.Request) (raw.Reader, error) {
	arrays, err := listArrays(in)
	if err != nil {
		return nil, err
	}
	t := &columns{scratch: in.Scratch}
	for _, a := range slices.SortedFunc(maps.Values(arrays), func(a, b *array) int { return cmp.Compare(a.place, b.place) }) {
		f := &field{array: a, cell: len(t.head.Names), length: 1, refusal: a.checkColumn()}
		t.fields = append(t.fields, f)
		isList := f.refusal == nil && len(a.Shape) == 2
		if isList && a.Shape[1] > 1 && request.LeavesOut(a.name) {
			f.refusal, isList = errors.New("it holds lists"), false
		}
		if !isList {
			t.head.Names = append(t.head.Names, a.name)
			continue
		}
		if f.length = a.Shape[1]; f.cell+f.length > maxColumns {
			return nil, fmt.Errorf("with array %s it has more than %d columns, the limit", a.name, maxColumns)
		}
		for k := range f.length {
			t.head.Names = append(t.head.Names, raw.ElementName(a.name, k))
		}
	}
	t.head.Width, t.head.Labels = len(t.head.Names), t.likelyLabels()
	if arrays[WeightArray] != nil {
		t.head.Weights = t.head.Names[t.fields[slices.IndexFunc(t.fields, func(f *field) bool { return f.name == WeightArray })].cell]
	}
	return t, nil
}

func (a *array) checkColumn() error {
	switch err := a.readHeader(); {
	case err != nil:
		return err
	case len(a.Shape) == 0 || len(a.Shape) > 2 || len(a.Shape) == 2 && a.Shape[1] == 0:
		return fmt.Errorf("it has shape %s, and a column must have one value or one list for each row", a.ShapeText())
	case len(a.Shape) == 2 && a.Text():
		return errors.New("it holds lists of text")
	case a.name == WeightArray && len(a.Shape) == 2 && a.Shape[1] > 1:
		return fmt.Errorf("it has shape %s, and must have one weight for each row", a.ShapeText())
	}
	return nil
}

// likelyLabels lists y, and then the arrays of one axis from the last. A y of lists leaves the choice to the user.
func (t *columns) likelyLabels() []string {
	names := []string{}
	for _, f := range slices.Backward(t.fields) {
		switch {
		case f.name == "y" && f.Header != nil && len(f.Shape) == 2 && f.Shape[1] > 1:
			return []string{}
		case f.name == "y":
			names = slices.Insert(names, 0, t.head.Names[f.cell])
		case f.Header != nil && len(f.Shape) == 1:
			names = append(names, f.name)
		}
	}
	return names
}

// follow finds the arrays that a plan keeps, which alone must agree on the rows.
func (t *columns) follow(plan raw.Plan) error {
	t.plan, t.kept, t.rows = plan, nil, 0
	for _, f := range t.fields {
		switch {
		case !slices.ContainsFunc(t.columnsOf(f), func(c raw.Column) bool { return !c.Dropped }):
			continue
		case f.refusal != nil:
			return f.wrap(f.refusal)
		case t.kept != nil && f.Shape[0] != t.rows:
			return fmt.Errorf("array %s has %d rows, and array %s has %d: the columns of a table must be equally long", f.name, f.Shape[0], t.kept[0].name, t.rows)
		}
		t.kept, t.rows = append(t.kept, f), f.Shape[0]
	}
	// With nothing to read, the longest array tells the rows.
	for _, f := range t.fields {
		if t.kept == nil && f.Header != nil && len(f.Shape) > 0 && f.Len() > 0 && f.CheckSize(f.limit) == nil {
			t.rows = max(t.rows, f.Shape[0])
		}
	}
	return nil
}

func (t *columns) columnsOf(f *field) []raw.Column { return t.plan.Columns[f.cell:][:f.length] }
