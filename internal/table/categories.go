package table

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// sortByValue puts the numbers among sorted categories in their own order, after a missing value and before words.
func sortByValue(categories []string) {
	values := map[string]float64{}
	for _, name := range categories {
		values[name] = rankOf(name)
	}
	slices.SortStableFunc(categories, func(a, b string) int { return cmp.Compare(values[a], values[b]) })
}

func rankOf(name string) float64 {
	if value, _, isNumber := lex.ParseNumber([]byte(name), "point"); isNumber {
		return value
	} else if name == "" {
		return math.Inf(-1)
	}
	return math.Inf(1)
}

// categories lists the values of a text column, with any numbers among them.
func (e *encoder) categories(ctx context.Context, cell int) ([]string, error) {
	c, names := e.columns[cell], map[string]bool{}
	for _, word := range c.words {
		names[word] = true
	}
	if c.missing > 0 {
		names[""] = true
	}
	var err error
	if c.wordCount+c.spelledNumbers+c.missing < e.rows {
		err = e.each(ctx, func(b *raw.Block) error {
			for i := range b.Lines {
				if names[c.nameOf(e.cellOf(b, i, cell))] = true; len(names) > MaxCategories {
					return e.errorAt(placeOf(b, i), "column %q has more than %d values, the limit for categories: --drop it", c.Name, MaxCategories)
				}
			}
			return nil
		})
	}
	return slices.Sorted(maps.Keys(names)), err
}

// keepCategories takes out the features of the categories that no row has, once rows with missing values are left out.
func (e *encoder) keepCategories(used []bool) {
	var means []float64
	feature, kept := 0, 0
	keep := func() {
		if kept++; e.schema.Means != nil {
			means = append(means, e.schema.Means[feature])
		}
	}
	for r := range e.runs {
		t := &e.runs[r]
		if t.feature = kept; t.categories == nil {
			for end := feature + t.count; feature < end; feature++ {
				keep()
			}
			continue
		}
		planned := &e.schema.Columns[t.cell]
		var names []string
		for _, name := range planned.Categories {
			if used[feature] {
				names = append(names, name)
				keep()
			}
			feature++
		}
		planned.Categories = names
		*t, _ = e.categoryRun(t.cell, t.feature, names)
	}
	e.schema.Features, e.schema.Means = kept, means
}
