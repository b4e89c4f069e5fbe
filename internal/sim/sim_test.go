package sim

import (
	"flag"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/shard"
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

func TestAClusteredJacobianSparesTheNetwork(t *testing.T) {
	const shards, shardRows = 1024, 100_000
	var steps []Step
	for _, clustered := range []bool{false, true, true, true, false} {
		job := reduce.Job{Counts: make([]uint32, shards), Clustered: clustered}
		design.Counts(new(shard.Sampler), job.Counts, slices.Repeat([]int{shardRows}, shards), algorithms.Batch{Size: 50_000, Clustered: clustered})
		steps = append(steps, Step{Job: job, Input: 1000, Length: 500_000, RowTime: 1e4})
	}
	var transcript strings.Builder
	played, err := Scale{Costs: smallCluster, Workers: 256, Threads: 1, Shards: shards, Transcript: &transcript}.Replay(steps, shardRows)
	if err != nil || strings.Contains(transcript.String(), "set aside") {
		t.Fatal(err, transcript.String())
	}
	// Each of the 64 sums crosses the one broker's link once, in 4 ms, where all 256 did.
	if few, all := played[3].Seconds, played[4].Seconds; few > 1.5*64*0.004 || all < 256*0.004 {
		t.Errorf("a clustered Jacobian takes %.3f s, and a uniform one %.3f s", few, all)
	}
}
