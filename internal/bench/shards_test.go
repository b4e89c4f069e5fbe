package bench

import (
	"bytes"
	"os"
	"runtime"
	"sync"
	"testing"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table"
	"github.com/polyak-solver/polyak/shard"
)

// BenchmarkReadShards only reads the shards of a table, held as solve holds them, on all cores.
func BenchmarkReadShards(b *testing.B) {
	path := os.Getenv("POLYAK_BENCH_TABLE")
	if path == "" {
		b.Skip("POLYAK_BENCH_TABLE names no file")
	}
	read := must(table.Read(b.Context(), []string{path}, table.Options{}))
	defer read.Close()
	data := must(shard.Build(b.Context(), &read.Source))
	defer data.Close()
	threads := runtime.GOMAXPROCS(0)
	for b.Loop() {
		var running sync.WaitGroup
		for thread := range threads {
			running.Go(func() {
				for i := thread; i < len(data.Shards); i += threads {
					s := must(data.Shard(i))
					for _, section := range [][]byte{kernel.Bytes(s.Labels), kernel.Bytes(s.Matrix.Start), kernel.Bytes(s.Matrix.Index), s.Matrix.Values} {
						bytes.Count(section, []byte{0})
					}
				}
			})
		}
		running.Wait()
	}
}
