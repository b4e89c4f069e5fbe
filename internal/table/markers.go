package table

import (
	"math"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// markers is what means a missing value, beyond the words that always do.
type markers struct {
	given   []string  // by --na, now or in the training run
	numbers []float64 // those of them that are numbers, however a file spells them
	kept    []string  // by --not-na, now or in the training run
	// placeholders says by cell whether a dash, a dot and their like are missing. It is settled at a column's first.
	placeholders map[int]bool
}

// appendWords adds those of some lists that are new.
func appendWords(words, lists []string) []string {
	for _, list := range lists {
		for word := range strings.SplitSeq(list, ",") {
			if word = lex.ToUTF8([]byte(strings.TrimSpace(word))); word != "" && !slices.Contains(words, word) {
				words = append(words, word)
			}
		}
	}
	return words
}

func newMarkers(options *Options, stored *schema.Schema) markers {
	m := markers{placeholders: map[int]bool{}}
	if stored != nil {
		m.given, m.kept = slices.Clone(stored.Markers), slices.Clone(stored.Words)
	}
	m.given, m.kept = appendWords(m.given, options.NA), appendWords(m.kept, options.NotNA)
	for _, marker := range m.given {
		if value, _, ok := lex.ParseNumber([]byte(marker), "point"); ok {
			m.numbers = append(m.numbers, value)
		}
	}
	return m
}

func (m *markers) has(word []byte) bool {
	if m.given == nil {
		return false
	} else if slices.Contains(m.given, lex.ToUTF8(word)) {
		return true
	}
	value, _, isNumber := lex.ParseNumber(word, "")
	return isNumber && slices.Contains(m.numbers, value)
}

// blankMarkers makes empty words of the cells that mark a missing value.
func (r *reading) blankMarkers(b *raw.Block) {
	if !r.format.Named {
		return
	}
	for k := range b.Words {
		if w := &b.Words[k]; r.markers.has(w.Text) || lex.IsPlaceholder(w.Text) && r.placeholdersAreMissing(b, w) {
			w.Text = nil
		}
	}
	if r.markers.numbers == nil {
		return
	}
	for _, w := range b.Words {
		_, cell := r.homeOf(b, w)
		*cell = math.NaN()
	}
	for k, value := range b.Values {
		if !slices.Contains(r.markers.numbers, value) {
			continue
		}
		w := raw.Word{Row: k / r.width, Cell: k % r.width}
		if r.format.Sparse {
			w.Row, _ = slices.BinarySearch(b.Ends, uint32(k+1))
			w.Cell = int(b.Index[k])
		}
		if !r.columns[w.Cell].Dropped {
			b.Words = append(b.Words, w)
		}
	}
}

func (r *reading) placeholdersAreMissing(b *raw.Block, w *raw.Word) bool {
	missing, settled := r.markers.placeholders[w.Cell]
	if !settled {
		c := r.columns[w.Cell]
		missing = !c.KeepsText() && !c.byValue && !c.index && r.Layout != schema.Matrix && (r.stored != nil || r.holdsNumbers(b, w.Cell))
		if r.markers.placeholders[w.Cell] = missing; missing {
			r.noteAt(placeOf(b, w.Row), "%s in column %q is taken for a missing value", lex.Excerpt(w.Text), c.Name)
		}
	}
	return missing
}

// holdsNumbers reports whether a column has numbers and no true word, up to the end of b.
func (r *reading) holdsNumbers(b *raw.Block, cell int) bool {
	c := r.columns[cell]
	numbers := r.rows - c.missing + len(b.Lines)
	for _, w := range b.Words {
		if w.Cell != cell {
			continue
		}
		if numbers--; !lex.IsPlaceholder(w.Text) && !lex.IsMissingWord(w.Text) && !r.markers.has(w.Text) {
			return false
		}
	}
	return c.wordCount == 0 && numbers > 0
}
