package table

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// partition is a column whose value, for a whole file, is in the name of a folder.
type partition struct{ key, value string }

// partitioned adds a file's partitions before its last column, which so stays the default label.
type partitioned struct {
	raw.Reader
	partitions []partition
	last       int // the file's own last cell
}

func (r *reading) withPartitions(reader raw.Reader, f tableFile) (raw.Reader, error) {
	head := reader.Head()
	// Some writers keep the keys in the files too.
	partitions := slices.DeleteFunc(slices.Concat(r.wantedAbove(f, head.Names), f.partitions), func(p partition) bool { return slices.Contains(head.Names, p.key) })
	if len(partitions) == 0 {
		return reader, nil
	} else if r.format.Named && r.format.Sparse {
		return nil, fmt.Errorf("it has sparse columns, so the folder %s=… cannot add one: save that column in the file", partitions[0].key)
	} else if !r.format.Named {
		return nil, r.cannotPartition(partitions)
	}
	return &partitioned{reader, partitions, head.Width - 1}, nil
}

// wantedAbove picks the keys in the given path that a flag or the stored encoding asks for, and
// notes the others. They are no columns by default: a folder such as seed=1 may be no part of the table.
func (r *reading) wantedAbove(f tableFile, names []string) (wanted []partition) {
	for i, p := range f.above {
		isKey := func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), p.key) }
		nearer := slices.Concat(f.above[i+1:], f.partitions)
		switch {
		case !r.format.Named, slices.ContainsFunc(names, isKey), slices.ContainsFunc(nearer, func(q partition) bool { return isKey(q.key) }):
		case names != nil && r.asksFor(isKey):
			wanted = append(wanted, p)
		case r.stored == nil && !r.selective():
			note := fmt.Sprintf("%q in the path is left out: to make it a column, give the folder above %s=…", p.key, p.key)
			if names != nil {
				note += ", or name it in --text, --group or --label"
			}
			if !slices.Contains(r.notes, note) {
				r.notes = append(r.notes, note)
			}
		}
	}
	return wanted
}

// flagNames reports whether a flag names a column.
func (r *reading) flagNames(isColumn func(name string) bool) bool {
	for _, list := range slices.Concat([]string{r.Label, r.Weight, r.Offset}, r.Group, r.Text, r.Drop) {
		if isColumn(list) || slices.ContainsFunc(strings.Split(list, ","), isColumn) {
			return true
		}
	}
	return false
}

// asksFor reports whether a flag or the game names a column, or the stored encoding uses it.
func (r *reading) asksFor(isColumn func(name string) bool) bool {
	if r.flagNames(isColumn) || r.Game != nil && slices.ContainsFunc(slices.Concat(r.Game.Columns, r.Game.Patterns, r.Game.OneHot), isColumn) {
		return true
	}
	return r.stored != nil && r.stored.Header &&
		slices.ContainsFunc(r.stored.Columns, func(c schema.Column) bool { return c.Role != schema.Dropped && isColumn(c.Name) })
}

func (r *reading) cannotPartition(partitions []partition) error {
	return fmt.Errorf("it is in %s format, which has no column for the partition key %q: give the files, and not their folder", r.format.Title, partitions[0].key)
}

func (p *partitioned) moved(cell int) int {
	if cell == p.last {
		return cell + len(p.partitions)
	}
	return cell
}

func (p *partitioned) Head() raw.Head {
	head := p.Reader.Head()
	head.Width += len(p.partitions)
	head.Names, head.Categorical = slices.Clone(head.Names), slices.Clone(head.Categorical)
	for k := 0; k < len(p.partitions) && head.Names != nil; k++ {
		head.Names = slices.Insert(head.Names, p.last+k, p.partitions[k].key)
	}
	head.Worded = slices.Clone(head.Worded)
	for _, cells := range [][]int{head.Categorical, head.Worded} {
		for i, cell := range cells {
			cells[i] = p.moved(cell)
		}
	}
	return head
}

func (p *partitioned) Read(ctx context.Context, plan raw.Plan, visit func(*raw.Block) error) error {
	keys := plan.Columns[p.last:][:len(p.partitions)]
	plan.Columns = slices.Concat(plan.Columns[:p.last], plan.Columns[p.moved(p.last):])
	var wide raw.Block
	return p.Reader.Read(ctx, plan, func(b *raw.Block) error {
		p.widen(&wide, b)
		for k, column := range keys {
			if !column.Dropped {
				p.fill(&wide, k, column.KeepsText())
			}
		}
		return visit(&wide)
	})
}

func (p *partitioned) widen(wide, b *raw.Block) {
	own, width := p.last+1, p.moved(p.last)+1
	wide.Reset()
	wide.Lines, wide.Gaps, wide.Values = append(wide.Lines, b.Lines...), b.Gaps, kernel.Resize(wide.Values, len(b.Lines)*width)
	for i := range b.Lines {
		from, to := b.Values[i*own:][:own], wide.Values[i*width:][:width]
		copy(to, from[:p.last])
		to[width-1] = from[p.last]
	}
	for _, w := range b.Words {
		w.Cell = p.moved(w.Cell)
		wide.Words = append(wide.Words, w)
	}
	wide.Marks = kernel.Resize(wide.Marks, width)
	clear(wide.Marks)
	for cell, marks := range b.Marks {
		wide.Marks[p.moved(cell)] = marks
	}
}

// fill takes partition k for a number or a word, as a cell of a CSV file is taken.
func (p *partitioned) fill(b *raw.Block, k int, verbatim bool) {
	text, cell, width := []byte(p.partitions[k].value), p.last+k, p.moved(p.last)+1
	value, _, isNumber := lex.ParseNumber(text, "point")
	for i := range b.Lines {
		if b.Values[i*width+cell] = value; verbatim || !isNumber {
			b.Words = append(b.Words, raw.Word{Row: i, Cell: cell, Text: text})
		}
	}
}
