package design

import (
	"cmp"
	"math"
	"slices"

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
		return greatest(s.Second, size)
	}
	seconds := make([]float64, len(columns))
	for k, column := range columns {
		seconds[k] = s.Second[column]
	}
	head := greatest(seconds, size)
	for a, k := range head {
		head[a] = columns[k]
	}
	return head
}

// greatest returns the places of the largest values, ascending.
func greatest(values []float64, size int) []int {
	var kept []int
	least := -1.0
	prune := func() {
		slices.SortStableFunc(kept, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
		kept, least = kept[:size], values[kept[size-1]]
	}
	for j, value := range values {
		if value > least {
			if kept = append(kept, j); len(kept) == 4*size {
				prune()
			}
		}
	}
	prune()
	slices.Sort(kept)
	return kept
}
