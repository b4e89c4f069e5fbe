package numpy

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// ColumnsFormat is an .npz with no X, whose arrays are named columns. It gives the cells that the
// same table would have as Parquet. No content sets it apart from Format: see [FormatOfColumns].
var ColumnsFormat = raw.Format{
	Name: Format.Name, Title: Format.Title, Unit: Format.Unit,
	Named: true, Typed: true, Rereadable: true,
	Open: openColumns,
}

const maxColumns = 1 << 20

// FormatOfColumns returns nil unless a file of Format is an .npz that is taken for a table,
// and has sparse columns or no X.
func FormatOfColumns(in *raw.Input, request raw.Request) *raw.Format {
	if !in.IsZip() {
		return nil
	}
	switch arrays, err := listArrays(in); {
	case err != nil || layoutOf(arrays, request) != schema.Table:
	case arrays.takeMatrices() != nil:
		return &SparseColumnsFormat
	case arrays["X"] == nil:
		return &ColumnsFormat
	}
	return nil
}

// field is an array or a sparse matrix as a column, or as a list of them.
type field struct {
	*array             // only a name and a place, for a sparse matrix
	shape        []int // nil if it is not known
	cell, length int   // its cells in a row
	refusal      error // why it cannot be read, which matters only if it is wanted

	parts archive  // of a sparse matrix
	names []string // of its columns, unless they are a list
}

// columns is the arrays of a ColumnsFormat file.
type columns struct {
	head    raw.Head
	fields  []*field
	sparse  bool // some field is, and so the rows are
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
	t := &columns{scratch: in.Scratch, fields: arrays.takeMatrices()}
	t.sparse = t.fields != nil
	for _, f := range t.fields {
		if arrays[f.name] != nil {
			return nil, fmt.Errorf("it has both an array and a sparse matrix named %s: rename one", f.name)
		} else if f.refusal = f.checkMatrix(); f.refusal != nil && f.parts[namesArray] != nil {
			return nil, f.wrap(f.refusal) // there is no telling whether it is wanted
		}
	}
	for _, a := range arrays {
		f := &field{array: a, refusal: a.checkColumn()}
		if t.fields = append(t.fields, f); a.Header != nil {
			f.shape = a.Shape
		}
	}
	slices.SortFunc(t.fields, func(a, b *field) int { return cmp.Compare(a.place, b.place) })
	for _, f := range t.fields {
		if err := t.addColumns(f, request); err != nil {
			return nil, err
		}
	}
	t.head.Width, t.head.Labels = len(t.head.Names), t.likelyLabels()
	if arrays[WeightArray] != nil {
		t.head.Weights = t.head.Names[t.fields[slices.IndexFunc(t.fields, func(f *field) bool { return f.name == WeightArray })].cell]
	}
	if at := slices.IndexFunc(t.fields, func(f *field) bool { return f.name == OffsetArray }); at >= 0 && request.Offsets {
		if t.fields[at].length > 1 {
			return nil, t.fields[at].wrap(errors.New("it has several columns, and must have one offset for each row"))
		}
		t.head.Offsets = t.head.Names[t.fields[at].cell]
	}
	return t, nil
}

func (t *columns) addColumns(f *field, request raw.Request) error {
	f.cell, f.length = len(t.head.Names), 1
	isList := f.refusal == nil && len(f.shape) == 2
	if isList && f.names == nil && f.shape[1] > 1 && request.LeavesOut(f.name) {
		f.refusal, isList = errors.New("it holds lists"), false
	}
	if !isList {
		t.head.Names = append(t.head.Names, f.name)
		return nil
	}
	if f.length = f.shape[1]; f.cell+f.length > maxColumns {
		return fmt.Errorf("with array %s it has more than %d columns, the limit", f.name, maxColumns)
	}
	t.head.Names = append(t.head.Names, f.names...)
	for k := len(f.names); k < f.length; k++ {
		t.head.Names = append(t.head.Names, raw.ElementName(f.name, k))
	}
	return nil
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
		case slices.Contains(f.names, "y"):
			names = slices.Insert(names, 0, "y")
		case f.names != nil:
			names = append(names, f.names...)
			slices.Reverse(names[len(names)-f.length:])
		case f.name == "y" && len(f.shape) == 2 && f.shape[1] > 1:
			return []string{}
		case f.name == "y":
			names = slices.Insert(names, 0, t.head.Names[f.cell])
		case len(f.shape) == 1:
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
		case t.kept != nil && f.shape[0] != t.rows:
			return fmt.Errorf("array %s has %d rows, and array %s has %d: the columns of a table must be equally long", f.name, f.shape[0], t.kept[0].name, t.rows)
		}
		t.kept, t.rows = append(t.kept, f), f.shape[0]
	}
	// With nothing to read, the longest array tells the rows.
	for _, f := range t.fields {
		if t.kept == nil && f.Header != nil && len(f.Shape) > 0 && f.Len() > 0 && f.CheckSize(f.limit) == nil {
			t.rows = max(t.rows, f.Shape[0])
		}
	}
	// Or else a sparse matrix, whose shape is only a claim.
	for _, f := range t.fields {
		if t.kept == nil && t.rows == 0 && f.parts != nil && f.shape != nil {
			t.kept, t.rows = []*field{f}, f.shape[0]
		}
	}
	if t.sparse && t.kept != nil && !slices.ContainsFunc(t.kept, func(f *field) bool { return f.parts == nil }) {
		if err := raw.CheckClaimedRows(t.rows, t.sparseEntries()); err != nil {
			return t.kept[0].wrap(err)
		}
	}
	return nil
}

func (t *columns) columnsOf(f *field) []raw.Column { return t.plan.Columns[f.cell:][:f.length] }
