package design

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/shard"
)

// Every worker that has a row of a Jacobian's batch sends a whole matrix. So a table of many shards gives that batch
// by systematic cluster sampling: it is cut into strata, and each gives its rows from the run of shards in its middle.
// The runs are the same for every draw, so one check vouches for them, and a plan has their workers lead the meetings.
const (
	// Strata is how many there are.
	Strata = 64
	// A run has a shard for each of several threads, and this many rows for each that it gives, so that few come twice.
	leastRun, rowsPerDrawn = 4, 8
	// A stratum of fewer runs would spare too few workers.
	leastRuns = 4
)

// runLength is the shards in a run, or 0 if the batch is better drawn from all. A power of two is a node of the reduction tree.
func runLength(shards, rows, size int) int {
	run := leastRun
	for float64(Strata*run)*float64(rows) < rowsPerDrawn*float64(size)*float64(shards) {
		run *= 2
	}
	if leastRuns*Strata*run > shards {
		return 0
	}
	return run
}

// ClustersWillDo reports whether a clustered batch of that size spares workers, and gets every column's spread about right.
// It does not where a column is rare but for a few shards, as in a table that is sorted by a category.
func ClustersWillDo(measure Measure, whole Spread, data *shard.Dataset, size int, ridge float64) (bool, error) {
	const tolerated = 1.25
	if runLength(len(data.Shards), data.Rows, size) == 0 {
		return false, nil
	}
	sample, err := Glance(measure, whole.Offsets(), algorithms.Batch{Size: size, Clustered: true})
	return err == nil && floats.EqualFunc(sample.Second, whole.Second, within(tolerated, ridge)), err
}

// Counts splits a batch among shards of the given sizes. In a clustered one, each stratum has its due share.
func Counts(sampler *shard.Sampler, counts []uint32, shardRows []int, batch algorithms.Batch) {
	run := 0
	if batch.Clustered {
		run = runLength(len(shardRows), total(shardRows), batch.Size)
	}
	if run == 0 {
		sampler.Counts(counts, shardRows, batch.Size, batch.Seed, batch.Draw)
		return
	}
	start := func(stratum int) int { return min(stratum*((len(shardRows)+run-1)/run)/Strata*run, len(shardRows)) }
	sizes, shares := make([]int, Strata), make([]uint32, Strata)
	for k := range sizes {
		sizes[k] = total(shardRows[start(k):start(k+1)])
	}
	sampler.Counts(shares, sizes, batch.Size, batch.Seed, batch.Draw)
	clear(counts)
	for k, share := range shares {
		lo := (start(k) + start(k+1)) / 2 / run * run
		sampler.Counts(counts[lo:lo+run], shardRows[lo:lo+run], int(share), model.Mix(batch.Seed)+uint64(k), batch.Draw)
	}
}

func total(shardRows []int) (rows int) {
	for _, size := range shardRows {
		rows += size
	}
	return rows
}
