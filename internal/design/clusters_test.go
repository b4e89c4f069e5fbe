package design

import (
	"math"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/shard"
)

func TestAClusteredBatchSpreadsOverFewShards(t *testing.T) {
	const size = 200_000
	for _, c := range []struct{ shards, rows, touched int }{
		{1023 - 4, 50_000, 1019}, {1024, 50_000, 256}, {1501, 50_000, 256}, {16384, 1000, 2048}, {16384, 100, 16384},
	} {
		shardRows, counts := make([]int, c.shards), make([]uint32, c.shards)
		for i := range shardRows {
			shardRows[i] = c.rows + c.rows*i/c.shards
		}
		Counts(new(shard.Sampler), counts, shardRows, algorithms.Batch{Size: size, Seed: 1, Clustered: true})
		// In a sorted table, a fair batch has as many of its rows before any place as the table has.
		drawn, passed, touched, gap, rows := 0, 0, 0, 0.0, total(shardRows)
		for i, count := range counts {
			drawn, passed, touched = drawn+int(count), passed+shardRows[i], touched+min(int(count), 1)
			gap = max(gap, math.Abs(float64(drawn)/size-float64(passed)/float64(rows)))
		}
		if drawn != size || touched > c.touched || touched < c.touched-20 || gap > 1.0/Strata {
			t.Errorf("%+v: %d rows from %d shards, off by %.3f", c, drawn, touched, gap)
		}
	}
}
