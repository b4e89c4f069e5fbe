package table

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// column is what is known of one column, or of the labels.
type column struct {
	raw.Column
	index bool // an unnamed row index

	inGame  bool // a game names it
	byValue bool // it is categories whatever it holds, and equal numbers are one

	words      []string // by their numbers
	firstLines []place
	ids        map[string]int
	wordCount  int

	missing      int
	firstMissing place
	firstLegacy  place // of a word that is not UTF-8
	marks        [raw.MarkNone]place
}

func newColumn(name string) *column { return &column{Column: raw.Column{Name: name}} }

func (c *column) drop() { c.Dropped, c.Verbatim = true, true }

// intern returns the cell for a word.
func (c *column) intern(text []byte, at place) float64 {
	id, known := c.ids[string(text)]
	if !known && lex.IsMissingWord(text) {
		if c.missing++; c.missing == 1 {
			c.firstMissing = at
		}
		return math.NaN()
	}
	if !known {
		if c.ids == nil {
			c.ids = map[string]int{}
		}
		name := lex.ToUTF8(text)
		if c.firstLegacy.line == 0 && !utf8.Valid(text) {
			c.firstLegacy = at
		}
		if id, known = c.ids[name]; !known {
			id, c.words, c.firstLines = len(c.words), append(c.words, name), append(c.firstLines, at)
		}
		c.ids[name], c.ids[string(text)] = id, id
	}
	c.wordCount++
	return wordCell(id)
}

// recall returns the cell for a word that was interned before, and counts nothing.
func (c *column) recall(text []byte) (cell float64, known bool) {
	if id, known := c.ids[string(text)]; known {
		return wordCell(id), true
	}
	return math.NaN(), lex.IsMissingWord(text)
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

var (
	datePattern = regexp.MustCompile(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{2,4}|\d\d?:\d\d)([ T:].*)?$`)
	unitPattern = regexp.MustCompile(`^[-+]?\d[\d.,]* ?[^\d\s]+$`)
	// Amounts, percentages and grouped digits are numbers that would be lost as categories.
	amountPattern = regexp.MustCompile(`^[-+(]?[$€£¥]? ?[-+]?\d[\d.,' \x{a0}\x{202f}]*\)? ?[%$€£¥]?$`)
)

// isText decides the type of a column, and refuses one that is neither numbers nor categories.
func (r *reading) isText(c *column, isLabel bool) (bool, error) {
	if c.Verbatim || c.wordCount == 0 {
		return c.Verbatim, nil
	}
	most := func(pattern *regexp.Regexp) int {
		sample := c.words[:min(len(c.words), 50)]
		others := slices.DeleteFunc(slices.Clone(sample), pattern.MatchString)
		if 2*len(others) >= len(sample) {
			return -1
		}
		return slices.IndexFunc(sample, pattern.MatchString)
	}
	advice := ", or pass --text " + quoted(c.Name) + " to take its values for categories"
	if !r.format.Named {
		advice = ""
	}
	if id := most(datePattern); id >= 0 {
		return false, r.errorAt(c.firstLines[id], "column %q holds dates or times, such as %q: --drop it%s", c.Name, c.words[id], advice)
	}
	if id := most(amountPattern); id >= 0 {
		return false, r.errorAt(c.firstLines[id], "%q in column %q is no plain number: remove units and thousands separators, check --decimal%s", c.words[id], c.Name, advice)
	}
	// Numbers that fill a fair share of a column, or have fractions, are no categories.
	numbers := r.rows - c.wordCount - c.missing
	if numbers >= c.wordCount || 5*numbers > c.wordCount && c.marks != [raw.MarkNone]place{} {
		if isLabel {
			advice = ""
		}
		return false, r.strayWord(c, advice)
	}
	if distinct := len(c.words); !isLabel && (distinct > 20 && 2*distinct > c.wordCount || distinct >= 8 && distinct == c.wordCount) {
		return false, r.errorAt(c.firstLines[0], "column %q has %d different words in %d rows, such as %q, which look like identifiers: --drop it%s",
			c.Name, distinct, r.rows, c.words[0], advice)
	}
	if id := most(unitPattern); id >= 0 && !isLabel {
		r.note("column %q is taken for categories; if %q is a number, remove its unit", c.Name, c.words[id])
	}
	r.noteSpelling(c)
	return true, nil
}

// noteSpelling points out words that are kept apart, but may be meant as one.
func (r *reading) noteSpelling(c *column) {
	if at := c.firstLegacy; at.line > 0 {
		r.note("%v", r.errorAt(at, "column %q is not UTF-8 here, and was read as Windows-1252", c.Name))
	}
	if last := len(c.words) - 1; last > 0 && totalName.MatchString(c.words[last]) {
		r.note("%v", r.errorAt(c.firstLines[last], "column %q has %q, and the row counts as data: remove it if it sums the others", c.Name, c.words[last]))
	}
	seen := map[string]int{}
	for id, word := range c.words {
		plain := strings.ToLower(norm.NFKC.String(strings.TrimSuffix(word, ".")))
		if other, found := seen[plain]; found && len(word) > 1 {
			r.note("%v", r.errorAt(c.firstLines[id], "column %q has both %q and %q, which count as different values", c.Name, c.words[other], word))
			return
		}
		seen[plain] = id
	}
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
