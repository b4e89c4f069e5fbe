// Package interp runs a game's graph. What does not vary by row is computed once, before or after the rows. The rest is
// computed on blocks of rows that fit the cache, one operation at a time, so that the cost of dispatch vanishes.
package interp

import (
	"slices"
	"sync"

	"github.com/polyak-solver/polyak/internal/game/graph"
)

const (
	// A block's values should stay in the second cache, beside its rows.
	blockBytes = 256 << 10
	maxBlock   = 128
)

// operand is where a node's value lies: in a Run's values, or, if it varies by row, in its lanes.
type operand struct {
	byRow      bool
	place, len int
}

// instruction computes a node that varies by row, or adds up a mean.
type instruction struct {
	*graph.Node
	dst     operand
	args    []operand
	channel int // of a Dot or a MeanColumns, or the contest of a MeanChoice
}

// channel is a range of the table's columns, with a Dot and a MeanColumns that share a sweep. Either may be nil.
type channel struct {
	from, to  int
	dot, mean *graph.Node
}

// Program computes some nodes. It is safe for concurrent use.
type Program struct {
	nodes    []*graph.Node // arguments first
	operands map[*graph.Node]operand
	perRow   []instruction
	channels []channel
	means    []*graph.Node
	contests []*graph.Node // a part of each choice

	lanes, block, work int
	runs               sync.Pool
}

// Compile returns the program for the roots. Those that vary by row can be read for each block.
func Compile(roots ...*graph.Node) *Program { return compile(roots, nil) }

// CompileAfterRows leaves out all that varies by row. Each of the Means must then be set.
func CompileAfterRows(roots ...*graph.Node) *Program { return compile(roots, (*graph.Node).IsMean) }

func compile(roots []*graph.Node, given func(*graph.Node) bool) *Program {
	p := &Program{nodes: graph.Needs(roots, given), operands: map[*graph.Node]operand{}}
	lastUse := map[*graph.Node]*graph.Node{}
	for _, n := range p.nodes {
		for _, arg := range n.Args {
			lastUse[arg] = n
		}
	}
	for _, root := range roots {
		delete(lastUse, root)
	}
	free := map[int][]int{} // lanes that may be used again, by their number
	for place, n := range p.nodes {
		if p.operands[n] = (operand{place: place, len: n.Len}); n.IsMean() {
			p.means = append(p.means, n)
		}
		if !n.ByRow && (!n.IsMean() || given != nil) {
			continue
		}
		if spare := free[n.Len]; n.ByRow && len(spare) > 0 {
			p.operands[n], free[n.Len] = operand{true, spare[len(spare)-1], n.Len}, spare[:len(spare)-1]
		} else if n.ByRow {
			p.operands[n], p.lanes = operand{true, p.lanes, n.Len}, p.lanes+n.Len
		}
		p.addInstruction(n)
		for k, arg := range n.Args {
			if arg.ByRow && lastUse[arg] == n && slices.Index(n.Args, arg) == k {
				free[arg.Len] = append(free[arg.Len], p.operands[arg].place)
			}
		}
	}
	p.block = min(max(blockBytes/8/max(p.lanes, 1)&^7, 1), maxBlock)
	p.runs.New = func() any { return newRun(p) }
	return p
}

func (p *Program) addInstruction(n *graph.Node) {
	in := instruction{Node: n, dst: p.operands[n]}
	for _, arg := range n.Args {
		in.args = append(in.args, p.operands[arg])
	}
	switch p.work += max(n.Len, len(n.Index)); n.Op {
	case graph.Dot, graph.MeanColumns:
		in.channel = p.channelFor(n)
		p.work -= max(n.Len, len(n.Index)) - 1
	case graph.MeanChoice:
		p.work += n.Options() - n.Len
		if in.channel = slices.IndexFunc(p.contests, func(other *graph.Node) bool {
			return slices.Equal(other.Args[:graph.ChoiceDZ], n.Args[:graph.ChoiceDZ]) && slices.Equal(other.Index, n.Index)
		}); in.channel < 0 {
			in.channel, p.contests = len(p.contests), append(p.contests, n)
		}
	case graph.Apply:
		p.work += n.Args[0].Len
	case graph.Level:
		const typicalSteps = 10
		p.work += typicalSteps * n.Entries()
	}
	p.perRow = append(p.perRow, in)
}

func (p *Program) channelFor(n *graph.Node) int {
	from, to := slices.Min(n.Index), slices.Max(n.Index)+1
	c := slices.IndexFunc(p.channels, func(c channel) bool {
		return c.from == from && c.to == to && (n.Op == graph.Dot && c.dot == nil || n.Op == graph.MeanColumns && c.mean == nil)
	})
	if c < 0 {
		c, p.channels = len(p.channels), append(p.channels, channel{from: from, to: to})
	}
	if n.Op == graph.Dot {
		p.channels[c].dot = n
	} else {
		p.channels[c].mean = n
	}
	return c
}

// Means lists the nodes that are summed over the rows.
func (p *Program) Means() []*graph.Node { return p.means }

// Cost is what a row takes.
type Cost struct {
	Operations int // on single numbers, beside the sweeps
	Numbers    int // that are held at once
	Sweeps     int // products of its columns with a vector, each with a transposed one
	Swept      int // the columns of those together
	Once       int // operations that are done once for all rows

	Choices  int // among a row's columns, which pass over the zeros of a sparse row
	Options  int // the columns of those together
	Choosing int // the Operations that those take at most
}

// Cost bounds the work and the memory of a run.
func (p *Program) Cost() Cost {
	cost := Cost{Operations: p.work, Numbers: p.lanes, Sweeps: len(p.channels)}
	for _, c := range p.channels {
		cost.Swept += c.to - c.from
	}
	for _, n := range p.contests {
		if n.Index != nil {
			cost.Choices, cost.Options = cost.Choices+1, cost.Options+n.Options()
		}
	}
	for _, in := range p.perRow {
		if in.Op == graph.MeanChoice && in.Index != nil {
			cost.Choosing += max(in.Len, len(in.Index)) + in.Options() - in.Len
		}
	}
	for _, n := range p.nodes {
		if n.Op == graph.Product {
			cost.Once += n.Args[0].Len / n.Rows * n.Len
		} else if !n.ByRow && n.Op != graph.Constant {
			cost.Once += max(n.Len, len(n.Index))
		}
	}
	return cost
}

// DearestLine is the line of the text whose nodes have the most entries.
func (p *Program) DearestLine() (dearest int) {
	entries := map[int]int{}
	for _, n := range p.nodes {
		if entries[n.Line] += n.Len; entries[n.Line] > entries[dearest] {
			dearest = n.Line
		}
	}
	return max(dearest, 1)
}
