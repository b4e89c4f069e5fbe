package table

import (
	"math"

	"github.com/polyak-solver/polyak/internal/schema"
)

// share is the rows of one class or group. Their weight is 0 if the table has none.
type share struct {
	rows   int
	weight float64
}

func (s *share) add(weight float64) { s.rows, s.weight = s.rows+1, s.weight+weight }

// tally counts the values of the label, until there are too many to be classes.
type tally struct {
	counts   map[uint64]*share
	overflow bool
	// recent spares nearly every row the map, and a branch on its class.
	recent [1 << recentBits]struct {
		bits  uint64
		count *share
	}
}

const recentBits = 6

func (t *tally) add(cell, weight float64) {
	if t.overflow {
		return
	}
	const scatter = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio
	bits := math.Float64bits(cell)
	recent := &t.recent[bits*scatter>>(64-recentBits)]
	if recent.bits != bits || recent.count == nil {
		recent.bits, recent.count = bits, t.counter(math.Float64bits(canonical(cell)))
	}
	recent.count.add(weight)
}

func (t *tally) counter(class uint64) *share {
	if t.counts == nil {
		t.counts = map[uint64]*share{}
	}
	if t.counts[class] == nil {
		t.counts[class] = new(share)
		t.overflow = len(t.counts) > schema.MaxClasses
	}
	return t.counts[class]
}
