package table

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/schema"
)

// raw is what a first reading of the files learns.
type raw struct {
	Options
	stored  *schema.Schema // the encoding to apply, in place of finding one
	matches []match

	format string
	files  []string
	rows   int
	width  int // the cells of a dense row, or one more than the greatest sparse index

	entries   int64
	zeroIndex place // the first index 0 of a sparse file
	gaps      bool  // a number is missing, or may be

	columns   []*column // of a CSV file
	header    bool
	delimiter byte

	label     *column // nil without labels
	labelCell int     // −1 where labels lie apart from the cells
	classes   tally
	group     *column // NumPy's group array
	shape     []int   // of each matrix in a stack

	spool   spool
	bundles []*bundle
	closers []func() error
	notes   []string
}

// place is a line of a text file, or a row of an array. The zero place is nowhere.
type place struct{ file, line int }

func (r *raw) errorAt(at place, format string, args ...any) error {
	unit := "line"
	if r.format == formatNumPy {
		unit = "row"
	}
	return fmt.Errorf("%s, %s %d: %s", r.files[at.file], unit, at.line, fmt.Sprintf(format, args...))
}

func (r *raw) errorIn(file int, err error) error { return fmt.Errorf("%s: %w", r.files[file], err) }

func (r *raw) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

func (r *raw) close() error {
	var err error
	for _, closer := range slices.Backward(r.closers) {
		err = errors.Join(err, closer())
	}
	r.closers, r.spool = nil, spool{}
	return err
}

func (r *raw) scan(ctx context.Context, paths []string) error {
	if err := r.check(); err != nil {
		return err
	}
	for file, path := range paths {
		if r.files = append(r.files, path); path == "-" {
			r.files[file] = "standard input"
		}
		if err := r.scanFile(ctx, file, path); err != nil {
			return err
		}
	}
	if r.rows == 0 {
		return r.errorIn(0, errors.New("it has no rows of data"))
	}
	return nil
}

func (r *raw) scanFile(ctx context.Context, file int, path string) error {
	in, err := r.open(path)
	if err != nil {
		return r.errorIn(file, err)
	}
	defer in.close()
	format, err := in.sniff(r.Format, r.format)
	switch {
	case err != nil:
		return r.errorIn(file, err)
	case format == "":
		r.note("%s is empty", r.files[file])
		return nil
	case r.format != "" && format != r.format:
		return r.errorIn(file, fmt.Errorf("it is in %s format, and the files before it in %s format", format, r.format))
	}
	r.format = format
	switch {
	case format == formatNumPy:
		return r.scanNumPy(ctx, file, in)
	case r.Layout == schema.Affine:
		return r.errorIn(file, errors.New("it is text, and affine needs an .npz with the arrays M and b"))
	case format == formatCSV:
		return r.scanCSV(ctx, file, in)
	}
	if r.Layout = cmp.Or(r.Layout, schema.Table); r.Layout != schema.Table {
		return r.errorIn(file, fmt.Errorf("it is in LIBSVM format, which cannot hold %s data", r.Layout))
	}
	return r.scanText(ctx, file, in, 1, libsvm{})
}

// absorb takes the blocks of the first reading in order, and numbers their words.
func (r *raw) absorb(b *block) error {
	if err := r.numberWords(b); err != nil {
		return err
	}
	for j, marks := range b.marks {
		r.columns[j].mark(marks, b.file)
	}
	if b.zeroIndex > 0 && r.zeroIndex.line == 0 {
		r.zeroIndex = place{b.file, b.zeroIndex}
	}
	r.width, r.gaps = max(r.width, b.width), r.gaps || b.gaps
	r.rows, r.entries = r.rows+len(b.lines), r.entries+int64(len(b.values))
	if r.label != nil {
		for i := range b.lines {
			r.classes.add(r.labelOf(b, i))
		}
	}
	return nil
}

func (r *raw) numberWords(b *block) error {
	for _, w := range b.words {
		var c *column
		var cell *float64
		switch w.cell {
		case labelWord:
			c, cell = r.label, &b.labels[w.row]
		case groupWord:
			c, cell = r.group, &b.groups[w.row]
		default:
			c, cell = r.columns[w.cell], &b.values[w.row*r.width+w.cell]
		}
		at := b.place(w.row)
		if *cell = c.intern(w.text, at); len(c.words) > MaxCategories {
			return r.errorAt(at, "column %q has more than %d different words, the limit for categories: if they are identifiers, --drop it", c.name, MaxCategories)
		}
	}
	return nil
}

func (r *raw) labelOf(b *block, i int) float64 {
	if r.labelCell >= 0 {
		return b.values[i*r.width+r.labelCell]
	}
	return b.labels[i]
}

// each walks the raw blocks again.
func (r *raw) each(ctx context.Context, visit func(*block) error) error {
	checked := func(b *block) error {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return visit(b)
	}
	if r.format != formatNumPy {
		return r.spool.each(checked)
	}
	for _, arrays := range r.bundles {
		err := r.walk(arrays, true, func(b *block) error {
			if err := r.numberWords(b); err != nil {
				return err
			}
			return checked(b)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
