package table

import (
	"math"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// column is what is known of one column, or of the labels.
type column struct {
	raw.Column
	index bool // an unnamed row index

	inGame  bool // a game names it
	byValue bool // it is categories whatever it holds, in the order of their values
	coded   bool // see asCodes

	words      []string // by their numbers
	firstLines []place
	ids        map[string]int
	isNumber   []bool // a Spelled column has numbers among its words
	joined     []int  // if some words are equal numbers, the one that stands for each

	wordCount, spelledNumbers, missing int // cells

	keeps    func(word string) bool // whether NA and its like are words, if the column is one of words
	gaps     []gap
	lostWord bool // one of the gaps would be a word

	firstLegacy place // of a word that is not UTF-8
	marks       [raw.MarkNone]place
}

func newColumn(name string) *column { return &column{Column: raw.Column{Name: name}} }

func (c *column) drop() { c.Dropped, c.Verbatim = true, true }

// gap is one spelling of a missing value.
type gap struct {
	word  string
	first place
}

// isMissing reports whether a cell that is no number is a missing value.
func (c *column) isMissing(text []byte) bool {
	return lex.IsMissingWord(text) && (!c.KeepsText() || !c.wouldKeep(text))
}

func (c *column) wouldKeep(text []byte) bool {
	return len(text) > 0 && c.keeps != nil && c.keeps(string(text))
}

// intern returns the cell for a word.
func (c *column) intern(text []byte, at place) float64 {
	id, known := c.ids[string(text)]
	if !known && c.isMissing(text) {
		if c.missing++; !slices.ContainsFunc(c.gaps, func(g gap) bool { return g.word == string(text) }) {
			c.gaps, c.lostWord = append(c.gaps, gap{string(text), at}), c.lostWord || c.wouldKeep(text)
		}
		return math.NaN()
	}
	if !known {
		id = c.addWord(text, at)
	}
	if c.isNumber[id] {
		c.spelledNumbers++
	} else {
		c.wordCount++
	}
	return wordCell(id)
}

func (c *column) addWord(text []byte, at place) int {
	if c.ids == nil {
		c.ids = map[string]int{}
	}
	name := lex.ToUTF8(text)
	if c.firstLegacy.line == 0 && !utf8.Valid(text) {
		c.firstLegacy = at
	}
	id, known := c.ids[name]
	if !known {
		value, m, isNumber := lex.ParseNumber(text, "")
		isNumber = isNumber && kernel.Finite(value) && c.Spelled && !c.Verbatim && !c.coded
		if isNumber && m != raw.MarkNone && c.marks[m].line == 0 {
			c.marks[m] = at
		}
		id, c.words, c.firstLines, c.isNumber = len(c.words), append(c.words, name), append(c.firstLines, at), append(c.isNumber, isNumber)
	}
	c.ids[name], c.ids[string(text)] = id, id
	return id
}

// recall returns the cell for a word that was interned before, and counts nothing.
func (c *column) recall(text []byte) (cell float64, known bool) {
	if id, known := c.ids[string(text)]; known {
		return wordCell(id), true
	}
	return math.NaN(), c.isMissing(text)
}

func (c *column) hasFractions() bool {
	return slices.ContainsFunc(c.marks[:raw.MarkText], func(at place) bool { return at.line > 0 })
}

func (c *column) mark(lines raw.Marks, file int) {
	for m, line := range lines {
		if line > 0 && c.marks[m].line == 0 {
			c.marks[m] = place{file, line}
		}
	}
}

// nameOf is a cell as the name of a class or category; "" if it is missing.
func (c *column) nameOf(cell float64) string {
	if id, isWord := wordOf(cell); isWord && id < len(c.words) {
		return c.words[id]
	} else if math.IsNaN(cell) {
		return ""
	}
	return numberName(cell)
}

func (r *reading) strayWord(c *column, advice string) error {
	text := []byte(c.words[0])
	if r.header && c.words[0] == c.Name {
		return r.errorAt(c.firstLines[0], "the header is repeated: remove the line, or give the parts as separate files")
	} else if lex.IsInfinityWord(text) {
		return r.errorAt(c.firstLines[0], "%s in column %q is not finite", lex.Excerpt(text), c.Name)
	}
	if r.header && r.format.Text && c.firstLines[0].line == r.Skip+2 {
		advice = ", --skip the line above if that is a title" + advice
	}
	if r.format.Named && r.Layout != schema.Matrix {
		advice = ", name it in --na if it marks a missing value" + advice
	}
	return r.errorAt(c.firstLines[0], "%s in column %q is no number, and the column holds numbers: correct it%s", lex.Excerpt(text), c.Name, advice)
}

var plainName = regexp.MustCompile(`^[\w.-]+$`)

// quoted is a name as advice shows it: one that a shell would misread is left for the user to fill in.
func quoted(name string) string {
	if plainName.MatchString(name) {
		return name
	}
	return "NAME"
}

func shellWord(word string) string {
	if plainName.MatchString(word) {
		return word
	}
	return "'" + word + "'"
}

// decimalMark settles what a comma in a number means, from the columns of numbers.
// fallback decides where they leave it open.
func (r *reading) decimalMark(numeric []*column, fallback string) (string, error) {
	var first [raw.MarkNone]place
	var names [raw.MarkNone]string
	for _, c := range numeric {
		for m, at := range c.marks {
			if at.line > 0 && first[m].line == 0 {
				first[m], names[m] = at, c.Name
			}
		}
	}
	either := func(plain, grouped raw.Mark) raw.Mark {
		if first[plain].line > 0 {
			return plain
		}
		return grouped
	}
	point, comma := either(raw.MarkPoint, raw.MarkGroupedPoint), either(raw.MarkComma, raw.MarkGroupedComma)
	switch hasPoint, hasComma := first[point].line > 0, first[comma].line > 0; {
	case hasPoint && hasComma:
		return "", r.errorAt(first[comma], "column %q has a comma in a number, and column %q a point (%s, line %d): use one decimal mark, and no thousands separator",
			names[comma], names[point], r.files[first[point].file], first[point].line)
	case hasPoint && point == raw.MarkGroupedPoint && r.first.CommaDecimals && r.Decimal == "" && fallback != "point":
		return "", r.errorAt(first[point], "the points in column %q may group thousands or mark decimals: remove them, or pass --decimal point", names[point])
	case hasPoint:
		return "point", nil
	case !hasComma:
		return "", nil
	case comma == raw.MarkGroupedComma && !r.first.CommaDecimals && r.Decimal == "" && fallback != "comma":
		return "", r.errorAt(first[comma], "the commas in column %q may group thousands or mark decimals: remove them, or pass --decimal comma", names[comma])
	}
	return "comma", nil
}
