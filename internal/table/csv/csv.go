// Package csv reads delimited text, and finds its delimiter, title and header from the content.
package csv

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Format takes any text for CSV.
var Format = raw.Format{
	Name: "csv", Title: "CSV", Kinds: []string{"CSV"}, Unit: "line", Flags: []string{"delimiter", "decimal", "header"},
	Text: true, Named: true,
	Detect: func(*raw.Input, bool) bool { return true }, Open: open, Details: details,
}

func details(s *schema.Schema) string {
	words := " without a header"
	if s.Header {
		words = " with a header"
	}
	if s.Decimal == "comma" {
		words += ", decimal commas"
	}
	return words
}

type reader struct {
	head    raw.Head
	dialect dialect
	decimal string
	rows    io.Reader
	line    int // of the first row
}

func open(in *raw.Input, request raw.Request) (raw.Reader, error) {
	// Before the dialect is known, any line feed will do as the end of the sample.
	sample, rest, err := lex.FirstLines(in)
	if err != nil {
		return nil, err
	}
	h := readHead(sample, request.Delimiter)
	if h.fault != nil && len(h.records) < 2 {
		return nil, h.fault
	} else if len(h.records) == 0 {
		return nil, raw.ErrNoTable
	}
	l, err := h.locate(request.Header, request.Names)
	if err != nil {
		return nil, raw.FaultAt(h.records[l.first].line, "%v", err)
	}
	found := raw.Head{Width: l.width, Names: l.names, CommaDecimals: h.delimiter == ';'}
	if l.titles > 0 {
		found.Notes = []string{fmt.Sprint("skipped the title above line ", h.records[l.titles].line)}
	}
	start := record{offset: len(sample), line: 1 + bytes.Count(sample, newline)}
	if l.first < len(h.records) {
		start = h.records[l.first]
	}
	rows := io.MultiReader(bytes.NewReader(sample[start.offset:]), bytes.NewReader(rest), in)
	return &reader{found, h.dialect, request.Decimal, rows, start.line}, nil
}

func (r *reader) Head() raw.Head { return r.head }

func (r *reader) Read(ctx context.Context, plan raw.Plan, visit func(*raw.Block) error) error {
	return lex.Parse(ctx, r.rows, r.line, &syntax{r.dialect, plan.Columns, r.decimal}, visit)
}
