package sim

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/cluster"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
)

const job messages.Job = "sim"

// setup is a cluster and its work.
type setup struct {
	*world
	calm          *calm
	workload      workload
	shardTime     time.Duration // on one thread
	loadTime      time.Duration // of a shard
	noise         float64       // a task takes up to this share longer
	thinking      time.Duration // between two sums
	batches       bool
	workerTimeout time.Duration

	workers      []*worker // the latest in each place
	coordinators []*coordinator
	checkpoint   progress
}

// workload is the sums that a coordinator asks for, and the time that they take.
type workload interface {
	job(progress) *reduce.Job
	pause(progress) time.Duration // before that job
	shardTime(job *reduce.Job, shard int) time.Duration
}

// steady is the toy's endless run, at the setup's times.
type steady struct{ setup *setup }

func (s steady) job(p progress) *reduce.Job               { return s.setup.calm.job(p, s.setup.batches) }
func (s steady) pause(progress) time.Duration             { return s.setup.thinking }
func (s steady) shardTime(*reduce.Job, int) time.Duration { return s.setup.shardTime }

// worker is the shell of a cluster.Worker.
type worker struct {
	*process
	setup    *setup
	machine  *cluster.Worker
	copy     toy
	threads  int
	slowness float64

	engine    *reduce.Engine
	loaded    map[int]bool
	following string
	cancel    func()
	wanted    uint32 // the plan of the Want that it is answering
	crashes   bool   // every task ends in errCrashed
	workedAt  time.Duration
	slowUntil time.Duration // 0 if its slowness lasts
}

// startWorker starts one in place k, or in a new one, with a good copy of the shards that are not hidden.
func (s *setup) startWorker(k, threads int, hidden []bool) {
	broker := 0
	if len(s.brokers) > 1 {
		broker = 1 + k%(len(s.brokers)-1)
	}
	w := &worker{process: s.newProcess(fmt.Sprint("w", k), broker), setup: s, copy: s.calm.toy, threads: threads, slowness: 1, loaded: map[int]bool{}}
	if w.copy.hidden = hidden; k == len(s.workers) {
		s.workers = append(s.workers, nil)
	}
	s.workers[k] = w
	config := cluster.WorkerConfig{Job: job, ID: s.Uint64() | 1, Name: w.name, Fingerprint: "toy"}
	w.subscribe(job.Calls())
	w.subscribe(job.Inbox(config.ID))
	w.machine = cluster.NewWorker(config, w, w.link)
	w.receive = func(message []byte) {
		if kind, plan := cluster.PlanOf(message); kind == messages.KindWant {
			w.wanted = plan
		}
		w.machine.Receive(w.now, message)
		w.wanted = 0
	}
	w.every(messages.Beat, func() { w.machine.Tick(w.now, w.link) })
}

// Send checks that a Want brings no chunks of another plan, which no window has room for.
func (w *worker) Send(subject string, message []byte) {
	if _, plan := cluster.PlanOf(message); w.wanted != 0 && plan != w.wanted {
		w.condemn("%s answered a Want of plan %d with plan %d", w.name, w.wanted, plan)
	}
	w.process.Send(subject, message)
}

func (w *worker) Join([]byte) (*sums.Model, int, error) {
	m := w.copy.model()
	w.engine = reduce.NewEngine(m, 1)
	return m, w.threads, nil
}

func (w *worker) Quit() { w.Follow("") }

func (w *worker) Follow(subject string) {
	if w.unsubscribe(w.following); subject != "" {
		w.subscribe(subject)
	}
	w.following = subject
}

func (w *worker) Cancel() { w.cancel() }

