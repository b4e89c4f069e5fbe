package parquet

import (
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// levelsAhead is how many entries of a list column are decoded at a time.
const levelsAhead = 1024

var errLevel = corrupt("a page marks nulls that its column cannot have")

// cursor finds the cell of each value of a field, from the levels that mark nulls and lists.
type cursor struct {
	pages
	columns []raw.Column // one for each of its cells

	// The levels of a list that are decoded, and how many of them have been used.
	continues, defined []uint64
	used               int
}

// fill puts the next rows into a lane's batch.
func (c *cursor) fill(l *lane) error {
	if c.isList() {
		return c.fillLists(l)
	}
	for row := 0; row < l.rows; {
		if err := c.advance(); err != nil {
			return err
		}
		n := min(c.left, l.rows-row)
		if err := c.findSlots(l, row*l.width+c.cell, n); err != nil {
			return err
		}
		if err := c.store(l); err != nil {
			return err
		}
		row, c.left = row+n, c.left-n
	}
	return nil
}

// findSlots lists the cells that have a value, among n in a column.
func (c *cursor) findSlots(l *lane, slot, n int) (err error) {
	full := c.valueLevel == 0
	if !full {
		if full, err = c.definitions.skipRepeats(c.valueLevel, n); err != nil {
			return err
		}
	}
	if full {
		slots, width := kernel.Resize(l.slots, n), l.width
		for i := range slots {
			slots[i] = slot + i*width
		}
		l.slots = slots
		return nil
	}
	l.bits, l.slots = kernel.Resize(l.bits, n), l.slots[:0]
	if err := c.definitions.read(l.bits); err != nil {
		return err
	}
	for i, level := range l.bits {
		switch level {
		case 0:
			l.addWord(slot+i*l.width, nil)
		case 1:
			l.slots = append(l.slots, slot+i*l.width)
		default:
			return errLevel
		}
	}
	return nil
}

func (c *cursor) nextLevels() error {
	if err := c.advance(); err != nil {
		return err
	}
	n := min(c.left, levelsAhead)
	c.continues, c.defined, c.used, c.left = kernel.Resize(c.continues, n), kernel.Resize(c.defined, n), 0, c.left-n
	if err := c.repetitions.read(c.continues); err != nil {
		return err
	}
	return c.definitions.read(c.defined)
}

func (c *cursor) exhausted() bool { return c.used == len(c.defined) && c.left == 0 && c.unopened == 0 }

func (c *cursor) uneven(row int) error {
	return raw.FaultAt(row, "column %q holds lists of different lengths, and only those of one length are features: --drop it", c.name)
}

func (c *cursor) fillLists(l *lane) error {
	l.slots = l.slots[:0]
	for row, k := 0, 0; row < l.rows; c.used++ {
		if c.exhausted() {
			return c.uneven(l.first + row)
		}
		if c.used == len(c.defined) {
			// The values so far belong to a page that may be about to close.
			if err := c.store(l); err != nil {
				return err
			}
			if err := c.nextLevels(); err != nil {
				return err
			}
		}
		slot := row*l.width + c.cell + k
		switch level, continues := c.defined[c.used], c.continues[c.used] != 0; {
		case continues && k == 0:
			return c.uneven(max(l.first+row-1, 1))
		case !continues && k > 0, level == c.elementLevel-1: // it ends early, or is empty
			return c.uneven(l.first + row)
		case level > c.valueLevel, level < c.elementLevel && continues:
			return errLevel
		case level == c.valueLevel:
			l.slots, k = append(l.slots, slot), k+1
		case level >= c.elementLevel:
			l.addWord(slot, nil)
			k++
		default: // the whole list is null
			for ; k < c.length; k++ {
				l.addWord(slot+k, nil)
			}
		}
		if k == c.length {
			row, k = row+1, 0
		}
	}
	return c.store(l)
}

// measureList takes the length of a field from its first list that is not null, or else from elsewhere.
func (r *reader) measureList(f *field, elsewhere func(name string) (int, error)) (err error) {
	c := &cursor{pages: pages{field: f, window: window{file: r.file, step: tailBytes}}}
	length, nulls, empties := 0, false, false
	for g := 0; g < len(r.groups) && length == 0; g++ {
		if err := c.startChunk(&r.groups[g]); err != nil {
			return err
		}
		for ; !c.exhausted() && length <= maxWidth; c.used++ {
			if c.used == len(c.defined) {
				if err := c.nextLevels(); err != nil {
					return err
				}
			}
			if length > 0 && c.continues[c.used] == 0 {
				break
			} else if c.defined[c.used] >= f.elementLevel {
				length++
			} else if c.defined[c.used] == f.elementLevel-1 {
				empties = true
			} else {
				nulls = true
			}
		}
	}
	if length == 0 {
		length, err = elsewhere(f.name)
	}
	switch f.length = max(length, 1); {
	case length > 0:
	case nulls && empties:
		f.refusal = "only nulls and empty lists"
	case nulls:
		f.refusal = "only nulls in place of lists"
	default:
		f.refusal = "only empty lists"
	}
	return err
}
