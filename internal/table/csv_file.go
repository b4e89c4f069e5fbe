package table

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/schema"
)

func (r *raw) scanCSV(ctx context.Context, file int, in *input) error {
	// Before the dialect is known, any line feed will do as the end of the sample.
	sample, rest, err := nextChunk(in, nil, libsvm{})
	switch {
	case errors.Is(err, errLongLine):
		return r.errorAt(place{file, 1}, "%v", err)
	case err != nil && !errors.Is(err, io.EOF):
		return r.errorIn(file, unreadable(err))
	}
	h := readHead(sample, r.Delimiter)
	if h.fault != nil && len(h.records) < 2 {
		return r.errorAt(place{file, h.fault.line}, "%s", h.fault.cause)
	} else if len(h.records) == 0 {
		return nil
	}
	l, err := h.locate(r.Header, r.knownNames())
	if err != nil {
		return r.errorAt(place{file, h.records[l.first].line}, "%v", err)
	}
	if l.titles > 0 {
		r.note("%s: skipped the title above line %d", r.files[file], h.records[l.titles].line)
	}
	if r.columns == nil {
		r.delimiter = h.delimiter
		err = r.setColumns(l)
	} else {
		err = r.matchColumns(l)
	}
	if err != nil {
		return r.errorIn(file, err)
	}
	start := record{offset: len(sample), line: 1 + bytes.Count(sample, newline)}
	if l.first < len(h.records) {
		start = h.records[l.first]
	}
	text := io.MultiReader(bytes.NewReader(sample[start.offset:]), bytes.NewReader(rest), in)
	return r.scanText(ctx, file, text, start.line, &csv{h.dialect, r.columns, r.Decimal})
}

// knownNames lists the names that an earlier file, the stored encoding or a flag gives to columns.
func (r *raw) knownNames() []string {
	var names []string
	for _, c := range r.columns {
		names = append(names, c.name)
	}
	if r.stored != nil {
		names = append(names, "")
		for _, c := range r.stored.Columns {
			names = append(names, c.Name)
		}
	}
	return names
}

func (r *raw) matchColumns(l layout) error {
	if l.width != r.width {
		return fmt.Errorf("it has %d columns, and the files before it have %d", l.width, r.width)
	}
	if l.names == nil || !r.header {
		return nil
	}
	for j, name := range uniqueNames(l.names, l.width) {
		if name != r.columns[j].name {
			return fmt.Errorf("its column %d is %q, and that of the files before it is %q", j+1, name, r.columns[j].name)
		}
	}
	return nil
}

func (r *raw) setColumns(l layout) error {
	r.width, r.header = l.width, l.names != nil
	for _, name := range uniqueNames(l.names, l.width) {
		r.columns = append(r.columns, &column{name: name})
	}
	if r.header && l.width > 1 && (l.names[0] == "" || l.names[0] == "Unnamed: 0") {
		r.columns[0].drop()
		r.columns[0].index = true
		r.note("the unnamed first column is taken for a row index, and left out")
	}
	if r.Layout == "" {
		r.Layout = schema.Table
		has := func(name string) bool {
			return slices.ContainsFunc(l.names, func(n string) bool { return strings.EqualFold(n, name) })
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
	if err := r.eachColumn("text", r.Text, func(c *column) { c.verbatim = true }); err != nil {
		return err
	}
	if r.Layout != schema.Table {
		return nil
	}
	var err error
	if r.labelCell, err = r.findColumn("label", cmp.Or(r.Label, r.columns[r.width-1].name)); err != nil {
		return err
	}
	if r.label = r.columns[r.labelCell]; r.label.dropped {
		return fmt.Errorf("column %q is both the label and dropped: name the label with --label", r.label.name)
	}
	return nil
}

func (r *raw) eachColumn(flag string, names []string, visit func(*column)) error {
	for _, name := range r.splitNames(names) {
		j, err := r.findColumn(flag, name)
		if err != nil {
			return err
		}
		visit(r.columns[j])
	}
	return nil
}

// splitNames takes lists apart at their commas, but not a column's own name.
func (r *raw) splitNames(lists []string) []string {
	var names []string
	for _, list := range lists {
		if slices.ContainsFunc(r.columns, func(c *column) bool { return c.name == list }) {
			names = append(names, list)
		} else {
			names = append(names, strings.Split(list, ",")...)
		}
	}
	return names
}

// named returns the cell of the column with that name, or of the only one that has it in another case, or −1.
func (r *raw) named(name string) int {
	if j := slices.IndexFunc(r.columns, func(c *column) bool { return c.name == name }); j >= 0 {
		return j
	}
	alike := func(c *column) bool { return strings.EqualFold(c.name, name) }
	j := slices.IndexFunc(r.columns, alike)
	if slices.ContainsFunc(r.columns[j+1:], alike) {
		return -1
	}
	return j
}

// findColumn returns the cell of a column given by name or number.
func (r *raw) findColumn(flag, name string) (int, error) {
	name = strings.TrimSpace(name)
	if j := r.named(toUTF8([]byte(name))); j >= 0 {
		return j, nil
	}
	first, last := 1, r.width
	if r.format == formatLIBSVM {
		first, last = r.indexBase(), r.width-1
	}
	if n, err := strconv.Atoi(name); err == nil && n >= first && n <= last {
		return n - last + r.width - 1, nil
	}
	if !r.header {
		return 0, fmt.Errorf("--%s %q is no column: they have no names, and go from %d to %d", flag, name, first, last)
	}
	var names []schema.Class
	for _, c := range r.columns {
		names = append(names, schema.Class{Name: c.name})
	}
	return 0, fmt.Errorf("--%s %q is no column: there are %d, named %s", flag, name, r.width, schema.ListClasses(names))
}
