package csv

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

const (
	sampleRecords = 200
	maxColumns    = 1 << 21
)

// The delimiters, in the order that breaks a tie.
var (
	Delimiters     = []string{"tab", "semicolon", "comma", "pipe", "space"}
	delimiterBytes = []byte{'\t', ';', ',', '|', ' '}
)

// record is one of the first records of a file, which is not empty.
type record struct {
	fields       [][]byte
	offset, line int
	after        cursor
	marked       bool // a # stands before fields that spaces separate
}

// head is the start of a CSV file, as one dialect splits it.
type head struct {
	dialect
	request raw.Request
	records []record
	width   int // the commonest number of fields
	fault   *raw.Fault
}

func splitHead(start cursor, delimiter byte) *head {
	h := &head{dialect: dialect{delimiter}}
	votes := map[int]int{}
	for c := start; c.i < len(c.text) && len(h.records) < sampleRecords; {
		r := record{offset: c.i, line: c.line}
		for last := false; !last; {
			var field []byte
			if field, last, h.fault = h.field(&c); len(r.fields) == maxColumns {
				h.fault = raw.FaultAt(r.line, "the row has more than %d fields, the limit on columns", maxColumns)
			}
			if h.fault != nil {
				return h
			}
			r.fields = append(r.fields, field)
		}
		if r.filled() == 0 {
			continue
		}
		r.after, r.marked = c, delimiter == ' ' && string(r.fields[0]) == "#"
		h.records = append(h.records, r)
		if n := len(r.fields); n > 1 && !r.isComment() || h.width == 0 {
			// On a tie the earlier width stays, so that the later row is the one at fault.
			if votes[n]++; votes[n] > votes[h.width] || h.width == 1 {
				h.width = n
			}
		}
	}
	return h
}

func (r record) filled() int {
	n := 0
	for _, field := range r.fields {
		n += min(len(field), 1)
	}
	return n
}

// isComment is false for data such as the colour #a0b1c2, and for a column named #.
func (r record) isComment() bool {
	return bytes.HasPrefix(r.fields[0], []byte("# ")) || bytes.HasPrefix(r.fields[0], []byte("##")) || r.marked
}

// uncommented is the header that numpy.savetxt writes as a comment.
func (r record) uncommented() [][]byte {
	fields := slices.Clone(r.fields)
	if r.marked && len(fields) > 1 {
		return fields[1:]
	}
	fields[0] = bytes.TrimPrefix(fields[0], []byte("# "))
	return fields
}

func isNumber(field []byte) bool {
	_, _, ok := lex.ParseNumber(field, "")
	return ok
}

// fit scores a dialect by the records that agree on a width and the fields that are numbers.
func (h *head) fit() float64 {
	var agreeing, numbers, fields float64
	for _, r := range h.records {
		if len(r.fields) == h.width {
			agreeing++
		}
		for _, field := range r.fields[:min(len(r.fields), 100)] {
			if fields++; isNumber(field) {
				numbers++
			}
		}
	}
	if h.width < 2 || h.delimiter == ' ' && 3*numbers < fields {
		return 0
	}
	score := agreeing/float64(len(h.records)) + numbers/fields
	if h.fault != nil {
		score /= 2
	}
	if h.delimiter == ' ' {
		score *= 0.7 // padding beside another delimiter splits evenly too
	}
	return score
}

var separatorLine = regexp.MustCompile(`^"?sep=([,;\t|])"?\r?\n`)

// readHead finds the dialect of text, which is whole records from the start of a file.
func readHead(text []byte, request raw.Request) *head {
	start, candidates := cursor{text, 0, 1 + request.Skip}, delimiterBytes
	if match := separatorLine.FindSubmatch(text); match != nil {
		start.i, start.line, candidates = len(match[0]), start.line+1, match[1]
	}
	if i := slices.Index(Delimiters, request.Delimiter); i >= 0 {
		candidates = delimiterBytes[i : i+1]
	}
	// Below the lone name of a known column, a space is part of a value such as 70 kg.
	if line, _, _ := bytes.Cut(text[start.i:], newline); len(candidates) > 1 && len(line) > 0 && slices.Contains(request.Names, lex.ToUTF8(bytes.TrimSpace(line))) {
		candidates = candidates[:len(candidates)-1]
	}
	var best *head
	bestFit := 0.0
	for _, candidate := range candidates {
		h := splitHead(start, candidate)
		if fit := h.fit(); fit > bestFit || best == nil || bestFit == 0 && candidate == ',' {
			best, bestFit = h, fit
		}
	}
	best.request = request
	return best
}

