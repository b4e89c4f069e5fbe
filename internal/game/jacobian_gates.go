package game

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/game/graph"
)

// A gate is a value of the unknowns that the rows share, such as q or sum(q). If it is a number, or stays entry by entry
// all the way to the means, one slope for each of their entries tells how they change with it. J is then a diagonal plus a few outer products.

// maxGates bounds the copies of a row's arithmetic that one sweep makes.
const maxGates = 16

// chooseGates puts the gates in the place of the unknowns behind them, if that is possible and they are fewer.
func (p *jacobianPlan) chooseGates(shared []*graph.Node) {
	slices.SortFunc(shared, func(a, b *graph.Node) int { return a.ID - b.ID })
	gates := slices.DeleteFunc(slices.Compact(shared), func(n *graph.Node) bool { return !n.Unknown })
	if len(gates) >= len(p.direct) || len(gates) > maxGates {
		return
	}
	isShared := func(n *graph.Node) bool { return !n.ByRow && !n.IsMean() }
	hasEntries := map[*graph.Node]bool{} // that each follow their own entry of a gate
	for _, n := range graph.Needs(p.means, func(n *graph.Node) bool { return isShared(n) || n.Op == graph.Dot || isChoice(n) }) {
		switch {
		case isShared(n):
			hasEntries[n] = n.Unknown && n.Len > 1
		case n.Op == graph.Dot || isChoice(n) || !slices.ContainsFunc(n.Args, func(arg *graph.Node) bool { return hasEntries[arg] }):
		case slices.Contains([]graph.Op{graph.Entrywise, graph.Where, graph.Fixed, graph.Held, graph.Mean}, n.Op):
			hasEntries[n] = true
		default:
			return
		}
	}
	p.gates, p.direct = gates, nil
}

// addGates has the rows' sweep find the means' slopes in each gate, with the other gates and the dot products held.
func (p *jacobianPlan) addGates(g *graph.Graph) {
	p.gatesAt, p.gateChanges = lengthOf(p.rowRoots), g.Tangents(p.gates, g.Along)
	for _, gate := range p.gates {
		p.rowRoots = append(p.rowRoots, g.Tangents(p.means, func(n *graph.Node) (*graph.Node, bool) {
			if n == gate {
				return g.Constant(1), true
			}
			return nil, n.Op == graph.Dot || isChoice(n) || !n.ByRow && !n.IsMean()
		})...)
	}
}

// addGate adds what the means do when gate k changes.
func (a *assembly) addGate(k int, change []float64) {
	slopes := a.parts.roots[a.gatesAt+k*a.length:][:a.length]
	if len(change) == 1 {
		floats.AddScaled(a.meanChanges, change[0], slopes)
		return
	}
	for _, mean := range a.means {
		for e := 0; e < len(change) && mean.Len == len(change); e++ {
			a.meanChanges[a.placeOf[mean]+e] += change[e] * slopes[a.placeOf[mean]+e]
		}
	}
}
