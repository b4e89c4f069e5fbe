package table

import (
	"math"
	"slices"
	"strconv"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

// A word's number rides in the payload of a NaN, and the plain NaN is a missing value.
const wordBits = 0x7ffc << 48

func wordCell(id int) float64 { return math.Float64frombits(wordBits | uint64(id)) }

func wordOf(cell float64) (id int, isWord bool) {
	bits := math.Float64bits(cell)
	return int(uint32(bits)), bits>>32 == wordBits>>32
}

func isMissing(cell float64) bool {
	_, isWord := wordOf(cell)
	return math.IsNaN(cell) && !isWord
}

// numberName is how a number is written where it names a class or a category.
func numberName(v float64) string {
	if v == math.Trunc(v) && math.Abs(v) < 1e21 {
		return strconv.FormatFloat(v+0, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// cellOf is one cell of row i, or its label or group where they lie apart.
func (r *reading) cellOf(b *raw.Block, i, cell int) float64 {
	switch {
	case cell == raw.LabelWord:
		return b.Labels[i]
	case cell == raw.GroupWord:
		return b.Groups[i]
	case !r.format.Sparse:
		return b.Values[i*r.width+cell]
	}
	index, values := b.SparseRow(i)
	if at, found := slices.BinarySearch(index, uint32(cell)); found {
		return values[at]
	}
	return 0
}

func (r *reading) labelOf(b *raw.Block, i int) float64 { return r.cellOf(b, i, r.labelCell) }
