package check

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/syntax"
)

type kind uint8

const (
	numbers kind = iota // a number, a vector or a matrix
	list                // which becomes numbers only when it is used so
	text
	nothing // None, or the result of a call such as minimize
)

// value is the meaning of an expression.
type value struct {
	kind kind
	at   syntax.Pos

	node  *graph.Node
	shape []int
	names [2]*naming // by axis

	items []*value
	depth int    // of a list's nesting
	text  string // a string, or the name of the column that a number is

	variable    int // 1 + its place, if this is a whole variable
	comparison  *comparison
	restriction *restriction
}

// comparison remembers the sides, for require.
type comparison struct {
	op          string
	left, right *value
}

// restriction is why a value may stand only in outputs.
type restriction struct {
	at    syntax.Pos
	cause string
}

func (c *checker) restrict(at syntax.Pos, cause string) {
	c.restriction = cmp.Or(c.restriction, &restriction{at, cause})
}

// with is another node of the same shape and names.
func (v *value) with(node *graph.Node) *value {
	return &value{node: node, shape: v.shape, names: v.names}
}

func vector(node *graph.Node, names *naming) *value {
	return &value{node: node, shape: []int{node.Len}, names: [2]*naming{names}}
}

func (v *value) export() Value {
	exported := Value{Node: v.node, Shape: v.shape, Names: make([]func(int) string, len(v.shape))}
	for axis := range v.shape {
		if v.names[axis] != nil {
			exported.Names[axis] = v.names[axis].name
		}
	}
	return exported
}

// String describes a value for a message.
func (v *value) String() string {
	switch v.kind {
	case list:
		return fmt.Sprintf("a list of %d", len(v.items))
	case text:
		return "a string"
	case nothing:
		return "None"
	}
	return describeShape(v.shape)
}

func describeShape(shape []int) string {
	switch len(shape) {
	case 0:
		return "a number"
	case 1:
		return fmt.Sprintf("a vector of %d", shape[0])
	}
	return fmt.Sprintf("a %d × %d matrix", shape[0], shape[1])
}

// numeric returns v as a number, a vector or a matrix.
func (c *checker) numeric(v *value) *value {
	switch v.kind {
	case numbers:
		return v
	case text:
		c.fail(v.at, "a string is no number: for a column of the table write column(%q), and for its categories onehot(%[1]q)", v.text)
	case nothing:
		c.fail(v.at, "this has no value: give a number, a vector or a matrix")
	}
	if len(v.items) == 0 {
		c.fail(v.at, "this list is empty: give it at least one entry")
	}
	parts := make([]*value, len(v.items))
	for k, item := range v.items {
		if parts[k] = c.numeric(item); len(parts[k].shape) == 2 {
			c.fail(item.at, "a value has at most two axes: a list holds numbers, or the rows of a matrix")
		} else if !slices.Equal(parts[k].shape, parts[0].shape) {
			c.fail(item.at, "this is %s, and the list began with %s: make them alike, or join them with concat(…)", parts[k], parts[0])
		}
	}
	joined := c.join(v.at, parts)
	if first := parts[0]; len(first.shape) == 1 {
		if joined.node.ByRow {
			c.fail(v.at, "a list of vectors is a matrix, which cannot vary by row: join them with concat(…)")
		}
		joined.shape, joined.names = []int{len(parts), first.shape[0]}, [2]*naming{1: first.names[0]}
	}
	joined.at, joined.restriction = v.at, v.restriction
	return joined
}

func (c *checker) join(at syntax.Pos, parts []*value) *value {
	nodes, length := make([]*graph.Node, len(parts)), 0
	for k, part := range parts {
		nodes[k], length = part.node, length+part.node.Len
	}
	c.spend(at, c.lengthOf(at, length)+nodeWork+16*len(parts))
	return vector(c.g.Concat(nodes...), joinNames(parts))
}

// known returns the entries of a value that the text and the parameters alone decide.
func (c *checker) known(v *value, what string) []float64 {
	if v = c.numeric(v); v.node.Op != graph.Constant {
		c.fail(v.at, "%s must be known before any row is read: make it of numbers and parameters, with no column, mean or variable", what)
	}
	c.spend(v.at, v.node.Len)
	return v.node.Value
}

func (c *checker) integer(v *value, what string) int {
	if v.kind != numbers || len(v.shape) > 0 {
		c.fail(v.at, "%s must be a whole number, and this is %s", what, v)
	}
	x := c.known(v, what)[0]
	if x != math.Trunc(x) {
		c.fail(v.at, "%s must be a whole number, and this is %v", what, x)
	}
	const beyondAnyLength = 1e15
	return int(max(-beyondAnyLength, min(x, beyondAnyLength)))
}

// align brings operands to one shape, which it returns with no node. Numbers stay numbers.
func (c *checker) align(at syntax.Pos, operands ...*value) (*value, []*graph.Node) {
	widest, byRow := &value{}, false
	for k, v := range operands {
		operands[k] = c.numeric(v)
		if byRow = byRow || operands[k].node.ByRow; len(operands[k].shape) > len(widest.shape) {
			widest = operands[k]
		}
	}
	if byRow && len(widest.shape) == 2 {
		c.fail(at, "this would be a matrix that varies by row, which a game cannot have: first make the matrix a vector with @, as in X @ W")
	}
	result, nodes := widest.with(nil), make([]*graph.Node, len(operands))
	c.spend(at, c.lengthOf(at, result.shape...))
	for k, v := range operands {
		nodes[k] = c.fit(at, v, result)
		for axis := range v.shape {
			there := axis + len(result.shape) - len(v.shape)
			result.names[there] = c.meet(at, result.names[there], v.names[axis])
		}
	}
	return result, nodes
}

// fit returns v with one entry, or with all of the target's. As in NumPy, a vector serves for each row of a matrix.
func (c *checker) fit(at syntax.Pos, v, target *value) *graph.Node {
	switch {
	case len(v.shape) == 0 || slices.Equal(v.shape, target.shape):
		return v.node
	case len(v.shape) == 1 && len(target.shape) == 2 && v.shape[0] == target.shape[1]:
		return c.g.Gather(v.node, c.placesAlong(at, target.shape, 1))
	case len(v.shape) == 1 && len(target.shape) == 2 && v.shape[0] == target.shape[0]:
		c.fail(at, "%s goes only with a vector as long as its rows, and this one has %d: for an entry to each row, transpose(…) the matrix", target, v.shape[0])
	case v.node.Len == 1 || slices.Equal(target.shape, []int{1}):
		c.fail(at, "the shapes disagree, %s and %s: make the single entry a number, with [0] or sum(…)", target, v)
	}
	c.fail(at, `the shapes disagree, %s and %s: only a number goes with any shape; size a variable by its partner, as in var("w", X), or take a slice`, target, v)
	return nil
}

// placesAlong gives each entry of a matrix its place along an axis.
func (c *checker) placesAlong(at syntax.Pos, shape []int, axis int) []int {
	c.spend(at, shape[0]*shape[1])
	places := make([]int, shape[0]*shape[1])
	for k := range places {
		if places[k] = k % shape[1]; axis == 0 {
			places[k] = k / shape[1]
		}
	}
	return places
}
