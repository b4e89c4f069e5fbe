package csv

import (
	"bytes"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

var newline = []byte{'\n'}

// dialect splits records into fields. encoding/csv would do, but for its speed: it
// makes a string of each record, and cannot start in the middle of a file.
type dialect struct{ delimiter byte }

func (d dialect) isPadding(c byte) bool {
	return c == ' ' || c == '\r' || c == '\t' && d.delimiter != '\t'
}

func (d dialect) delimits(c byte) bool { return c == d.delimiter || c == '\t' && d.delimiter == ' ' }

func (d dialect) skipPadding(text []byte, i int) int {
	for d.isPadding(text[i]) {
		i++
	}
	return i
}

// closingQuote finds the end of the quoted field that opens at text[i], or returns −1.
func closingQuote(text []byte, i int) int {
	for i++; ; i += 2 {
		step := bytes.IndexByte(text[i:], '"')
		if step < 0 {
			return -1
		}
		if i += step; i+1 == len(text) || text[i+1] != '"' {
			return i
		}
	}
}

func (d dialect) WholeRecords(text []byte) int {
	end := 0
	for i := 0; ; i++ {
		step := bytes.IndexByte(text[i:], '"')
		if step < 0 {
			step = len(text) - i
		}
		if last := bytes.LastIndexByte(text[i:i+step], '\n'); last >= 0 {
			end = i + last + 1
		}
		if i += step; i == len(text) {
			return end
		}
		before := i - 1
		for before >= 0 && d.isPadding(text[before]) && !d.delimits(text[before]) {
			before--
		}
		// A quote inside a field, as in 5" disk, opens nothing.
		if before < 0 || text[before] == '\n' || d.delimits(text[before]) {
			if i = closingQuote(text, i); i < 0 {
				return end
			}
		}
	}
}

// cursor is a position in text that ends in a line feed.
type cursor struct {
	text    []byte
	i, line int
}

// field reads one field, and reports whether it was the last of its record.
func (d dialect) field(c *cursor) (field []byte, last bool, fault *raw.Fault) {
	text, i := c.text, d.skipPadding(c.text, c.i)
	if text[i] == '"' {
		end := closingQuote(text, i)
		if end < 0 {
			return nil, false, raw.FaultAt(c.line, "a quote is never closed")
		}
		field, i = text[i+1:end], end+1
		for d.isPadding(text[i]) && !d.delimits(text[i]) {
			i++
		}
		if text[i] != '\n' && !d.delimits(text[i]) {
			return nil, false, raw.FaultAt(c.line, `text follows the closing quote of %s; a quote inside quotes is written ""`, lex.Excerpt(field))
		}
		if lines := bytes.Count(field, newline); lines > 0 {
			c.line, field = c.line+lines, bytes.ReplaceAll(field, []byte("\r\n"), newline)
		}
		if bytes.IndexByte(field, '"') >= 0 {
			field = bytes.ReplaceAll(field, []byte(`""`), []byte(`"`))
		}
	} else {
		start := i
		for text[i] != '\n' && !d.delimits(text[i]) {
			i++
		}
		field = text[start:i]
	}
	if d.delimiter == ' ' {
		if i = d.skipPadding(text, i); text[i] != '\n' {
			i--
		}
	}
	if c.i, last = i+1, text[i] == '\n'; last {
		c.line++
	}
	return bytes.TrimSpace(field), last, nil
}

// syntax is that of one file's rows.
type syntax struct {
	dialect
	columns   []raw.Column
	decimal   string
	fractions bool // such as 5/2 are numbers; outside a game they are likelier dates or codes

	typed, quotesText bool // as in the request
	keepsEmptyRows    bool
}

func (s *syntax) Parse(b *raw.Block, text []byte, line int) *raw.Fault {
	b.Marks = slices.Grow(b.Marks, len(s.columns))[:len(s.columns)]
	clear(b.Marks)
	for c := (cursor{text, 0, line}); c.i < len(text); {
		if fault := s.parseRecord(b, &c); fault != nil {
			return fault
		}
	}
	return nil
}

func (s *syntax) parseRecord(b *raw.Block, c *cursor) *raw.Fault {
	text, width, line := c.text, len(s.columns), c.line
	comment, blank := text[c.i] == '#', text[c.i] == '\n'
	// In a table of one column, writers put "" for a gap, to tell it from a blank line.
	isRow := s.keepsEmptyRows || width == 1 && text[c.i] == '"'
	from, wordsBefore := len(b.Values), len(b.Words)
	b.Values = slices.Grow(b.Values, width)[:from+width]
	cells, count, filled := b.Values[from:], 0, 0 // filled counts up to the last field that is not empty
	for last, quick := false, s.delimiter != ' ' && s.decimal != "comma"; !last; count++ {
		if quick && count < width && !s.columns[count].KeepsText() {
			value, end, point := lex.ScanNumber(text, c.i)
			marked := !point || b.Marks[count][raw.MarkPoint] > 0 || s.delimiter != ';' && b.Marks[count][raw.MarkGroupedPoint] > 0
			if next := text[end]; end > c.i && (next == s.delimiter || next == '\n') && marked && kernel.Finite(value) {
				cells[count], c.i, filled = value, end+1, count+1
				if last = next == '\n'; last {
					c.line++
				}
				continue
			}
		}
		var field []byte
		var fault *raw.Fault
		isText := s.quotesText && text[c.i] == '"'
		if field, last, fault = s.field(c); fault == nil && count < width {
			cells[count], fault = s.cell(b, field, isText, count, line)
		}
		if fault != nil {
			return fault
		}
		if len(field) > 0 {
			filled = count + 1
		}
	}
	switch ragged := count < width || filled > width; {
	case blank || !isRow && (filled == 0 || comment && ragged):
		b.Values, b.Words = b.Values[:from], b.Words[:wordsBefore]
	case ragged:
		return raw.FaultAt(line, "the row has %d fields, and the table has %d columns", count, width)
	default:
		b.Lines = append(b.Lines, int64(line))
	}
	return nil
}

func (s *syntax) cell(b *raw.Block, field []byte, isText bool, j, line int) (float64, *raw.Fault) {
	column := &s.columns[j]
	if column.Dropped {
		return 0, nil
	}
	if !column.KeepsText() {
		value, m, ok := lex.ParseNumber(field, s.decimal)
		if !ok && s.fractions {
			value, ok = lex.ParseFraction(field)
			m = raw.MarkNone
		}
		if ok && math.IsInf(value, 0) {
			return 0, raw.FaultAt(line, "%s in column %q is not finite", lex.Excerpt(field), column.Name)
		}
		if ok {
			if b.Marks[j].Set(m, line); isText {
				lex.MarkText(&b.Marks[j], field, line)
			}
			return value, nil
		}
	}
	if s.typed && !isText && lex.IsMissingWord(field) {
		field = nil
	}
	b.Words = append(b.Words, raw.Word{Row: len(b.Lines), Cell: j, Text: field})
	return 0, nil
}
