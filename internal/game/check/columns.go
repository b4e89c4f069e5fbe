package check

import (
	"slices"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/schema"
)

func (c *checker) schema(k *call) *schema.Schema {
	s := c.table.Schema
	if s == nil {
		c.fail(k.at, "%s reads a table, and there is none: name a data file after the game's", k.name)
	} else if s.Layout == schema.Affine || s.Layout == schema.Matrix {
		c.fail(k.at, "%s reads a table, and these data have the layout %q: give a file of columns", k.name, s.Layout)
	}
	return s
}

func (c *checker) openTable(k *call) *catalogue {
	if s := c.schema(k); c.catalogue == nil {
		c.catalogue = newCatalogue(s)
	}
	return c.catalogue
}

func (c *checker) hasColumn(name string) bool {
	if c.catalogue == nil && c.table.Schema != nil {
		c.catalogue = newCatalogue(c.table.Schema)
	}
	return c.catalogue != nil && c.catalogue.reader(name) != ""
}

// placeOf finds the one column that a call names, and marks it as read.
func (c *checker) placeOf(k *call) int {
	t, name := c.openTable(k), k.args["name"]
	place, ok := t.find(name.text)
	if !ok && (t.reader(name.text) != "" || strings.ContainsAny(name.text, "*?")) {
		c.fail(name.at, "%s takes one column, and %q stands for several: write columns(%[2]q)", k.name, name.text)
	} else if !ok || !t.isStored(place) {
		c.refuseColumn(name)
	}
	t.read[place] = true
	return place
}

func (c *checker) refuseColumn(name *value) {
	t := c.catalogue
	place, ok := t.find(name.text)
	if ok && t.role(place) == schema.Weight {
		c.fail(name.at, "column %q holds the rows' weights, which mean(…) applies by itself: to read it as a column, shard without --weight", name.text)
	} else if ok || t.lists[name.text] != nil {
		c.fail(name.at, "column %q was left out when the table was read: do not --drop it, or shard again with --for and this game", name.text)
	}
	known := t.knownNames()
	c.fail(name.at, "the table has no column %q: %s", name.text, suggest(name.text, known, "it has "+schema.ListNames(known)))
}

func (c *checker) column(k *call) *value {
	place := c.placeOf(k)
	return &value{node: c.numberIn(k.args["name"].at, place), text: c.catalogue.name(place)}
}

// numberIn is a column as one number.
func (c *checker) numberIn(at syntax.Pos, place int) *graph.Node {
	t := c.catalogue
	if t.role(place) == schema.Number {
		return c.g.Columns(graph.Range(t.features(place)))
	} else if place == t.label && !t.TextLabel {
		return c.g.Label()
	}
	words := c.categoriesOf(at, place)
	if words.values != nil {
		return c.g.Sum(c.g.Mul(words.indicators, c.g.Constant(words.values...)))
	}
	if slices.Contains(words.names, "") {
		c.fail(at, "column %q has missing values, so it is no number: fill them, or write onehot(%[1]q)", t.name(place))
	} else if len(words.names) != 2 {
		c.fail(at, "column %q holds words (%s), and only two can stand for 0 and 1: write onehot(%[1]q)", t.name(place), schema.ListNames(words.names))
	} else if place == t.label {
		return c.g.Label()
	}
	return c.g.Gather(words.indicators, []int{1})
}

func (c *checker) onehot(k *call) *value {
	place, at := c.placeOf(k), k.args["name"].at
	if t := c.catalogue; t.role(place) == schema.Number {
		c.fail(at, "column %q is stored as a number, so its values are not known: shard again with --text %[1]s, or with --for and this game", t.name(place))
	}
	return c.indicatorsOf(at, place)
}

func (c *checker) indicatorsOf(at syntax.Pos, place int) *value {
	words, column := c.categoriesOf(at, place), c.catalogue.name(place)
	name := func(k int) string { return column + "=" + schema.CategoryName(words.names[k]) }
	return vector(words.indicators, &naming{name: name, length: len(words.names)})
}

