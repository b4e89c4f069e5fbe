package check

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// evaluate returns a value of its own, which inherits the first restriction among its parts.
func (c *checker) evaluate(e syntax.Expr) *value {
	outer := c.restriction
	c.restriction = nil
	v := *c.meaning(e)
	v.at, v.restriction = e.Position(), c.restriction
	c.restriction = cmp.Or(outer, c.restriction)
	return &v
}

func (c *checker) meaning(e syntax.Expr) *value {
	switch e := e.(type) {
	case *syntax.Name:
		return c.lookUp(e)
	case *syntax.Number:
		return c.number(e.Pos, e.Value)
	case *syntax.Bool:
		if e.Value {
			return c.number(e.Pos, 1)
		}
		return c.number(e.Pos, 0)
	case *syntax.String:
		return &value{kind: text, text: e.Value}
	case *syntax.List:
		return c.list(e)
	case *syntax.Unary:
		x := c.evaluate(e.X)
		if c.begin(e.Pos); e.Op == "+" {
			return c.numeric(x)
		}
		return c.unary(e.Pos, kernel.Neg, x)
	case *syntax.Binary:
		return c.chain(e)
	case *syntax.Index:
		return c.index(e)
	case *syntax.Call:
		return c.call(e)
	}
	return &value{kind: nothing}
}

// origin says that the nodes from that ID on were made for the expression at that place.
type origin struct {
	firstID int
	at      syntax.Pos
}

// begin is called between an operation's operands and its own nodes.
func (c *checker) begin(at syntax.Pos) {
	c.spend(at, nodeWork)
	nodes, _ := c.g.Size()
	c.g.Line, c.origins = at.Line, append(c.origins, origin{nodes, at})
}

func (c *checker) originOf(n *graph.Node) syntax.Pos {
	return c.origins[sort.Search(len(c.origins), func(k int) bool { return c.origins[k].firstID > n.ID })-1].at
}

func (c *checker) number(at syntax.Pos, x float64) *value {
	c.begin(at)
	return &value{node: c.g.Constant(x)}
}

func (c *checker) lookUp(e *syntax.Name) *value {
	if v := c.scope[e.Name]; v != nil {
		c.restriction = v.restriction
		return v
	}
	remedy := suggest(e.Name, sortedKeys(c.scope), fmt.Sprintf("assign it first, as in %s = var(%[1]q), param(%[1]q) or column(%[1]q)", e.Name))
	if line := c.assignedOn(e.Name); line > e.Line {
		remedy = fmt.Sprintf("it is assigned only on line %d, so move that line up", line)
	} else if _, ok := functions[e.Name]; ok {
		remedy = fmt.Sprintf("it is a function, so call it, as in %s(…)", e.Name)
	} else if c.hasColumn(e.Name) {
		remedy = fmt.Sprintf("for the table's column, write %s(%q)", c.catalogue.reader(e.Name), e.Name)
	} else if python := map[string]string{"true": "True", "false": "False", "none": "None", "null": "None", "e": "exp(1)"}[e.Name]; python != "" {
		remedy = "write " + python
	}
	c.fail(e.Pos, "%s is not defined: %s", e.Name, remedy)
	return nil
}

func (c *checker) assignedOn(name string) (line int) {
	for _, s := range c.game.Source.Statements {
		syntax.Walk(s.Target, func(e syntax.Expr) {
			if target, ok := e.(*syntax.Name); ok && target.Name == name {
				line = cmp.Or(line, target.Line)
			}
		})
	}
	return line
}

func (c *checker) list(e *syntax.List) *value {
	v := &value{kind: list, depth: 1}
	for _, item := range e.Items {
		v.items = append(v.items, c.evaluate(item))
		v.depth = max(v.depth, v.items[len(v.items)-1].depth+1)
	}
	if v.depth > syntax.MaxNesting {
		c.fail(e.Pos, "these lists are nested more than %d deep: a value has at most two axes", syntax.MaxNesting)
	}
	return v
}

