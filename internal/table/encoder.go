package table

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// encoder finds the schema of a table, and gives its rows their labels and groups.
type encoder struct {
	featurizer
	grouping   []groupPart
	classValue map[uint64]float64 // of a text label, by its cell
	groupIndex map[groupKey]int32
}

func (r *reading) newEncoder() (*encoder, error) {
	e := &encoder{featurizer: featurizer{reading: r, base: r.indexBase(), schema: schema.Schema{
		Format: r.format.Name, Layout: r.Layout, Header: r.header, Positive: r.Positive, Missing: r.Missing, Game: r.Game != nil,
		Revision: schema.Revision, Typed: r.Typed,
	}}}
	var err error
	if r.label != nil {
		e.schema.LabelName = r.label.Name
		if e.schema.TextLabel, err = r.isText(r.label, true); err != nil {
			return nil, err
		}
	}
	if err := r.checkOffsetColumn(); err != nil {
		return nil, err
	} else if r.offset != nil {
		e.schema.OffsetName = r.offset.Name
	}
	if err := e.planGroups(); err != nil {
		return nil, r.errorIn(0, err)
	}
	if !r.format.Named {
		err = e.planNumbered()
	}
	return e, err
}

// planNumbered plans a table whose features go by number.
func (e *encoder) planNumbered() error {
	if e.base == 1 && e.zeroIndex.line > 0 {
		return e.errorAt(e.zeroIndex, "there is an index 0, and --index-base is 1")
	}
	cells := []int{e.labelCell, e.weightCell, e.offsetCell}
	for _, part := range e.grouping {
		cells = append(cells, part.cell)
	}
	for _, name := range e.splitNames(e.Drop) {
		cell, err := e.findColumn("drop", name)
		if err != nil {
			return e.errorIn(0, err)
		}
		cells = append(cells, cell)
	}
	slices.Sort(cells)
	toNumber, count := 1, e.width
	if e.format.Sparse {
		toNumber, count = 0, max(e.width-e.base, 0)
	}
	for _, cell := range slices.Compact(cells) {
		if cell >= 0 {
			e.schema.Removed = append(e.schema.Removed, cell+toNumber)
		}
	}
	e.schema.IndexBase, e.schema.Features = e.base, count-len(e.schema.Removed)
	if !e.format.Sparse {
		e.addNumbered(e.schema.Removed)
	}
	return nil
}

// addNumbered takes every cell of a dense row but those with the given numbers, which count from 1.
func (f *featurizer) addNumbered(removed []int) {
	feature := 0
	for cell := range f.width {
		if _, gone := slices.BinarySearch(removed, cell+1); !gone {
			f.addNumber(cell, feature)
			feature++
		}
	}
}

var identifierName = regexp.MustCompile(`^((.*[_ .])?(id|Id|ID)|.*[a-z](Id|ID))$`)

// planColumns gives each named column its role.
func (e *encoder) planColumns(ctx context.Context) error {
	var numeric []*column
	if e.label != nil && !e.schema.TextLabel {
		numeric = append(numeric, e.label)
	}
	for cell, c := range e.columns {
		planned := schema.Column{Name: c.Name, Role: schema.Dropped, Index: c.index}
		switch {
		case cell == e.labelCell:
			planned.Role = schema.Label
		case cell == e.weightCell:
			planned.Role, numeric = schema.Weight, append(numeric, c)
		case cell == e.offsetCell:
			planned.Role, numeric = schema.Offset, append(numeric, c)
		case c.Dropped || !c.inGame && slices.ContainsFunc(e.grouping, func(p groupPart) bool { return p.cell == cell }):
		case c.missing == e.rows:
			return e.errorAt(c.gaps[0].first, "column %q is missing in every row: fill it in, or --drop it", c.Name)
		case e.Layout != schema.Table && c.wordCount > 0:
			return e.strayWord(c, ", or --drop the column")
		default:
			if err := e.planFeatures(ctx, cell, &planned); err != nil {
				return err
			}
			if planned.Role == schema.Number || c.byValue && c.wordCount == 0 {
				numeric = append(numeric, c)
			}
		}
		e.schema.Columns = append(e.schema.Columns, planned)
	}
	var err error
	e.schema.Decimal, err = e.decimalMark(numeric, "")
	return err
}

// planFeatures makes a column one number, or one feature for each of its categories.
func (e *encoder) planFeatures(ctx context.Context, cell int, planned *schema.Column) (err error) {
	c := e.columns[cell]
	text, boolean := c.byValue, c.inGame && c.truths() != nil
	if !text && !boolean {
		if text, err = e.isText(c, false); err != nil {
			return err
		}
	}
	if text {
		if planned.Categories, err = e.categories(ctx, cell); err != nil {
			return err
		}
		if planned.Role, planned.ByValue = schema.Text, c.byValue; c.byValue {
			sortByValue(planned.Categories)
		}
		e.addCategories(cell, e.schema.Features, planned.Categories)
		e.schema.Features += len(planned.Categories)
		return nil
	}
	if planned.Role, e.gaps = schema.Number, e.gaps || c.missing > 0; boolean {
		e.addBooleans(cell, e.schema.Features)
	} else {
		e.addNumber(cell, e.schema.Features)
	}
	e.schema.Features++
	if !c.inGame && identifierName.MatchString(c.Name) {
		e.note("column %q is used as a number; if it is an identifier, --drop it", c.Name)
	}
	return nil
}

