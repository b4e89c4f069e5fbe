package interp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// Inputs holds the vector of each graph.Slot.
type Inputs [][]float64

// Rows is some rows of one shard.
type Rows struct {
	Matrix  *kernel.Matrix
	Labels  []float64
	Weights []float64 // may be nil; each is multiplied by PerWeight
	Index   []int32

	PerWeight float64
}

// Run is one thread's evaluation of a program: Begin, any number of Sweeps, Finish, and then Release.
type Run struct {
	*Program
	inputs   Inputs
	values   [][]float64 // of the nodes that do not vary by row, by their place
	inPlace  []bool      // the value is a slice of an input, or the columns are consecutive
	valueOf  func(*graph.Node) []float64
	sweeper  kernel.Sweeper
	channels []kernel.Channel
	spread   [][2][]float64 // a channel's X and G, where its columns are not consecutive

	block block
}

func newRun(p *Program) *Run {
	r := &Run{Program: p, values: make([][]float64, len(p.nodes)), inPlace: make([]bool, len(p.nodes))}
	r.valueOf, r.channels, r.spread = r.Value, make([]kernel.Channel, len(p.channels)), make([][2][]float64, len(p.channels))
	for place, n := range p.nodes {
		r.inPlace[place] = graph.IsConsecutive(n.Index)
	}
	r.block = block{values: r.values, arena: make([]float64, p.lanes*p.block), contests: make([]contest, len(p.contests))}
	return r
}

// Begin computes all that comes before the rows. The inputs must not change until the run is released.
func (p *Program) Begin(inputs Inputs) *Run {
	r := p.runs.Get().(*Run)
	r.inputs = inputs
	for place, n := range p.nodes {
		switch {
		case n.IsMean():
			r.values[place] = kernel.Resize(r.values[place], n.Len)
			clear(r.values[place])
		case !n.ByRow && !n.HasMean:
			r.evaluate(place, n)
		}
	}
	for c := range p.channels {
		r.openChannel(c)
	}
	for k := range r.block.contests {
		r.block.contests[k].begun = false
	}
	return r
}

func (r *Run) evaluate(place int, n *graph.Node) {
	switch {
	case n.Op == graph.Constant:
		r.values[place] = n.Value
	case n.Op == graph.Input && r.inPlace[place]:
		r.values[place] = r.inputs[n.Slot][n.Index[0]:][:n.Len]
	case n.Op == graph.Gather && r.inPlace[place]:
		r.values[place] = r.Value(n.Args[0])[n.Index[0]:][:n.Len]
	case n.Op == graph.Input:
		r.values[place] = kernel.Resize(r.values[place], n.Len)
		for k, i := range n.Index {
			r.values[place][k] = r.inputs[n.Slot][i]
		}
	default:
		r.values[place] = n.Evaluate(r.valueOf, r.values[place])
	}
}

func (r *Run) openChannel(c int) {
	plan := r.Program.channels[c]
	zeros := func(side int) []float64 {
		r.spread[c][side] = kernel.Resize(r.spread[c][side], plan.to-plan.from)
		clear(r.spread[c][side])
		return r.spread[c][side]
	}
	open := kernel.Channel{From: plan.from, To: plan.to}
	if plan.dot != nil {
		w := r.Value(plan.dot.Args[0])
		if open.X = w; !graph.IsConsecutive(plan.dot.Index) {
			open.X = zeros(0)
			for k, column := range plan.dot.Index {
				open.X[column-plan.from] += w[k]
			}
		}
	}
	if plan.mean != nil {
		if open.G = r.Value(plan.mean)[:plan.mean.Len-1]; !r.inPlace[r.operands[plan.mean].place] {
			open.G = zeros(1)
		}
	}
	r.channels[c] = open
}

// Sweep adds some rows to the means. It calls visit, unless that is nil, when each block's roots can be read.
func (r *Run) Sweep(rows Rows, visit func(index []int32)) {
	b := &r.block
	b.Rows = rows
	r.sweeper.SweepChannels(rows.Matrix, rows.Index, r.Program.block, r.channels, func(index []int32, dots [][]float64) {
		b.load(index, dots)
		for i := range r.perRow {
			b.execute(&r.perRow[i])
		}
		if b.handOverCoefficients(); visit != nil {
			visit(index)
		}
	})
	b.Rows = Rows{}
}

// Lane is entry k of a root, for each row of the block that is being visited. It has length 1 if the root does not vary by row.
func (r *Run) Lane(root *graph.Node, k int) []float64 { return r.block.lane(r.operands[root], k) }

// Finish divides the sums by a count of rows, and computes all that comes after them.
func (r *Run) Finish(count int) {
	for c, plan := range r.Program.channels {
		if plan.mean != nil && !r.inPlace[r.operands[plan.mean].place] {
			sums := r.Value(plan.mean)
			for k, column := range plan.mean.Index {
				sums[k] = r.channels[c].G[column-plan.from]
			}
		}
	}
	for place, n := range r.nodes {
		switch {
		case n.IsMean() && count != 1:
			floats.Scale(1/float64(count), r.values[place])
		case n.HasMean && !n.IsMean():
			r.evaluate(place, n)
		}
	}
}

// Value is that of a node which does not vary by row. Before Finish, a mean's is its sum so far, and may be changed.
func (r *Run) Value(n *graph.Node) []float64 { return r.values[r.operands[n].place] }

// Release ends the use of the run and its values.
func (r *Run) Release() {
	r.inputs = nil
	r.runs.Put(r)
}

// RowWeights is the lane of the visited block's weights, whose mean over the table is 1.
func (r *Run) RowWeights() []float64 {
	if r.block.weights == nil {
		return one
	}
	return r.block.weights
}
