package check

import (
	"slices"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/syntax"
)

func (c *checker) requireOwners() {
	if len(c.game.Variables) == 0 {
		c.fail(syntax.Pos{}, `the game has no unknowns: declare one, as in x = var("x"), and give it a player, as in minimize(x, (x - 1) ** 2)`)
	}
	for place, v := range c.game.Variables {
		if _, ok := c.owners[place]; !ok {
			c.fail(v.At, "%s has no owner: list it in a call of minimize or maximize, as in minimize([w, c], loss), or give it a balance", v.Name)
		}
	}
}

// requireDependence refuses a variable whose part of F would be 0 everywhere.
func (c *checker) requireDependence() {
	nodes, _ := c.g.Size()
	t := tracer{checker: c, nodeSeen: make([]int, nodes), variableSeen: make([]int, len(c.game.Variables)), held: map[*graph.Node][]int{}}
	var excesses []*graph.Node
	for _, r := range c.game.Requirements {
		excesses = append(excesses, r.Excess.Node)
	}
	t.trace(syntax.Pos{}, excesses)
	required := slices.Clone(t.variableSeen)
	for _, p := range c.game.Players {
		t.trace(p.At, []*graph.Node{p.Loss.Node})
		for _, place := range p.Variables {
			if t.variableSeen[place] != t.round && required[place] == 0 {
				c.fail(p.At, "what this player wants does not depend on %s, so nothing decides it: use it there, outside fixed(…), or give it to another player", c.game.Variables[place].Name)
			}
		}
	}
}

// tracer marks what a gradient reaches with the number of the round, so that many players cost no more than their own losses.
type tracer struct {
	*checker
	round                  int
	nodeSeen, variableSeen []int
	held                   map[*graph.Node][]int // the variables in each input
}

func (t *tracer) trace(at syntax.Pos, stack []*graph.Node) {
	for t.round++; len(stack) > 0; {
		n := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; !n.Unknown || stopsGradient(n) || t.nodeSeen[n.ID] == t.round {
			continue
		}
		t.nodeSeen[n.ID], stack = t.round, append(stack, n.Args...)
		variables := t.variablesIn(n)
		t.spend(at, len(n.Args)+len(variables))
		for _, place := range variables {
			t.variableSeen[place] = t.round
		}
	}
}

func (t *tracer) variablesIn(n *graph.Node) []int {
	if n.Op != graph.Input {
		return nil
	} else if t.held[n] == nil {
		from, to := 0, 0
		for _, j := range n.Index {
			if j < from || j >= to {
				place := t.game.VariableOf(j)
				v := &t.game.Variables[place]
				from, to, t.held[n] = v.From, v.From+v.Len, append(t.held[n], place)
			}
		}
	}
	return t.held[n]
}