// layout says where a file's table starts.
type layout struct {
	names  []string // nil without a header
	titles int      // records above the table
	first  int      // the record of the first row
	width  int
}

// locate skips any title and decides whether a header follows.
// An error comes with the record at fault in first.
func (h *head) locate() (layout, error) {
	l, flag := layout{width: h.width}, h.request.Header
	for l.titles < len(h.records)-1 && h.isTitle(l.titles) {
		l.titles++
	}
	if k := h.headerBelowNotes(l.titles); k > 0 {
		l.titles, l.width = k, len(h.records[k].fields)
	}
	l.first = l.titles
	top, below := h.records[l.first], h.records[l.first+1:]
	fields := top.uncommented()
	if len(fields) == l.width-1 && flag != "no" && !slices.ContainsFunc(fields, lex.ResemblesNumber) {
		if slices.ContainsFunc(below, func(r record) bool { return len(r.fields[len(r.fields)-1]) > 0 }) && h.hasRowNames(below) {
			fields = slices.Insert(fields, 0, nil) // R names no column of row names
		} else {
			fields = append(fields, nil)
		}
	}
	header := flag == "yes"
	if flag == "" && len(fields) >= l.width {
		var err error
		if header, err = h.weigh(fields[:l.width], below).isHeader(); err != nil {
			return l, err
		}
	}
	// A delimiter that ends every line makes no column.
	for l.width > 1 && !slices.ContainsFunc(append([]record{{fields: fields}}, below...), func(r record) bool {
		return len(r.fields) >= l.width && len(r.fields[l.width-1]) > 0
	}) {
		l.width--
	}
	if header {
		l.first++
		if l.width = max(l.width, lastFilled(fields)); len(fields) < l.width {
			l.width = len(fields)
		}
		for _, field := range fields[:l.width] {
			l.names = append(l.names, strings.TrimPrefix(lex.ToUTF8(field), lex.ByteOrderMark))
		}
	}
	return l, nil
}

func lastFilled(fields [][]byte) int {
	n := len(fields)
	for n > 0 && len(fields[n-1]) == 0 {
		n--
	}
	return n
}

// hasRowNames reports whether the first field differs from row to row.
func (h *head) hasRowNames(rows []record) bool {
	seen := map[string]bool{}
	for _, r := range rows {
		seen[string(r.fields[0])] = true
	}
	_, m, _ := lex.ParseNumber(rows[0].fields[0], "")
	for i, r := range rows {
		// Payoffs differ from row to row too.
		if h.isGame() && lex.ResemblesNumber(r.fields[0]) && string(r.fields[0]) != strconv.Itoa(i+1) {
			return false
		}
	}
	return len(seen) == len(rows) && m == raw.MarkNone
}

// isTitle reports whether record i is prose above the table. A short row of data is not.
func (h *head) isTitle(i int) bool {
	r, next := h.records[i], h.records[i+1]
	nextIsWords := len(next.fields) >= h.width-1 && 2*next.filled() > h.width && !slices.ContainsFunc(next.fields, isNumber) &&
		!lex.ResemblesNumber(next.fields[len(next.fields)-1])
	switch {
	case h.width <= 2 && len(r.fields) == h.width && h.hasKnownName(r) && !h.hasKnownName(next):
		return false
	case r.isComment():
		return len(r.uncommented()) != h.width || next.isComment() || nextIsWords
	case r.filled() == 1 && h.isGame() && lex.ResemblesNumber(r.fields[0]):
		return false
	case h.width == 1:
		return nextIsWords && h.isTitleOfOneColumn(i)
	case r.filled() == 1 && !slices.ContainsFunc(r.fields, isNumber):
		return h.width > 2 || nextIsWords || len(r.fields) == 1 && h.width > 1
	case len(r.fields) == h.width && 2*r.filled() > h.width:
		return false
	}
	return !isNumber(r.fields[0]) && (nextIsWords || 2*r.filled() <= h.width && i+2 < len(h.records) && next.filled() <= r.filled() && h.isTitle(i+1))
}

