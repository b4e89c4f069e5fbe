// Package table reads users' files: CSV, LIBSVM and NumPy, compressed or not.
//
// A column's type is known only after its last row. So text is parsed once into raw
// blocks, which wait in a spool, and is encoded when the rows are walked.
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
)

// The limits on input.
const (
	MaxFeatures   = 1 << 26
	MaxLine       = 128 << 20 // bytes
	MaxColumns    = 1 << 21   // of a CSV file
	MaxCategories = 100_000   // of one text column
)

// The formats.
const (
	formatCSV    = "csv"
	formatLIBSVM = "libsvm"
	formatNumPy  = "numpy"
)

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

	Stdin   io.Reader // the file "-"
	TempDir string    // for what does not fit in memory; "" is the system's
}

// Choices lists the values of each reading flag that has a fixed few.
func Choices() map[string][]string {
	return map[string][]string{
		"format": {formatCSV, formatLIBSVM, formatNumPy}, "delimiter": delimiterNames, "decimal": {"point", "comma"},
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
	return nil
}

// Data is a data set that has been checked, and can be walked until it is closed.
type Data struct {
	model.Source
	Notes []string // what was skipped or filled in
	raw   *raw
}

// Read reads files as one table.
func Read(ctx context.Context, paths []string, options Options) (*Data, error) {
	r := &raw{Options: options, labelCell: -1}
	source, err := r.source(ctx, paths)
	if err != nil {
		return nil, errors.Join(err, r.close())
	}
	return &Data{*source, r.notes, r}, nil
}

// Close removes the temporary files.
func (d *Data) Close() error { return d.raw.close() }

func (r *raw) source(ctx context.Context, paths []string) (*model.Source, error) {
	if err := r.scan(ctx, paths); err != nil {
		return nil, err
	}
	if err := r.checkFlags(); err != nil {
		return nil, err
	}
	if r.format == formatNumPy && r.Layout != schema.Table {
		return r.stackSource(ctx), nil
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
		return r.asMatrix(source)
	}
	return source, nil
}

// checkFlags refuses the flags that mean nothing for what was found.
func (r *raw) checkFlags() error {
	csv, table := r.format == formatCSV, r.Layout == schema.Table
	for _, c := range []struct {
		flag        string
		given, used bool
	}{
		{"delimiter", r.Delimiter != "", csv}, {"decimal", r.Decimal != "", csv}, {"header", r.Header != "", csv},
		{"text", r.Text != nil, csv && table}, {"index-base", r.IndexBase != "", r.format == formatLIBSVM},
		{"label", r.Label != "", r.labelCell >= 0 || r.stored != nil && csv}, {"positive", r.Positive != "", table},
		{"group", r.Group != nil, table}, {"drop", r.Drop != nil, csv || table},
		{"missing", r.Missing != "", table || r.Layout == schema.Scenarios},
	} {
		if c.given && !c.used {
			return fmt.Errorf("--%s has no use for %s, which was read as %s data in %s format", c.flag, r.files[0], r.Layout, r.format)
		}
	}
	return nil
}
