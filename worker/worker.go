// Package worker holds shards and answers a coordinator with partial sums. Package
// messages tells the protocol.
package worker

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/link"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// abandoned is how long a worker that serves one run waits for a coordinator that has vanished.
const abandoned = 5 * time.Minute

// Config says where and how a worker serves.
type Config struct {
	NATS    string        // server URLs, separated by commas
	Options []nats.Option // credentials, TLS and the like
	Job     string        // "" is "default"
	Name    string        // for logs and reports; "" is host:pid
	Threads int           // 0 is one for each core

	// ExitAfterRun makes the worker return when its first run ends, or turns it away.
	ExitAfterRun bool

	Logger  *zap.Logger           // nil logs nothing
	Metrics prometheus.Registerer // nil exports nothing
}

// Serve sums problem for every run on the job, until ctx ends. It waits for a broker
// that is not up yet. The coordinator must hold the same problem.
func Serve(ctx context.Context, problem problems.Problem, config Config) error {
	m, err := sums.Of(problem)
	if err != nil {
		return err
	}
	return serve(ctx, config, m.Fingerprint, func(spec []byte) (*sums.Model, error) {
		if !bytes.Equal(spec, m.Spec) {
			return nil, errors.New("it holds another problem than the run's")
		}
		return m, nil
	})
}

// ServeData is Serve for whichever built-in problem each run names, on the shards of
// data that this machine can see.
func ServeData(ctx context.Context, data *shard.Dataset, config Config) error {
	return serve(ctx, config, data.Fingerprint, func(text []byte) (*sums.Model, error) {
		var spec problems.Spec
		if err := json.Unmarshal(text, &spec); err != nil {
			return nil, errors.New("the run names no built-in problem")
		}
		problem, err := problems.New(spec, data)
		if err != nil {
			return nil, err
		}
		return sums.Of(problem)
	})
}

// worker follows calls and keeps the heartbeat. The sums happen in its session, on
// other goroutines, so that busy never looks like dead.
type worker struct {
	Config
	id          uint64
	job         messages.Job
	link        *link.Link
	loan        *link.Loan
	fingerprint string
	build       func(spec []byte) (*sums.Model, error)

	run             uint64 // the run that it follows; 0 if none
	ended           uint64
	heard           time.Time
	hello           messages.Hello
	epoch           int
	listener, inbox *nats.Subscription

	session  atomic.Pointer[session]
	sessions sync.WaitGroup
	stats    stats
}

func serve(ctx context.Context, config Config, fingerprint string, build func([]byte) (*sums.Model, error)) error {
	job, err := messages.ParseJob(config.Job)
	if err != nil {
		return err
	}
	if config.Threads < 0 {
		return fmt.Errorf("threads is %d: it must not be negative", config.Threads)
	}
	config.Logger, config.Name = cmp.Or(config.Logger, zap.NewNop()), cmp.Or(config.Name, link.Name())
	w := &worker{Config: config, id: messages.NewID(), job: job, fingerprint: fingerprint, build: build}
	unregister, err := w.stats.register(config.Metrics)
	if err != nil {
		return err
	}
	defer unregister()
	if w.link, err = link.Dial(ctx, config.NATS, config.Options, 0, config.Logger); err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
	w.loan = w.link.OpenLoan(w.id)
	defer w.loan.Close()
	defer w.awaitSums()
	defer w.link.Close()
	defer w.leave()
	return w.listen(ctx)
}

// awaitSums gives the sums in progress a moment to end. One may be stuck for good.
func (w *worker) awaitSums() {
	done := make(chan struct{})
	go func() {
		w.sessions.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(5 * time.Second):
	}
}

func (w *worker) listen(ctx context.Context) error {
	calls := make(chan *nats.Msg, 1024)
	if _, err := w.link.ChanSubscribe(w.job.Calls(), calls); err != nil {
		return err
	}
	w.Logger.Info("waiting for a run", zap.String("job", string(w.job)), zap.String("data", w.fingerprint))
	// A coordinator that is already there answers this at once.
	w.link.Send(w.job.Calls(), messages.Header{Kind: messages.KindHello, Sender: w.id}.Append(nil))
	beat := time.NewTicker(messages.Beat)
	defer beat.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-w.link.Broken:
			return err
		case <-beat.C:
			w.stats.connected.Store(w.link.IsConnected())
			if w.run != 0 && w.ExitAfterRun && len(calls) == 0 && time.Since(w.heard) > abandoned {
				return fmt.Errorf("the coordinator has been silent for %v", abandoned)
			}
			w.greet()
		case message := <-calls:
			finished := w.answer(ctx, message.Data)
			if w.ExitAfterRun && w.hello.Refusal != "" {
				return fmt.Errorf("turned away: %s", w.hello.Refusal)
			} else if w.ExitAfterRun && finished {
				return nil
			}
		}
	}
}

