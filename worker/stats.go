package worker

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/polyak-solver/polyak/internal/meter"
)

type stats struct {
	runs, rounds, computed atomic.Int64
	connected              atomic.Bool
}

func (s *stats) register(registry prometheus.Registerer) (unregister func(), err error) {
	return meter.Register(registry,
		meter.Connected(&s.connected),
		meter.Counter("worker_runs_total", "Runs joined.", func() float64 { return float64(s.runs.Load()) }),
		meter.Counter("worker_rounds_total", "Rounds answered.", func() float64 { return float64(s.rounds.Load()) }),
		meter.Counter("worker_compute_seconds_total", "Time spent summing.", func() float64 { return time.Duration(s.computed.Load()).Seconds() }),
	)
}
