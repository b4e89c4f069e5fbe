// Package table reads users' files, compressed or not, and encodes their rows.
//
// A column's type is known only after its last row. So a first reading learns the
// columns, and rows are encoded when they are walked: from a spool, or from the file
// again. Only formats.go knows which formats there are; the rest asks a [raw.Format]
// what its rows are like.
package table

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/csv"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// MaxCategories is the limit on the values of one text column.
const MaxCategories = 100_000

// TempError is a failure of the temporary file, and so no fault of the input.
type TempError = raw.TempError

// The ways to treat missing numbers.
const (
	missingDrop = "drop"
	missingMean = "mean"
)

// Options are the reading flags. An empty one is decided from the content.
type Options struct {
	Layout schema.Layout

	Format, Delimiter, Decimal, Header, IndexBase string

	Label, Positive, Missing string
	Group, Drop, Text        []string

	Weight string // the column of row weights
	Offset string // the column that is added to each row's score
	Counts bool   // no label may be negative
	// ForProgram says that the rows go to a user's program, and so have no score to take an offset.
	ForProgram bool

	NA    []string // further markers of a missing value
	NotNA []string // words such as NA that are no missing value among other words
	Typed bool     // a CSV file was written from typed columns: see [raw.Request]
	Skip  int      // lines above the table
	Sheet string   // of a workbook

	Game   *Reads                   // the columns to read; nil is all, as for a built-in problem
	Needed func(column string) bool // the stored columns that Apply must find; nil is all

	Stdin   io.Reader // the file "-"
	TempDir string    // for what does not fit in memory; "" is the system's
}

// Choices lists the values of each reading flag that has a fixed few.
func Choices() map[string][]string {
	return map[string][]string{
		"format": formatNames(), "delimiter": csv.Delimiters, "decimal": {"point", "comma"},
		"header": {"yes", "no"}, "index-base": {"0", "1"}, "missing": {missingDrop, missingMean},
	}
}

// check refuses options that no file could make right.
func (o *Options) check() error {
	for flag, value := range map[string]string{
		"format": o.Format, "delimiter": o.Delimiter, "decimal": o.Decimal, "header": o.Header, "index-base": o.IndexBase, "missing": o.Missing,
	} {
		if allowed := Choices()[flag]; value != "" && !slices.Contains(allowed, value) {
			return fmt.Errorf("--%s is %q: it must be one of %s", flag, value, strings.Join(allowed, ", "))
		}
	}
	for _, word := range appendWords(nil, o.NotNA) {
		if !lex.IsMissingWord([]byte(word)) {
			return fmt.Errorf("--not-na %q has no use: it takes words that would mean a missing value, such as NA", word)
		} else if slices.Contains(appendWords(nil, o.NA), word) {
			return fmt.Errorf("%q is in both --na and --not-na", word)
		}
	}
	if o.Offset != "" && (o.Game != nil || o.ForProgram) {
		return errors.New("--offset is not used by a game or a program, which has no score to add it to: read it as an ordinary column")
	}
	if o.Skip < 0 {
		return fmt.Errorf("--skip is %d: it must be 0 or more", o.Skip)
	}
	return nil
}

// Data is a data set that has been checked, and can be walked until it is closed.
type Data struct {
	model.Source
	reading *reading
}

// Read reads files as one table.
func Read(ctx context.Context, paths []string, options Options) (*Data, error) {
	r, err := scanAsSpelled(ctx, paths, options)
	var source *model.Source
	if err == nil {
		source, err = r.source(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, r.close())
	}
	source.Schema.Markers, source.Schema.Words = r.markers.given, r.markers.kept
	data := &Data{*source, r}
	data.Notes, r.lateNotes = r.notes, &data.Notes
	return data, nil
}

// scanAsSpelled makes the first reading, and makes it again if it took a column of words for numbers.
func scanAsSpelled(ctx context.Context, paths []string, options Options) (*reading, error) {
	first := newReading(options, nil)
	if err := first.scan(ctx, paths); err != nil {
		return first, err
	}
	learned := first.reviewSpellings()
	if learned == nil {
		for _, copied := range first.streams {
			copied.Discard()
		}
		return first, nil
	}
	second := newReading(options, nil)
	if second.hindsight = learned; len(learned.copies) > 0 {
		second.scratch = first.scratch
	} else if err := first.close(); err != nil {
		return second, err
	}
	return second, second.scan(ctx, paths)
}

// Close removes the temporary files.
func (d *Data) Close() error { return d.reading.close() }

func (r *reading) source(ctx context.Context) (*model.Source, error) {
	if err := r.checkFlags(); err != nil {
		return nil, err
	}
	if r.whole != nil {
		return r.whole, nil
	} else if r.first.Shape != nil {
		return r.stackSource(ctx), nil
	}
	if err := r.refuseRepeatedHeader(); err != nil {
		return nil, err
	}
	rowNames, err := r.takeRowNames(ctx)
	if err != nil {
		return nil, err
	}
	if err := r.refuseTextColumns(); err != nil {
		return nil, err
	}
	if err := r.noteTotals(ctx); err != nil {
		return nil, err
	}
	for _, c := range r.allColumns() {
		if c.KeepsText() && !c.Dropped {
			r.joinEqualNumbers(c)
		}
	}
	e, err := r.newEncoder()
	if err != nil {
		return nil, err
	}
	source, err := e.source(ctx)
	switch {
	case err != nil:
		return nil, err
	case r.Layout == schema.Scenarios:
		return source, e.checkMarket(ctx)
	case r.Layout == schema.Matrix:
		return r.asMatrix(source, rowNames)
	}
	return source, nil
}

// checkFlags refuses the flags that mean nothing for what was found.
func (r *reading) checkFlags() error {
	named, table := r.format.Named, r.Layout == schema.Table
	uses := func(flag string) bool { return slices.Contains(r.format.Flags, flag) }
	for _, c := range []struct {
		flag        string
		given, used bool
	}{
		{"delimiter", r.Delimiter != "", uses("delimiter")}, {"decimal", r.Decimal != "", uses("decimal")}, {"header", r.Header != "", uses("header")},
		{"text", r.Text != nil, named && table}, {"index-base", r.IndexBase != "", uses("index-base")},
		{"label", r.Label != "", r.labelCell >= 0 || r.stored != nil && named}, {"positive", r.Positive != "", table && (r.label != nil || r.stored != nil)},
		{"group", r.Group != nil, table}, {"offset", r.Offset != "", table}, {"drop", r.Drop != nil, named || table},
		{"na", r.NA != nil, named && r.Layout != schema.Matrix}, {"not-na", r.NotNA != nil, named && table}, {"skip", r.Skip != 0, uses("skip")}, {"sheet", r.Sheet != "", uses("sheet")},
		{"typed", r.Typed, uses("delimiter")}, {"missing", r.Missing != "", table || r.Layout == schema.Scenarios},
	} {
		if c.given && !c.used {
			return fmt.Errorf("--%s has no use for %s, which was read as %s data in %s format", c.flag, r.files[0], r.Layout, r.format.Name)
		}
	}
	if named && r.format.Sparse && slices.Contains(r.markers.numbers, 0) {
		return r.errorIn(0, errors.New("it has sparse columns, whose zeros cannot be missing values: leave 0 out of --na"))
	}
	if !named && r.markers.numbers != nil {
		r.note("the training run's --na does not apply to %s format, where only NaN is missing", r.format.Title)
	}
	return nil
}
