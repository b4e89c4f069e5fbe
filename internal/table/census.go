package table

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// canonical gives equal cells equal bits.
func canonical(cell float64) float64 {
	if isMissing(cell) {
		return math.NaN()
	} else if math.IsNaN(cell) {
		return cell
	}
	return cell + 0 // −0 becomes 0, with no branch for labels of 0 and 1 to defeat
}

// canonical also gives the spellings of one number the same bits.
func (c *column) canonical(cell float64) float64 {
	if id, isWord := wordOf(cell); isWord && c.joined != nil {
		return wordCell(c.joined[id])
	}
	return canonical(cell)
}

// groupPart is one of the columns whose values, crossed, make the groups.
type groupPart struct {
	*column
	cell int // or raw.LabelWord or raw.GroupWord
}

type groupKey [4]uint64

func (e *encoder) planGroups() error {
	if e.Group == nil && e.group != nil {
		e.grouping = []groupPart{{e.group, raw.GroupWord}}
	}
	for _, name := range e.splitNames(e.Group) {
		cell, err := e.findColumn("group", name)
		switch {
		case err != nil && e.label != nil && (name == "label" || name == e.label.Name), err == nil && cell == e.labelCell:
			e.grouping = append(e.grouping, groupPart{e.label, e.labelCell})
		case err != nil && name == "group" && e.group != nil:
			e.grouping = append(e.grouping, groupPart{e.group, raw.GroupWord})
		case err != nil:
			return err
		case !e.format.Named:
			e.grouping = append(e.grouping, groupPart{newColumn(name), cell})
		case e.columns[cell].Dropped:
			return fmt.Errorf("column %q is both a group and dropped", name)
		default:
			e.grouping = append(e.grouping, groupPart{e.columns[cell], cell})
		}
	}
	if len(e.grouping) > len(groupKey{}) {
		return fmt.Errorf("--group has %d columns: it can cross at most %d", len(e.grouping), len(groupKey{}))
	}
	return nil
}

func (e *encoder) groupOf(b *raw.Block, i int) (key groupKey) {
	for k, part := range e.grouping {
		key[k] = math.Float64bits(part.canonical(e.cellOf(b, i, part.cell)))
	}
	return key
}

// census is the counts that must be known before the first shard is cut.
type census struct {
	share
	entries int64
	classes tally
	groups  map[groupKey]*share
	used    []bool // by feature, if rows may be left out of a table with categories
}

// takeCensus walks the rows once more only if the first reading left a count open.
func (e *encoder) takeCensus(ctx context.Context) (*census, error) {
	c := &census{share: share{e.rows, e.totalWeight}, entries: e.entries, classes: e.classes}
	if !e.format.Sparse {
		c.entries = 0
		for _, r := range e.runs {
			c.entries += int64(e.rows) * int64(max(r.count, 1))
		}
	}
	open := e.gaps || e.Missing != "" || e.label != nil && (e.label.missing > 0 || e.label.joined != nil) || e.format.Sparse && (e.schema.Removed != nil || e.format.Named)
	if open || e.grouping != nil && !e.countGroupsAlone(ctx, c) {
		c = &census{groups: map[groupKey]*share{}}
		if err := e.count(ctx, c); err != nil {
			return nil, err
		}
	}
	if c.rows == 0 {
		return nil, e.errorIn(0, errors.New("every row has a missing value"))
	} else if c.rows < e.rows {
		e.note("left out %d of %d rows, for missing values", e.rows-c.rows, e.rows)
		if c.used != nil {
			e.keepCategories(c.used)
		}
	}
	if e.weight != nil {
		if !kernel.Finite(c.weight) || !kernel.Finite(float64(c.rows)/c.weight) {
			return nil, e.errorIn(0, fmt.Errorf("the weights add up to %g: scale them towards 1", c.weight))
		}
		e.schema.WeightName, e.schema.TotalWeight = e.weight.Name, c.weight
	}
	e.nameGroups(c.groups)
	return c, e.nameClasses(c.classes)
}

// countGroupsAlone spares the census the cells, and reports whether it could. It leaves any fault to count.
func (e *encoder) countGroupsAlone(ctx context.Context, c *census) bool {
	if !e.labelsLieApart() || slices.ContainsFunc(e.grouping, func(p groupPart) bool { return p.cell >= 0 }) {
		return false
	}
	c.groups = map[groupKey]*share{}
	err := e.reread(ctx, true, func(b *raw.Block) (err error) {
		for i := 0; i < len(b.Lines) && err == nil; i++ {
			err = e.countGroup(c, b, i)
		}
		return err
	})
	return err == nil
}

func (e *encoder) countGroup(c *census, b *raw.Block, i int) error {
	key := e.groupOf(b, i)
	group := c.groups[key]
	if group == nil {
		group = new(share)
		c.groups[key] = group
	}
	if group.add(e.weightOf(b, i)); len(c.groups) > schema.MaxClasses {
		return e.errorAt(placeOf(b, i), "there are more than %d groups, the limit", schema.MaxClasses)
	}
	return nil
}

