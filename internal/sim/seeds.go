package sim

import (
	"io"
	"time"
)

var smallCluster = Costs{
	Latency: 50 * time.Microsecond, LinkByte: 1, BrokerMessage: 5 * time.Microsecond, PeerMessage: 5 * time.Microsecond, Round: 20 * time.Microsecond,
}

// Run plays one seed, and returns what went wrong. Most seeds are chaos. The others
// strike once, so that the cost or the outcome can be told exactly. transcript may be nil.
func Run(seed uint64, transcript io.Writer) error {
	w := newWorld(seed, smallCluster, transcript)
	switch seed % 16 {
	case 0:
		runStraggler(w, seed)
	case 1:
		runLoss(w)
	case 2:
		runUsurper(w)
	case 3:
		runChaos(busyCluster(w))
	case 4:
		runOutage(w)
	case 5:
		pick(w, runPause, runAmnesia, runHang, runEchoes)(w)
	default:
		runChaos(anyCluster(w))
	}
	return w.verdict
}

func newSetup(w *world, shards, dim int, shardTime time.Duration) *setup {
	s := &setup{world: w, calm: newCalm(shards, dim), shardTime: shardTime, workerTimeout: 4 * time.Second}
	s.workload, s.checkpoint = steady{s}, s.calm.start()
	return s
}

// anyCluster is one in four times large enough for the workers to add up among themselves.
func anyCluster(w *world) *setup {
	workers, shards, dim := 1+w.IntN(6), 1+w.IntN(24), pick(w, 1, 40, 600, 600, 9000)
	if w.chance(0.25) {
		workers, shards, dim = 17+w.IntN(24), 20+w.IntN(100), pick(w, 1, 40, 600)
	}
	w.maxPayload, w.brokers = pick(w, 1<<20, enoughPayload, 4096), make([]station, pick(w, 1, 3))
	s := newSetup(w, shards, dim, pick(w, 20*time.Microsecond, ms, 20*ms))
	s.loadTime, s.noise, s.thinking, s.batches = pick(w, 1, ms, 30*ms), 0.1, pick(w, 30*ms, 100*ms), true
	partial := w.chance(0.3)
	for k := range workers {
		var hidden []bool
		for i := 0; partial && i < shards; i++ {
			hidden = append(hidden, i%workers != k && w.chance(0.6))
		}
		s.startWorker(k, pick(w, 1, 1, 2), hidden)
	}
	w.say("SETUP", "%d workers, %d shards of %v, dim %d, max_payload %d, all visible: %v", workers, shards, s.shardTime, dim, w.maxPayload, !partial)
	return s
}

// busyCluster nearly always has a sum of several chunks open, so that its faults narrow the windows.
func busyCluster(w *world) *setup {
	w.maxPayload = 1 << 16
	s := newSetup(w, 6, 9000, 40*ms)
	s.loadTime, s.noise = ms, 0.1
	for k := range 3 {
		s.startWorker(k, 1, nil)
	}
	w.say("SETUP", "3 workers, 6 shards of %v, dim 9000, max_payload %d", s.shardTime, w.maxPayload)
	return s
}

func evenCluster(w *world, workers int, shardTime time.Duration) *setup {
	s := newSetup(w, 64, 40, shardTime)
	s.loadTime, s.noise = shardTime, 0.1
	for k := range workers {
		s.startWorker(k, 1, nil)
	}
	w.say("SETUP", "%d workers, 64 shards of %v", workers, shardTime)
	return s
}