// checkFeatureless allows a table with no features where that leaves something to fit: an intercept, or a game that names its columns.
func (e *encoder) checkFeatureless() error {
	delimited := slices.Contains(e.format.Flags, "delimiter")
	switch {
	case e.selective() && e.format.Named: // if its names match nothing, the game's checker gives the line
		return nil
	case e.Layout == schema.Table && e.Game == nil && !e.ForProgram && (!delimited || e.width > 1 || !e.label.looksUnsplit()):
		e.note("the table has no features beside the label, so only an intercept can be fitted")
		return nil
	case delimited:
		return errors.New("it has no features beside the label; if it has several columns, name their --delimiter")
	}
	return errors.New("it has no features beside the label")
}

// looksUnsplit reports whether a file's only column may be whole lines, whose delimiter was not found.
func (c *column) looksUnsplit() bool {
	return len(c.words) > max(c.wordCount/2, 2) || slices.ContainsFunc(c.words, func(word string) bool { return strings.ContainsAny(word, ",;\t|") })
}

func (e *encoder) source(ctx context.Context) (*model.Source, error) {
	if e.format.Named {
		if err := e.planColumns(ctx); err != nil {
			return nil, err
		}
	}
	if e.schema.Features < 1 {
		if err := e.checkFeatureless(); err != nil {
			return nil, e.errorIn(0, err)
		}
	} else if e.schema.Features > raw.MaxFeatures {
		return nil, e.errorIn(0, fmt.Errorf("it has %d features, and the limit is %d", e.schema.Features, raw.MaxFeatures))
	}
	for _, c := range e.allColumns() {
		e.noteLostMeanings(c)
	}
	counted, err := e.takeCensus(ctx)
	if err != nil {
		return nil, err
	}
	outliers := &outliers{encoder: e}
	source := &model.Source{Schema: e.schema, Rows: counted.rows, Entries: counted.entries, Each: func(visit func(*model.Row) error) error {
		rows, watch := 0, outlierWatch{outliers: outliers}
		err := e.each(ctx, func(b *raw.Block) error {
			outliers.calibrate(b)
			watch.inspect(b, false)
			return e.eachRowOf(b, func(row *model.Row, b *raw.Block, i int) error {
				e.numberLabelAndGroup(b, i)
				rows++
				return visit(row)
			})
		})
		outliers.report()
		if err == nil && rows != counted.rows {
			return e.errorIn(0, errChanged)
		}
		return err
	}}
	if e.canSeek(counted) {
		model.OfferRuns(source, seekable{e, ctx, counted, outliers})
	}
	return source, nil
}

// eachRow visits the rows that are kept, with their raw labels.
func (e *encoder) eachRow(ctx context.Context, visit func(row *model.Row, b *raw.Block, i int) error) error {
	return e.each(ctx, func(b *raw.Block) error { return e.eachRowOf(b, visit) })
}

func (e *encoder) eachRowOf(b *raw.Block, visit func(row *model.Row, b *raw.Block, i int) error) error {
	for i := range b.Lines {
		err := e.takeLabel(b, i)
		if err == nil {
			e.row.Weight = e.weightOf(b, i)
			err = e.encode(b, i)
		}
		if err == nil {
			err = visit(&e.row, b, i)
		}
		if err != nil && !errors.Is(err, errSkip) {
			return err
		}
	}
	return nil
}

func (e *encoder) takeLabel(b *raw.Block, i int) error {
	if e.label == nil {
		return nil
	}
	switch e.row.Label = e.label.canonical(e.labelOf(b, i)); {
	case math.IsInf(e.row.Label, 0):
		return e.errorAt(placeOf(b, i), "the label is not finite")
	case e.Counts && e.row.Label < 0:
		return e.errorAt(placeOf(b, i), "the label %q is %g: a count must not be negative", e.label.Name, e.row.Label)
	case !isMissing(e.row.Label):
		return nil
	case e.Missing == "":
		return e.errorAt(placeOf(b, i), "the label %q is missing: pass --missing drop to leave such rows out", e.label.Name)
	}
	return errSkip
}

// numberLabelAndGroup replaces the raw label of e.row, if it is a word, and sets its group.
func (e *encoder) numberLabelAndGroup(b *raw.Block, i int) {
	if e.schema.TextLabel {
		e.row.Label = e.classValue[math.Float64bits(e.row.Label)]
	}
	if e.grouping != nil {
		e.row.Group = e.groupIndex[e.groupOf(b, i)]
	}
}