func (c *checker) label(k *call) *value {
	t := c.openTable(k)
	if t.label < 0 {
		c.fail(k.at, `the table has no label: name one with --label, or write column("name")`)
	}
	t.read[t.label] = true
	v := &value{node: c.g.Label(), text: t.LabelName}
	if t.Positive == "" && len(t.Classes) != 2 {
		return v
	}
	c.spend(k.at, len(t.Classes))
	positive, err := t.PositiveClass()
	if err != nil {
		c.fail(k.at, "%v", err)
	}
	if len(t.Classes) != 2 || t.Classes[0].Value != 0 || positive.Value != 1 {
		v.node = c.labelEquals(positive.Value)
	}
	return v
}

func (c *checker) match(at syntax.Pos, pattern string) []int {
	return c.catalogue.match(pattern, func(work int) { c.spend(at, work) })
}

func (c *checker) columns(k *call) *value {
	t := c.openTable(k)
	var places []int
	for _, pattern := range k.all {
		matched := c.match(pattern.at, pattern.text)
		if len(matched) == 0 {
			c.refuseColumn(pattern)
		}
		if places = append(places, matched...); len(k.all) > 1 {
			c.spend(pattern.at, 8*len(matched))
		}
	}
	slices.Sort(places)
	places = slices.Compact(places)
	v := c.vectorOf(k.at, places)
	list := listOf(t.name(places[0]))
	if last := len(places) - 1; list != "" && v.node.Len == len(places) && slices.Equal(places, t.lists[list]) && t.name(places[last]) == list+"["+strconv.Itoa(last)+"]" {
		v.names[0] = nil // w[0] says as much as w[x[0]]
	}
	return v
}

func (c *checker) features(k *call) *value {
	t, reads := c.openTable(k), c.reads()
	c.spend(k.at, t.size+nodeWork*(len(reads.Columns)+len(reads.OneHot)+len(reads.Patterns)))
	named := make([]bool, t.size)
	for _, name := range slices.Concat(reads.Columns, reads.OneHot) {
		if place, ok := t.find(name); ok {
			named[place] = true
		}
	}
	for _, pattern := range reads.Patterns {
		for _, place := range c.match(k.at, pattern) {
			named[place] = true
		}
	}
	places := make([]int, 0, t.size)
	for place := range t.size {
		if !named[place] && t.isFeature(place) {
			places = append(places, place)
		}
	}
	if len(places) == 0 {
		c.fail(k.at, "features() is empty, since it leaves out the label and every column that the game names: use columns(…) in its place")
	}
	return c.vectorOf(k.at, places)
}

// vectorOf joins columns. Each run of stored features is one node, so that sparse stays sparse.
func (c *checker) vectorOf(at syntax.Pos, places []int) *value {
	t := c.catalogue
	var parts []*value
	run := make([]int, 0, len(places))
	endRun := func() {
		if index := run; len(index) > 0 {
			parts = append(parts, vector(c.g.Columns(index), &naming{name: func(k int) string { return t.featureName(index[k]) }, length: len(index)}))
			run = nil
		}
	}
	for _, place := range places {
		switch t.read[place] = true; {
		case place == t.label && t.TextLabel && !c.isNumberAsText(at, place):
			endRun()
			parts = append(parts, c.indicatorsOf(at, place))
		case place == t.label || c.isNumberAsText(at, place):
			endRun()
			parts = append(parts, &value{node: c.numberIn(at, place), text: t.name(place)})
		default:
			from, to := t.features(place)
			c.spend(at, to-from)
			for j := from; j < to; j++ {
				run = append(run, j)
			}
		}
	}
	if endRun(); len(parts) == 1 && len(parts[0].shape) == 1 {
		return parts[0]
	}
	return c.join(at, parts)
}

// isNumberAsText reports a column of numbers that is stored as words only because the game takes onehot of it too.
func (c *checker) isNumberAsText(at syntax.Pos, place int) bool {
	t := c.catalogue
	if t.role(place) != schema.Text && (place != t.label || !t.TextLabel) {
		return false
	}
	c.spend(at, len(c.reads().OneHot))
	return slices.Contains(c.reads().OneHot, t.name(place)) && c.categoriesOf(at, place).values != nil
}
