package table

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Sample is one row to be scored. It is valid only while it is being visited.
type Sample struct {
	Row   *model.Row // nil if a missing number leaves it without a score
	Label string     // "" if there is none; a number is in its shortest form
	// LabelValue is the label in the stored numbering, as shards hold it. It is NaN if
	// there is none, or it is no stored class. Row.Label is the same where the run has a label.
	LabelValue float64
}

// Apply reads files with a stored encoding. It visits no row until all have been checked.
func Apply(ctx context.Context, paths []string, stored schema.Schema, options Options, visit func(Sample) error) (notes []string, err error) {
	options.Layout = schema.Table
	r := newReading(options, &stored)
	defer func() { err = errors.Join(err, r.close()) }()
	if options.Missing == missingMean && stored.Means == nil {
		return nil, errors.New("--missing mean needs the means of the training data, and the run was not made with --missing mean")
	}
	if options.Offset != "" && !stored.HasOffsets() {
		return nil, errors.New("--offset has no use here: the run was solved without an offset")
	}
	stored.Missing = cmp.Or(options.Missing, stored.Missing)
	if err := r.scan(ctx, paths); err != nil {
		return nil, err
	}
	if err := r.checkFlags(); err != nil {
		return nil, err
	}
	if err := r.refuseRepeatedHeader(); err != nil {
		return nil, err
	}
	f := &featurizer{reading: r, schema: stored}
	if err := f.planStored(); err != nil {
		return nil, err
	}
	f.respellLabels()
	offsets := false
	err = f.eachSample(ctx, func(Sample) error {
		offsets = offsets || f.row.Offset != 0
		return nil
	})
	if err = cmp.Or(err, f.refuseAbsentOffsets(offsets)); err != nil {
		return nil, err
	}
	f.noteUnknown()
	return r.notes, f.eachSample(ctx, visit)
}

func (f *featurizer) eachSample(ctx context.Context, visit func(Sample) error) error {
	valueOf := f.labelValues()
	return f.each(ctx, func(b *raw.Block) error {
		for i := range b.Lines {
			sample := Sample{Row: &f.row, LabelValue: math.NaN()}
			if f.label != nil {
				cell := f.labelOf(b, i)
				sample.Label = f.label.nameOf(cell)
				sample.LabelValue = valueOf(cell, sample.Label)
			}
			if f.stored.LabelName != "" {
				f.row.Label = sample.LabelValue
			}
			if err := f.encode(b, i); errors.Is(err, errSkip) {
				sample.Row = nil
			} else if err != nil {
				return err
			}
			if err := visit(sample); err != nil {
				return err
			}
		}
		return nil
	})
}

// labelValues returns what gives a label's cell, and its name, the stored number.
func (f *featurizer) labelValues() func(cell float64, name string) float64 {
	classes := map[string]float64{}
	for _, class := range f.stored.Classes {
		classes[class.Name] = class.Value
	}
	return func(cell float64, name string) float64 {
		if value, known := classes[name]; known {
			return value
		} else if f.stored.TextLabel || math.IsNaN(cell) {
			return math.NaN()
		}
		return cell
	}
}

// storedColumns describes the training data as columns, whatever its format.
func (r *reading) storedColumns() []schema.Column {
	s := r.stored
	if s.Columns != nil {
		return s.Columns
	}
	columns := make([]schema.Column, s.Features+len(s.Removed))
	for j := range columns {
		number := j + s.IndexBase
		columns[j] = schema.Column{Name: fmt.Sprint(number), Role: schema.Number}
		if slices.Contains(s.Removed, number) {
			if columns[j].Role = schema.Dropped; columns[j].Name == s.LabelName {
				columns[j].Role = schema.Label
			} else if columns[j].Name == s.WeightName {
				columns[j].Role = schema.Weight
			} else if columns[j].Name == s.OffsetName {
				columns[j].Role = schema.Offset
			}
		}
	}
	if (!s.Game || s.LabelName != "") && !slices.ContainsFunc(columns, func(c schema.Column) bool { return c.Role == schema.Label }) {
		columns = append(columns, schema.Column{Name: s.LabelName, Role: schema.Label})
	}
	return columns
}

