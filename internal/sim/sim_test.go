package sim

import (
	"flag"
	"os"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
)

var (
	seeds  = flag.Uint64("seeds", 320, "how many seeds to play")
	replay = flag.Int64("replay", -1, "print the transcript of this seed alone")
)

func TestSeeds(t *testing.T) {
	if *replay >= 0 {
		if err := Run(uint64(*replay), os.Stdout); err != nil {
			t.Fatal(err)
		}
		return
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for seed := range *seeds {
		if t.Failed() {
			break
		}
		group.Go(func() error {
			if err := Run(seed, nil); err != nil {
				t.Errorf("seed %d, %v", seed, err)
			}
			return nil
		})
	}
	_ = group.Wait()
}

func TestASeedReplaysTheSame(t *testing.T) {
	for seed := range uint64(12) {
		var first, second strings.Builder
		_, _ = Run(seed, &first), Run(seed, &second)
		if first.String() != second.String() || !strings.Contains(first.String(), "FAULT") {
			t.Errorf("seed %d gives two transcripts, or one with no fault", seed)
		}
	}
}

func TestTheCoordinatorsRepliesDoNotGrowWithTheWorkers(t *testing.T) {
	var first Round
	for _, workers := range []int{48, 1000} {
		round, err := Scale{Costs: smallCluster, Workers: workers, Threads: 1, Shards: 1024, Dim: 1000, ShardTime: ms}.Measure()
		if workers == 48 {
			first = round
		}
		if err != nil || round.Vectors > 16 || round.Chunks > first.Chunks || round.Chunks == 0 {
			t.Errorf("%d workers: %+v, %v; 48 took %+v", workers, round, err, first)
		}
	}
}
