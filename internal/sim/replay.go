package sim

import (
	"errors"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
)

// A thousand workers' Jacobians fit in no memory. So a sum has at most this length here, and the network charges for the real one.
const longestSum = 2048

// Step is one round of a solve.
type Step struct {
	reduce.Job    // its Kind and its batch
	Input, Length int
	RowTime       float64       // in nanoseconds, on one thread
	Thinking      time.Duration // the coordinator's, after the sum
}

// Played is the seconds of a step.
type Played struct {
	Seconds, Thought float64
	Ideal            float64 // the rows' time, shared evenly among all threads
}

// script is a solve that is being replayed. It is the workload of a setup.
type script struct {
	*calm
	steps     []Step
	shardRows int
	addByte   float64
}

// Replay plays the steps of a solve on a table with so many rows in each shard. The clock starts when the
// workers have come and hold their shards, before the first plan is told. It checks every sum.
func (s Scale) Replay(steps []Step, shardRows int) (played []Played, err error) {
	w := newWorld(1, s.Costs, s.Transcript)
	cluster := newSetup(w, s.Shards, 1, 0)
	play := &script{cluster.calm, steps, shardRows, s.AddByte}
	cluster.workload, cluster.calm.sums = play, play.sums()
	cluster.calm.engine = reduce.NewEngine(cluster.calm.model(), 1)
	c := s.start(cluster)
	if !c.runUntil(time.Hour, func() bool { return c.ready }) {
		return nil, errors.Join(errors.New("the workers did not come"), w.verdict)
	}
	for _, step := range steps {
		w.stretch = stretch{min(step.Length, longestSum), step.Length}
		c.machine.Shrink = w.stretch.long / w.stretch.short
		if !c.runSteps(1, time.Hour) {
			return nil, errors.Join(errors.New("the cluster did not run"), w.verdict)
		}
		p := Played{Seconds: c.lastTook.Seconds(), Thought: step.Thinking.Seconds()}
		for i := range s.Shards {
			p.Ideal += 1e-9 * step.RowTime * play.rows(&step.Job, i) / float64(s.Workers*s.Threads)
		}
		played = append(played, p)
	}
	return played, nil
}

// sums are dense, and show any change of order.
func (s *script) sums() []problems.Sum {
	list := make([]problems.Sum, sums.Entries)
	for _, step := range s.steps {
		list[step.Kind] = problems.Sum{Input: step.Input, Length: min(step.Length, longestSum), Add: func(sum, _ []float64, rows []int) error {
			floats.AddConst(float64(rows[0]+1)/7, sum)
			return nil
		}}
	}
	return list
}

func (s *script) job(p progress) *reduce.Job {
	step := s.steps[p.step]
	step.Job.Input, step.Nodes = make([]float64, step.Input), []reduce.Span{{Hi: s.shards}}
	return &step.Job
}

func (s *script) pause(p progress) time.Duration { return s.steps[p.step-1].Thinking }

func (s *script) rows(job *reduce.Job, shard int) float64 {
	if len(job.Counts) == 0 {
		return float64(s.shardRows)
	}
	return float64(job.Counts[shard])
}

// shardTime includes clearing a shard's sum, and adding it to the others.
func (s *script) shardTime(job *reduce.Job, shard int) time.Duration {
	step, rows := s.steps[slices.IndexFunc(s.steps, func(step Step) bool { return step.Kind == job.Kind })], s.rows(job, shard)
	if rows == 0 {
		return 0
	}
	return time.Duration(rows*step.RowTime) + perByte(8*step.Length, s.addByte)
}
