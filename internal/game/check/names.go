package check

import (
	"cmp"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/game/syntax"
)

// Name is that of x_j in solution.csv: w[age], w[0], W[a,b] or c, and name[k] for a multiplier. It is safe for concurrent use.
func (g *Game) Name(j int) string {
	if j >= g.Unknowns {
		r := &g.Requirements[sort.Search(len(g.Requirements), func(k int) bool { return g.Requirements[k].From > j })-1]
		return r.Name + "[" + strconv.Itoa(j-r.From) + "]"
	}
	v := &g.Variables[g.VariableOf(j)]
	return v.EntryName(v.Name, j-v.From)
}

// VariableOf is the place in Variables of the one that holds x_j.
func (g *Game) VariableOf(j int) int {
	return sort.Search(len(g.Variables), func(k int) bool { return g.Variables[k].From > j }) - 1
}

// EntryName names entry k of a value that has that name.
func (v Value) EntryName(name string, k int) string {
	switch len(v.Shape) {
	case 0:
		return name
	case 1:
		return name + "[" + v.nameAlong(0, k) + "]"
	}
	return name + "[" + v.nameAlong(0, k/v.Shape[1]) + "," + v.nameAlong(1, k%v.Shape[1]) + "]"
}

func (v Value) nameAlong(axis, k int) string {
	if axis < len(v.Names) && v.Names[axis] != nil {
		return v.Names[axis](k)
	}
	return strconv.Itoa(k)
}

// naming names the entries along an axis, lazily: there may be millions.
type naming struct {
	name   func(k int) string
	length int
	depth  int      // of the namings that name calls
	ends   []string // kept by endings
	whole  *naming  // of which this is a slice, if it is one
}

// deepestNaming keeps a name cheap. What is sliced and joined more often goes by number.
const deepestNaming = 16

func (n *naming) slice(s selection) *naming {
	if n == nil || s.count == n.length && s.step == 1 {
		return n
	} else if n.depth == deepestNaming {
		return nil
	}
	return &naming{name: func(k int) string { return n.name(s.from + k*s.step) }, length: s.count, depth: n.depth + 1, whole: cmp.Or(n.whole, n)}
}

// joinNames gives an entry that has no name its place.
func joinNames(parts []*value) *naming {
	joined, starts, named := &naming{}, make([]int, len(parts)), false
	for k, part := range parts {
		starts[k], joined.length = joined.length, joined.length+part.node.Len
		if named = named || part.text != ""; part.names[0] != nil {
			named, joined.depth = true, max(joined.depth, part.names[0].depth+1)
		}
	}
	if !named || joined.depth > deepestNaming {
		return nil
	}
	joined.name = func(j int) string {
		k := sort.SearchInts(starts, j+1) - 1
		if part := parts[k]; part.names[0] != nil {
			return part.names[0].name(j - starts[k])
		} else if part.text != "" {
			return part.text
		}
		return strconv.Itoa(j)
	}
	return joined
}

// meet returns the names of two axes that are paired entry by entry, and warns if they seem to be in different orders.
func (c *checker) meet(at syntax.Pos, a, b *naming) *naming {
	if a == nil {
		return b
	} else if b == nil || cmp.Or(a.whole, a) == cmp.Or(b.whole, b) { // w[1:] - w[:-1] is meant
		return a
	}
	c.spend(at, nodeWork*min(a.length, endingsCompared))
	for k, ending := range a.endings() {
		if !strings.EqualFold(ending, b.endings()[k]) {
			c.warn(at, "%q is paired with %q, whose name ends otherwise: entries meet in the table's order, so check that order",
				min(a.name(k), b.name(k)), max(a.name(k), b.name(k)))
			break
		}
	}
	return a
}

const endingsCompared = 256

// endings is the first names, less the beginning and the end that they all share: 1 and 2 of cost_1 and cost_2.
func (n *naming) endings() []string {
	if n.ends != nil {
		return n.ends
	}
	for k := range min(n.length, endingsCompared) {
		n.ends = append(n.ends, n.name(k))
	}
	for _, cut := range []func(string) (edge, rest string){
		func(s string) (string, string) { return s[:1], s[1:] },
		func(s string) (string, string) { return s[len(s)-1:], s[:len(s)-1] },
	} {
		differs := func(s string) bool {
			if s == "" {
				return true
			}
			edge, _ := cut(s)
			first, _ := cut(n.ends[0])
			return edge != first
		}
		for !slices.ContainsFunc(n.ends, differs) {
			for k := range n.ends {
				_, n.ends[k] = cut(n.ends[k])
			}
		}
	}
	return n.ends
}
