package coordinator_test

import (
	"slices"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/broker"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/messages"
	"github.com/polyak-solver/polyak/shard"
	"github.com/polyak-solver/polyak/worker"
)

// typicalReply solves over loopback, checks the bits, and returns the median of the bytes that the coordinator got in a round.
func typicalReply(t *testing.T, data *shard.Dataset, workers int, settings algorithms.Settings) int {
	b := must(broker.Start(must(broker.Config{Listen: "127.0.0.1:0"}.Options()), zap.NewNop()))
	t.Cleanup(b.Close)
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	for range workers {
		running.Go(func() { must(0, worker.ServeData(t.Context(), data, worker.Config{NATS: b.URL(), Threads: 1})) })
	}
	spy := must(nats.Connect(b.URL()))
	defer spy.Close()
	heard := make(chan *nats.Msg, 1<<16)
	must(spy.ChanSubscribe("polyak.default.to.*", heard))
	must(0, spy.Flush())
	got := must(coordinator.Solve(t.Context(), logistic(data), coordinator.Config{Settings: settings, NATS: b.URL(), Workers: workers}))
	if want := must(coordinator.Solve(t.Context(), logistic(data), coordinator.Config{Settings: settings})); !slices.Equal(got.X, want.X) {
		t.Error("the bits differ")
	}
	must(0, spy.Flush())
	bytes := make([]int, got.Rounds)
	for range len(heard) {
		m := <-heard
		if h, _, _ := messages.Split(m.Data); h.Kind == messages.KindChunk && m.Subject == messages.Job("default").Inbox(h.Run) && h.Round <= uint64(len(bytes)) {
			bytes[h.Round-1] += len(m.Data)
		}
	}
	slices.Sort(bytes)
	return bytes[len(bytes)/2]
}

func TestFortyEightWorkersSendTheCoordinatorFewVectors(t *testing.T) {
	const dim = 4000
	dir := t.TempDir()
	must(shard.Write(t.Context(), sample.Rows(sample.Table(1, 128, dim, 1)), dir, 64))
	data := must(shard.Open(dir))
	t.Cleanup(func() { _ = data.Close() })
	if vectors := typicalReply(t, data, 48, algorithms.Settings{Method: "eg", Gamma: 1e-3, MaxIter: 10}) / (8 * dim); vectors < 1 || vectors > 16 {
		t.Errorf("%d vectors in a round", vectors)
	}
}

func TestTheSumOfASparseBatchTravelsAsItsNonzeros(t *testing.T) {
	const dim = 100_000
	if bytes := typicalReply(t, table(t, 1, 400, dim, 0.0003), 2, algorithms.Settings{Method: "polyak-seg-ls", Batch: 32, MaxIter: 8}); bytes == 0 || bytes > 2*8*dim/10 {
		t.Errorf("%d bytes in a round", bytes)
	}
}
