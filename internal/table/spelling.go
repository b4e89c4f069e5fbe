package table

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// A column of words keeps its spelling, so that 038 and 38 are two categories. But the spool holds
// numbers as floats, and a column's type is known only after its last row. So the columns that begin
// with words are read as they are spelled, and if that guess proves wrong the files are read once more.

// spelling is how the cells of one column are read.
type spelling uint8

const (
	asNumbers spelling = iota // wherever they can be
	asSpelled                 // numbers are kept as words, and still counted as numbers
	asCodes                   // numbers are words, since the file stores them as text and one has a leading zero
)

// hindsight is what a second reading knows from the first.
type hindsight struct {
	spellings []spelling // by cell
	copies    map[int]*raw.Copy
}

// mayReadTwice reports whether a stream must be copied, since a second reading may need it.
func (r *reading) mayReadTwice() bool {
	return r.stored == nil && (r.format == nil || r.format.Named)
}

// typed reports whether the files tell a missing value from a text such as NA.
func (r *reading) typed() bool { return r.Typed || r.format.Typed }

// chooseSpellings settles how each column is read, once its part in the table is known.
func (r *reading) chooseSpellings(h *raw.Head) {
	if r.Layout != schema.Table {
		return
	}
	for _, c := range r.allColumns() {
		c.keeps = r.keepsAsWord
	}
	if r.stored != nil {
		r.followStoredSpellings()
		return
	} else if !r.format.Named {
		return
	}
	for _, name := range r.splitNames(r.Group) {
		if cell, err := r.findColumn("group", name); err == nil && cell != r.labelCell && !r.mustHoldNumbers(cell) {
			c := r.columns[cell]
			c.byValue = c.byValue || !c.inGame && !c.Verbatim
		}
	}
	for _, cell := range h.Worded {
		r.columns[cell].Spelled = r.hindsight == nil && !r.mustHoldNumbers(cell)
	}
	for cell, c := range r.columns {
		if r.hindsight != nil && cell < len(r.hindsight.spellings) {
			c.Spelled, c.coded = r.hindsight.spellings[cell] != asNumbers, r.hindsight.spellings[cell] == asCodes
		}
		c.Spelled = c.Spelled || c.byValue
	}
}

func (r *reading) mustHoldNumbers(cell int) bool { return cell == r.weightCell || cell == r.offsetCell }

// allColumns includes a label and a group that lie apart from the cells.
func (r *reading) allColumns() []*column {
	all := slices.Clone(r.columns)
	if r.label != nil && r.labelCell < 0 {
		all = append(all, r.label)
	}
	if r.group != nil {
		all = append(all, r.group)
	}
	return all
}

// keepsAsWord reports whether a word such as NA stands for itself in a column of words.
func (r *reading) keepsAsWord(word string) bool {
	if r.stored == nil {
		return r.typed() || slices.Contains(r.markers.kept, word)
	}
	trained := findFormat(r.stored.Format)
	wasTyped := r.stored.Revision > 0 && (r.stored.Typed || trained != nil && trained.Typed)
	return r.typed() && wasTyped || slices.Contains(r.markers.kept, word)
}

// followStoredSpellings lets new rows name every stored category and class, in any format.
func (r *reading) followStoredSpellings() {
	keep := func(c *column, names []string) {
		names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !lex.IsMissingWord([]byte(name)) })
		c.keeps = func(word string) bool { return slices.Contains(names, word) || r.keepsAsWord(word) }
	}
	for _, m := range r.matches {
		if m.cell != unneeded {
			r.columns[m.cell].Spelled = m.ByValue && r.stored.Revision > 0
			keep(r.columns[m.cell], m.Categories)
		}
	}
	if r.label != nil {
		var names []string
		for _, class := range r.stored.Classes {
			names = append(names, class.Name)
		}
		keep(r.label, names)
	}
}

