package csv

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

var errUnsureHeader = errors.New("the line may be a header or data, as it mixes words and numbers, counts upwards or has an empty corner: " +
	"correct any stray word, --skip it if it is a title, or pass --header yes or --header no")

// evidence is how the cells of a top record compare with the columns below them.
type evidence struct {
	game, expected, afterIndex bool // expected says that the columns' names are known
	rows                       int

	named     int    // names that are known
	words     int    // above numbers
	terse     int    // of those, the ones that are short enough for a slip of the finger
	fresh     int    // words above words, and not among them
	recurring int    // words that are among those below
	missing   int    // markers, but not empty cells
	garbled   []byte // the first that is above numbers, and only resembles one

	numbers   []float64 // above numbers
	counting  bool      // they rise by one from column to column
	fractions int       // of those, the whole ones above fractions
	years     int       // and the years above none
}

func isYear(value float64) bool { return value >= 1900 && value <= 2100 && value == math.Trunc(value) }

func (h *head) isMissing(field []byte) bool {
	return lex.IsMissingWord(field) || slices.Contains(h.request.Markers, string(field))
}

func (h *head) number(field []byte) (value float64, whole, ok bool) {
	value, m, ok := lex.ParseNumber(field, "")
	if !ok && h.isGame() {
		value, ok = lex.ParseFraction(field)
		return value, false, ok
	}
	return value, m == raw.MarkNone, ok
}

func (h *head) weigh(top [][]byte, below []record) *evidence {
	e := &evidence{game: h.isGame(), expected: h.request.Names != nil, afterIndex: len(top[0]) == 0, rows: len(below), counting: true}
	// A repeated header must not pass for proof that its names are values.
	below = slices.DeleteFunc(slices.Clone(below), func(r record) bool { return repeats(r.fields, top) })
	first := 0
	for j, field := range top {
		c := h.lookBelow(below, j, field)
		value, whole, number := h.number(field)
		switch {
		case number && c.words <= c.numbers:
			if len(e.numbers) == 0 {
				first = j
			}
			e.numbers = append(e.numbers, value)
			e.counting = e.counting && value == e.numbers[0]+float64(j-first)
			if whole && c.fraction {
				e.fractions++
			}
			if whole && isYear(value) && !c.year {
				e.years++
			}
		case number || len(field) == 0:
		case h.isMissing(field) || lex.IsInfinityWord(field) || lex.IsPlaceholder(field) && c.numbers > c.words:
			e.missing++
		case slices.Contains(h.request.Names, lex.ToUTF8(field)):
			e.named++
		case c.numbers > c.words && lex.ResemblesNumber(field):
			if e.garbled == nil {
				e.garbled = field
			}
		case c.numbers > c.words:
			if e.words++; len(field) < 3 && !bytes.EqualFold(field, []byte("y")) {
				e.terse++
			}
		case c.recurs:
			e.recurring++
		default:
			e.fresh++
		}
	}
	e.counting = e.counting && len(e.numbers) > 1
	return e
}

func repeats(fields, top [][]byte) bool {
	return len(fields) >= len(top) && slices.EqualFunc(fields[:len(top)], top, func(a, b []byte) bool {
		return bytes.EqualFold(bytes.Trim(a, lex.ByteOrderMark+`"`), b)
	})
}

func (e *evidence) isHeader() (bool, error) {
	header, sure := false, false
	switch count := len(e.numbers); {
	case e.named > 0 || e.words > 0 && count == 0:
		return true, nil
	case e.garbled != nil && (e.words == 0 || !e.counting):
		return false, fmt.Errorf("%s is no plain number, so the line may be a header or data: correct it, or pass --header yes", lex.Excerpt(e.garbled))
	case e.words > 0:
		header = e.counting && !e.game && (e.terse == 0 || e.years > 0 || e.fractions > 0 || count > 3)
		sure = header
	case count == 0:
		return e.recurring == 0 && (e.missing == 0 || e.fresh > 0) && (e.rows > 0 || !e.expected), nil
	case e.recurring > 0:
		sure = true
	case e.game && e.counting:
		header, sure = e.isCountingHeaderOfGame()
	default:
		header, sure = e.isHeaderOfNumbers()
	}
	if !sure {
		return false, errUnsureHeader
	}
	return header, nil
}

