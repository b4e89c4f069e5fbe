package table

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

const (
	monthName = `(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?`
	currency  = `((?i:[a-z]{0,2})\p{Sc}|(USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR|KRW|HKD|SGD|Rs|kr)\.?)`
)

var (
	datePattern = regexp.MustCompile(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{2,4}|\d\d?:\d\d)([ T:].*)?$`)
	// Amounts, percentages and grouped digits are numbers that would be lost as categories.
	amountPattern = regexp.MustCompile(`^[-+(]?[$€£¥]? ?[-+]?\d[\d.,' \x{a0}\x{202f}]*\)? ?[%$€£¥]?$`)
)

// quantities are words that may be meant as categories, but that lose their order and size as such.
var quantities = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile(`(?i)^(\d{4}[-/.m]\d\d?|\d\d?[-/.]\d{4}|\d{4}[- ]?[qwh]\d\d?|[qh]\d[-/ ]?\d{4}|` +
		`([a-z]+,? )?(\d\d?(st|nd|rd|th|\.)?[- ]?)?` + monthName + `[- ]?(\d\d?(st|nd|rd|th)?,? )?\d{2,4}([ ,:].*)?|\d\d?[- ]` + monthName + `)$`),
		"is a date whose order matters, make it a number"},
	{regexp.MustCompile(`^(-?\d+ days?(,? \+?[\d:.]+)?|-?\d+:\d\d:[\d.]+|(\d+ ?[a-z]{1,7} ?){2,4}|P(\d+[YMWD])*T([\d.]+[HMS])+)$`),
		"is a length of time, make it a number"},
	{regexp.MustCompile(`^[-+(<>~≤≥]?(\d[\d.,]*\pZ?[^\d\s]+|` + currency + `\pZ?[-+]?\d[\d.,'\pZ]*\pL{0,8}\)?|\d[\d.,'\pZ]*\pL{0,8}\pZ?` + currency + `)$`),
		"is a number, remove its unit"},
}

// withoutNumbers is c with only the words that are no numbers.
func (c *column) withoutNumbers() *column {
	view := *c
	view.words, view.firstLines = nil, nil
	for id, word := range c.words {
		if !c.isNumber[id] {
			view.words, view.firstLines = append(view.words, word), append(view.firstLines, c.firstLines[id])
		}
	}
	return &view
}

// most returns the first word that matches, if most of the first words do, and else −1.
func (c *column) most(matches func(string) bool) int {
	sample := c.words[:min(len(c.words), 50)]
	if others := slices.DeleteFunc(slices.Clone(sample), matches); 2*len(others) >= len(sample) {
		return -1
	}
	return slices.IndexFunc(sample, matches)
}

// isText decides the type of a column, and refuses one that is neither numbers nor categories.
func (r *reading) isText(c *column, isLabel bool) (bool, error) {
	if c.Verbatim || c.wordCount == 0 {
		return c.Verbatim || c.spelledNumbers > 0, nil
	}
	all := c
	c = c.withoutNumbers()
	advice := ", or pass --text " + quoted(c.Name) + " to take its values for categories"
	if !r.format.Named {
		advice = ""
	}
	if id := c.most(datePattern.MatchString); id >= 0 {
		return false, r.errorAt(c.firstLines[id], "column %q holds dates or times, such as %q: --drop it%s", c.Name, c.words[id], advice)
	}
	if id := c.most(amountPattern.MatchString); id >= 0 && !c.coded {
		return false, r.errorAt(c.firstLines[id], "%q in column %q is no plain number: remove units and thousands separators, check --decimal%s", c.words[id], c.Name, advice)
	}
	// Numbers that fill a fair share of a column, or have fractions, are no categories.
	numbers := r.rows - c.wordCount - c.missing
	if numbers >= c.wordCount || 5*numbers > c.wordCount && c.hasFractions() {
		if isLabel {
			advice = ""
		}
		return false, r.strayWord(c, advice)
	}
	if distinct := len(c.words); !isLabel && (distinct > 20 && 2*distinct > c.wordCount || distinct >= 8 && distinct == c.wordCount) {
		return false, r.errorAt(c.firstLines[0], "column %q has %d different words in %d rows, such as %q, which look like identifiers: --drop it%s",
			c.Name, distinct, r.rows, c.words[0], advice)
	}
	if id := slices.IndexFunc(c.words, func(word string) bool { return lex.IsCode([]byte(word)) }); id >= 0 && c.coded {
		r.noteAt(c.firstLines[id], "column %q is taken for categories, since the text %q has a leading zero; if it is a number, store it as one", c.Name, c.words[id])
	} else if !isLabel {
		r.noteQuantities(c)
	}
	r.noteSpelling(all)
	return true, nil
}

func (r *reading) noteQuantities(c *column) {
	adviceFor := func(word string) string {
		for _, q := range quantities {
			if q.pattern.MatchString(word) {
				return q.advice
			}
		}
		return ""
	}
	if id := c.most(func(word string) bool { return adviceFor(word) != "" }); id >= 0 {
		r.note("column %q is taken for categories; if %q %s", c.Name, c.words[id], adviceFor(c.words[id]))
	}
}

// noteLostMeanings points out texts that were taken for numbers, and words that were taken for missing values.
func (r *reading) noteLostMeanings(c *column) {
	isWords := c.KeepsText() || c.wordCount > 0
	if at := c.marks[raw.MarkText]; at.line > 0 && !isWords {
		r.noteAt(at, "column %q stores numbers as text, and they are read as numbers; if they are codes, pass --text %s", c.Name, quoted(c.Name))
	}
	// One spelling of a gap is a category of its own in any case, but a row with no label is lost.
	k := slices.IndexFunc(c.gaps, func(g gap) bool { return g.word != "" })
	if k < 0 || !isWords || c.Dropped || c.byValue && c.wordCount == 0 || len(c.gaps) == 1 && c != r.label {
		return
	}
	r.noteAt(c.gaps[k].first, "%q in column %q is taken for a missing value; if it is a word, pass --not-na %s", c.gaps[k].word, c.Name, shellWord(c.gaps[k].word))
}

// noteSpelling points out words that are kept apart, but may be meant as one.
func (r *reading) noteSpelling(c *column) {
	if at := c.firstLegacy; at.line > 0 {
		r.noteAt(at, "column %q is not UTF-8 here, and was read as Windows-1252", c.Name)
	}
	if last := len(c.words) - 1; last > 0 && totalName.MatchString(c.words[last]) {
		r.noteAt(c.firstLines[last], "column %q has %q, and the row counts as data: remove it if it sums the others", c.Name, c.words[last])
	}
	seen := map[string]int{}
	for id, word := range c.words {
		plain := strings.ToLower(norm.NFKC.String(strings.TrimSuffix(word, ".")))
		if other, found := seen[plain]; found && len(word) > 1 && word != c.words[other] {
			r.noteAt(c.firstLines[id], "column %q has both %q and %q, which count as different values", c.Name, c.words[other], word)
			return
		}
		seen[plain] = id
	}
}
