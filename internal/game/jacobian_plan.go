package game

import (
	"maps"
	"slices"

	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	maxBlock = design.MaxBlock // a wider Jacobian is known by its diagonal, and perhaps a head
	// These bound the sweeps that one Jacobian makes over its rows, and the length of its sum.
	maxDirect, maxBorders, maxJacobianSum = 256, 1024, 1 << 25
)

// The further inputs of the programs that put a Jacobian together.
const meanChanges = graph.Extra

// jacobianPlan says how the rows' part of J is summed. A row meets the unknowns through a few dot products
// with its columns, and directly through a few others. So the change of F's means with x is:
//
//	a weighted Gram matrix, for each dot product and each mean of columns;
//	a border, for each dot product and each entry of another mean;
//	a column, for each unknown that is met directly, or for each of their gates;
//	a Hessian, for each choice among options.
//
// The rest of J needs no row: it is the graph before and after the means, which the coordinator differentiates.
type jacobianPlan struct {
	dense   bool
	means   []*graph.Node // of F
	placeOf map[*graph.Node]int
	length  int // of them all
	dots    []*graph.Node
	columns []int // that the Gram matrices cover, ascending
	headLen int   // how many of them do, if it is not dense

	weighing *interp.Program // the weights alone
	lengths  design.Lengths

	weights []*graph.Node // of the rows, one for each Gram matrix
	grams   []gramUse
	borders []border
	direct  []int // the unknowns, unless there are gates
	gatesAt int   // the place of their slopes among the rows' roots
	gates   []*graph.Node

	choices []choiceUse
	ties    *tiePlan // may be nil

	withValue bool // the rows' roots have those of kinkPlan.evaluation too
	valueAt   int

	rows     *interp.Program // the means, the borders, the gates' slopes and the weights
	rowRoots []*graph.Node   // all but the weights

	directly *interp.Program // the change of the means, with the dot products held
	changes  []*graph.Node

	before                                 *interp.Program // the change of each dot product's weights and offset, each gate and each choice's z
	dotChanges, gateChanges, choiceChanges []*graph.Node
	after                                  *interp.Program // the change of F, from that of x and of the means
	fChange                                *graph.Node

	spread spreadPlan
}

// gramUse says that a mean of columns changes with a dot product by a multiple of a Gram matrix.
type gramUse struct {
	mean         *graph.Node
	dot, weights int
	factor       float64
}

// border is the change of one entry of the means with a dot product's weights, and then with its offset.
type border struct{ entry, dot, place int }

// planJacobian returns nil if the sum would be too long or too dear.
func planJacobian(c *compiled) *jacobianPlan {
	g, p := c.Graph, &jacobianPlan{means: c.value.Means(), placeOf: map[*graph.Node]int{}}
	for _, mean := range p.means {
		p.placeOf[mean], p.length = p.length, p.length+mean.Len
	}
	p.findInputs(c.f)
	if len(p.direct) > maxDirect || len(p.means) == 0 || len(p.dots) > maxBorders {
		return nil
	}
	p.rowRoots = slices.Clone(p.means)
	for k := range p.dots {
		if !p.addDot(g, k) {
			return nil
		}
	}
	p.addGates(g)
	p.chooseColumns(c)
	p.addChoices(g)
	// Each unknown that the rows meet directly takes a sweep, which a trial that is then refused should not pay for.
	const fewSweeps = 2
	if p.withValue = c.kinks.byRow && len(p.direct) <= fewSweeps; p.withValue {
		p.valueAt, p.rowRoots = lengthOf(p.rowRoots), append(p.rowRoots, c.kinks.evaluation.root)
	}
	if p.planHead(c); p.sumLen(c.data.Features()) > maxJacobianSum || !p.dense && len(p.dots)+len(p.choices) == 0 {
		return nil
	}
	p.planTies(c)
	p.changes = g.Tangents(p.means, func(n *graph.Node) (*graph.Node, bool) {
		if n.Op == graph.Dot || isChoice(n) {
			return nil, true
		}
		return g.Along(n)
	})
	for _, dot := range p.dots {
		p.dotChanges = append(p.dotChanges, g.Tangents(dot.Args, g.Along)...)
	}
	p.fChange = g.Tangents([]*graph.Node{c.f}, func(n *graph.Node) (*graph.Node, bool) {
		if n.IsMean() {
			return g.Input(meanChanges, p.placeOf[n], p.placeOf[n]+n.Len), true
		}
		return g.Along(n)
	})[0]
	p.rows, p.directly = interp.Compile(slices.Concat(p.rowRoots, p.weights)...), interp.Compile(p.changes...)
	p.weighing, p.lengths = interp.Compile(p.weights...), design.NewLengths(c.data)
	p.before, p.after, p.spread = interp.Compile(slices.Concat(p.dotChanges, p.gateChanges, p.choiceChanges)...), interp.CompileAfterRows(p.fChange), planSpread(g, p)
	if cost := p.rows.Cost(); !withinLimits(g) || cost.Operations > MaxRowOperations || cost.Numbers > MaxRowNumbers {
		return nil
	}
	return p
}