// Start sums when the task ends, and checks that nothing has written to its job meanwhile.
func (w *worker) Start(task *cluster.Task) {
	var outcome cluster.Outcome
	engine, ended, crashes := w.engine, false, w.crashes
	input, counts := slices.Clone(task.Input), slices.Clone(task.Counts)
	pace, threads, each := w.slowness*(1+w.setup.noise*w.Float64()), make([]time.Duration, w.threads), time.Duration(0)
	for _, node := range task.Nodes {
		for i := node.Lo; i < node.Hi; i++ {
			took := time.Duration(float64(w.setup.workload.shardTime(&task.Job, i)) * pace)
			threads[slices.Index(threads, slices.Min(threads))] += took
			if each = max(each, took); !w.loaded[i] {
				w.loaded[i], outcome.Loaded = true, outcome.Loaded+w.setup.loadTime
			}
		}
	}
	outcome.Computed = slices.Max(threads)
	if w.slowUntil > w.now { // the work speeds up when the fault ends
		outcome.Computed = min(outcome.Computed, w.slowUntil-w.now+time.Duration(float64(outcome.Computed)/w.slowness))
	}
	end := func(cancelled bool) {
		w.do(func() {
			if ended {
				return
			}
			if !slices.Equal(input, task.Input) || !slices.Equal(counts, task.Counts) {
				w.condemn("the job of %s changed while its threads read it", w.name)
			}
			if ended, outcome.Err = true, context.Canceled; crashes {
				outcome.Err = errCrashed
			} else if !cancelled {
				outcome.Err, w.workedAt = engine.Sum(context.Background(), task.Out, &task.Job), w.now
			}
			w.machine.Done(w.now, task, outcome)
		})
	}
	loadedAt := w.now + outcome.Loaded
	w.at(loadedAt+outcome.Computed, func() { end(false) })
	w.cancel = func() {
		if !crashes { // a program that hangs does not notice
			w.at(max(loadedAt, w.now+w.between(0, each)), func() { end(true) })
		}
	}
}

// coordinator is the shell of a cluster.Coordinator, with a method that checks every sum.
type coordinator struct {
	*process
	setup   *setup
	machine *cluster.Coordinator
	progress
	job *reduce.Job // nil between sums

	ready             bool
	askedAt, lastTook time.Duration
	summing           time.Duration // in all
	endedAt           time.Duration
	failed            func(error)
}

func (s *setup) startCoordinator() *coordinator {
	c := &coordinator{process: s.newProcess(fmt.Sprint("coordinator", len(s.coordinators)), 0), setup: s, progress: s.checkpoint}
	c.failed = func(err error) { s.condemn("%s failed: %v", c.name, err) }
	s.coordinators = append(s.coordinators, c)
	config := cluster.Config{
		// The machines' clocks disagree.
		Job: job, Run: s.Uint64() | 1, Name: c.name, Started: int64(s.now + s.between(0, 100*time.Millisecond)), Model: s.calm.model(),
		Workers: len(s.workers), WorkerTimeout: s.workerTimeout,
	}
	c.subscribe(job.Calls())
	c.subscribe(job.Inbox(config.Run))
	c.say(c.name, "starts at step %d", c.step)
	c.machine = cluster.NewCoordinator(config, c, c.now, c.link)
	c.receive = func(message []byte) {
		c.machine.Receive(c.now, message)
		c.look()
	}
	c.every(cluster.TickEvery, func() {
		c.machine.Tick(c.now, c.link)
		c.look()
	})
	return c
}

func (c *coordinator) kill() { c.dead, c.endedAt = true, c.now }

func (c *coordinator) look() {
	switch sum := c.machine.Result(); {
	case c.machine.Err() != nil:
		c.say(c.name, "fails: %v", c.machine.Err())
		c.machine.End()
		c.kill()
		c.failed(c.machine.Err())
	case !c.ready && c.machine.Ready():
		c.ready = true
		c.ask()
	case c.job != nil && sum != nil:
		if !c.setup.calm.agrees(c.job, sum) {
			c.condemn("the sum of step %d differs from the calm run's", c.step)
		}
		c.lastTook = c.now - c.askedAt
		c.say(c.name, "has the sum of step %d after %v", c.step, c.lastTook)
		if c.job, c.progress, c.summing = nil, c.next(sum), c.summing+c.lastTook; c.step > c.setup.checkpoint.step {
			c.setup.checkpoint = c.progress
		}
		c.after(c.setup.workload.pause(c.progress), func() { c.do(c.ask) })
	}
}

func (c *coordinator) ask() {
	c.job, c.askedAt, c.busy = c.setup.workload.job(c.progress), c.now, c.busy+c.Round
	c.cpu.use(c.now, c.Round)
	c.machine.Begin(c.now, c.job, c.machine.Model.Sums[c.job.Kind].Length)
}

// runSteps reports whether a coordinator makes so many more steps in time.
func (c *coordinator) runSteps(steps int, limit time.Duration) bool {
	last := c.step + steps
	return c.runUntil(c.now+limit, func() bool { return c.step >= last })
}
