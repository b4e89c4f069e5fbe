package sim

import (
	"errors"
	"io"
	"time"

	"github.com/polyak-solver/polyak/messages"
)

// Scale is a healthy cluster of any size, all of whose workers see every shard.
type Scale struct {
	Costs
	Workers, Threads, Shards, Dim int
	ShardTime                     time.Duration // on one thread
	Noise                         float64       // a worker takes up to this share longer in a round
	AddByte                       float64       // the nanoseconds that a shard takes for each byte of its sum, in a replay
	Transcript                    io.Writer     `json:"-"` // nil keeps none
}

func (s Scale) start(cluster *setup) *coordinator {
	cluster.noise, cluster.workerTimeout = s.Noise, time.Minute
	for k := range s.Workers {
		cluster.startWorker(k, s.Threads, nil)
	}
	// Each worker that starts greets all the others, which is over before a solve begins.
	cluster.runUntil(time.Hour, func() bool { return cluster.now > max(messages.Beat, cluster.busyUntil()) })
	return cluster.startCoordinator()
}

// Round is the mean of some steady rounds.
type Round struct {
	Seconds              float64
	Coordinator, Brokers float64 // their CPU seconds
	Vectors, Chunks      float64 // that the coordinator received
}

// Measure runs the real state machines on the cluster, and checks every sum.
func (s Scale) Measure() (Round, error) {
	const warm, steady = 6, 6
	w := newWorld(1, s.Costs, s.Transcript)
	c := s.start(newSetup(w, s.Shards, s.Dim, s.ShardTime))
	ran := c.runSteps(warm, time.Hour)
	summing, busy, relaying, bytes, count := c.summing, c.busy, w.cpuTime, 0, 0
	w.spy = func(_, to *process, message []byte) {
		if h, _, _ := messages.Split(message); to == c.process && h.Kind == messages.KindChunk {
			bytes, count = bytes+len(message), count+1
		}
	}
	if !ran || !c.runSteps(steady, time.Hour) {
		return Round{}, errors.Join(errors.New("the cluster did not run"), w.verdict)
	}
	return Round{
		(c.summing - summing).Seconds() / steady, (c.busy - busy).Seconds() / steady, (w.cpuTime - relaying).Seconds() / steady,
		float64(bytes) / float64(8*s.Dim) / steady, float64(count) / steady,
	}, nil
}
