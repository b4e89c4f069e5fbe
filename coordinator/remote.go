package coordinator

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

const inboxSize = 1 << 16

// remote runs a cluster.Coordinator on NATS and the clock. The method's goroutine reads the
// inbox while it waits, which spares a round one wake-up. Another keeps time, whatever the method is doing.
type remote struct {
	link     *link.Link
	loan     *cluster.Loan
	recorder *recorder
	inbox    chan *nats.Msg
	ticked   chan struct{}
	began    time.Time
	stop     context.CancelFunc
	ticking  sync.WaitGroup

	mu      sync.Mutex
	machine *cluster.Coordinator
}

func openRemote(ctx context.Context, m *sums.Model, config *Config, rec *recorder) (*remote, error) {
	l, err := link.Dial(ctx, config.NATS, config.Options, config.WorkerTimeout, config.Logger)
	if err != nil {
		return nil, err
	}
	job, _ := messages.ParseJob(config.Job)
	r, run := &remote{link: l, recorder: rec, inbox: make(chan *nats.Msg, inboxSize), ticked: make(chan struct{}, 1), began: time.Now()}, messages.NewID()
	for _, subject := range []string{job.Inbox(run), job.Calls()} {
		if _, err := l.ChanSubscribe(subject, r.inbox); err != nil {
			l.Close()
			return nil, err
		}
	}
	if l.InProcess() {
		r.loan = cluster.OpenLoan(run)
	}
	r.machine = cluster.NewCoordinator(cluster.Config{
		Job: job, Run: run, Name: link.Name(), Started: r.began.UnixNano(), Model: m,
		Workers: config.Workers, WorkerTimeout: config.WorkerTimeout, MaxTime: config.Settings.MaxTime, Private: l.InProcess(), Loan: r.loan,
	}, l, 0, l.State())
	var alive context.Context
	alive, r.stop = context.WithCancel(context.Background())
	r.ticking.Go(func() { r.keepTime(alive) })
	if err := r.await(ctx, func() {}, r.machine.Ready); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *remote) now() time.Duration { return time.Since(r.began) }

func (r *remote) keepTime(ctx context.Context) {
	ticker := time.NewTicker(cluster.TickEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			r.tick(r.link.State())
		}
		select {
		case r.ticked <- struct{}{}:
		default:
		}
	}
}

func (r *remote) tick(state cluster.Link) {
	r.mu.Lock()
	defer r.mu.Unlock()
	// Silence counts only once everything that was said has been read.
	for range len(r.inbox) {
		select {
		case message := <-r.inbox:
			r.machine.Receive(r.now(), message.Data)
		default:
		}
	}
	r.machine.Tick(r.now(), state)
	live, lost := r.machine.Members()
	r.recorder.connected.Store(state.Connected && r.machine.Err() == nil)
	r.recorder.workers.Store(int64(live))
	r.recorder.lost.Store(int64(lost))
}

// await calls begin, and then feeds the machine until done. Both are called under the lock.
func (r *remote) await(ctx context.Context, begin func(), done func() bool) (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for begin(); err == nil && r.machine.Err() == nil && !done(); {
		var message *nats.Msg
		r.mu.Unlock()
		select {
		case message = <-r.inbox:
		case <-r.ticked:
		case err = <-r.link.Broken:
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
		if r.mu.Lock(); message != nil {
			r.machine.Receive(r.now(), message.Data)
		}
	}
	if r.machine.Abandon(); err != nil {
		return err
	}
	return r.machine.Err()
}

func (r *remote) sum(ctx context.Context, job *reduce.Job, length, _ int) (sum []float64, err error) {
	err = r.await(ctx, func() { r.machine.Begin(r.now(), job, length) }, func() bool {
		sum = r.machine.Result()
		return sum != nil
	})
	return sum, err
}

func (r *remote) close() {
	r.stop()
	r.ticking.Wait()
	r.machine.End()
	r.loan.Close()
	r.link.Close()
}

func (r *remote) activity() Activity {
	r.mu.Lock()
	defer r.mu.Unlock()
	from := r.machine.Activity()
	a := Activity{Compute: from.Compute.Seconds(), Network: from.Network.Seconds(), Waiting: from.Waiting.Seconds(), EventsCut: from.EventsCut}
	for _, s := range from.Shares {
		a.Workers = append(a.Workers, WorkerShare{s.Name, s.Kernel, s.Threads, s.Rows, s.Compute.Seconds(), s.Awaited.Seconds(), s.Restarts})
	}
	for _, e := range from.Events {
		event := Event{Round: int(e.Round), Text: e.What + ": " + e.Who}
		if e.Reason != "" {
			event.Text += ": " + e.Reason
		}
		if e.Round > 0 {
			event.Seconds = r.recorder.earlier + e.At.Seconds()
		}
		a.Events = append(a.Events, event)
	}
	return a
}
