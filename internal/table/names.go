package table

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// knownNames lists the names that an earlier file, the stored encoding or a flag gives to columns.
func (r *reading) knownNames() []string {
	var names []string
	for _, c := range r.columns {
		names = append(names, c.Name)
	}
	if r.stored != nil {
		names = append(names, "")
		for _, c := range r.stored.Columns {
			names = append(names, c.Name)
		}
	}
	return names
}

// leavesOut reports whether --drop names a column of lists, or the game or the stored encoding has none of its elements.
func (r *reading) leavesOut(list string) bool {
	for _, given := range r.Drop {
		if given == list || slices.ContainsFunc(strings.Split(given, ","), func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), list) }) {
			return true
		}
	}
	if r.forGame() {
		return r.gameLeavesOut(list)
	}
	first := raw.ElementName(list, 0)
	return r.stored != nil && r.stored.Header && !slices.ContainsFunc(r.stored.Columns, func(c schema.Column) bool { return strings.EqualFold(c.Name, first) })
}

// uniqueNames names unnamed columns by number, and tells repeated names apart.
func uniqueNames(given []string, width int) []string {
	names, seen := make([]string, width), map[string]bool{}
	for j := range names {
		if given != nil {
			names[j] = given[j]
		}
		if j == 0 && given != nil {
			names[j] = cmp.Or(names[j], "(index)")
		}
		names[j] = cmp.Or(names[j], strconv.Itoa(j+1))
		for seen[names[j]] {
			names[j] += "." + strconv.Itoa(j+1)
		}
		seen[names[j]] = true
	}
	return names
}

func (r *reading) eachColumn(flag string, names []string, visit func(*column)) error {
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
func (r *reading) splitNames(lists []string) []string {
	var names []string
	for _, list := range lists {
		if slices.ContainsFunc(r.columns, func(c *column) bool { return c.Name == list }) {
			names = append(names, list)
		} else {
			names = append(names, strings.Split(list, ",")...)
		}
	}
	return names
}

// named returns the cell of the column with that name, or of the only one that has it in another case, or −1.
func (r *reading) named(name string) int {
	if j := slices.IndexFunc(r.columns, func(c *column) bool { return c.Name == name }); j >= 0 {
		return j
	}
	alike := func(c *column) bool { return strings.EqualFold(c.Name, name) }
	j := slices.IndexFunc(r.columns, alike)
	if slices.ContainsFunc(r.columns[j+1:], alike) {
		return -1
	}
	return j
}

// numbering is the numbers by which users call the first and the last column.
func (r *reading) numbering() (first, last int) {
	if r.format.Sparse && !r.format.Named {
		return r.indexBase(), r.width - 1
	}
	return 1, r.width
}

// findColumn returns the cell of a column given by name or number.
func (r *reading) findColumn(flag, name string) (int, error) {
	name = strings.TrimSpace(name)
	if j := r.named(lex.ToUTF8([]byte(name))); j >= 0 {
		return j, nil
	}
	first, last := r.numbering()
	if n, err := strconv.Atoi(name); err == nil && n >= first && n <= last {
		return n - last + r.width - 1, nil
	}
	if !r.header {
		return 0, fmt.Errorf("--%s %q is no column: they have no names, and go from %d to %d", flag, name, first, last)
	}
	var names []schema.Class
	for _, c := range r.columns {
		names = append(names, schema.Class{Name: c.Name})
	}
	return 0, fmt.Errorf("--%s %q is no column: there are %d, named %s", flag, name, r.width, schema.ListClasses(names))
}
