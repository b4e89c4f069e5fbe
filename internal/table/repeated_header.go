package table

import (
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/table/lex"
)

// refuseRepeatedHeader finds a row that holds the columns' names, in any order, as joined exports do.
// It looks at each column's distinct words, and so costs the parser nothing.
func (r *reading) refuseRepeatedHeader() error {
	if !r.header || r.format.Rereadable {
		return nil
	}
	plain := func(word string) string { return strings.ToLower(strings.Trim(word, lex.ByteOrderMark+`"`)) }
	names, worded := map[string]bool{}, 0
	for _, c := range r.columns {
		names[plain(c.Name)] = true
		if _, _, isNumber := lex.ParseNumber([]byte(c.Name), ""); !c.Dropped && !c.index && !isNumber {
			worded++
		}
	}
	trained := map[*column][]string{} // a word that the run knows as a category is one
	for _, m := range r.matches {
		if m.cell != unneeded {
			trained[r.columns[m.cell]] = m.Categories
		}
	}
	found := map[place]map[string]bool{}
	for _, c := range r.columns {
		for id, word := range c.words {
			// Columns A and B may well hold the values B and A, but then from their first row.
			if word = plain(word); c.index || !names[word] || word != plain(c.Name) && (id == 0 || worded < 2) {
				continue
			}
			if slices.Contains(trained[c], c.words[id]) {
				continue
			}
			at := c.firstLines[id]
			if found[at] == nil {
				found[at] = map[string]bool{}
			}
			// One word among numbers may be a class that gave its name to the column.
			if found[at][word] = true; len(found[at]) == worded && (worded > 1 || c != r.label) {
				return r.errorAt(at, "the header is repeated: remove the line, or give the parts as separate files; if both lines are data, pass --header no")
			}
		}
	}
	return nil
}
