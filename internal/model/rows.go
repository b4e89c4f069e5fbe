package model

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/schema"
)

// Row is one encoded component. Its slices are valid only while it is being visited.
type Row struct {
	Sparse bool
	Index  []uint32 // ascending, if Sparse
	Values []float64
	Label  float64
	Group  int32
	Weight float64 // a Source has them only if its Schema has a TotalWeight
	Offset float64 // likewise, with an OffsetName
}

// Dot is the row's features times the leading entries of x.
func (r *Row) Dot(x []float64) float64 {
	if !r.Sparse {
		return floats.Dot(x[:len(r.Values)], r.Values)
	}
	sum := 0.0
	for e, j := range r.Index {
		sum += x[j] * r.Values[e]
	}
	return sum
}

// AddTo adds factor times the row's features to the leading entries of dst.
func (r *Row) AddTo(dst []float64, factor float64) {
	if !r.Sparse {
		floats.AddScaled(dst[:len(r.Values)], factor, r.Values)
		return
	}
	for e, j := range r.Index {
		dst[j] += factor * r.Values[e]
	}
}

// Source is a data set that can be walked once, in order, without holding it in memory.
type Source struct {
	Schema  schema.Schema
	Rows    int
	Entries int64 // the total length of all Values
	Each    func(visit func(*Row) error) error
	Notes   []string // what was skipped, filled in or doubted; the first walk may add some

	runs Runs
}

const (
	leastShards      = 8
	wellCutShards    = 64
	smallShard       = 2 << 20 // entries
	largeShard       = 16 << 20
	entriesPerColumn = 8

	// MaxShards bounds a manifest and an assignment.
	MaxShards = 1 << 14
)

// ShardCount is how many shards a data set is cut into. It depends on the data alone,
// and is a power of two where it can be, so that workers get whole subtrees. Each
// shard costs a pass one extra vector, so wide data gets fewer.
func ShardCount(rows, cols int, entries int64) int {
	count := int64(leastShards)
	for count < wellCutShards && entries/count > max(smallShard, entriesPerColumn*int64(cols)) {
		count *= 2
	}
	for count < MaxShards && entries/count > largeShard {
		count *= 2
	}
	return int(min(count, int64(rows)))
}