func (h *head) hasKnownName(r record) bool {
	return slices.ContainsFunc(r.fields, func(field []byte) bool { return len(field) > 0 && !h.isUnknownName(field) })
}

func (h *head) isUnknownName(field []byte) bool {
	return len(field) > 0 && !slices.Contains(h.request.Names, lex.ToUTF8(field))
}

// isTitleOfOneColumn judges a line where all are as short as a title. One shows only above a known name, or the name of a column of numbers.
func (h *head) isTitleOfOneColumn(i int) bool {
	aboveNumbers := !h.isMissing(h.records[i+1].fields[0]) && h.holdsOnlyNumbersBelowWords(i)
	return !isNumber(h.records[i].fields[0]) && !h.hasKnownName(h.records[i]) && (aboveNumbers || slices.ContainsFunc(h.records[i+1:], h.hasKnownName))
}

// holdsOnlyNumbersBelowWords reports whether the first column, from record i on, is some words and then numbers alone.
func (h *head) holdsOnlyNumbersBelowWords(i int) bool {
	first := slices.IndexFunc(h.records[i:], func(r record) bool { return isNumber(r.fields[0]) })
	return first >= 0 && !slices.ContainsFunc(h.records[i+first:], func(r record) bool { return !isNumber(r.fields[0]) && !h.isMissing(r.fields[0]) })
}

// headerBelowNotes finds a header, after record from, with only notes of other widths above it. It returns 0 if there is none.
func (h *head) headerBelowNotes(from int) int {
	if top := h.records[from]; top.filled() > 1 && !slices.ContainsFunc(top.fields, h.isUnknownName) {
		return 0
	}
	widths := map[int]bool{}
	for k, r := range h.records[:len(h.records)-1] {
		width, below := lastFilled(r.fields), h.records[k+1:]
		fits := func(row record) bool { return len(row.fields) >= width && lastFilled(row.fields) <= len(r.fields) }
		if k > from && width > 1 && !widths[width] && !r.isComment() && fits(below[0]) && fits(below[len(below)/2]) {
			e, above := h.weigh(r.fields, below), h.records[k-1]
			header, _ := e.isHeader()
			// Where all is text, only a gap tells a header from a row below a short header.
			apart := r.line > above.line+1 && (k > 1 || len(above.fields) != width-1)
			if header && (e.words+e.named+len(e.numbers) > 0 || apart) {
				return k
			}
		}
		if k >= from && (lex.ResemblesNumber(r.fields[0]) || len(r.fields) == h.width && width > 2 && r.filled() == h.width) {
			return 0 // the table has begun
		}
		widths[width] = widths[width] || k >= from
	}
	return 0
}

// refuseNotesAboveRows advises --skip where no header shows whether the lines of another width are notes or damaged rows.
func (h *head) refuseNotesAboveRows(l layout) *raw.Fault {
	rows := h.records[l.first:]
	first := slices.IndexFunc(rows, func(r record) bool { return len(r.fields) >= l.width && lastFilled(r.fields) <= l.width })
	headed := l.names != nil && len(h.records[l.titles].fields) >= l.width
	if headed || first < 1 || bytes.HasPrefix(rows[0].fields[0], []byte("#")) || isNumber(rows[0].fields[0]) {
		return nil
	}
	return raw.FaultAt(rows[0].line, "the row has %d fields, and the table has %d columns; if it is a note, pass --skip %d",
		len(rows[0].fields), l.width, rows[first].line-1)
}
