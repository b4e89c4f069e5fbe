package csv

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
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
	marked       bool // a # stands before fields that spaces separate
}

// head is the start of a CSV file, as one dialect splits it.
type head struct {
	dialect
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
		r.marked = delimiter == ' ' && string(r.fields[0]) == "#"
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
func readHead(text []byte, delimiter string) *head {
	start, candidates := cursor{text, 0, 1}, delimiterBytes
	if match := separatorLine.FindSubmatch(text); match != nil {
		start.i, start.line, candidates = len(match[0]), 2, match[1]
	}
	if i := slices.Index(Delimiters, delimiter); i >= 0 {
		candidates = delimiterBytes[i : i+1]
	}
	var best *head
	bestFit := 0.0
	for _, candidate := range candidates {
		h := splitHead(start, candidate)
		if fit := h.fit(); fit > bestFit || best == nil || bestFit == 0 && candidate == ',' {
			best, bestFit = h, fit
		}
	}
	return best
}

// layout says where a file's table starts.
type layout struct {
	names  []string // nil without a header
	titles int      // records above the table
	first  int      // the record of the first row
	width  int
}

var errUnsureHeader = errors.New("the line may be a header or data, as it mixes words and numbers or counts upwards: " +
	"correct any stray word, or pass --header yes or --header no")

// locate skips any title and decides whether a header follows. known holds the names
// that a header is expected to have. An error comes with the record at fault in first.
func (h *head) locate(flag string, known []string) (layout, error) {
	l := layout{width: h.width}
	for l.titles < len(h.records)-1 && h.isTitle(l.titles) {
		l.titles++
	}
	l.first = l.titles
	top, below := h.records[l.first], h.records[l.first+1:]
	fields := top.uncommented()
	if len(fields) == l.width-1 && flag != "no" && !slices.ContainsFunc(fields, isNumber) {
		if slices.ContainsFunc(below, func(r record) bool { return len(r.fields[len(r.fields)-1]) > 0 }) && hasRowNames(below) {
			fields = slices.Insert(fields, 0, nil) // R names no column of row names
		} else {
			fields = append(fields, nil)
		}
	}
	header := flag == "yes"
	if flag == "" && len(fields) >= l.width {
		var sure bool
		if header, sure = isHeader(fields[:l.width], below, known); !sure {
			return l, errUnsureHeader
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
func hasRowNames(rows []record) bool {
	seen := map[string]bool{}
	for _, r := range rows {
		seen[string(r.fields[0])] = true
	}
	_, m, _ := lex.ParseNumber(rows[0].fields[0], "")
	return len(seen) == len(rows) && m == raw.MarkNone
}

// isTitle reports whether record i is prose above the table. A short row of data is not.
func (h *head) isTitle(i int) bool {
	r, next := h.records[i], h.records[i+1]
	nextIsWords := len(next.fields) >= h.width-1 && 2*next.filled() > h.width && !slices.ContainsFunc(next.fields, isNumber)
	switch {
	case r.isComment():
		return len(r.uncommented()) != h.width || next.isComment() || nextIsWords
	case r.filled() == 1 && !slices.ContainsFunc(r.fields, isNumber):
		return h.width > 2 || nextIsWords || len(r.fields) == 1 && h.width > 1
	case len(r.fields) == h.width && 2*r.filled() > h.width:
		return false
	}
	return !isNumber(r.fields[0]) && (nextIsWords || 2*r.filled() <= h.width && i+2 < len(h.records) && next.filled() <= r.filled() && h.isTitle(i+1))
}

// isHeader compares the top record with the columns below it.
func isHeader(top [][]byte, below []record, known []string) (header, sure bool) {
	var named, words, recurring, fractions, first int
	var numbers []float64 // in the top record, above numbers
	counting := true      // they rise by one from column to column
	for j, field := range top {
		numeric, other, recurs, fraction := lookBelow(below, j, field)
		value, _, number := lex.ParseNumber(field, "")
		switch {
		case number && other <= numeric:
			if len(numbers) == 0 {
				first = j
			}
			numbers = append(numbers, value)
			if counting = counting && value == numbers[0]+float64(j-first); fraction && !bytes.ContainsAny(field, ".,") {
				fractions++
			}
		case number || lex.IsMissingWord(field) || lex.IsInfinityWord(field):
		case slices.Contains(known, lex.ToUTF8(field)):
			named++
		case numeric > other:
			words++
		case recurs:
			recurring++
		}
	}
	switch counting = counting && len(numbers) > 1; {
	case named > 0 || words > 0 && (len(numbers) == 0 || counting):
		return true, true
	case words > 0:
		return false, false
	case len(numbers) == 0:
	case !counting || recurring > 0:
		return false, true
	default:
		return isCountingHeader(numbers, fractions, len(top[0]) == 0, len(below))
	}
	return recurring == 0 && (len(below) > 0 || known == nil), true
}

// isCountingHeader judges numbers that rise by one. They may be years, or the names that pandas gives
// to columns with none. fractions is how many of them stand above fractions.
func isCountingHeader(numbers []float64, fractions int, afterIndex bool, rows int) (header, sure bool) {
	switch first := numbers[0]; {
	case first != 0 && (first < 1900 || first > 2100):
		return false, true
	case afterIndex || len(numbers) > 2 && 2*fractions > len(numbers):
		return true, true
	}
	return false, len(numbers) < 3 || rows < 4
}

// lookBelow counts the numbers and words in column j, and reports whether top is among them, and any fraction.
func lookBelow(below []record, j int, top []byte) (numeric, other int, recurs, fraction bool) {
	for _, r := range below {
		if j >= len(r.fields) || lex.IsMissingWord(r.fields[j]) {
			continue
		}
		if _, m, ok := lex.ParseNumber(r.fields[j], ""); ok {
			numeric, fraction = numeric+1, fraction || m != raw.MarkNone
		} else {
			other, recurs = other+1, recurs || bytes.Equal(top, r.fields[j])
		}
	}
	return numeric, other, recurs, fraction
}
