package coordinator_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/broker"
	"github.com/polyak-solver/polyak/worker"
)

func TestLongVectorsAreLentInProcessAndSentToOthers(t *testing.T) {
	const features = 100_000
	data := table(t, 1, 40, features, 0.001)
	settings := algorithms.Settings{Method: "polyak-eg-ls", MaxIter: 3}
	want := must(coordinator.Solve(t.Context(), logistic(data), coordinator.Config{Settings: settings}))
	for _, c := range []struct{ near, far int }{{1, 0}, {3, 0}, {2, 1}, {0, 1}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			b := must(broker.Start(must(broker.Config{Listen: "127.0.0.1:0"}.Options()), zap.NewNop()))
			t.Cleanup(b.Close)
			bed := &testbed{t, []nats.Option{b.InProcess()}}
			bed.serve(data, "", c.near, 1)
			for range c.far {
				var serving sync.WaitGroup
				t.Cleanup(serving.Wait)
				serving.Go(func() { _ = worker.ServeData(t.Context(), data, worker.Config{NATS: b.URL()}) })
			}
			spy := must(nats.Connect("", bed.options...))
			defer spy.Close()
			broadcasts := must(spy.SubscribeSync("polyak.default.all.>"))
			_ = spy.Flush()

			got := must(coordinator.Solve(t.Context(), logistic(data), bed.config("", c.near+c.far, settings)))
			if !slices.Equal(got.X, want.X) {
				t.Errorf("the bits differ, after the events %v", got.Events)
			}
			_ = spy.Flush()
			if _, sent, _ := broadcasts.Pending(); sent > 8*features != (c.far > 0) {
				t.Errorf("%d bytes were broadcast", sent)
			}
		})
	}
}