// findInputs lists the dot products of F, and the unknowns that reach its rows in any other way.
func (p *jacobianPlan) findInputs(f *graph.Node) {
	var shared []*graph.Node
	for _, n := range graph.Needs([]*graph.Node{f}, nil) {
		if n.Op == graph.Dot && n.Unknown {
			p.dots = append(p.dots, n)
		} else if n.ByRow || n.IsMean() && !isChoice(n) {
			shared = append(shared, slices.DeleteFunc(slices.Clone(n.Args), func(arg *graph.Node) bool { return arg.ByRow })...)
		}
	}
	direct := map[int]bool{}
	for _, n := range graph.Needs(shared, nil) {
		for k := 0; n.Op == graph.Input && n.Slot == graph.Unknowns && k < n.Len; k++ {
			direct[n.Index[k]] = true
		}
	}
	p.direct = slices.Sorted(maps.Keys(direct))
	p.chooseGates(shared)
}

// averaged is the value of each row that a mean adds up, or that it multiplies the columns by.
func averaged(g *graph.Graph, mean *graph.Node) *graph.Node {
	if isChoice(mean) {
		return g.Zeros(1)
	} else if mean.Op != graph.MeanOuter {
		return mean.Args[0]
	}
	a, b := mean.Args[0], mean.Args[1]
	left, right := make([]int, mean.Len), make([]int, mean.Len)
	for k := range left {
		left[k], right[k] = k/b.Len, k%b.Len
	}
	return g.Binary(kernel.Chain, g.Gather(a, left), g.Gather(b, right))
}

// addDot finds how each mean changes with one dot product. It reports false once there are too many ways.
func (p *jacobianPlan) addDot(g *graph.Graph, k int) bool {
	values := make([]*graph.Node, len(p.means))
	for i, mean := range p.means {
		values[i] = averaged(g, mean)
	}
	for i, slope := range g.Tangents(values, func(n *graph.Node) (*graph.Node, bool) {
		if n == p.dots[k] {
			return g.Constant(1), true
		}
		return nil, n.Op == graph.Dot || !n.ByRow
	}) {
		switch mean := p.means[i]; {
		case slope.Is(0):
		case mean.Op == graph.MeanColumns:
			p.addGram(g, mean, k, slope)
		case len(p.borders)+slope.Len > maxBorders:
			return false
		default:
			for e := range slope.Len {
				p.addBorder(g, p.placeOf[mean]+e, k, g.Gather(slope, []int{e}))
			}
		}
	}
	return withinLimits(g)
}

// addGram lets weights that differ by a constant factor share one Gram matrix.
func (p *jacobianPlan) addGram(g *graph.Graph, mean *graph.Node, dot int, weight *graph.Node) {
	factor := 1.0
	if parts := terms(weight, 1, 0); len(parts) == 1 {
		factor, weight = parts[0].factor, parts[0].node
	}
	if weight.Op == graph.Constant {
		factor, weight = factor*weight.Value[0], g.Constant(1)
	}
	k := slices.Index(p.weights, weight)
	if k < 0 {
		k, p.weights = len(p.weights), append(p.weights, weight)
	}
	p.grams = append(p.grams, gramUse{mean, dot, k, factor})
}

func (p *jacobianPlan) addBorder(g *graph.Graph, entry, dot int, slope *graph.Node) {
	p.borders = append(p.borders, border{entry, dot, lengthOf(p.rowRoots)})
	p.rowRoots = append(p.rowRoots, g.Mean(g.Mul(g.Columns(p.dots[dot].Index), slope)), g.Mean(slope))
}

func lengthOf(nodes []*graph.Node) (length int) {
	for _, n := range nodes {
		length += n.Len
	}
	return length
}

func (p *jacobianPlan) chooseColumns(c *compiled) {
	used := make([]bool, c.data.Features())
	for _, use := range p.grams {
		for _, column := range slices.Concat(use.mean.Index, p.dots[use.dot].Index) {
			used[column] = true
		}
	}
	for column, is := range used {
		if is {
			p.columns = append(p.columns, column)
		}
	}
	// The kernel on whole rows is so much faster that a few idle columns do not matter.
	if 2*len(p.columns) > len(used) {
		p.columns = graph.Range(0, len(used))
	}
	p.dense = c.Dim() <= maxBlock && len(p.columns) <= maxBlock && !slices.ContainsFunc(p.means, func(n *graph.Node) bool { return isChoice(n) && n.Options() > maxDenseOptions })
}

// gramLen is the length of one weight's part of the sum: its total, the columns' first and second moments, and any Gram matrix.
func (p *jacobianPlan) gramLen(features int) int {
	if p.dense {
		return 1 + 2*features + kernel.GramLen(len(p.columns))
	}
	return 1 + 2*features + kernel.GramLen(p.headLen)
}

func (p *jacobianPlan) sumLen(features int) int {
	return lengthOf(p.rowRoots) + len(p.direct)*p.length + len(p.weights)*p.gramLen(features)
}
