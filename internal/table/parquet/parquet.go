// Package parquet reads Parquet files, a page of each column at a time.
//
// parquet-go supplies the format's structures and their Thrift decoder. Pages are decoded
// here: its own readers allocate whatever a header claims, and expand a page all at once.
package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Format gives the cells that the same table would have as CSV.
var Format = raw.Format{
	Name: "parquet", Title: "Parquet", Kinds: []string{"Parquet"}, Unit: "row", Flags: []string{"decimal"},
	Named: true, Typed: true, Rereadable: true,
	Detect: detect, Open: open,
}

const (
	magic          = "PAR1"
	encryptedMagic = "PARE"
	maxWidth       = 1 << 18 // cells of a row
)

// detect looks beyond the magic, with which a CSV header may start too.
func detect(in *raw.Input, _ bool) bool {
	const firstThriftField = "\x15"
	head := in.Head()
	marked := bytes.HasPrefix(head, []byte(magic)) || bytes.HasPrefix(head, []byte(encryptedMagic))
	return marked && (bytes.HasPrefix(head[len(magic):], []byte(firstThriftField)) || bytes.IndexByte(head, 0) >= 0)
}

type reader struct {
	file    io.ReaderAt
	head    raw.Head
	fields  []*field
	groups  []rowGroup
	decimal string // the flag, for numbers that are stored as text
}

func (r *reader) Head() raw.Head { return r.head }

// contents is what a file's footer says of it.
type contents struct {
	file   *io.SectionReader
	footer *footer
	fields []*field
	groups []rowGroup
}

func readContents(in *raw.Input) (c contents, err error) {
	if c.file, err = in.Seekable(); err != nil {
		return c, err
	}
	if c.footer, err = readFooter(c.file); err != nil {
		return c, err
	}
	fields, leaves, err := parseSchema(c.footer.Schema)
	if err != nil {
		return c, err
	}
	c.fields = fields
	c.groups, err = c.footer.rowGroups(leaves, c.file.Size())
	return c, err
}

func open(in *raw.Input, request raw.Request) (raw.Reader, error) {
	c, err := readContents(in)
	if err != nil {
		return nil, err
	} else if len(c.groups) == 0 {
		return nil, raw.ErrNoTable
	}
	r, f, fields := &reader{file: c.file, groups: c.groups, decimal: request.Decimal}, c.footer, c.fields
	for _, f := range fields {
		r.head.Stored = append(r.head.Stored, f.name)
	}
	// Only the first of many files needs to tell.
	if r.fields = applyPandas(fields, f.lookUp("pandas")); len(r.fields) < len(fields) && request.Names == nil {
		r.head.Notes = []string{"pandas' unnamed row index is left out"}
	}
	if len(r.fields) == 0 {
		return nil, errors.New("it has no columns")
	}
	return r, r.layOut(request)
}

// layOut gives each field its cells.
func (r *reader) layOut(request raw.Request) error {
	for _, f := range r.fields {
		if f.isList() && f.refusal == "" {
			if request.LeavesOut(f.name) {
				f.refusal = "lists"
			} else if err := r.measureList(f, request.ListLength); err != nil {
				return f.blame(err)
			}
		}
		if f.cell = len(r.head.Names); f.cell+f.length > maxWidth {
			return fmt.Errorf("with column %q it has more than %d columns, the limit: --drop it", f.name, maxWidth)
		}
		if !f.isList() || f.refusal != "" {
			r.head.Names = append(r.head.Names, f.name)
			continue
		}
		for k := range f.length {
			r.head.Names = append(r.head.Names, raw.ElementName(f.name, k))
		}
	}
	r.head.Width = len(r.head.Names)
	needsLabel := !request.Scoring && !request.Unlabelled && (request.Layout == "" || request.Layout == schema.Table)
	if last := r.fields[len(r.fields)-1]; needsLabel && request.Label == "" && last.length > 1 {
		return fmt.Errorf("its last column, %q, holds lists: name the label with --label", last.name)
	}
	return nil
}

func corrupt(format string, args ...any) error { return raw.Unreadable(fmt.Errorf(format, args...)) }

func readAt(file io.ReaderAt, dst []byte, offset int64) error {
	if n, err := file.ReadAt(dst, offset); n < len(dst) {
		return raw.Unreadable(err)
	}
	return nil
}
