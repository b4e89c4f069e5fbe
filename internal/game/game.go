// Package game solves what a .game file says. It derives F, its products and its Jacobian from the players' losses,
// and sums them over a table's rows, in the form that package problems needs.
//
//	syntax   the text as a tree
//	check    the tree as a graph, with its players
//	graph    the arithmetic, and its derivatives
//	interp   that arithmetic on blocks of rows
//
// x is the game's variables, and then the multipliers of its requirements.
package game

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/shard"
)

// Sum is problems.Sum.
type Sum struct {
	Input, Length    int
	Add              func(sum, input []float64, rows []int) error
	WithValue, Picks bool
}

// Total is problems.Total.
type Total func(kind int, input []float64, batch algorithms.Batch) ([]float64, error)

// The kinds of a game's own sums.
const (
	sumConstants = iota
	sumSpread
	sumJacobian
	sumCurvature
	sumFault
	sumAnswer
	sumDeviation
	sumKinkSpreads
	sumEvaluation
	sumAnchor
	sumSplit
	sumTies
	sumKinds
)

// Game is a compiled text, with the values of its constant means. It is safe for concurrent use.
type Game struct {
	*compiled
	constants []float64 // the means, the widths of the kinks, and any anchor; nil until they have been found
}

// compiled is what does not depend on the rows' values.
type compiled struct {
	*check.Game
	operator // with its kinks smoothed
	exact    operator
	kinks    kinkPlan
	data     *shard.Dataset // nil without a table

	doubtful *doubtfulLosses
	means    *constantMeans
	jacobian *jacobianPlan // nil if only products are affordable
	answer   *answerPlan
}

// New checks a text against a table, which may be nil, and compiles it. It reads the table's manifest alone.
func New(file *syntax.File, parameters map[string]check.Array, data *shard.Dataset, table check.Table) (*Game, error) {
	checked, err := check.Check(file, table, parameters)
	if err != nil {
		return nil, err
	}
	c := &compiled{Game: checked, data: data}
	findChoices(checked)
	if c.exact, err = derive(checked, func(n *graph.Node, _ bool) *graph.Node { return n }); err != nil {
		return nil, err
	}
	smoother := checked.Graph.NewSmoother()
	if c.operator = c.exact; slices.ContainsFunc(checked.Kinks, func(k check.Kink) bool { return k.Jumps }) {
		if c.operator, err = derive(checked, smoother.Smooth); err != nil {
			return nil, err
		}
	}
	c.kinks, c.means = planKinks(c, smoother), planMeans(checked)
	if c.answer, err = planAnswer(c); err != nil {
		return nil, err
	}
	c.doubtful = planDoubtful(c)
	if err := c.checkCost(); err != nil {
		return nil, err
	}
	c.jacobian = planJacobian(c)
	g := &Game{compiled: c}
	if c.means.length == 0 {
		_, err = g.feasibleSet()
	}
	return g, err
}

// Dim counts the unknowns and the multipliers.
func (c *compiled) Dim() int { return c.Unknowns + c.Multipliers }

// Len counts the rows. A game with no table has one.
func (c *compiled) Len() int {
	if c.data == nil {
		return 1
	}
	return c.data.Rows
}

// Dataset is nil without a table.
func (c *compiled) Dataset() *shard.Dataset { return c.data }

// HasObjective reports one player, whose loss's gradient is F.
func (c *compiled) HasObjective() bool { return c.objective != nil }

// Traits leaves out the set and the start until the constants are known.
func (g *Game) Traits() algorithms.Traits {
	traits := algorithms.Traits{Names: g.Name, Affine: g.affine, Smooth: g.smooth, Ridge: g.ridge}
	if len(g.constants) >= g.means.length {
		feasible, _ := g.feasibleSet() // New or Calibrate has checked it
		traits.Set, traits.Start, traits.Constraints = feasible.set, feasible.start, feasible.constraints
	}
	return traits
}

var seeThroughFixed = []float64{1}

func (g *Game) inputs(x, direction []float64, extra ...[]float64) interp.Inputs {
	return slices.Concat(interp.Inputs{graph.Unknowns: x, graph.Constants: g.constants, graph.Direction: direction, graph.ThroughFixed: seeThroughFixed, graph.Widths: g.widths()}, extra)
}

