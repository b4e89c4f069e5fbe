package table

import (
	"strings"

	"github.com/polyak-solver/polyak/internal/table/lex"
)

// truthOf gives a boolean, however it is capitalised, as 0 or 1.
func truthOf(word string) (value float64, isBoolean bool) {
	if strings.EqualFold(word, "true") {
		return 1, true
	}
	return 0, strings.EqualFold(word, "false")
}

// truths gives the value of each of the column's words, or nil unless it has some and all are booleans.
func (c *column) truths() (values []float64) {
	for id, word := range c.words {
		value, isBoolean := truthOf(word)
		if c.isNumber[id] {
			value, _, _ = lex.ParseNumber([]byte(word), "")
		} else if !isBoolean || c.Verbatim {
			return nil
		}
		values = append(values, value)
	}
	return values
}

// addBooleans makes one feature of a column, as a game takes it. A built-in problem takes two.
func (f *featurizer) addBooleans(cell, feature int) {
	f.runs = append(f.runs, run{cell: cell, count: 1, feature: feature, truths: f.columns[cell].truths()})
}
