package check

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/schema"
)

// Table is what the checker knows of the rows.
type Table struct {
	Schema *schema.Schema // nil: there is no table
	Rows   int
}

// Check builds a game. Its error is a *syntax.Error, and names the first mistake.
func Check(file *syntax.File, table Table, parameters map[string]Array) (game *Game, err error) {
	defer func() {
		if r := recover(); r != nil {
			refused, ok := r.(refusal)
			if !ok {
				panic(r)
			}
			game, err = nil, refused.error
		}
	}()
	c := newChecker(file, table, parameters)
	for _, statement := range file.Statements {
		c.statement(statement)
	}
	c.refuseUnknownParameters()
	c.requireOwners()
	c.requireLinearMeans()
	c.requireDependence()
	c.classifyKinks()
	c.placeMultipliers()
	c.game.ColumnsRead = c.catalogue.namesRead()
	return c.game, nil
}

type checker struct {
	game  *Game
	g     *graph.Graph
	table Table
	given map[string]Array
	reads func() syntax.Reads

	scope     map[string]*value
	declared  map[[2]string]syntax.Pos // by function and name
	owners    map[int]syntax.Pos       // by variable
	catalogue *catalogue               // nil until a column is read
	means     map[*graph.Node]*graph.Node
	constants int // the entries of those means
	origins   []origin

	restriction *restriction // of the expression that is being evaluated
	work        int
	widestDot   int // the work of building the largest product with the table's columns
}

func newChecker(file *syntax.File, table Table, parameters map[string]Array) *checker {
	g := graph.New()
	return &checker{
		game: &Game{Source: file, Graph: g, Parameters: map[string]Array{}},
		g:    g, table: table, given: parameters, reads: sync.OnceValue(file.Reads),
		scope:    map[string]*value{"inf": {node: g.Constant(math.Inf(1))}, "pi": {node: g.Constant(math.Pi)}},
		declared: map[[2]string]syntax.Pos{},
		owners:   map[int]syntax.Pos{},
		means:    map[*graph.Node]*graph.Node{},
	}
}

// refusal carries an error up to Check.
type refusal struct{ error }

func (c *checker) fail(at syntax.Pos, format string, args ...any) {
	panic(refusal{c.game.Source.Errorf(at, format, args...)})
}

func (c *checker) warn(at syntax.Pos, format string, args ...any) {
	const mostWarnings = 20
	if len(c.game.Warnings) == mostWarnings {
		return
	}
	warning := (&syntax.Error{Name: c.game.Source.Name, At: syntax.Pos{Line: at.Line}, Cause: fmt.Sprintf(format, args...)}).Error()
	if !slices.Contains(c.game.Warnings, warning) {
		c.game.Warnings = append(c.game.Warnings, warning)
	}
}

func (c *checker) statement(s syntax.Statement) {
	switch v := c.evaluate(s.Value); {
	case s.Target != nil:
		c.assign(s.Target, v)
	case v.comparison != nil:
		c.fail(v.at, `a comparison alone does nothing: write require("name", a <= b), or give var a lower= or an upper=`)
	case v.kind != nothing && v.kind != text: // a string alone is a comment
		c.fail(v.at, `this value is not used: give it a name with =, or report it with output("name", …)`)
	}
}

func (c *checker) assign(target syntax.Expr, v *value) {
	targets, ok := target.(*syntax.List)
	if !ok {
		c.scope[target.(*syntax.Name).Name] = v
		return
	}
	items := v.items
	if v.kind == numbers && len(v.shape) > 0 && v.shape[0] == len(targets.Items) {
		for k := range targets.Items {
			item := c.pick(v, []selection{{from: k, count: 1, drops: true}})
			item.at, item.restriction = v.at, v.restriction
			items = append(items, item)
		}
	}
	if len(items) != len(targets.Items) {
		c.fail(targets.Pos, "there are %d names on the left, and %s on the right: give each name one value", len(targets.Items), v)
	}
	for k, item := range items {
		c.assign(targets.Items[k], item)
	}
}
