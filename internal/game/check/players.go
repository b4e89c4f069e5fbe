package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/game/graph"
)

// partOfF returns a value from which F may be made.
func (c *checker) partOfF(v *value, what string) *value {
	if v = c.numeric(v); v.restriction != nil {
		c.fail(v.restriction.at, "%s", v.restriction.cause)
	} else if v.node.ByRow {
		c.fail(v.at, "%s varies by row: put mean(…) around all that comes from the table", what)
	}
	return v
}

// own gives a variable to a call, and returns its place.
func (c *checker) own(k *call, v *value) int {
	if v.kind == text {
		c.fail(v.at, "%s takes the variable itself, not its name: drop the quotes", k.name)
	} else if v.variable == 0 {
		c.fail(v.at, "%s takes whole variables first, as var made them, and this is none: put the variable before the expression, and split one with each=True, owner= or a second var", k.name)
	}
	place := v.variable - 1
	if first, ok := c.owners[place]; ok {
		c.fail(v.at, "%s already has an owner on line %d, and can have only one: add the losses up, or give each player a variable of its own", c.game.Variables[place].Name, first.Line)
	}
	c.owners[place] = k.at
	return place
}

func (c *checker) player(k *call) *value {
	p, what := Player{At: k.at, Maximizes: k.name == "maximize"}, "loss"
	if p.Maximizes {
		what = "gain"
	}
	owned, names := []*value{k.args["vars"]}, []string{}
	if len(owned[0].items) > 0 {
		owned = owned[0].items
	}
	for _, v := range owned {
		place := c.own(k, v)
		p.Variables, names = append(p.Variables, place), append(names, c.game.Variables[place].Name)
	}
	if p.Name = strings.Join(names, ", "); len(names) > 1 {
		p.Name = "[" + p.Name + "]"
	}
	p.Name = k.name + "(" + p.Name + ")"
	loss := c.partOfF(k.args[what], "the "+what)
	if p.Loss = loss.export(); c.isTrue(k.args["each"]) || k.args["owner"] != nil {
		c.split(k, &p, loss, owned)
	} else if len(loss.shape) > 0 {
		c.fail(loss.at, "one player's %s must be a number, and this is %s: add its entries with sum(…), or give each entry a player with each=True", what, loss)
	}
	c.game.Players = append(c.game.Players, p)
	return &value{kind: nothing}
}

func (c *checker) isTrue(each *value) bool {
	if each != nil && (each.kind != numbers || len(each.shape) > 0 || !each.node.Is(0) && !each.node.Is(1)) {
		c.fail(each.at, "each is True or False: to group entries into players, write owner=ids")
	}
	return each != nil && each.node.Is(1)
}

// split shares out the entries of a loss among players.
func (c *checker) split(k *call, p *Player, loss *value, owned []*value) {
	if len(loss.shape) != 1 {
		c.fail(loss.at, "with each or owner there must be a vector, with an entry for each entry or row of the variables, and this is %s: leave out the sum, or for one player the keyword", loss)
	}
	count := loss.shape[0]
	for _, v := range owned {
		if len(v.shape) == 0 || v.shape[0] != count {
			c.fail(v.at, "this is %s, and the players have %d entries: give it an entry or a row for each", v, count)
		}
		c.meet(v.at, v.names[0], loss.names[0])
	}
	c.spend(k.at, count)
	p.Owners = graph.Range(0, count)
	if k.args["owner"] == nil {
		first := c.game.Variables[p.Variables[0]]
		p.OwnerName = func(owner int) string { return first.Name + "[" + first.nameAlong(0, owner) + "]" }
		return
	}
	given := c.numeric(k.args["owner"])
	ids := c.known(given, "owner")
	if !slices.Equal(given.shape, loss.shape) || slices.ContainsFunc(ids, isNotFinite) {
		c.fail(given.at, "owner needs a finite id for each of the %d entries, and this is %s: write them as in owner=[0, 0, 1]", count, given)
	}
	c.spend(k.at, 16*count)
	distinct := slices.Compact(slices.Sorted(slices.Values(ids)))
	for j, id := range ids {
		p.Owners[j], _ = slices.BinarySearch(distinct, id)
	}
	p.OwnerName = func(owner int) string { return fmt.Sprint("owner ", distinct[owner]) }
}

func (c *checker) balance(k *call) *value {
	v := k.args["var"]
	if v.kind == list {
		c.fail(v.at, "balance takes one variable: call it once for each")
	}
	place := c.own(k, v)
	if k.args["surplus"].comparison != nil {
		c.fail(k.args["surplus"].at, "balance takes a difference, not a comparison: write supply - demand")
	}
	surplus := c.partOfF(k.args["surplus"], "the surplus")
	if !slices.Equal(surplus.shape, v.shape) && (surplus.node.Len > 1 || v.node.Len > 1) {
		c.fail(surplus.at, "the surplus is %s, and its variable is %s: give one entry for each of the variable's", surplus, v)
	} else if len(v.shape) == 1 && len(surplus.shape) == 1 {
		c.meet(surplus.at, v.names[0], surplus.names[0])
	}
	c.game.Balances = append(c.game.Balances, Balance{At: k.at, Variable: place, Surplus: surplus.node})
	return &value{kind: nothing}
}

func (c *checker) require(k *call) *value {
	name, condition := c.declare(k), k.args["condition"]
	sides := condition.comparison
	if sides == nil {
		c.fail(condition.at, "require takes one comparison: write a <= b, a >= b or a == b")
	} else if !slices.Contains([]string{"<=", ">=", "=="}, sides.op) {
		c.fail(condition.at, "a solution may lie on the boundary, so %s cannot be required: write <=, >= or ==", sides.op)
	}
	left, right := c.partOfF(sides.left, "the requirement"), c.partOfF(sides.right, "the requirement")
	if sides.op == ">=" {
		left, right = right, left
	}
	excess := c.binary(condition.at, "-", left, right)
	if !excess.node.Unknown {
		c.fail(condition.at, "this requirement holds no variable, so no player can meet it: put one in, or remove it")
	}
	c.admitUnknowns(k.at, excess.node.Len)
	c.game.Multipliers += excess.node.Len
	c.game.Requirements = append(c.game.Requirements, Requirement{At: k.at, Name: name, Excess: excess.export(), Equal: sides.op == "=="})
	return &value{kind: nothing}
}

func (c *checker) placeMultipliers() {
	from := c.game.Unknowns
	for k := range c.game.Requirements {
		c.game.Requirements[k].From = from
		from += c.game.Requirements[k].Excess.Len
	}
}

func (c *checker) output(k *call) *value {
	name := c.declare(k)
	c.game.Outputs = append(c.game.Outputs, Output{Value: c.numeric(k.args["value"]).export(), At: k.at, Name: name})
	return &value{kind: nothing}
}