// isHeaderOfNumbers judges numbers that may be years, or the names that pandas gives to columns with none.
func (e *evidence) isHeaderOfNumbers() (header, sure bool) {
	count := len(e.numbers)
	years := e.years == count && e.rows > 1 && count+e.fresh > 1
	// pandas leaves the corner empty above an index, whatever the columns are called.
	cornered := e.afterIndex && (e.game || count > 1 && slices.IsSorted(e.numbers) && e.numbers[0] < e.numbers[count-1])
	switch first := e.numbers[0]; {
	case !e.counting || first != 0 && !isYear(first):
		return false, !years && !cornered
	case e.afterIndex || count > 2 && 2*e.fractions > count || years && e.fractions == count:
		return true, true
	}
	return false, !years && (count < 3 || e.rows < 4)
}

// isCountingHeaderOfGame is warier, as a game is small and one row more changes its value.
func (e *evidence) isCountingHeaderOfGame() (header, sure bool) {
	count := len(e.numbers)
	switch first := e.numbers[0]; {
	case first != 0 && first != 1:
		return e.isHeaderOfNumbers()
	case e.afterIndex:
		return true, true
	case first == 0:
		return false, count == 2 && e.rows < 2
	}
	return false, count < 4 && e.rows != count
}

// columnSample is what lies below one cell of the top record.
type columnSample struct {
	numbers, words         int
	recurs, fraction, year bool
}

func (h *head) lookBelow(below []record, j int, top []byte) (c columnSample) {
	for _, r := range below {
		if j >= len(r.fields) || h.isMissing(r.fields[j]) {
			continue
		}
		field := r.fields[j]
		if value, whole, ok := h.number(field); ok {
			c.numbers, c.fraction, c.year = c.numbers+1, c.fraction || !whole, c.year || isYear(value)
			continue
		}
		if c.recurs = c.recurs || bytes.Equal(top, field); !lex.IsPlaceholder(field) {
			c.words++
		}
	}
	return c
}

// worded lists the columns in which the first rows have more words than numbers.
func (h *head) worded(rows []record, width int) (cells []int) {
	for j := range width {
		if c := h.lookBelow(rows, j, nil); c.words > c.numbers {
			cells = append(cells, j)
		}
	}
	return cells
}

// numberedHeader is a header of numbers, which would pass for a row if it came again.
type numberedHeader struct {
	cells  []int
	values []float64
}

// numberedHeaderOf is empty if there are words among the names, or so few small numbers that a row may equal them.
func numberedHeaderOf(names []string, columns []raw.Column) (n numberedHeader) {
	for j, name := range names {
		if columns[j].KeepsText() || name == "" {
			continue
		}
		value, _, ok := lex.ParseNumber([]byte(name), "")
		if !ok {
			return numberedHeader{}
		}
		n.cells, n.values = append(n.cells, j), append(n.values, value)
	}
	if len(n.cells) < 2 || len(n.cells) < 4 && !isYear(n.values[0]) {
		return numberedHeader{}
	}
	return n
}

func (n numberedHeader) refuseRepeat(b *raw.Block, width int) *raw.Fault {
	for i := 0; n.cells != nil && i < len(b.Lines); i++ {
		if slices.EqualFunc(n.cells, n.values, func(j int, value float64) bool { return b.Values[i*width+j] == value }) {
			return raw.FaultAt(int(b.Lines[i]), "the header is repeated: remove the line; if it is data, --skip the header and pass --header no")
		}
	}
	return nil
}
