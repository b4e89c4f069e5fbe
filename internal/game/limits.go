package game

import (
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/game/syntax"
)

// The limits on a game with its derivatives. They bound what a text can cost a worker.
const (
	MaxDerivedNodes   = 400_000
	MaxDerivedEntries = 1 << 28

	MaxRowOperations = 1 << 24 // for one row, beside its products with columns
	MaxRowNumbers    = 1 << 21 // held for one row
	MaxSweeps        = 4096    // products of a row's columns with a vector
	MaxOperations    = 1 << 31 // done once for all rows
)

func withinLimits(g *graph.Graph) bool {
	nodes, entries := g.Size()
	return nodes <= MaxDerivedNodes && entries <= MaxDerivedEntries
}

// sweepsAffordable is asked before each player's own sweep of a loss. It refuses as soon as the second shows what all would take.
func sweepsAffordable(g *graph.Graph, loss *graph.Node, players int) func() bool {
	const mostVisits = 1 << 24
	var begun, nodesBefore, entriesBefore int
	return func() bool {
		nodes, entries := g.Size()
		if begun++; begun == 3 && ((nodes-nodesBefore)*players > 2*MaxDerivedNodes || (entries-entriesBefore)*players > 2*MaxDerivedEntries ||
			len(graph.Needs([]*graph.Node{loss}, nil))*players > mostVisits) {
			return false
		}
		nodesBefore, entriesBefore = nodes, entries
		return withinLimits(g)
	}
}

// Cost is that of F.
func (c *compiled) Cost() interp.Cost { return c.exact.value.Cost() }

func (c *compiled) checkCost() error {
	programs := append([]*interp.Program{c.value, c.product, c.doubtful.program, c.answer.program}, c.means.programs...)
	if c.HasKinks() {
		programs = append(programs, c.kinks.evaluation.Program, c.kinks.spreads.Program, c.kinks.split.Program)
	}
	for _, program := range programs {
		cost := program.Cost()
		for _, limit := range []struct {
			what        string
			found, most int
		}{
			{"operations for each row", cost.Operations, MaxRowOperations}, {"numbers for each row", cost.Numbers, MaxRowNumbers},
			{"products with the table's columns", cost.Sweeps, MaxSweeps}, {"operations apart from the rows", cost.Once, MaxOperations},
		} {
			if limit.found > limit.most {
				return c.Source.Errorf(syntax.Pos{Line: program.DearestLine()},
					"the game takes %d %s, with its derivatives, and the limit is %d. This line takes the most; keep wide columns inside products such as X @ w", limit.found, limit.what, limit.most)
			}
		}
	}
	return nil
}