func (w *worker) deliver(message *nats.Msg) {
	if s := w.session.Load(); s != nil {
		s.handle(message.Data)
	}
}

// answer acts on a call, and reports whether it ended the worker's run.
func (w *worker) answer(ctx context.Context, message []byte) bool {
	h, body, err := messages.Split(message)
	if err != nil || h.Kind != messages.KindCall || h.Run == w.ended {
		return false
	}
	call := messages.Call{Phase: messages.Running}
	if h.Version == messages.Version && json.Unmarshal(body, &call) != nil {
		return false
	}
	if h.Run != w.run {
		// A run keeps its workers for as long as it keeps calling.
		loyal := w.session.Load() != nil && time.Since(w.heard) < 3*messages.Beat
		if call.Phase != messages.Running || loyal {
			return false
		}
		w.leave()
		w.join(ctx, h, &call)
	}
	w.heard = time.Now()
	if call.Phase == messages.Ended {
		w.Logger.Info("the run ended")
		w.ended, w.run = w.run, 0
		w.leave()
		return true
	}
	if w.session.Load() != nil && call.Epoch > w.epoch {
		w.stopListening()
		if w.listener, err = w.link.Subscribe(w.job.Broadcast(w.run, call.Epoch), w.deliver); err == nil {
			w.epoch = call.Epoch
		}
		w.greet()
	}
	return false
}

func (w *worker) join(ctx context.Context, h messages.Header, call *messages.Call) {
	w.run, w.epoch, w.heard = h.Run, -1, time.Now()
	w.hello = messages.Hello{Name: w.Name, Kernel: kernel.Name(), Sums: sums.Revision}
	var m *sums.Model
	var err error
	switch {
	case h.Version != messages.Version:
		err = fmt.Errorf("it speaks protocol version %d, and the coordinator version %d", messages.Version, h.Version)
	case call.Sums != sums.Revision:
		err = errors.New(sums.Mismatch(sums.Revision, call.Sums))
	case call.Fingerprint != w.fingerprint:
		err = fmt.Errorf("it holds other data (%s) than the run (%s): give both the same data and reading flags", w.fingerprint, link.Printable(call.Fingerprint))
	default:
		m, err = w.build(call.Problem)
	}
	if err != nil {
		w.hello.Refusal = err.Error()
		w.Logger.Error("this worker was turned away", zap.String("reason", link.Printable(err.Error())))
		w.greet()
		return
	}
	w.hello.Shards = make([]byte, len(m.ShardRows))
	for i := range w.hello.Shards {
		if m.Sees(i) {
			w.hello.Shards[i] = 1
		}
	}
	// A sum left over from the last run may still hold the old subscription's goroutine.
	// The new one comes first, so that a NATS cluster never sees the subject unwanted.
	if inbox, err := w.link.Subscribe(w.job.Inbox(w.id), w.deliver); err == nil {
		_ = w.inbox.Unsubscribe() // nil the first time
		w.inbox = inbox
	}
	s := newSession(ctx, w, m)
	w.hello.Threads = s.engine.Threads()
	w.session.Store(s)
	w.stats.runs.Add(1)
	w.Logger.Info("joined a run", zap.String("coordinator", link.Printable(call.Name)), zap.String("problem", m.Name),
		zap.Int("visible_shards", bytes.Count(w.hello.Shards, []byte{1})))
}

func (w *worker) greet() {
	if w.run != 0 {
		w.hello.MaxPayload = int(w.link.MaxPayload())
		w.link.Send(w.job.Inbox(w.run), messages.Control(messages.Header{Kind: messages.KindHello, Run: w.run, Sender: w.id}, w.hello))
	}
}

func (w *worker) stopListening() {
	if w.listener != nil {
		_ = w.listener.Unsubscribe() // fails only on a closed connection
		w.listener = nil
	}
}

// leave tells the coordinator, so that the shards move at once and not after a silence.
func (w *worker) leave() {
	w.stopListening()
	if s := w.session.Swap(nil); s != nil {
		w.hello.Leaving = true
		w.greet()
		w.sessions.Go(s.close)
	}
	w.run = 0
}
