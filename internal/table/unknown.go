package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/schema"
)

// speller matches the words of new rows to stored names that differ in case or spaces alone.
type speller struct {
	names   []string
	byPlain map[string]int // −1 where several names are alike
	matched []string
}

func plainSpelling(word string) string {
	return strings.ToLower(strings.Join(strings.Fields(word), " "))
}

// find returns the place of the only name that is like the word, or −1.
func (s *speller) find(word string) int {
	if s.byPlain == nil {
		s.byPlain = map[string]int{}
		for k, name := range s.names {
			plain := plainSpelling(name)
			if _, taken := s.byPlain[plain]; taken {
				k = -1
			}
			s.byPlain[plain] = k
		}
	}
	k, found := s.byPlain[plainSpelling(word)]
	if !found || k < 0 {
		return -1
	}
	s.matched = append(s.matched, fmt.Sprintf("%q as %q", word, s.names[k]))
	return k
}

func (s *speller) report(r *reading, kind, name string) {
	const shown = 5
	if len(s.matched) > shown {
		s.matched = append(s.matched[:shown], "…")
	}
	if s.matched != nil {
		r.note("%s %q differs from the training data in case or spaces: read %s", kind, name, strings.Join(s.matched, ", "))
	}
}

// respellLabels gives labels the spelling of the stored classes.
func (f *featurizer) respellLabels() {
	if f.label == nil || !f.stored.TextLabel {
		return
	}
	var speller speller
	for _, class := range f.stored.Classes {
		speller.names = append(speller.names, class.Name)
	}
	stored := f.placesOf(speller.names)
	for id, word := range f.label.words {
		k, known := stored.find(word)
		if !known {
			k = speller.find(word)
		}
		if k >= 0 {
			f.label.words[id] = speller.names[k]
		}
	}
	speller.report(f.reading, "label", f.label.Name)
}

func (t *run) meetUnknown(cell float64) {
	const kept = 11 // one more than a list shows, so that it ends in dots
	if t.unknownCells++; len(t.unknown) == kept {
		return
	}
	if name := schema.CategoryName(t.column.nameOf(cell)); !slices.Contains(t.unknown, name) {
		t.unknown = append(t.unknown, name)
	}
}

// noteUnknown names what one walk of new rows met and the stored encoding lacks.
func (f *featurizer) noteUnknown() {
	for _, t := range f.runs {
		if t.unknown != nil {
			f.note("column %q has categories that the training data did not have: %s. They count for nothing; values affected: %d",
				t.column.Name, schema.ListNames(t.unknown), t.unknownCells)
		}
	}
	if f.unseen > 0 {
		f.note("features that the training data did not have count for nothing; values affected: %d", f.unseen)
	}
}

// noteUnusedColumns names the columns of new rows that neither the run nor --drop accounts for.
func (r *reading) noteUnusedColumns() {
	expected := map[string]bool{}
	for _, c := range r.stored.Columns {
		expected[c.Name] = true
	}
	for _, name := range r.splitNames(r.Drop) {
		expected[name] = true
	}
	var unused []string
	for _, c := range r.columns {
		if c.Dropped && !c.index && !expected[c.Name] {
			unused = append(unused, c.Name)
		} else if c.Dropped && c.Name == r.stored.WeightName {
			r.note("the weights %q are passed over: the metrics count each row once", c.Name)
		}
	}
	if unused != nil {
		r.note("columns that the run does not use: %s", schema.ListNames(unused))
	}
}
