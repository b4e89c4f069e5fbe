package mtx

import (
	"bytes"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

func (*header) WholeRecords(text []byte) int { return lex.WholeLines(text) }

// Parse gives each entry a line and a value, and in coordinate form two indices from 0.
func (h *header) Parse(b *raw.Block, text []byte, line int) *raw.Fault {
	for i := 0; i < len(text); line++ {
		if i = lex.SkipBlanks(text, i); !endsEntry(text[i]) {
			var fault *raw.Fault
			if i, fault = h.addEntry(b, text, i, line); fault != nil {
				return fault
			}
		}
		i += bytes.IndexByte(text[i:], '\n') + 1
	}
	return nil
}

func endsEntry(c byte) bool { return c == '\n' || c == '%' }

func tokenAt(text []byte, i int) []byte {
	end := i
	for !lex.IsBlank(text[end]) && text[end] != '\n' {
		end++
	}
	return text[i:end]
}

func (h *header) addEntry(b *raw.Block, text []byte, start, line int) (int, *raw.Fault) {
	i, value := start, 1.0
	for axis := 0; axis < 2 && !h.array; axis++ {
		if endsEntry(text[i]) {
			return 0, h.misshapen(text[start:], line)
		}
		limit, index, end := [...]int64{h.rows, h.columns}[axis], int64(0), i
		for ; text[end]-'0' < 10 && index <= limit; end++ {
			index = index*10 + int64(text[end]-'0')
		}
		if index < 1 || index > limit || !lex.IsBlank(text[end]) && text[end] != '\n' {
			return 0, raw.FaultAt(line, "the %s %s is no whole number from 1 to %d", [...]string{"row", "column"}[axis], lex.Excerpt(tokenAt(text, i)), limit)
		}
		b.Index, i = append(b.Index, uint32(index-1)), lex.SkipBlanks(text, end)
	}
	if !h.pattern {
		if endsEntry(text[i]) {
			return 0, h.misshapen(text[start:], line)
		}
		var end int
		if value, end = scanValue(text, i); !kernel.Finite(value) {
			return 0, raw.FaultAt(line, "the value %s is no finite number", lex.Excerpt(tokenAt(text, i)))
		} else if h.integer && value != math.Trunc(value) {
			return 0, raw.FaultAt(line, "the value %s is not whole, and the banner says integer", lex.Excerpt(tokenAt(text, i)))
		}
		i = lex.SkipBlanks(text, end)
	}
	if !endsEntry(text[i]) {
		return 0, h.misshapen(text[start:], line)
	}
	b.Lines, b.Values = append(b.Lines, int64(line)), append(b.Values, value)
	return i, nil
}

// scanValue returns NaN for a token that is no number.
func scanValue(text []byte, i int) (value float64, end int) {
	if value, end, _ = lex.ScanNumber(text, i); lex.IsBlank(text[end]) || text[end] == '\n' {
		return value, end
	}
	token := slices.Clone(tokenAt(text, i))
	if text[end]|0x20 == 'd' { // Fortran's exponent
		token[end-i] = 'e'
	}
	if value, end, _ = lex.ScanNumber(token, 0); end < len(token) {
		value = math.NaN()
	}
	return value, i + len(token)
}

func (h *header) misshapen(text []byte, line int) *raw.Fault {
	wanted := "a row, a column and a value"
	if h.array {
		wanted = "one value"
	} else if h.pattern {
		wanted = "a row and a column"
	}
	return raw.FaultAt(line, "%s is no entry: the banner asks for %s on each line", lex.Excerpt(bytes.TrimSpace(text[:bytes.IndexByte(text, '\n')])), wanted)
}
