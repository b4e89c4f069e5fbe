package game

import (
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/game/syntax"
)

// MaxNestedMeans bounds the passes that the outputs take after a solve.
const MaxNestedMeans = 16

// answerPlan finds the losses, the excesses and the outputs at a point. An output may use means in any way, so the
// workers sum only the means, and the coordinator computes the rest. They come in through the slot graph.Extra.
type answerPlan struct {
	program *interp.Program // all of it at once, which is never run and only bounds the cost

	stages []computed // a pass each; one uses only the means of those before it
	means  int
	roots  []*graph.Node // that do not vary by row
	after  computed      // those, one after the other

	byRow     computed // the outputs that vary by row, one after the other
	kept      []int    // the entries of the means that they use
	deviation deviationPlan
}

// computed is a node with its program.
type computed struct {
	*interp.Program
	root *graph.Node
}

func compute(root *graph.Node) computed { return computed{interp.Compile(root), root} }

func planAnswer(c *compiled) (*answerPlan, error) {
	g, p := c.Graph, &answerPlan{deviation: planDeviations(c)}
	var byRow []*graph.Node
	for _, player := range c.Players {
		p.roots = append(p.roots, player.Loss.Node)
	}
	for _, r := range c.Requirements {
		p.roots = append(p.roots, r.Excess.Node)
	}
	for _, o := range c.Outputs {
		if o.ByRow {
			byRow = append(byRow, o.Node)
		} else {
			p.roots = append(p.roots, o.Node)
		}
	}
	if p.deviation.sample > 0 {
		p.roots = append(p.roots, c.exact.f)
	}
	all := slices.Concat(p.roots, byRow)
	stages := meansByDepth(all)
	if len(stages) > MaxNestedMeans {
		return nil, c.Source.Errorf(syntax.Pos{Line: stages[MaxNestedMeans][0].Line},
			"means of unknowns nest more than %d deep here, and each takes a pass over the rows: nest fewer", MaxNestedMeans)
	}
	p.program = interp.Compile(all...)

	found := map[*graph.Node]*graph.Node{}
	join := func(parts []*graph.Node) computed {
		if len(parts) == 0 {
			return computed{}
		}
		return compute(g.Rewrite(g.Concat(parts...), func(n *graph.Node) *graph.Node { return found[n] }))
	}
	for _, means := range stages {
		p.stages = append(p.stages, join(means))
		for _, mean := range means {
			found[mean], p.means = g.Input(graph.Extra, p.means, p.means+mean.Len), p.means+mean.Len
		}
	}
	if p.after, p.byRow = join(p.roots), join(byRow); byRow != nil {
		p.byRow = compute(g.FindRowChoices(p.byRow.root))
	}
	for _, n := range graph.Needs(byRow, (*graph.Node).IsMean) {
		if n.IsMean() {
			p.kept = append(p.kept, found[n].Index...)
		}
	}
	return p, nil
}

// meansByDepth groups the means behind the roots by how many others are nested in them.
func meansByDepth(roots []*graph.Node) (stages [][]*graph.Node) {
	depth := map[*graph.Node]int{}
	for _, n := range graph.Needs(roots, func(n *graph.Node) bool { return !n.HasMean }) {
		for _, arg := range n.Args {
			depth[n] = max(depth[n], depth[arg])
		}
		if !n.IsMean() {
			continue
		} else if depth[n] == len(stages) {
			stages = append(stages, nil)
		}
		stages[depth[n]] = append(stages[depth[n]], n)
		depth[n]++
	}
	return stages
}

// answerSum takes the number of a stage, x, and the means so far.
func (g *Game) answerSum() Sum {
	p, dim, longest := g.answer, g.Dim(), 0
	for _, stage := range p.stages {
		longest = max(longest, stage.root.Len)
	}
	return Sum{Input: 1 + dim + p.means, Length: longest, Add: func(sum, input []float64, rows []int) error {
		stage := p.stages[placeIn(len(p.stages), input[0])]
		return g.add(sum, stage.Program, g.inputs(input[1:1+dim], nil, input[1+dim:]), rows, stage.root)
	}}
}

// placeIn reads an index that came over the network.
func placeIn(length int, number float64) int { return min(max(int(number), 0), length-1) }

// Answer is what a game comes to at a point.
type Answer struct {
	*Game
	x, means []float64
	values   map[*graph.Node][]float64 // of the plan's roots
}

// Answer takes one pass, and one more for each level at which an output nests means of unknowns.
func (g *Game) Answer(x []float64, total Total) (*Answer, error) {
	p := g.answer
	input := slices.Concat([]float64{0}, x, make([]float64, p.means))
	a := &Answer{Game: g, x: x, means: input[1+len(x):], values: map[*graph.Node][]float64{}}
	rest := a.means
	for k, stage := range p.stages {
		input[0] = float64(k)
		means, err := g.mean(total, sumAnswer, input, algorithms.Batch{})
		if err != nil {
			return nil, err
		}
		rest = rest[copy(rest, means[:stage.root.Len]):]
	}
	if p.roots == nil {
		return a, nil
	}
	run := p.after.Begin(g.inputs(x, nil, a.means))
	defer run.Release()
	values := slices.Clone(run.Value(p.after.root))
	for _, root := range p.roots {
		a.values[root], values = values[:root.Len:root.Len], values[root.Len:]
	}
	return a, nil
}

// Metrics has the outputs that do not vary by row, and the losses unless an output has that name.
func (a *Answer) Metrics() map[string]any {
	metrics, losses := map[string]any{}, map[string]any{}
	for _, p := range a.Players {
		value, entries := a.lossOf(p)
		metrics["losses"], losses[p.Name] = losses, shaped(value.Shape, entries)
	}
	for _, o := range a.Outputs {
		if !o.ByRow {
			metrics[o.Name] = shaped(o.Shape, a.values[o.Node])
		}
	}
	return metrics
}

// shaped is a number, a list, or a list of a matrix's rows.
func shaped(shape []int, entries []float64) any {
	switch len(shape) {
	case 0:
		return entries[0]
	case 1:
		return entries
	}
	var rows []any
	for row := range slices.Chunk(entries, shape[1]) {
		rows = append(rows, row)
	}
	return rows
}