// matchStored finds the cell of each stored column, by name if both sides have names,
// and sets the others aside.
func (r *reading) matchStored() (err error) {
	stored := r.storedColumns()
	if err := r.findNewOffsets(); err != nil {
		return err
	}
	if r.header && r.stored.Header {
		err = r.matchByName(stored)
	} else {
		err = r.matchByPlace(stored)
	}
	err = cmp.Or(err, r.needNewOffsets())
	if err == nil && r.Label != "" {
		r.labelCell, err = r.findColumn("label", r.Label)
	}
	if err != nil || !r.format.Named {
		return err
	}
	for _, c := range r.columns {
		c.drop()
	}
	for _, m := range r.matches {
		if m.cell != unneeded {
			c := r.columns[m.cell]
			c.Dropped, c.Verbatim, c.byValue = false, m.Role == schema.Text && !m.ByValue, m.ByValue
		}
	}
	if r.offset != nil {
		r.offset.Dropped, r.offset.Verbatim = false, false
	}
	if r.labelCell >= 0 {
		r.label = r.columns[r.labelCell]
		r.label.Dropped, r.label.Verbatim = false, r.stored.TextLabel
	}
	if r.header && r.stored.Header {
		if r.forGame() {
			return r.refuseLongerLists()
		}
		r.noteUnusedColumns()
	}
	return nil
}

// match is a stored feature column, and its cell in the new rows.
type match struct {
	schema.Column
	cell int
}

// unneeded is the cell of a stored column that is not read, and whose features are 0.
const unneeded = -1

func (r *reading) addMatch(c schema.Column, cell int) {
	switch c.Role {
	case schema.Label:
		r.labelCell = cell
	case schema.Number, schema.Text:
		if !r.needs(c.Name) {
			cell = unneeded
		}
		r.matches = append(r.matches, match{c, cell})
	}
}

func (r *reading) matchByName(stored []schema.Column) error {
	cells := map[string]int{}
	for cell, c := range r.columns {
		if !c.index {
			cells[c.Name] = cell
		}
	}
	for _, c := range stored {
		cell, found := cells[c.Name]
		if !found && c.Role != schema.Dropped {
			cell = r.named(c.Name)
			found = cell >= 0 && !slices.ContainsFunc(stored, func(other schema.Column) bool { return other.Name == r.columns[cell].Name })
		}
		if isFeature := c.Role == schema.Number || c.Role == schema.Text; found || isFeature && !r.needs(c.Name) {
			r.addMatch(c, cell)
		} else if isFeature {
			return fmt.Errorf("it has no column %q, which the run uses", c.Name)
		}
	}
	return nil
}

const noteWeightsAbsent = "the file has one column less than the training data, and that is taken to be the weights"

// absences lists the columns that a file without names may lack, the likeliest first.
func (r *reading) absences() [][]schema.Role {
	sooner, later := schema.Weight, schema.Label
	if _, err := strconv.Atoi(r.stored.LabelName); err != nil && r.stored.Columns == nil { // the label was no column
		sooner, later = later, sooner
	}
	return [][]schema.Role{{}, {sooner}, {later}, {schema.Label, schema.Weight}, {schema.Label, schema.Dropped}, {schema.Label, schema.Weight, schema.Dropped}}
}

// matchByPlace takes the training file's columns, less the weights, the label or the dropped ones if the width says so.
func (r *reading) matchByPlace(stored []schema.Column) error {
	var cells []int
	for cell := range r.width {
		if cell != r.offsetCell && (r.columns == nil || !r.columns[cell].Dropped) {
			cells = append(cells, cell)
		}
	}
	var fitting []schema.Column
	for _, absent := range r.absences() {
		fitting = slices.DeleteFunc(slices.Clone(stored), func(c schema.Column) bool {
			return c.Index || slices.Contains(absent, c.Role) || c.Role == schema.Label && r.label != nil || c.Role == schema.Offset && r.offset != nil
		})
		if len(fitting) == len(cells) {
			for k, c := range fitting {
				if r.addMatch(c, cells[k]); c.Role == schema.Offset {
					r.offset, r.offsetCell = r.columnAt(cells[k]), cells[k]
					r.note(noteOffsetsByPlace, cells[k]+1)
				}
			}
			if slices.Equal(absent, []schema.Role{schema.Weight}) && r.labelCell >= 0 {
				r.note(noteWeightsAbsent)
			}
			if r.header || r.stored.Header {
				var names []schema.Class
				for _, c := range fitting {
					names = append(names, schema.Class{Name: c.Name})
				}
				r.note("only one of the two files names its columns, so these were taken by position for %s", schema.ListClasses(names))
			}
			return nil
		}
	}
	columns := "feature columns"
	if slices.ContainsFunc(fitting, func(c schema.Column) bool { return c.Role == schema.Offset }) {
		columns = "columns for its features and its offset"
	}
	return fmt.Errorf("it has %d columns, and the run has %d %s: without names on both sides, they must lie as in the training data", len(cells), len(fitting), columns)
}