// reviewSpellings returns what a second reading needs, or nil if the first read every column as it should.
func (r *reading) reviewSpellings() *hindsight {
	if r.Layout != schema.Table {
		return nil
	}
	misread := false
	spellings := make([]spelling, len(r.columns))
	for cell, c := range r.columns {
		numbers := r.rows - c.wordCount - c.missing
		switch {
		case c.Verbatim || c.byValue || r.mustHoldNumbers(cell):
			continue
		case c.marks[raw.MarkCode].line > 0:
			spellings[cell], misread = asCodes, true
		case c.Spelled && c.wordCount == 0 && numbers > 0:
			misread = true
		case c.Spelled:
			spellings[cell] = asSpelled
		case c.wordCount > numbers && (numbers > 0 || c.lostWord):
			spellings[cell], misread = asSpelled, true
		}
	}
	if !misread {
		return nil
	}
	return &hindsight{spellings, r.streams}
}

// numberKey is the same for all spellings of a number, but a code such as 038 is its own key.
func (r *reading) numberKey(word string) (key string, isNumber bool) {
	text := []byte(word)
	value, mark, ok := lex.ParseNumber(text, r.Decimal)
	mayGroup := r.Decimal == "" && (mark == raw.MarkGroupedPoint && r.first.CommaDecimals || mark == raw.MarkGroupedComma && !r.first.CommaDecimals)
	switch {
	case !ok || !kernel.Finite(value):
		return word, false
	case lex.IsCode(text) || mayGroup:
		return word, true
	case math.Abs(value) >= 1<<53 && !bytes.ContainsAny(text, "eE"): // float64 would join long identifiers
		return strings.TrimSuffix(word, ".0"), true
	}
	return numberName(value), true
}

// numberKeys gives the key of each name, or nil unless all are numbers or missing.
func (r *reading) numberKeys(names []string) (keys []string) {
	for _, name := range names {
		key, isNumber := r.numberKey(name)
		if !isNumber && name != "" {
			return nil
		}
		keys = append(keys, key)
	}
	return keys
}

// joinEqualNumbers makes 1 and 1.0 one category, where every value of the column is a number.
func (r *reading) joinEqualNumbers(c *column) {
	keys := r.numberKeys(c.words)
	shortest := map[string]int{}
	for id, key := range keys {
		if other, seen := shortest[key]; !seen || len(c.words[id]) < len(c.words[other]) {
			shortest[key] = id
		}
	}
	if len(shortest) < len(keys) {
		c.joined = make([]int, len(keys))
	}
	// Cells that the file stores as numbers are named by their keys.
	byKey, noted := c.byValue || c.Verbatim && c.wordCount+c.missing < r.rows, c.byValue
	for id, key := range keys {
		if c.joined != nil {
			c.joined[id] = shortest[key]
		}
		if !noted && shortest[key] != id {
			r.noteAt(c.firstLines[id], "column %q holds only numbers, so %q and %q count as one value", c.Name, c.words[shortest[key]], c.words[id])
			noted = true
		}
		if c.words[id] = c.words[shortest[key]]; byKey {
			c.words[id] = key
		}
	}
}

// storedPlaces finds a word among the names of stored categories or classes.
type storedPlaces struct {
	*reading
	places     map[string]int
	allNumbers bool
}

func (r *reading) placesOf(names []string) storedPlaces {
	s := storedPlaces{reading: r, places: map[string]int{}}
	if r.stored != nil && r.stored.Revision > 0 {
		for k, key := range r.numberKeys(names) {
			s.places[key], s.allNumbers = k, true
		}
	}
	for k, name := range names {
		s.places[name] = k
	}
	return s
}

func (s storedPlaces) find(word string) (k int, known bool) {
	if k, known = s.places[word]; known || s.stored == nil {
		return k, known
	}
	key, isNumber := s.numberKey(word)
	switch value, _, parsed := lex.ParseNumber([]byte(word), ""); {
	case s.stored.Revision == 0 && parsed:
		key = numberName(value)
	case !isNumber || !s.allNumbers && word != key+".0": // pandas writes whole numbers so, beside a gap
		return 0, false
	}
	k, known = s.places[key]
	return k, known
}
