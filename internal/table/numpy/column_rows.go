package numpy

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Booleans are words, as pandas writes them to CSV.
var booleanWords = [2][]byte{[]byte("False"), []byte("True")}

// fieldReader takes the rows off one field.
type fieldReader struct {
	*rowReader
	cell    int
	columns []raw.Column
}

func (f *field) holdsWords() bool { return f.Text() || f.Boolean() && len(f.Shape) == 1 }

// wanted reports whether the plan needs the numbers of a field.
func (t *columns) wanted(f *field) bool {
	return slices.ContainsFunc(t.columnsOf(f), func(c raw.Column) bool { return !c.Dropped && !c.WordsSuffice })
}

func (t *columns) newReader(f *field, rows *rowReader) fieldReader {
	// A block takes only a few bytes of a narrow array.
	rows.stream = struct {
		io.Reader
		io.Closer
	}{bufio.NewReader(rows.stream), rows.stream}
	return fieldReader{rows, f.cell, t.columnsOf(f)}
}

func (t *columns) Read(_ context.Context, plan raw.Plan, visit func(*raw.Block) error) error {
	if err := t.follow(plan); err != nil || t.rows == 0 {
		return err
	}
	var readers []fieldReader
	for _, f := range t.kept {
		if f.parts != nil || !f.holdsWords() && !t.wanted(f) {
			continue
		}
		rows, err := f.openRows(t.rows, t.scratch)
		if err != nil {
			return f.wrap(err)
		}
		defer rows.close()
		readers = append(readers, t.newReader(f, rows))
	}
	var err error
	if t.sparse {
		err = t.readSparse(readers, visit)
	} else {
		err = t.eachBlock(readers, 0, t.rows, false, visit)
	}
	for i := 0; i < len(readers) && err == nil; i++ {
		err = readers[i].finish()
	}
	return err
}

func (t *columns) CanSeek() bool {
	return !t.sparse && !slices.ContainsFunc(t.kept, func(f *field) bool { return !f.canSeek(t.rows) })
}

func (t *columns) ReadBetween(first, end int, packed bool, visit func(*raw.Block) error) error {
	var readers []fieldReader
	for _, f := range t.kept {
		readers = append(readers, t.newReader(f, f.rowsBetween(first, end, t.rows)))
	}
	return t.eachBlock(readers, first, end, packed, visit)
}

func (t *columns) Verify() (err error) {
	for _, f := range t.kept {
		if t.rows > 0 {
			err = errors.Join(err, f.verify())
		}
	}
	return err
}

func (t *columns) eachBlock(readers []fieldReader, first, end int, packed bool, visit func(*raw.Block) error) error {
	step := min(blockCells/8, max(blockCells/t.head.Width, 1))
	var b raw.Block
	for ; first < end; first += step {
		b.Reset()
		for i := first; i < min(first+step, end); i++ {
			b.Lines = append(b.Lines, int64(i+1))
		}
		if err := fillBlock(&b, readers, t.head.Width, packed); err != nil {
			return err
		}
		if err := visit(&b); err != nil {
			return err
		}
	}
	return nil
}

// fillBlock leaves words out of packed cells, which are asked for only where all are numbers.
func fillBlock(b *raw.Block, readers []fieldReader, width int, packed bool) error {
	rows := len(b.Lines)
	var cells []float64
	switch {
	case packed && len(readers) == 1:
		return readers[0].readPacked(b)
	case packed:
		cells = kernel.View[float64](b.Pack(kernel.Float64, rows*width))
	default:
		b.Values = kernel.Resize(b.Values, rows*width)
		cells = b.Values
	}
	for _, r := range readers {
		if err := r.read(cells[r.cell:], rows, width); err != nil {
			return err
		}
		if !packed {
			r.findWords(b, width)
		}
	}
	return nil
}

// findWords lists the cells just read that are no numbers.
func (r fieldReader) findWords(b *raw.Block, width int) {
	for i := range b.Lines {
		cells := b.Values[i*width+r.cell:][:r.width]
		switch {
		case r.Text():
			word, isNumber := bytes.TrimSpace(r.Word(r.buffer[i*r.Size:])), false
			if cells[0], _, isNumber = lex.ParseNumber(word, "point"); !isNumber || r.columns[0].KeepsText() {
				b.Words = append(b.Words, raw.Word{Row: i, Cell: r.cell, Text: word})
				continue
			}
			b.Marks = append(b.Marks, make([]raw.Marks, max(r.cell+1-len(b.Marks), 0))...)
			lex.MarkText(&b.Marks[r.cell], word, int(b.Lines[i]))
		case r.Boolean() && len(r.Shape) == 1:
			b.Words = append(b.Words, raw.Word{Row: i, Cell: r.cell, Text: booleanWords[int(min(cells[0], 1))]})
		case kernel.FirstNonFinite(cells) >= 0:
			for k, v := range cells {
				if math.IsNaN(v) && !r.columns[k].Dropped {
					b.Words = append(b.Words, raw.Word{Row: i, Cell: r.cell + k})
				}
			}
		}
	}
}