func (f *featurizer) planStored() error {
	if f.format.Sparse && !f.format.Named {
		return f.planStoredSparse()
	}
	if !f.format.Named {
		if err := f.matchStored(); err != nil {
			return f.errorIn(0, err)
		}
		if f.labelCell >= 0 {
			f.label = &column{}
		}
	}
	feature := 0
	if err := f.checkOffsetColumn(); err != nil {
		return err
	}
	var numeric []*column
	if f.offset != nil && f.format.Named {
		numeric = append(numeric, f.offset)
	}
	for _, m := range f.matches {
		switch {
		case m.cell == unneeded:
			feature, f.oneHot = feature+max(len(m.Categories), 1), true
			continue
		case m.Role == schema.Text && !f.format.Named:
			return f.errorIn(0, fmt.Errorf("the run has the text column %q, which only a %s file can hold", m.Name, namedFormats()))
		case m.Role == schema.Text:
			f.addCategories(m.cell, feature, m.Categories)
			feature += len(m.Categories)
			continue
		case !f.format.Named:
		case f.forGame() && f.columns[m.cell].truths() != nil:
			f.addBooleans(m.cell, feature)
			feature++
			continue
		case f.columns[m.cell].wordCount > 0:
			return f.strayWord(f.columns[m.cell], "")
		default:
			numeric = append(numeric, f.columns[m.cell])
		}
		f.addNumber(m.cell, feature)
		feature++
	}
	_, err := f.decimalMark(numeric, f.stored.Decimal)
	return err
}

func (f *featurizer) planStoredSparse() error {
	if slices.ContainsFunc(f.stored.Columns, func(c schema.Column) bool { return c.Role == schema.Text }) {
		return f.errorIn(0, fmt.Errorf("it is in %s format, and the run has text columns, which only a %s file can hold", f.format.Title, namedFormats()))
	}
	if f.base = f.indexBase(); f.IndexBase == "" && f.stored.Format == f.format.Name {
		f.base = f.stored.IndexBase
	}
	if f.base == 1 && f.zeroIndex.line > 0 {
		return f.errorAt(f.zeroIndex, "there is an index 0, and the run's features count from 1: pass --index-base 0 if this file counts from 0")
	}
	err := f.planSparseOffsets()
	if err == nil && f.format.OpenMatrix != nil {
		err = f.fitDeclaredWidth()
	}
	if err = cmp.Or(err, f.placeSparseOffsets()); err != nil {
		return f.errorIn(0, err)
	}
	// Rows with no labels of their own have them where the training data did.
	if number, err := strconv.Atoi(f.schema.LabelName); f.label == nil && err == nil && slices.Contains(f.schema.Removed, number) {
		if cell := number - f.stored.IndexBase + f.base; cell < f.width {
			f.label, f.labelCell = &column{}, cell
		}
	}
	return nil
}

// fitDeclaredWidth is matchByPlace for a sparse matrix: its width says whether the weights,
// the label, or the dropped columns too, are absent.
func (f *featurizer) fitDeclaredWidth() error {
	s, columns := &f.schema, f.width-1
	label, weight := removedAt(s, s.LabelName), removedAt(s, s.WeightName)
	absent := s.Features + len(s.Removed) - columns
	switch trained := findFormat(s.Format); {
	case absent == 0:
	case trained != nil && trained.Sparse && trained.OpenMatrix == nil: // its files declare no width
	case columns == s.Features:
		s.Removed = nil
	case absent == 1 && weight >= 0:
		closeGap(s, weight)
		f.note(noteWeightsAbsent)
	case absent == 1 && label >= 0:
		closeGap(s, label)
	case absent == 2 && min(label, weight) >= 0:
		closeGap(s, max(label, weight))
		closeGap(s, min(label, weight))
	default:
		return fmt.Errorf("it has %d columns, and the run has %d feature columns: they must lie as in the training data", columns, s.Features)
	}
	return nil
}

// removedAt is the place in s.Removed of a column that is named by its number, or −1.
func removedAt(s *schema.Schema, name string) int {
	return slices.IndexFunc(s.Removed, func(number int) bool { return strconv.Itoa(number) == name })
}

// closeGap renumbers the columns for a file that lacks s.Removed[at].
func closeGap(s *schema.Schema, at int) {
	for _, name := range []*string{&s.LabelName, &s.WeightName, &s.OffsetName} {
		if own := removedAt(s, *name); own == at {
			*name = ""
		} else if own > at {
			*name = strconv.Itoa(s.Removed[own] - 1)
		}
	}
	s.Removed = slices.Delete(slices.Clone(s.Removed), at, at+1)
	for k := at; k < len(s.Removed); k++ {
		s.Removed[k]--
	}
}
