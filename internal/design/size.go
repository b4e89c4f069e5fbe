package design

import "github.com/polyak-solver/polyak/shard"

// MaxBlock bounds the dense part of a Jacobian: 32 MB, and a fifth of a second to factorise.
const MaxBlock = 2048

func bytesInARow(data *shard.Dataset) (bytes float64) {
	for _, s := range data.Shards {
		bytes += float64(s.Bytes)
	}
	return bytes / float64(data.Rows)
}

// EntriesInARow estimates them from the size of the shards.
func EntriesInARow(data *shard.Dataset) float64 {
	return max(min(bytesInARow(data)/4, float64(data.Features())), 1)
}

// RowsInCache is how many rows can be swept a second time without a trip to memory.
func RowsInCache(data *shard.Dataset) int {
	const cachedBytes, leastRows = 256 << 10, 16
	return max(int(cachedBytes/bytesInARow(data)), leastRows)
}

// JacobianRows is the batch that a Jacobian is worth: an affordable share of the rows, within bounds
// for each unknown, and at least as many as cost next to nothing at that many cycles each.
func JacobianRows(rows, unknowns int, affordableShare, cycles float64) int {
	const (
		leastPerUnknown, mostPerUnknown  = 12, 1000
		negligibleCycles, negligibleRows = 1 << 24, 1 << 15
	)
	affordable := min(float64(rows)*affordableShare, mostPerUnknown*float64(unknowns))
	if batch := max(leastPerUnknown*unknowns, int(affordable), int(min(negligibleCycles/cycles, negligibleRows))); 2*batch < rows {
		return batch
	}
	return rows // which takes fewer steps than most of them would
}
