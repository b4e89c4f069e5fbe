package table

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// takeHead sets the table up from the first file's head, and holds later files to it.
func (r *reading) takeHead(file int, h *raw.Head) error {
	if r.first != nil {
		return r.matchHead(h)
	}
	r.first, r.firstFile, r.width, r.Layout = h, file, h.Width, cmp.Or(r.Layout, h.Layout)
	if r.Layout == schema.Affine && h.Shape == nil || r.Layout == schema.Scenarios && !r.format.Named {
		return r.cannotHold()
	}
	if h.Group != nil {
		r.group = &column{Column: *h.Group}
	}
	if r.format.Named {
		return r.setColumns(h)
	}
	r.Layout = cmp.Or(r.Layout, schema.Table)
	var err error
	if h.Label != nil {
		r.label = &column{Column: *h.Label}
	} else if r.Layout == schema.Table && r.stored == nil && (r.Label != "" || h.Labels == nil) {
		_, last := r.numbering()
		if r.labelCell, err = r.findColumn("label", cmp.Or(r.Label, strconv.Itoa(last))); err == nil {
			r.label = newColumn(strconv.Itoa(r.labelCell + last + 1 - r.width))
		}
	}
	return err
}

func (r *reading) cannotHold() error {
	return fmt.Errorf("it is in %s format, which cannot hold %s data", r.format.Title, r.Layout)
}

func (r *reading) matchHead(h *raw.Head) error {
	alike := func(a, b *raw.Column) bool { return a == b || a != nil && b != nil && *a == *b }
	switch first := r.first; {
	case r.format.Named:
		return r.matchColumns(h)
	case !slices.Equal(h.Shape, first.Shape):
		return fmt.Errorf("its matrices are %d × %d, and those of the files before it %d × %d", h.Shape[0], h.Shape[1], first.Shape[0], first.Shape[1])
	case h.Constraints != nil && !reflect.DeepEqual(h.Constraints, first.Constraints):
		return fmt.Errorf("its constraints are not those of %s: give them in the first file, or the same in each", r.files[r.firstFile])
	case h.Width != first.Width || !alike(h.Label, first.Label) || !alike(h.Group, first.Group):
		return fmt.Errorf("its arrays or its %d columns differ from those of the files before it, which have %d", h.Width, first.Width)
	}
	return nil
}

func (r *reading) matchColumns(h *raw.Head) error {
	first, named := r.files[r.firstFile], h.Names != nil && r.header
	names := r.namesOf(h)
	same := 0
	for named && same < min(h.Width, r.width) && names[same] == r.columns[same].Name {
		same++
	}
	switch {
	case named && same < min(h.Width, r.width):
		return fmt.Errorf("its column %d is %q, and that of %s is %q", same+1, names[same], first, r.columns[same].Name)
	case named && same < h.Width:
		return fmt.Errorf("it has %d columns, and %s has %d, without %q", h.Width, first, r.width, names[same])
	case named && same < r.width:
		return fmt.Errorf("it has %d columns, and %s has %d, with %q", h.Width, first, r.width, r.columns[same].Name)
	case h.Width != r.width:
		return fmt.Errorf("it has %d columns, and %s has %d", h.Width, first, r.width)
	}
	return nil
}

// mayHaveBlankIndex is false for typed files, which keep a row index apart: a column with no name is data there.
func (r *reading) mayHaveBlankIndex() bool {
	return !r.typed() || r.Layout == schema.Matrix || r.stored != nil && r.stored.Revision == 0
}

func (r *reading) namesOf(h *raw.Head) []string {
	given := slices.Clone(h.Names)
	if len(given) > 0 && !r.mayHaveBlankIndex() {
		given[0] = cmp.Or(given[0], raw.Unnamed)
	}
	return uniqueNames(given, h.Width)
}

// setColumns gives named columns the parts that the flags or the stored encoding ask for.
func (r *reading) setColumns(h *raw.Head) error {
	r.header = h.Names != nil
	for _, name := range r.namesOf(h) {
		r.columns = append(r.columns, newColumn(name))
	}
	for _, cell := range h.Categorical {
		r.columns[cell].Verbatim = true
	}
	if r.header && h.Width > 1 && (h.Names[0] == "" && r.mayHaveBlankIndex() || h.Names[0] == "Unnamed: 0") {
		// A game's index names its rows, and is dropped once they are read.
		if r.columns[0].index = true; r.Layout != schema.Matrix {
			r.columns[0].drop()
			if !r.selective() && (r.stored == nil || !r.forGame()) {
				r.note("the unnamed first column is taken for a row index, and left out")
			}
		}
	}
	if r.Layout == "" {
		r.Layout = schema.Table
		has := func(name string) bool {
			return slices.ContainsFunc(h.Names, func(n string) bool { return strings.EqualFold(n, name) })
		}
		if has("demand") && has("elasticity") && has("cost_1") && r.Label == "" {
			r.Layout = schema.Scenarios
		}
	}
	if err := r.eachColumn("drop", r.Drop, (*column).drop); err != nil {
		return err
	}
	if r.stored != nil {
		return r.matchStored()
	}
	if err := r.eachColumn("text", r.Text, func(c *column) { c.Verbatim = true }); err != nil {
		return err
	}
	if r.Layout != schema.Table {
		return nil
	}
	if err := cmp.Or(refuseTwo("weight", r.Weight, h.Weights), refuseTwo("offset", r.Offset, h.Offsets)); err != nil {
		return err
	}
	if r.Weight, r.Offset = cmp.Or(r.Weight, h.Weights), cmp.Or(r.Offset, h.Offsets); r.unlabelled() {
		return nil
	}
	return r.findLabel(h)
}

func (r *reading) findLabel(h *raw.Head) (err error) {
	name := cmp.Or(r.Label, r.columns[r.width-1].Name)
	if r.Label == "" && h.Labels != nil {
		free := slices.IndexFunc(h.Labels, func(name string) bool {
			return !strings.EqualFold(name, strings.TrimSpace(r.Weight)) && !strings.EqualFold(name, strings.TrimSpace(r.Offset))
		})
		if free < 0 && r.labelOptional() {
			return nil
		} else if free < 0 {
			return errors.New("none of its arrays is plainly the label: name one with --label")
		}
		name = h.Labels[free]
	}
	if r.labelCell, err = r.findColumn("label", name); err != nil {
		return err
	}
	if r.label = r.columns[r.labelCell]; r.label.Dropped {
		return fmt.Errorf("column %q is both the label and dropped: name the label with --label", r.label.Name)
	}
	return nil
}
