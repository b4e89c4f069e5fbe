package check

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
)

// categories are the distinct values of a column, in sorted order: by value, if they are numbers.
type categories struct {
	names      []string
	values     []float64 // nil unless all are numbers or booleans
	indicators *graph.Node
}

func (c *checker) categoriesOf(at syntax.Pos, place int) categories {
	names, indicators := c.storedCategories(at, place)
	c.spend(at, 16*len(names)+4*nodeWork)
	values := make([]float64, len(names))
	for k, name := range names {
		if x, ok := numberNamed(name); ok {
			values[k] = x
		} else if name != "" {
			return categories{names: names, indicators: indicators}
		}
	}
	order, first := graph.Range(0, len(names)), 0
	if names[0] == "" { // the missing value stays in front
		first = 1
	}
	slices.SortStableFunc(order[first:], func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	sorted := categories{indicators: c.g.Gather(indicators, order)}
	for _, k := range order {
		sorted.names, sorted.values = append(sorted.names, names[k]), append(sorted.values, values[k])
	}
	if slices.Contains(names, "") {
		sorted.values = nil
	}
	return sorted
}

func (c *checker) storedCategories(at syntax.Pos, place int) (names []string, indicators *graph.Node) {
	t := c.catalogue
	if place != t.label {
		if names = t.Columns[place].Categories; len(names) == 0 {
			c.fail(at, "column %q has no values: use another", t.name(place))
		}
		return names, c.g.Columns(graph.Range(t.features(place)))
	}
	if len(t.Classes) == 0 {
		c.fail(at, "column %q has more than %d values, too many for categories: write column(%[1]q)", t.name(place), schema.MaxClasses)
	}
	var stored []float64
	for _, class := range t.Classes {
		names, stored = append(names, class.Name), append(stored, class.Value)
	}
	return names, c.labelEquals(stored...)
}

func (c *checker) labelEquals(values ...float64) *graph.Node {
	return c.g.Binary(kernel.Equal, c.g.Label(), c.g.Constant(values...))
}

func numberNamed(name string) (float64, bool) {
	if strings.EqualFold(name, "true") {
		return 1, true
	} else if strings.EqualFold(name, "false") {
		return 0, true
	}
	x, err := strconv.ParseFloat(name, 64)
	return x, err == nil && !isNotFinite(x)
}