// eachShard visits the rows, as many at a time as lie in one shard, with the place in the table of that shard's first.
func (c *compiled) eachShard(rows []int, visit func(rows interp.Rows, shard, first int)) error {
	if c.data == nil {
		return nil
	}
	return design.Walk(c.data, rows, func(part design.Part) error {
		visit(c.rowsOf(&part), part.Index, part.First)
		return nil
	})
}

// eachShard leaves out the rows beyond the working set, if there is one.
func (g *Game) eachShard(rows []int, visit func(rows interp.Rows, shard, first int)) error {
	anchored := g.isAnchored()
	return g.compiled.eachShard(rows, func(part interp.Rows, shard, first int) {
		if anchored {
			part.Index = g.workingSetOf(part, shard)
		}
		visit(part, shard, first)
	})
}

// add runs a program on some rows, and adds its roots, one after the other, to the sum.
// Each is affine in the means, so that it times the count of rows adds up over any parts of the table.
func (g *Game) add(sum []float64, program *interp.Program, inputs interp.Inputs, rows []int, roots ...*graph.Node) error {
	if len(rows) == 0 {
		return nil
	}
	run := program.Begin(inputs)
	defer run.Release()
	if len(program.Means()) > 0 {
		if err := g.eachShard(rows, func(part interp.Rows, _, _ int) { run.Sweep(part, nil) }); err != nil {
			return err
		}
	}
	run.Finish(len(rows))
	for _, root := range roots {
		floats.AddScaled(sum[:root.Len], float64(len(rows)), run.Value(root))
		sum = sum[root.Len:]
	}
	return nil
}

// current is the operator with the widths that are in force.
func (g *Game) current() *operator {
	if g.IsSmoothed() {
		return &g.operator
	}
	return &g.exact
}

// Add is that of problems.Problem.
func (g *Game) Add(sum, x []float64, rows []int) error {
	return g.add(sum, g.current().value, g.inputs(x, nil), rows, g.current().f)
}

// AddProduct is that of problems.Multiplier.
func (g *Game) AddProduct(sum, x, v []float64, rows []int) error {
	return g.add(sum, g.current().product, g.inputs(x, v), rows, g.current().jv)
}

// AddObjective is that of problems.Minimizer.
func (g *Game) AddObjective(sum, x []float64, rows []int) (float64, error) {
	o, both := g.current(), append(slices.Clip(sum), 0)
	err := g.add(both, o.withObjective, g.inputs(x, nil), rows, o.f, o.objective)
	copy(sum, both)
	return both[len(sum)], err
}

// Sums are those of problems.Summer.
func (g *Game) Sums() []Sum {
	sums := [sumKinds]Sum{
		sumConstants: g.constantsSum(), sumSpread: g.spreadSum(), sumJacobian: g.jacobianSum(), sumCurvature: g.curvatureSum(),
		sumFault: g.faultSum(), sumAnswer: g.answerSum(), sumDeviation: g.deviationSum(),
		sumTies: g.tiesSum(), sumKinkSpreads: g.plainSum(g.kinks.spreads, 2), sumEvaluation: g.evaluationSum(), sumAnchor: g.anchorSum(), sumSplit: g.splitSum(),
	}
	for kind, sum := range sums {
		if sum.Length == 0 { // this game never asks for it
			sums[kind] = Sum{Length: 1, Add: func(_, _ []float64, _ []int) error { return nil }}
		}
	}
	return sums[:]
}

// mean fetches a sum, and returns it over the number of its rows.
func (c *compiled) mean(total Total, kind int, input []float64, batch algorithms.Batch) ([]float64, error) {
	sum, err := total(kind, input, batch)
	return floats.ScaleTo(make([]float64, len(sum)), 1/float64(cmp.Or(batch.Size, c.Len())), sum), err
}

// evaluate computes a node that needs no row. nil gives nil.
func (g *Game) evaluate(n *graph.Node) []float64 {
	if n == nil {
		return nil
	}
	run := interp.Compile(n).Begin(g.inputs(nil, nil))
	defer run.Release()
	return slices.Clone(run.Value(n))
}
