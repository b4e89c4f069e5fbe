package check

import (
	"fmt"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/schema"
)

func (c *checker) param(k *call) *value {
	name := c.nameIn(k)
	array, isSet := c.given[name]
	if isSet {
		c.requireWellFormed(k.at, name, array)
	}
	earlier, isRepeat := c.game.Parameters[name]
	switch fallback := k.args["default"]; {
	case fallback != nil:
		fallback = c.numeric(fallback)
		values := c.known(fallback, "a default")
		if !isSet {
			array.Values = values
		} else if !slices.Equal(array.Shape, fallback.shape) && len(array.Values)+len(values) > 2 { // one entry fits however it is held
			c.fail(k.at, "parameter %q is set to %s, and its default is %s: set it to that shape, or change the default", name, describeShape(array.Shape), fallback)
		}
		array.Shape = fallback.shape
	case isRepeat:
		array = earlier
	case !isSet:
		remedy := fmt.Sprintf("give --set %s=VALUE, or a default, as in param(%[1]q, 1)", name)
		if near := nearest(name, sortedKeys(c.given)); near != "" {
			remedy = fmt.Sprintf("if %q is meant for it, mend that name; or else %s", near, remedy)
		}
		c.fail(k.at, "parameter %q is not set: %s", name, remedy)
	}
	c.spend(k.at, 2*len(array.Values))
	if j := slices.IndexFunc(array.Values, isNotFinite); j >= 0 {
		c.fail(k.at, "parameter %s is %v: give it finite numbers", Value{Shape: array.Shape}.EntryName(name, j), array.Values[j])
	}
	if isRepeat && (!slices.Equal(earlier.Shape, array.Shape) || !slices.Equal(earlier.Values, array.Values)) {
		c.fail(k.at, "parameter %q already has another default: call param once, and use its value again", name)
	}
	c.game.Parameters[name] = array
	return &value{node: c.g.Constant(slices.Clone(array.Values)...), shape: array.Shape}
}

func isNotFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

func (c *checker) requireWellFormed(at syntax.Pos, name string, array Array) {
	switch {
	case len(array.Shape) > 2:
		c.fail(at, "parameter %q has %d axes: set it to a number, a vector or a matrix", name, len(array.Shape))
	case len(array.Values) == 0 || slices.ContainsFunc(array.Shape, func(n int) bool { return n < 1 }):
		c.fail(at, "parameter %q is empty: give it at least one number", name)
	case c.lengthOf(at, array.Shape...) != len(array.Values):
		c.fail(at, "parameter %q is %s, but has %d numbers: make them agree", name, describeShape(array.Shape), len(array.Values))
	}
}

func (c *checker) refuseUnknownParameters() {
	for _, name := range sortedKeys(c.given) {
		if _, ok := c.game.Parameters[name]; ok {
			continue
		}
		known, remedy := sortedKeys(c.game.Parameters), "it has none, so do not set it, or add a call of param"
		if len(known) > 0 {
			remedy = suggest(name, known, "it has "+schema.ListNames(known))
		}
		c.fail(syntax.Pos{}, "%q is set, but the game has no such parameter: %s", name, remedy)
	}
}
