package check

import (
	"github.com/polyak-solver/polyak/internal/game/syntax"
)

// The limits that keep a check to about a second and a few hundred megabytes.
// A table's width is no fault of the text, so each of its features adds a little to all but MaxNodes.
const (
	MaxUnknowns = 1 << 22 // with the multipliers
	MaxLength   = 1 << 22 // the entries of one value
	MaxNodes    = 250_000
	MaxEntries  = 1 << 25 // of the graph; also of all that are handled in building it, repeats too

	LengthPerFeature  = 2 // for MaxUnknowns and MaxLength
	EntriesPerFeature = 16
)

// nodeWork is what finding or making one node costs, in entries.
const nodeWork = 64

func (c *checker) limit(base, perFeature int) int {
	if c.table.Schema == nil {
		return base
	}
	return base + perFeature*c.table.Schema.Features
}

// spend is called before the work is done.
func (c *checker) spend(at syntax.Pos, work int) {
	c.work += work
	nodes, entries := c.g.Size()
	if nodes > MaxNodes {
		c.fail(at, "the game has more than %d operations: use vectors in place of many numbers", MaxNodes)
	}
	if limit := c.limit(MaxEntries, EntriesPerFeature); max(c.work, entries) > limit {
		c.fail(at, "the game's values have more than %d entries together: use shorter vectors, or fewer operations on them", limit)
	}
}

// lengthOf returns the entries of a shape, if a value may have so many.
func (c *checker) lengthOf(at syntax.Pos, shape ...int) int {
	length, limit := 1, c.limit(MaxLength, LengthPerFeature)
	for _, n := range shape {
		if n > limit/length {
			c.fail(at, "this would be %s, and a value may have at most %d entries: make it smaller", describeShape(shape), limit)
		}
		length *= n
	}
	return length
}

func (c *checker) admitUnknowns(at syntax.Pos, more int) {
	if total, limit := c.game.Unknowns+c.game.Multipliers+more, c.limit(MaxUnknowns, LengthPerFeature); total > limit {
		c.fail(at, "this makes %d unknowns and multipliers, and the limit is %d: use fewer", total, limit)
	}
}