func (e *encoder) count(ctx context.Context, c *census) error {
	var sums []float64
	var gaps []share
	if e.Missing == missingMean {
		sums, gaps = make([]float64, e.schema.Features), make([]share, e.schema.Features)
	}
	if e.oneHot && e.Missing != "" {
		c.used = make([]bool, e.schema.Features)
	}
	err := e.eachRow(ctx, func(row *model.Row, b *raw.Block, i int) error {
		for k := 0; c.used != nil && k < len(row.Index); k++ {
			c.used[row.Index[k]] = true
		}
		c.add(row.Weight)
		c.entries += int64(len(row.Values))
		if e.label != nil {
			c.classes.add(row.Label, row.Weight)
		}
		if e.grouping != nil {
			if err := e.countGroup(c, b, i); err != nil {
				return err
			}
		}
		for k := 0; sums != nil && k < len(row.Values); k++ {
			if v := row.Values[k]; math.IsNaN(v) {
				gaps[e.feature(k)].add(row.Weight)
			} else {
				sums[e.feature(k)] += cmp.Or(row.Weight, 1) * v
			}
		}
		return nil
	})
	filled := 0
	for j, missing := range gaps {
		present := float64(c.rows - missing.rows)
		if e.weight != nil {
			present = c.weight - missing.weight
		}
		if sums[j] /= present; err == nil && c.rows > 0 && !kernel.Finite(sums[j]) {
			return e.errorIn(0, fmt.Errorf("column %q has no finite mean: --drop it", e.schema.FeatureNames()(j)))
		}
		filled += missing.rows
	}
	if e.schema.Means = sums; filled > 0 {
		e.note("missing numbers filled in with their columns' means: %d", filled)
	}
	return err
}

// compareCells puts numbers in order, and then words.
func compareCells(c *column, aBits, bBits uint64) int {
	a, b := math.Float64frombits(aBits), math.Float64frombits(bBits)
	switch {
	case c.byValue && !isMissing(a) && !isMissing(b) && (math.IsNaN(a) || math.IsNaN(b)):
		return cmp.Or(cmp.Compare(rankOf(c.nameOf(a)), rankOf(c.nameOf(b))), strings.Compare(c.nameOf(a), c.nameOf(b)))
	case c.byValue && c.wordCount == 0 && isMissing(a) != isMissing(b): // a missing number comes last
		return -strings.Compare(c.nameOf(a), c.nameOf(b))
	case math.IsNaN(a) && math.IsNaN(b):
		return strings.Compare(c.nameOf(a), c.nameOf(b))
	case math.IsNaN(a) || math.IsNaN(b):
		return cmp.Compare(b, a)
	}
	return cmp.Compare(a, b)
}

func (e *encoder) nameClasses(t tally) error {
	if t.overflow && e.schema.TextLabel {
		return e.errorIn(0, fmt.Errorf("label %q has more than %d different words: name another with --label", e.label.Name, schema.MaxClasses))
	} else if t.overflow {
		return nil
	}
	e.classValue = map[uint64]float64{}
	var truths []float64
	if e.label != nil && e.label.wordCount+e.label.missing == e.rows {
		truths = e.label.truths()
	}
	for k, bits := range slices.SortedFunc(maps.Keys(t.counts), func(a, b uint64) int { return compareCells(e.label, a, b) }) {
		cell := math.Float64frombits(bits)
		class := schema.Class{Name: e.label.nameOf(cell), Value: cell, Count: t.counts[bits].rows, Weight: t.counts[bits].weight}
		if e.schema.TextLabel {
			class.Value = float64(k)
			if id, isWord := wordOf(cell); isWord && e.Game != nil && truths != nil {
				class.Value = truths[id] // even if every row is true
			}
			e.classValue[bits] = class.Value
		}
		e.schema.Classes = append(e.schema.Classes, class)
	}
	return nil
}

func (e *encoder) nameGroups(counts map[groupKey]*share) {
	e.groupIndex = map[groupKey]int32{}
	for g, key := range slices.SortedFunc(maps.Keys(counts), func(a, b groupKey) (order int) {
		for k, part := range e.grouping {
			order = cmp.Or(order, compareCells(part.column, a[k], b[k]))
		}
		return order
	}) {
		var names []string
		for k, part := range e.grouping {
			name := schema.CategoryName(part.nameOf(math.Float64frombits(key[k])))
			if len(e.grouping) > 1 {
				name = part.Name + "=" + name
			}
			names = append(names, name)
		}
		e.groupIndex[key] = int32(g)
		e.schema.Groups = append(e.schema.Groups, schema.Class{Name: strings.Join(names, " "), Value: float64(g), Count: counts[key].rows, Weight: counts[key].weight})
	}
}
