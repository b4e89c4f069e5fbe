package table

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/numpy"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// apart is the cell of weights or offsets that lie apart from the cells, or are not there.
const apart = -3

// findBeside looks in the first file, once its label is known, for the columns that are
// neither features nor the label: the weights and the offsets.
func (r *reading) findBeside(reader raw.Reader, h *raw.Head) (err error) {
	if r.stored != nil || r.Layout != schema.Table {
		return nil
	}
	if r.weight, r.weightCell, err = r.findNumbers("weight", r.Weight, h.Weight); err != nil {
		return err
	}
	if r.offset, r.offsetCell, err = r.findNumbers("offset", r.Offset, h.Offset); err != nil {
		return err
	}
	if r.offsetCell != apart && r.offsetCell == r.weightCell {
		return fmt.Errorf("column %q is both the weights and the offset: give each a column of its own", r.offset.Name)
	}
	return r.moveLabel(reader)
}

// findNumbers returns the array that the file declares, or else the column that a flag names. It is nil if there is neither.
func (r *reading) findNumbers(flag, name string, array *raw.Column) (c *column, cell int, err error) {
	switch {
	case array != nil:
		return &column{Column: *array}, apart, refuseTwo(flag, name, array.Name)
	case name == "":
		return nil, apart, nil
	case r.format.Sparse && r.first.Width == 0: // only the rows will tell which indices there are
		if cell, err = strconv.Atoi(strings.TrimSpace(name)); err != nil || cell < 0 || cell > raw.MaxFeatures {
			return nil, apart, fmt.Errorf("--%s %q is no column: they have no names, and go by their index", flag, name)
		}
	default:
		if cell, err = r.findColumn(flag, name); err != nil {
			return nil, apart, err
		}
	}
	c = r.columnAt(cell)
	c.Dropped, c.Verbatim = false, false
	return c, cell, nil
}

// refuseTwo fails if a flag names another column than the array that the file declares.
func refuseTwo(flag, name, array string) error {
	if name == "" || array == "" || name == array {
		return nil
	}
	return fmt.Errorf("it has %ss in the array %s, and --%[1]s names others: leave one out", flag, array)
}

// matchBeside holds a later file to the arrays of the first.
func (r *reading) matchBeside(h *raw.Head) error {
	var array string
	switch {
	case (h.Weight == nil) != (r.first.Weight == nil):
		array = numpy.WeightArray
	case (h.Offset == nil) != (r.first.Offset == nil):
		array = numpy.OffsetArray
	default:
		return nil
	}
	return fmt.Errorf("only one of it and %s has the array %s: give it in every file, or in none", r.files[r.firstFile], array)
}

func (r *reading) columnAt(cell int) *column {
	switch {
	case r.format.Named:
		return r.columns[cell]
	case r.format.Sparse:
		return newColumn(strconv.Itoa(cell))
	}
	return newColumn(strconv.Itoa(cell + 1))
}

// moveLabel makes the last column that holds neither weights nor offsets the default label.
func (r *reading) moveLabel(reader raw.Reader) error {
	taken := func() bool { return r.labelCell == r.weightCell || r.labelCell == r.offsetCell }
	if !taken() {
		return nil
	}
	flag, role := "weight", "the weights"
	if r.labelCell == r.offsetCell {
		flag, role = "offset", "the offset"
	}
	if p, ok := reader.(*partitioned); ok && r.format.Named {
		r.labelCell = p.last - 1 // the file's own, and no partition key
	}
	for r.labelCell >= 0 && taken() {
		r.labelCell--
	}
	if r.Label != "" || r.labelCell < 0 || r.format.Sparse && !r.format.Named && r.labelCell < r.indexBase() {
		return fmt.Errorf("column %q is both the label and %s: name another with --label or --%s", r.label.Name, role, flag)
	}
	r.label = r.columnAt(r.labelCell)
	if inList := !r.format.Text && strings.HasSuffix(r.label.Name, "]"); inList || r.label.Dropped {
		return fmt.Errorf("column %q, before %s, is dropped or part of a list: name the label with --label", r.label.Name, role)
	}
	return nil
}
