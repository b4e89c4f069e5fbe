package design

import (
	"math"

	"github.com/polyak-solver/polyak/internal/vec"
	"github.com/polyak-solver/polyak/shard"
)

// HeadLen is how many columns of a sparse table get a dense block, if there is not room for all: so many
// that its factorisation costs a few passes. It is 0 for any other table.
func HeadLen(data *shard.Dataset, room int) int {
	const flopsPerEntry, leastHead, sparse = 256, 64, 8
	if data.Features() <= room {
		return 0
	}
	entries := EntriesInARow(data)
	size := min(int(math.Cbrt(flopsPerEntry*entries*float64(data.Rows))), room)
	if size < leastHead || sparse*entries > float64(data.Features()) {
		return 0
	}
	return size
}

// Head lists that many of the given columns, or of all if there are none. Both lists ascend.
// Columns that are common and large couple the most, and a ridge parts them the least.
func (s Spread) Head(size int, columns ...int) []int {
	if columns == nil {
		return vec.Greatest(s.Second, size)
	}
	seconds := make([]float64, len(columns))
	for k, column := range columns {
		seconds[k] = s.Second[column]
	}
	head := vec.Greatest(seconds, size)
	for a, k := range head {
		head[a] = columns[k]
	}
	return head
}
