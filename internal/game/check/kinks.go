package check

import (
	"github.com/polyak-solver/polyak/internal/game/graph"
)

// kinked is the one door for every call that has a kink.
func kinked(f function) function {
	return function{f.signature, func(c *checker, k *call) *value {
		v := f.build(c, k)
		if v.node.Unknown {
			c.game.Kinks = append(c.game.Kinks, Kink{At: k.at, Call: k.name, Node: v.node})
		}
		return v
	}}
}

// classifyKinks keeps those that F has, once each, and marks those that a gradient passes through.
func (c *checker) classifyKinks() {
	differentiated, others := c.roots()
	reach := func(roots []*graph.Node, stop func(*graph.Node) bool) map[*graph.Node]bool {
		reached := map[*graph.Node]bool{}
		for _, n := range graph.Needs(roots, stop) {
			reached[n] = true
		}
		return reached
	}
	jumps := reach(differentiated, stopsGradient)
	inF := reach(append(differentiated, others...), func(n *graph.Node) bool { return n.Op == graph.Held })
	var kept []Kink
	for _, kink := range c.game.Kinks {
		if core := coreOf(kink); inF[core] {
			kink.Jumps, inF[core] = jumps[core], false
			kept = append(kept, kink)
		}
	}
	c.game.Kinks = kept
}

// coreOf looks behind the sign of min, which the graph may cancel with another.
func coreOf(kink Kink) *graph.Node {
	if kink.Call == "min" {
		return kink.Node.Args[0]
	}
	return kink.Node
}

func stopsGradient(n *graph.Node) bool { return n.Op == graph.Fixed || n.Op == graph.Held }

// roots lists what F is made of.
func (c *checker) roots() (differentiated, surpluses []*graph.Node) {
	for _, p := range c.game.Players {
		differentiated = append(differentiated, p.Loss.Node)
	}
	for _, r := range c.game.Requirements {
		differentiated = append(differentiated, r.Excess.Node)
	}
	for _, b := range c.game.Balances {
		surpluses = append(surpluses, b.Surplus)
	}
	return differentiated, surpluses
}
