package worker

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/polyak-solver/polyak/internal/cluster"
	"github.com/polyak-solver/polyak/internal/link"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
)

// A task that is likely shorter than this runs on the goroutine that brought its broadcast, and spares the round a wake-up.
const shortTask = time.Millisecond

// shell runs a cluster.Worker on NATS, the clock and threads. No sum holds its lock, so busy never looks like dead.
type shell struct {
	*link.Link
	ctx     context.Context
	threads int
	build   func(spec []byte) (*sums.Model, error)
	stats   stats
	began   time.Time
	tasks   sync.WaitGroup
	changed chan struct{} // the machine has finished

	mu        sync.Mutex
	machine   *cluster.Worker
	run       *run
	broadcast *nats.Subscription
	started   *cluster.Task // by the event that is being handled
}

// run is the threads of one run. A task that is stuck for good holds up no later run.
type run struct {
	model        *sums.Model
	engine       *reduce.Engine
	whole, task  context.Context
	end, cancel  context.CancelFunc
	lastComputed [reduce.Classes]time.Duration
}

func (s *shell) Join(spec []byte) (*sums.Model, int, error) {
	m, err := s.build(spec)
	if err != nil {
		return nil, 0, err
	}
	s.run = &run{model: m, engine: reduce.NewEngine(m, s.threads)}
	s.run.whole, s.run.end = context.WithCancel(s.ctx)
	s.run.task, s.run.cancel = context.WithCancel(s.run.whole)
	s.stats.runs.Add(1)
	return m, s.run.engine.Threads(), nil
}

func (s *shell) Quit() {
	s.Follow("")
	s.run.end()
}

func (s *shell) Follow(subject string) {
	_ = s.broadcast.Unsubscribe() // nil the first time
	if s.broadcast = nil; subject != "" {
		// If this fails the connection is closed, which ends the worker.
		s.broadcast, _ = s.Subscribe(subject, func(message *nats.Msg) { s.deliver(message, true) })
	}
}

func (s *shell) Start(task *cluster.Task) { s.started = task }

func (s *shell) Cancel() {
	s.run.cancel()
	s.run.task, s.run.cancel = context.WithCancel(s.run.whole)
}

func (s *shell) deliver(message *nats.Msg, mayWork bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return
	}
	s.machine.Receive(time.Since(s.began), message.Data)
	if finished, _ := s.machine.Finished(); finished {
		select {
		case s.changed <- struct{}{}:
		default:
		}
	}
	if s.started == nil {
		return
	}
	task, r, ctx := s.started, s.run, s.run.task
	s.started = nil
	s.tasks.Add(1)
	if last := r.lastComputed[task.Class()]; mayWork && last > 0 && last < shortTask {
		s.work(ctx, r, task)
		return
	}
	go func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.work(ctx, r, task)
	}()
}

// work does a task and those that follow from it. It is called under the lock, and lets go of that meanwhile.
func (s *shell) work(ctx context.Context, r *run, task *cluster.Task) {
	defer s.tasks.Done()
	for ; task != nil; ctx, task, s.started = r.task, s.started, nil {
		s.mu.Unlock()
		var outcome cluster.Outcome
		// Shards are loaded even if the round no longer needs them, since a later one will.
		outcome.Loaded, outcome.Err = r.engine.Load(r.whole, task.Nodes)
		if began := time.Now(); outcome.Err == nil {
			outcome.Err = r.engine.Sum(ctx, task.Out, &task.Job)
			outcome.Computed = time.Since(began)
		}
		// A worker that is shutting down has not failed: its shards simply move.
		if s.mu.Lock(); r.whole.Err() != nil {
			return
		}
		if outcome.Err == nil {
			r.lastComputed[task.Class()] = outcome.Computed
			s.stats.rounds.Add(1)
			s.stats.computed.Add(int64(outcome.Computed))
		}
		s.reportSurvived()
		s.machine.Done(time.Since(s.began), task, outcome)
	}
}

// reportSurvived is called with each heartbeat too, as the run may end before the task does.
func (s *shell) reportSurvived() {
	if s.run != nil {
		for _, cause := range s.run.model.Survived() {
			s.machine.Report(cause)
		}
	}
}

// listen returns when ctx ends, the link breaks, or the machine has finished.
func (s *shell) listen(config cluster.WorkerConfig) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, subject := range []string{config.Job.Calls(), config.Job.Inbox(config.ID)} {
		if _, err := s.Subscribe(subject, func(message *nats.Msg) { s.deliver(message, false) }); err != nil {
			return err
		}
	}
	s.machine = cluster.NewWorker(config, s, s.State())
	defer s.machine.Leave()
	beat := time.NewTicker(messages.Beat)
	defer beat.Stop()
	for {
		var err error
		s.mu.Unlock()
		select {
		case <-s.ctx.Done():
		case err = <-s.Broken:
		case <-s.changed:
		case <-beat.C:
		}
		state := s.State()
		if s.mu.Lock(); err != nil || s.ctx.Err() != nil {
			return err
		}
		s.stats.connected.Store(state.Connected)
		s.reportSurvived()
		s.machine.Tick(time.Since(s.began), state)
		if finished, err := s.machine.Finished(); finished {
			return err
		}
	}
}

// awaitTasks gives the sums in progress a moment to end.
func (s *shell) awaitTasks() {
	done := make(chan struct{})
	go func() {
		s.mu.Lock() // any delivery that is under way has then counted its task
		s.started = nil
		s.mu.Unlock()
		s.tasks.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(5 * time.Second):
	}
}
