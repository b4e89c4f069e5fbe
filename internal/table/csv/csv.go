// Package csv reads delimited text, and finds its delimiter, title and header from the content.
package csv

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Format takes any text for CSV.
var Format = raw.Format{
	Name: "csv", Title: "CSV", Kinds: []string{"CSV"}, Unit: "line", Flags: []string{"delimiter", "decimal", "header", "skip"},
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
	head   raw.Head
	syntax syntax
	rows   io.Reader
	line   int // of the first row
}

// skipLines discards lines, whatever quotes they hold.
func skipLines(in *raw.Input, count int) error {
	for left := count; left > 0; {
		switch _, err := in.ReadSlice('\n'); {
		case err == nil:
			left--
		case errors.Is(err, io.EOF):
			return fmt.Errorf("--skip %d leaves nothing of it", count)
		case !errors.Is(err, bufio.ErrBufferFull):
			return raw.Unreadable(err)
		}
	}
	return nil
}

func open(in *raw.Input, request raw.Request) (raw.Reader, error) {
	if err := skipLines(in, request.Skip); err != nil {
		return nil, err
	}
	// Before the dialect is known, any line feed will do as the end of the sample.
	sample, rest, err := lex.FirstLines(in)
	if err != nil {
		return nil, err
	}
	if request.Typed {
		return openTyped(sample, io.MultiReader(bytes.NewReader(rest), in), request)
	}
	h := readHead(sample, request)
	if h.fault != nil && len(h.records) < 2 {
		return nil, h.fault
	} else if len(h.records) == 0 {
		return nil, raw.ErrNoTable
	}
	l, err := h.locate()
	if err != nil {
		return nil, raw.FaultAt(h.records[l.first].line, "%v", err)
	}
	found := raw.Head{Width: l.width, Names: l.names, CommaDecimals: h.delimiter == ';', Worded: h.worded(h.records[l.first:], l.width)}
	if l.titles > 0 {
		found.Notes = []string{fmt.Sprint("skipped the title above line ", h.records[l.titles].line)}
	}
	if h.isGame() && request.Decimal != "comma" {
		if fault := refusePairs(h.records[l.first:]); fault != nil {
			return nil, fault
		}
	}
	if fault := h.refuseNotesAboveRows(l); fault != nil {
		return nil, fault
	}
	start := record{offset: len(sample), line: 1 + request.Skip + bytes.Count(sample, newline)}
	if l.width == 1 && l.names != nil { // the first rows may be gaps
		after := h.records[l.first-1].after
		start = record{offset: after.i, line: after.line}
	} else if l.first < len(h.records) {
		start = h.records[l.first]
	}
	rows := io.MultiReader(bytes.NewReader(sample[start.offset:]), bytes.NewReader(rest), in)
	return &reader{found, syntax{dialect: h.dialect, decimal: request.Decimal, fractions: h.isGame(), quotesText: request.QuotesText}, rows, start.line}, nil
}

// openTyped has nothing to guess.
func openTyped(sample []byte, rest io.Reader, request raw.Request) (raw.Reader, error) {
	if len(sample) == 0 {
		return nil, raw.ErrNoTable
	}
	r, c := &reader{syntax: syntax{dialect: dialect{','}, decimal: "point", typed: true, quotesText: true}}, cursor{sample, 0, 1 + request.Skip}
	for last := false; !last; {
		var field []byte
		var fault *raw.Fault
		if field, last, fault = r.syntax.field(&c); fault != nil {
			return nil, fault
		}
		r.head.Names = append(r.head.Names, lex.ToUTF8(field))
	}
	// A row of nothing but gaps cannot be fitted to a label, but every row gets its place among the scores.
	r.syntax.keepsEmptyRows = request.Scoring || request.Unlabelled || request.LabelOptional
	h := splitHead(c, ',')
	h.request, r.head.Width = request, len(r.head.Names)
	r.head.Worded, r.rows, r.line = h.worded(h.records, r.head.Width), io.MultiReader(bytes.NewReader(sample[c.i:]), rest), c.line
	return r, nil
}

func (r *reader) Head() raw.Head { return r.head }

func (r *reader) Read(ctx context.Context, plan raw.Plan, visit func(*raw.Block) error) error {
	r.syntax.columns = plan.Columns
	var numbered numberedHeader
	if !r.syntax.typed {
		numbered = numberedHeaderOf(r.head.Names, plan.Columns)
	}
	return lex.Parse(ctx, r.rows, r.line, &r.syntax, func(b *raw.Block) error {
		if fault := numbered.refuseRepeat(b, r.head.Width); fault != nil {
			return fault
		}
		return visit(b)
	})
}
