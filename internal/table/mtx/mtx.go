// Package mtx reads Matrix Market files.
package mtx

import (
	"context"
	"fmt"
	"io"

	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
	"github.com/polyak-solver/polyak/internal/table/sparse"
)

// Format is Matrix Market's, in coordinate or array form.
var Format = raw.Format{
	Name: "mtx", Title: "Matrix Market", Kinds: []string{"Matrix Market"}, Unit: "row",
	Text: true, Sparse: true,
	Detect: func(in *raw.Input, _ bool) bool { return isBanner(in.Head()) }, OpenMatrix: open,
}

func open(ctx context.Context, in *raw.Input) (*raw.Matrix, error) {
	h, err := readHeader(in)
	if err != nil {
		return nil, err
	}
	c, body := &collector{header: h, row: h.firstRow(0), lastLine: h.sizeLine}, &openLine{Reader: in}
	if err := lex.Parse(ctx, body, h.sizeLine+1, h, c.take); err != nil {
		return nil, err
	} else if c.count < h.entries {
		return nil, raw.FaultAt(c.lastLine, "the file ends after %d of the %d entries that line %d declares: it is truncated, or that line is wrong", c.count, h.entries, h.sizeLine)
	}
	m := &raw.Matrix{Rows: int(h.rows), Columns: int(h.columns), Stored: int(c.count)}
	if body.isOpen {
		m.Notes = []string{fmt.Sprintf("it ends without a line break: check that line %d was not cut short", c.lastLine)}
	}
	c.found.Fill(m)
	return m, nil
}

// openLine sees whether a file ends in a digit, which is the only sign of a cut in its last number.
type openLine struct {
	io.Reader
	isOpen bool
}

func (r *openLine) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if n > 0 {
		r.isOpen = p[n-1]-'0' < 10 || p[n-1] == '.'
	}
	return n, err
}

// collector takes parsed entries in the order of the file.
type collector struct {
	*header
	found    sparse.Entries
	count    int64
	lastLine int

	row, column  int64 // of the next value, in array form
	below, above int   // the last line with an entry on that side of the diagonal
}

func (c *collector) take(b *raw.Block) error {
	for k, value := range b.Values {
		if c.count, c.lastLine = c.count+1, int(b.Lines[k]); c.count > c.entries {
			return raw.FaultAt(c.lastLine, "there are more entries than the %d that line %d declares", c.entries, c.sizeLine)
		}
		row, column := uint32(c.row), uint32(c.column)
		if !c.array {
			row, column = b.Index[2*k], b.Index[2*k+1]
		} else if c.row++; c.row == c.rows {
			c.column++
			c.row = c.firstRow(c.column)
		}
		if c.found.Add(row, column, value); c.mirror != 0 && value != 0 {
			if err := c.addMirrored(row, column, value); err != nil {
				return err
			}
		}
	}
	return nil
}

// addMirrored accepts either triangle. With both, each entry would count twice.
func (c *collector) addMirrored(row, column uint32, value float64) error {
	switch {
	case row > column:
		c.below = c.lastLine
	case row < column:
		c.above = c.lastLine
	case c.mirror < 0:
		return raw.FaultAt(c.lastLine, "the diagonal has %g, and the banner says skew-symmetric", value)
	default:
		return nil
	}
	if c.below > 0 && c.above > 0 {
		return raw.FaultAt(c.lastLine, "this entry and that of line %d lie on both sides of the diagonal: give one triangle, or say general in the banner", min(c.below, c.above))
	}
	c.found.Add(column, row, c.mirror*value)
	return nil
}
