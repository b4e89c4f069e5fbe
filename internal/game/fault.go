package game

import (
	"fmt"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// fault is where a value first stopped being finite. It travels as three numbers, and its zero is none.
type fault struct{ line, row, cause float64 }

const faultLen = 3

// causes are indexed by a fault's cause.
var causes = []string{
	"a value is not finite",
	"it divides by 0, or takes the logarithm of 0 or of less",
	"it takes the logarithm of 0 or of less",
	"it takes the root of a negative number, or a negative power of 0",
	"exp overflows",
	"no vector within the bounds of project has that sum",
}

func causeOf(n *graph.Node) float64 {
	switch {
	case n.Does(kernel.Div) || n.Op == graph.Constant || n.Op == graph.Where:
		return 1
	case n.Does(kernel.Log):
		return 2
	case n.Does(kernel.Sqrt) || n.Does(kernel.Pow):
		return 3
	case n.Does(kernel.Exp):
		return 4
	case n.Op == graph.Level:
		return 5
	}
	return 0
}

// origin follows a value that is not finite back to the node that made it of finite ones. entry gives those of any node.
func origin(n *graph.Node, entries func(*graph.Node) []float64) *graph.Node {
	for !n.IsMean() {
		// An infinite constant, such as a bound that is not there, is meant.
		next := slices.IndexFunc(n.Args, func(arg *graph.Node) bool {
			return arg.Op != graph.Constant && kernel.FirstNonFinite(entries(arg)) >= 0
		})
		if next < 0 {
			break
		}
		if n.Op == graph.Where && next == 1 && !slices.ContainsFunc(entries(n.Args[0]), func(c float64) bool { return c != 0 }) {
			next = 2
		}
		n = n.Args[next]
	}
	return n
}

// faultRoots are those of a stage of the constants, or after the last stage the losses and F.
func (g *Game) faultRoots(stage int) []*graph.Node {
	if stage >= 0 && stage < len(g.means.stages) {
		return g.means.stages[stage]
	}
	var roots []*graph.Node
	for _, p := range g.Players {
		roots = append(roots, p.Loss.Node)
	}
	return append(roots, g.exact.f)
}

// faultSum takes a stage, x and the constants. It gives a fault for each shard, so that no two add up.
func (g *Game) faultSum() Sum {
	shards := 1
	if g.data != nil {
		shards = max(len(g.data.Shards), 1)
	}
	return Sum{Input: 1 + g.Dim() + g.Constants(), Length: faultLen * shards, Add: func(sum, input []float64, rows []int) error {
		roots, inputs := g.faultRoots(int(input[0])), g.WithConstants(input[1+g.Dim():]).inputs(input[1:][:g.Dim()], nil)
		program := interp.Compile(graph.Needs(roots, nil)...) // in which no value's place is used again
		record := func(shard int, found fault) {
			if sum[faultLen*shard] == 0 {
				copy(sum[faultLen*shard:], []float64{found.line, found.row, found.cause})
			}
		}
		if g.data == nil {
			record(0, findFault(program, roots, inputs, nil))
		}
		return g.eachShard(rows, func(part interp.Rows, shard, first int) {
			found := findFault(program, roots, inputs, &part)
			if found.row > 0 {
				found.row += float64(first)
			}
			record(shard, found)
		})
	}}
}

// findFault counts rows from 1, within the shard.
func findFault(program *interp.Program, roots []*graph.Node, inputs interp.Inputs, rows *interp.Rows) fault {
	run, byMean := program.Begin(inputs), map[*graph.Node]fault{}
	defer run.Release()
	count := 1
	if rows != nil {
		count = len(rows.Index)
		run.Sweep(*rows, func(block []int32) {
			for _, mean := range program.Means() {
				if _, known := byMean[mean]; known {
					continue
				}
				if found := faultInBlock(run, mean, block); found.line > 0 {
					byMean[mean] = found
				}
			}
		})
	}
	run.Finish(count)
	for _, root := range roots {
		if kernel.FirstNonFinite(run.Value(root)) >= 0 {
			n := origin(root, run.Value)
			if found, is := byMean[n]; is {
				return found
			}
			return fault{line: float64(max(n.Line, 1)), cause: causeOf(n)}
		}
	}
	return fault{}
}

func faultInBlock(run *interp.Run, mean *graph.Node, block []int32) fault {
	for a, arg := range mean.Args {
		mayBeClosed := isChoice(mean) && (a == graph.ChoiceBase || a == graph.ChoiceFloor)
		for k := range arg.Len {
			lane, r := run.Lane(arg, k), 0
			for r < len(lane) && (kernel.Finite(lane[r]) || mayBeClosed && lane[r] < 0 && (a == graph.ChoiceFloor || hasOption(run, mean, r))) {
				r++
			}
			if r == len(lane) {
				continue
			}
			n := origin(arg, func(n *graph.Node) (entries []float64) {
				for k := range n.Len {
					lane := run.Lane(n, k)
					entries = append(entries, lane[min(r, len(lane)-1)])
				}
				return entries
			})
			found := fault{line: float64(max(n.Line, 1)), cause: causeOf(n)}
			if n.ByRow {
				found.row = float64(block[r] + 1)
			}
			return found
		}
	}
	return fault{}
}

// hasOption reports that a row of a choice has something better than −∞, which stands for an option that is closed.
func hasOption(run *interp.Run, choice *graph.Node, r int) bool {
	for _, arg := range []*graph.Node{choice.Args[graph.ChoiceFloor], choice.Args[graph.ChoiceBase]} {
		for k := range arg.Len {
			if lane := run.Lane(arg, k); !math.IsInf(lane[min(r, len(lane)-1)], -1) {
				return true
			}
		}
	}
	return false
}

// firstFault gives the line of a value that is not finite, or 0 if it finds none, and its row and cause in words.
func (g *Game) firstFault(total Total, stage int, x []float64) (line int, what string, err error) {
	sum, err := total(sumFault, kernel.Join([]float64{float64(stage)}, x, g.constants), algorithms.Batch{})
	for found := range slices.Chunk(sum, faultLen) {
		if err != nil || found[0] == 0 {
			continue
		}
		if found[1] > 0 {
			what = fmt.Sprintf("in row %.0f of the table, ", found[1])
		}
		return int(found[0]), what + causes[min(int(found[2]), len(causes)-1)], nil
	}
	return 0, "", err
}

// locateFault returns the error that names a value which is not finite, or nil if it finds none.
func (g *Game) locateFault(total Total, stage int, x []float64) error {
	line, what, err := g.firstFault(total, stage, x)
	switch {
	case line == 0:
		return err
	case stage == len(g.means.stages):
		return g.Source.Errorf(syntax.Pos{Line: line}, "at the start, %s; check the data, and the variables' start and bounds", what)
	}
	return g.Source.Errorf(syntax.Pos{Line: line}, "%s; check the data, or guard it with where", what)
}

// FaultAtStart returns the error that names the line and the row at which F is not finite at x, or nil.
func (g *Game) FaultAtStart(x []float64, total Total) error {
	return g.locateFault(total, len(g.means.stages), x)
}
