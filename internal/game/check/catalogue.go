package check

import (
	"slices"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/schema"
)

// catalogue finds a table's columns by name, and remembers which were read. A column goes by its place.
// A table without Columns has its numbered features, which are never listed, and then its label.
type catalogue struct {
	*schema.Schema
	size        int
	featureName func(j int) string
	firsts      []int            // the first feature of each of the Columns
	places      map[string]int   // of the Columns
	lists       map[string][]int // the places of each list column's entries
	label       int              // its place, or -1
	read        []bool
}

func newCatalogue(s *schema.Schema) *catalogue {
	t := &catalogue{Schema: s, size: len(s.Columns), featureName: s.FeatureNames(), places: map[string]int{}, lists: map[string][]int{}, label: -1}
	feature := 0
	for place, column := range s.Columns {
		t.firsts, t.places[column.Name] = append(t.firsts, feature), place
		if list := listOf(column.Name); list != "" {
			t.lists[list] = append(t.lists[list], place)
		}
		if feature += len(column.Categories); column.Role == schema.Number {
			feature++
		} else if column.Role == schema.Label {
			t.label = place
		}
	}
	if s.Columns == nil {
		t.size = s.Features
	}
	if t.label < 0 && s.LabelName != "" {
		t.label, t.places[s.LabelName] = t.size, t.size
		t.size++
	}
	t.read = make([]bool, t.size)
	return t
}

// listOf is x for x[3], and "" for a name that is no entry of a list.
func listOf(name string) string {
	open := strings.LastIndexByte(name, '[')
	if open < 0 || !strings.HasSuffix(name, "]") {
		return ""
	} else if _, err := strconv.ParseUint(name[open+1:len(name)-1], 10, 64); err != nil {
		return ""
	}
	return name[:open]
}

func (t *catalogue) role(place int) schema.Role {
	if place == t.label {
		return schema.Label
	} else if t.Columns == nil {
		return schema.Number
	}
	return t.Columns[place].Role
}

func (t *catalogue) isFeature(place int) bool {
	return t.role(place) == schema.Number || t.role(place) == schema.Text
}

func (t *catalogue) isStored(place int) bool { return place == t.label || t.isFeature(place) }

func (t *catalogue) name(place int) string {
	if place < len(t.Columns) {
		return t.Columns[place].Name
	} else if place == t.label {
		return t.LabelName
	}
	return t.featureName(place)
}

// features is the range of those that a column became.
func (t *catalogue) features(place int) (from, to int) {
	if t.Columns == nil {
		return place, place + 1
	}
	return t.firsts[place], t.firsts[place] + max(1, len(t.Columns[place].Categories))
}

func (t *catalogue) find(name string) (place int, ok bool) {
	if place, ok = t.places[name]; ok || t.Columns != nil {
		return place, ok
	}
	number, err := strconv.Atoi(name)
	removedBefore, _ := slices.BinarySearch(t.Removed, number)
	place = number - t.IndexBase - removedBefore
	return place, err == nil && place >= 0 && place < t.Features && t.featureName(place) == name
}

// isWhole reports a name for all of the numbered features.
func (t *catalogue) isWhole(name string) bool {
	return t.Columns == nil && strings.EqualFold(name, "x")
}

// reader is the function that reads a name, or "".
func (t *catalogue) reader(name string) string {
	if _, ok := t.find(name); ok {
		return "column"
	} else if t.lists[name] != nil || t.isWhole(name) {
		return "columns"
	}
	return ""
}

// match lists the stored columns that a pattern takes, in order, and reports its work as it goes.
func (t *catalogue) match(pattern string, spend func(work int)) (places []int) {
	add := func(place int) {
		if t.isStored(place) {
			places = append(places, place)
		}
	}
	if place, ok := t.find(pattern); ok {
		add(place)
	} else if t.isWhole(pattern) {
		spend(t.Features)
		places = make([]int, t.Features)
		for place := range places {
			places[place] = place
		}
	} else if strings.ContainsAny(pattern, "*?") {
		for place := range t.size {
			name := t.name(place)
			if list := listOf(name); glob(pattern, name, spend) || list != "" && glob(pattern, list, spend) {
				add(place)
			}
		}
	} else {
		spend(len(t.lists[pattern]))
		for _, place := range t.lists[pattern] {
			add(place)
		}
	}
	return places
}

// glob knows only * and ?, because brackets are part of many names.
func glob(pattern, name string, spend func(work int)) bool {
	p, n := []rune(pattern), []rune(name)
	i, j, star, resume, steps := 0, 0, -1, 0, len(p)+len(n)
	defer func() { spend(4 + steps/4) }()
	for ; j < len(n); steps++ {
		switch {
		case i < len(p) && p[i] == '*':
			star, resume, i = i, j, i+1
		case i < len(p) && (p[i] == '?' || p[i] == n[j]):
			i, j = i+1, j+1
		case star < 0:
			return false
		default:
			resume++
			i, j = star+1, resume
		}
	}
	return strings.Trim(string(p[i:]), "*") == ""
}

// knownNames is what a message may offer: a list column once, and numbered features as X.
func (t *catalogue) knownNames() (names []string) {
	if t.Columns == nil {
		names = append(names, "X")
	}
	for place, column := range t.Columns {
		if list := listOf(column.Name); list == "" && !column.Index {
			names = append(names, column.Name)
		} else if list != "" && t.lists[list][0] == place {
			names = append(names, list)
		}
	}
	if t.label >= len(t.Columns) {
		names = append(names, t.LabelName)
	}
	return names
}

func (t *catalogue) namesRead() (names []string) {
	if t == nil {
		return nil
	}
	from := 0
	if t.Columns == nil && !slices.Contains(t.read[:t.Features], false) {
		names, from = []string{"X"}, t.Features
	}
	for place := from; place < t.size; place++ {
		if t.read[place] {
			names = append(names, t.name(place))
		}
	}
	return names
}
