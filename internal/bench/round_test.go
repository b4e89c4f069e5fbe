package bench

import (
	"bytes"
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/broker"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
	"github.com/polyak-solver/polyak/worker"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// startBroker listens on loopback.
func startBroker(tb testing.TB) string {
	b := must(broker.Start(must(broker.Config{Listen: "127.0.0.1:0"}.Options()), zap.NewNop()))
	tb.Cleanup(b.Close)
	return b.URL()
}

func solveOnTwoWorkers(tb testing.TB, url string, p problems.Problem, settings algorithms.Settings) *coordinator.Result {
	ctx, cancel := context.WithCancel(tb.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	for range 2 {
		running.Go(func() { must(0, worker.Serve(ctx, p, worker.Config{NATS: url, Threads: 1})) })
	}
	settings.Tol = algorithms.Zero
	return must(coordinator.Solve(ctx, p, coordinator.Config{Settings: settings, NATS: url, Workers: 2}))
}

// trivial has two components that take no work, and no root.
type trivial int

func (t trivial) Dim() int { return int(t) }
func (trivial) Len() int   { return 2 }

func (trivial) Add(sum, _ []float64, _ []int) error {
	sum[0]++
	return nil
}

// echo times a broadcast of dim floats that two bare subscribers in this process send back.
func echo(url string, dim, rounds int) time.Duration {
	defer answer(url).Close()
	defer answer(url).Close()
	return broadcast(url, dim, rounds)
}

// BenchmarkRound sets a round with trivial work beside a bare echo. Both are over loopback
// TCP, and the method's own arithmetic is left out.
func BenchmarkRound(b *testing.B) {
	for _, dim := range []int{784, 100_000} {
		b.Run(fmt.Sprint("dim=", dim), func(b *testing.B) {
			url, updates := startBroker(b), 4_000_000/(dim+1000)+100
			var ours, arithmetic, bare, rounds float64
			for b.Loop() {
				result := solveOnTwoWorkers(b, url, trivial(dim), algorithms.Settings{Method: "eg", Gamma: 1, MaxIter: updates})
				ours, arithmetic, rounds = ours+result.Seconds, arithmetic+result.Coordinator, rounds+float64(result.Rounds)
				bare += echo(url, dim, result.Rounds).Seconds()
			}
			b.ReportMetric((ours-arithmetic)/rounds*1e6, "round-us")
			b.ReportMetric(bare/rounds*1e6, "echo-us")
		})
	}
}

// BenchmarkRead only reads a matrix the size of Fashion-MNIST in float64, on all cores.
func BenchmarkRead(b *testing.B) {
	matrix := hugePages(b, 60_000*784*8)
	for i := range matrix {
		matrix[i] = 1
	}
	part := len(matrix) / runtime.GOMAXPROCS(0)
	for b.Loop() {
		var running sync.WaitGroup
		for from := 0; from < len(matrix); from += part {
			running.Go(func() { bytes.IndexByte(matrix[from:min(from+part, len(matrix))], 0) })
		}
		running.Wait()
	}
}

// ourAllocations counts objects allocated by this module's own code, by function.
func ourAllocations() map[string]int64 {
	runtime.GC()
	runtime.GC()
	records := make([]runtime.MemProfileRecord, 1<<14)
	n, _ := runtime.MemProfile(records, true)
	counts := map[string]int64{}
	for _, r := range records[:n] {
		frames := runtime.CallersFrames(r.Stack())
		frame, more := frames.Next()
		for more && (strings.HasPrefix(frame.Function, "runtime.") || !strings.Contains(frame.Function, "/")) {
			frame, more = frames.Next()
		}
		if strings.Contains(frame.Function, "polyak-solver") && !strings.Contains(frame.Function, "/bench.") {
			counts[frame.Function] += r.AllocObjects
		}
	}
	return counts
}

func TestTheSteadyLoopAllocatesNothingOfOurs(t *testing.T) {
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
	runtime.MemProfileRate = 1
	const warm, updates = 50, 1000
	data := must(shard.Build(t.Context(), sample.Rows(sample.Table(1, 500, 20, 1))))
	defer data.Close()
	var before, after map[string]int64
	solveOnTwoWorkers(t, startBroker(t), must(problems.New(problems.Spec{Name: "logistic"}, data)), algorithms.Settings{
		Method: "dec-polyak-seg-ls", MaxIter: warm + updates, Observe: func(p algorithms.Progress) {
			switch p.Iterations {
			case warm:
				before = ourAllocations()
			case warm + updates:
				after = ourAllocations()
			}
		},
	})
	if len(before) == 0 {
		t.Fatal("the profile saw not even the start")
	}
	for function, count := range after {
		// Heartbeats allocate, but by the clock and not by the round.
		if count -= before[function]; count >= updates/2 {
			t.Errorf("%s allocated %d times in %d updates", function, count, updates)
		}
	}
}