func (c *checker) unary(at syntax.Pos, op kernel.Op, x *value) *value {
	x = c.numeric(x)
	c.spend(at, x.node.Len)
	return x.with(c.g.Unary(op, x.node))
}

// chain goes along a sum in a loop, since it may have any length.
func (c *checker) chain(last *syntax.Binary) *value {
	links := []*syntax.Binary{last}
	for link, ok := last.X.(*syntax.Binary); ok; link, ok = link.X.(*syntax.Binary) {
		links = append(links, link)
	}
	v := c.evaluate(links[len(links)-1].X)
	for _, link := range slices.Backward(links) {
		right := c.evaluate(link.Y)
		c.begin(link.Pos)
		v = c.binary(link.Pos, link.Op, c.numeric(v), c.numeric(right))
		v.at, v.restriction = link.Pos, c.restriction
	}
	return v
}

var operators = map[string]kernel.Op{
	"+": kernel.Add, "-": kernel.Sub, "*": kernel.Mul, "/": kernel.Div, "**": kernel.Pow,
	"<": kernel.Less, "<=": kernel.LessEqual, ">": kernel.Less, ">=": kernel.LessEqual, "==": kernel.Equal, "!=": kernel.NotEqual,
}

func (c *checker) binary(at syntax.Pos, op string, left, right *value) *value {
	if op == "@" {
		return c.product(at, left, right)
	}
	result, nodes := c.align(at, left, right)
	a, b := nodes[0], nodes[1]
	switch op {
	case "+", "-":
		if a.Unknown && b.Unknown && a.ByRow != b.ByRow { // the graph may rebuild a Dot around an intercept
			c.spend(at, c.widestDot+32*nodeWork)
		}
	case "**":
		if b.Op == graph.Constant && math.Abs(b.Value[0]) <= 16 { // which may become so many products
			c.spend(at, int(math.Abs(b.Value[0]))*(a.Len+6*nodeWork))
		}
	case ">", ">=":
		a, b = b, a
		fallthrough
	case "<", "<=", "==", "!=":
		if result.comparison = (&comparison{op, left, right}); a.Unknown || b.Unknown {
			c.restrict(at, "a comparison of unknowns has no useful derivative, so it may stand only in an output or as the condition of require: use maximum, minimum or abs for a kink, and sigmoid for a step")
		}
	}
	result.node = c.g.Binary(operators[op], a, b)
	return result
}

// product is NumPy's @.
func (c *checker) product(at syntax.Pos, a, b *value) *value {
	if len(a.shape) == 0 || len(b.shape) == 0 {
		c.fail(at, `@ takes vectors and matrices, and here has %s and %s: multiply by a number with *, or give the variable a size, as in var("w", X)`, a, b)
	}
	last := len(a.shape) - 1
	inner := a.shape[last]
	if inner != b.shape[0] {
		c.fail(at, `@ needs the last axis on its left as long as the first on its right, and has %s and %s: size a variable by its partner, as in var("w", X) or var("W", [X, 3]), or transpose(…) a matrix`, a, b)
	}
	c.meet(at, a.names[last], b.names[0])
	result, rows, columns := &value{}, a.node.Len/inner, b.node.Len/inner
	if last == 1 {
		result.shape, result.names[0] = []int{rows}, a.names[0]
	}
	if len(b.shape) == 2 {
		result.shape, result.names[last] = append(result.shape, columns), b.names[1]
	}
	length := c.lengthOf(at, result.shape...)
	work := length + a.node.Len + b.node.Len
	switch {
	case a.node.Op == graph.Constant && b.node.Op == graph.Constant:
		work += length * inner / 4
	case a.node.Op == graph.Columns || b.node.Op == graph.Columns:
		dots := length * (inner + 2*nodeWork)
		work, c.widestDot = work+dots, max(c.widestDot, dots)
	}
	c.spend(at, work)
	result.node = c.g.MatMul(a.node, b.node, rows)
	return result
}
