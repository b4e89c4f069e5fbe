package parquet

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Booleans are words, as pandas writes them to CSV.
var booleanWords = [2][]byte{[]byte("False"), []byte("True")}

// store decodes one value for each of the lane's slots, and makes cells of them.
func (c *cursor) store(l *lane) (err error) {
	switch {
	case len(l.slots) == 0:
	case c.doubles != nil:
		err = c.storeDoubles(l)
	case c.storesBytes():
		l.arrays = kernel.Resize(l.arrays, len(l.slots))
		err = c.nextBytes(l.arrays)
		for i := 0; i < len(l.slots) && err == nil; i++ {
			err = c.storeBytes(l, l.slots[i], l.arrays[i])
		}
	default:
		l.bits = kernel.Resize(l.bits, len(l.slots))
		if err = c.nextBits(l.bits); err == nil {
			c.storeBits(l)
		}
	}
	l.slots = l.slots[:0]
	return err
}

// storeDoubles moves the commonest values from the page straight to their rows.
func (c *cursor) storeDoubles(l *lane) error {
	values, data := l.values, c.doubles
	if len(data) < 8*len(l.slots) {
		return errShortPage
	}
	for i, slot := range l.slots {
		v := math.Float64frombits(binary.LittleEndian.Uint64(data[8*i : 8*i+8]))
		if values[slot] = v; math.IsNaN(v) {
			l.addWord(slot, nil)
		}
	}
	c.doubles = data[8*len(l.slots):]
	return nil
}

func (c *cursor) columnOf(l *lane, slot int) *raw.Column {
	if !c.isList() {
		return &c.columns[0]
	}
	return &c.columns[slot%l.width-c.cell]
}

func (c *cursor) storeBits(l *lane) {
	if c.kind == kindBoolean && !c.isList() {
		for i, slot := range l.slots {
			l.addWord(slot, booleanWords[l.bits[i]&1])
		}
		return
	}
	if c.anyVerbatim {
		for i, slot := range l.slots {
			if column := c.columnOf(l, slot); column.Verbatim && !column.Dropped {
				l.digits = c.appendNumber(l.digits[:0], l.bits[i])
				l.copyNumber(slot, l.digits)
			}
		}
	}
	c.widen(l.bits)
	values, bits := l.values, l.bits[:len(l.slots)]
	for i, slot := range l.slots {
		v := math.Float64frombits(bits[i])
		if values[slot] = v; math.IsNaN(v) && !c.columnOf(l, slot).Verbatim {
			l.addWord(slot, nil)
		}
	}
}

func (c *cursor) storeBytes(l *lane, slot int, value []byte) error {
	column := c.columnOf(l, slot)
	switch {
	case c.kind == kindText && len(value) > maxText:
		return errLongText
	case c.kind == kindText:
		l.storeText(slot, bytes.TrimSpace(value), column.KeepsText())
	case len(value) == 0 || len(value) > maxDecimalBytes || c.size > 0 && len(value) != c.size:
		return corrupt("a number has %d bytes", len(value))
	case column.Dropped:
	case c.kind == kindDecimal && column.Verbatim:
		l.copyWord(slot, appendDecimal(nil, bigEndian(value), c.scale))
	case c.kind == kindDecimal:
		l.values[slot] = wideDecimal(value, c.scale)
	default:
		if l.values[slot] = float16(value); column.Verbatim || math.IsNaN(l.values[slot]) {
			l.copyNumber(slot, appendFloat(nil, l.values[slot], 32))
		}
	}
	return nil
}

func (l *lane) storeText(slot int, text []byte, verbatim bool) {
	if !verbatim {
		if value, mark, isNumber := lex.ParseNumber(text, l.decimal); isNumber {
			l.values[slot] = value
			marks, row := &l.marks[slot%l.width], l.first+slot/l.width
			marks.Set(mark, row)
			lex.MarkText(marks, text, row)
			return
		}
	}
	l.copyWord(slot, text)
}

// addWord takes nil for a missing value.
func (l *lane) addWord(slot int, text []byte) {
	if cell := slot % l.width; !l.columns[cell].Dropped {
		l.words = append(l.words, raw.Word{Row: slot / l.width, Cell: cell, Text: text})
	}
}

// copyNumber makes a word of a number, and a missing value of NaN.
func (l *lane) copyNumber(slot int, digits []byte) {
	if lex.IsMissingWord(digits) {
		digits = nil
	}
	l.copyWord(slot, digits)
}

// copyWord is for text that will not outlast its page.
func (l *lane) copyWord(slot int, text []byte) {
	l.text = append(l.text, text...)
	l.addWord(slot, slices.Clip(l.text[len(l.text)-len(text):]))
}
