package table

import (
	"context"
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// leastSummed is how many rows must lie above a total. With fewer, a sum is too often chance.
const leastSummed = 3

// runningSum follows one column to its last cell.
type runningSum struct{ above, last float64 }

func (s *runningSum) add(cell float64) {
	if kernel.Finite(s.last) {
		s.above += s.last
	}
	s.last = cell
}

func (s runningSum) endsInTotal() bool {
	return s.above != 0 && math.Abs(s.last-s.above) <= 1e-9*math.Abs(s.above)
}

// probeCell is the one column that the first reading adds up, to spare most tables the walk of noteTotals. It is −1 if there is none.
func (r *reading) probeCell() int {
	if r.stored != nil || r.Layout != schema.Table || r.format.Sparse {
		return -1
	}
	isNumbers := func(cell int) bool { return cell >= 0 && r.format.Named && !r.columns[cell].KeepsText() }
	if isNumbers(r.labelCell) {
		return r.labelCell
	}
	cell := len(r.columns) - 1
	for cell >= 0 && !isNumbers(cell) {
		cell--
	}
	return cell
}

// noteTotals points out a last row in which most numbers, and at least two, are the sums of their columns.
func (r *reading) noteTotals(ctx context.Context) error {
	if r.rows <= leastSummed || !r.probe.endsInTotal() {
		return nil
	}
	var last place
	sums := make([]runningSum, r.width)
	err := r.each(ctx, func(b *raw.Block) error {
		for k, cell := range b.Values {
			sums[k%r.width].add(cell)
		}
		last = placeOf(b, len(b.Lines)-1)
		return nil
	})
	numbers, totals := 0, 0
	for cell, sum := range sums {
		if !r.columns[cell].Dropped && kernel.Finite(sum.last) {
			if numbers++; sum.endsInTotal() {
				totals++
			}
		}
	}
	if totals > 1 && 2*totals > numbers {
		r.noteAt(last, "the numbers of the last row are the sums of those above, and it counts as data: remove it if it is a total")
	}
	return err
}
