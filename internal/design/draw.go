package design

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
)

// No row's chance is below this share of the average, which bounds what one row can weigh.
const leastChance = 0.25

// UniformWillDo reports whether a uniform batch of a Jacobian has enough of the rows that bend F, and of each rare kind.
func UniformWillDo(batch, rows, columns, leastBatch int) bool {
	const plentyOfRows = 64
	return batch == rows || batch >= max(plentyOfRows*columns, leastBatch)
}

// Excess is the most that a batch can weigh a row, relative to the whole, short of taking it twice.
func Excess(batch algorithms.Batch, rows int, drawn bool) float64 {
	excess := float64(rows) / float64(cmp.Or(batch.Size, rows))
	if drawn {
		return excess / leastChance
	}
	return excess
}

// Draw picks the rows of a Jacobian by their importance. Whether a row is picked is decided by a random number
// that is computed from the key and the row's position, so that any worker picks the same rows.
type Draw struct {
	Share float64 // of the rows to pick; 0 keeps them all
	key   uint64
	Ruler
}

// NewDraw is as large as the batch. The ruler may be empty.
func NewDraw(batch algorithms.Batch, rows int, ruler Ruler) Draw {
	const exactBits = 52 // of a float64
	return Draw{float64(batch.Size) / float64(rows), model.Mix(model.Mix(batch.Seed)+batch.Draw) >> (64 - exactBits), ruler}
}

// DrawLen is the length of a draw in a sum's input, if its ruler has so many columns.
func DrawLen(columns int) int { return 2 + 2*columns }

// Input is the draw as it travels to the workers.
func (d Draw) Input() []float64 {
	return slices.Concat([]float64{d.Share, float64(d.key)}, d.centre, d.factors)
}

// ReadDraw undoes Input. No input, or zeros, keep every row.
func ReadDraw(input []float64) Draw {
	if len(input) == 0 {
		return Draw{}
	}
	ruler := input[2:]
	return Draw{input[0], uint64(input[1]), Ruler{ruler[:len(ruler)/2], ruler[len(ruler)/2:]}}
}

// Takes reports whether the k-th of a part's rows is picked, if it has that chance.
func (d Draw) Takes(part *Part, k int, chance float64) bool {
	return float64(model.Mix(d.key+uint64(part.First)+uint64(part.Rows[k]))>>11)*0x1p-53 < chance
}

// Pick draws by curvature times squared length. It returns the positions of the rows that it
// keeps, and how many rows each stands for. It overwrites the curvatures.
//
// A row far longer than the others is kept even with little curvature: it may be all that bends F along a rare column.
func (d Draw) Pick(part *Part, curvatures, lengths []float64) (positions []int, counts []float64) {
	for k, length := range lengths {
		curvatures[k] *= length + 1
	}
	mean := floats.Sum(curvatures) / float64(len(curvatures))
	meanLength := kernel.Sum(lengths)/float64(len(lengths)) + 1
	for k, importance := range curvatures {
		long := max((lengths[k]+1)/meanLength, 1)
		least := leastChance * long * long
		chance := min(d.Share*least, 1)
		if importance > least*mean {
			chance = min(d.Share*importance/mean, 1)
		}
		if d.Takes(part, k, chance) {
			positions, counts = append(positions, k), append(counts, 1/chance)
		}
	}
	return positions, counts
}
