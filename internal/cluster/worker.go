package cluster

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
)

// abandoned is how long a worker that serves one run waits for a coordinator that has vanished.
const abandoned = 5 * time.Minute

// WorkerPort takes a worker's actions.
type WorkerPort interface {
	Port
	// Join readies the problem of a run, and says with how many threads it will be summed.
	Join(spec []byte) (model *sums.Model, threads int, err error)
	// Quit ends that run's subscription and tasks.
	Quit()
	// Follow replaces the subscription to a run's broadcasts.
	Follow(subject string)
	// Start begins a task of the run last joined, and later calls Done. No other of that run is under way.
	Start(*Task)
	// Cancel asks for the last task to be Done soon.
	Cancel()
}

// Task is one job for a worker's threads.
type Task struct {
	reduce.Job
	Out []float64

	session *session
	round   uint64
}

// Outcome is what came of a Task.
type Outcome struct {
	Computed time.Duration
	Loaded   time.Duration // 0 if its shards were at hand
	Err      error
}

// WorkerConfig is what a Worker is told once.
type WorkerConfig struct {
	Job                       messages.Job
	ID                        uint64
	Name, Kernel, Fingerprint string
	Problem                   []byte // the one that it holds, if any, and so need not fetch
	ExitAfterRun              bool
	Loan                      *Loan
}

// Worker follows calls, keeps the heartbeat, and serves the rounds of one run at a time.
// It must receive the messages of Job.Calls and of Job.Inbox(ID), and a Tick every Beat.
type Worker struct {
	WorkerConfig
	mailer // whose run is the one that it follows, or 0
	port   WorkerPort
	link   Link
	now    time.Duration

	ended   uint64
	heard   time.Duration
	hello   messages.Hello
	session *session // nil unless it serves the run
	fetch   *fetch   // nil unless it is waiting for the run's game

	finished bool
	err      error
}

// NewWorker makes itself known. A coordinator that is already there answers at once.
func NewWorker(config WorkerConfig, port WorkerPort, link Link) *Worker {
	w := &Worker{WorkerConfig: config, mailer: mailer{port: port, id: config.ID}, port: port, link: link}
	w.send(w.Job.Calls(), w.header(messages.KindHello, 0))
	return w
}

// Finished reports whether a worker that serves one run should exit, and with what error.
func (w *Worker) Finished() (bool, error) { return w.finished, w.err }

func (w *Worker) finish(err error) {
	if w.ExitAfterRun {
		w.finished, w.err = true, err
	}
}

// Tick keeps the heartbeat, busy or not.
func (w *Worker) Tick(now time.Duration, link Link) {
	if now-w.now > messages.Silence {
		w.heard = now // it was this process that stood still
	}
	w.now, w.link = now, link
	switch s := w.session; {
	case w.run == 0:
	case w.ExitAfterRun && now-w.heard > abandoned:
		w.finish(fmt.Errorf("the coordinator has been silent for %v", abandoned))
	case w.fetch != nil:
		w.keepFetching()
	case s == nil:
		w.greet()
	default:
		w.pulse()
		s.moved = false
	}
}

func (w *Worker) pulse() {
	var busy byte
	if w.session.running != nil || w.session.moved {
		busy = 1
	}
	w.send(w.session.inbox, append(le.AppendUint64(w.header(messages.KindPulse, w.session.round), uint64(w.link.MaxPayload)), busy))
}

// Receive is the one door: stale and foreign messages stop here. It may keep the message.
func (w *Worker) Receive(now time.Duration, message []byte) {
	w.now = max(w.now, now)
	switch h, body, err := messages.Split(message); {
	case err != nil || w.finished:
	case h.Kind == messages.KindCall:
		w.answer(h, body)
	case h.Kind == messages.KindPiece && w.fetch != nil && h.Run == w.run:
		w.takePiece(body)
	case w.session == nil || h.Version != messages.Version || h.Run != w.run:
	case h.Kind == messages.KindHello:
		w.greet()
	case h.Kind == messages.KindPulse:
		w.pulse()
	case h.Round >= w.session.round:
		w.session.handle(h, body, message)
	}
}

// Done ends a task.
func (w *Worker) Done(now time.Duration, task *Task, outcome Outcome) {
	if w.now = max(w.now, now); task.session == w.session {
		w.session.done(task, outcome)
	}
}

func (w *Worker) answer(h messages.Header, body []byte) {
	call := messages.Call{Phase: messages.Running}
	if h.Run == w.ended || h.Version == messages.Version && json.Unmarshal(body, &call) != nil {
		return
	}
	if h.Run != w.run {
		// A run keeps its workers for as long as it keeps calling.
		if call.Phase != messages.Running || w.session != nil && w.now-w.heard < lapse {
			return
		}
		w.Leave()
		w.join(h, &call)
	}
	if w.heard = w.now; call.Phase == messages.Ended {
		w.port.Log(Note{What: "the run ended"})
		w.ended, w.run = w.run, 0
		w.Leave()
		w.finish(nil)
	}
}

func (w *Worker) join(h messages.Header, call *messages.Call) {
	w.run, w.hello = h.Run, messages.Hello{Name: w.Name, Kernel: w.Kernel, Sums: sums.Revision, Games: GameRevision}
	var err error
	switch {
	case h.Version != messages.Version:
		err = errors.New(versionMismatch(messages.Version, h.Version))
	case call.Sums != sums.Revision:
		err = errors.New(sums.Mismatch(sums.Revision, call.Sums))
	case call.Game != nil && call.Game.Revision != GameRevision:
		err = errors.New(gameMismatch(GameRevision, call.Game.Revision))
	case call.Fingerprint != w.Fingerprint:
		err = fmt.Errorf("it holds other data (%s) than the run (%s): give both the same data and reading flags", w.Fingerprint, Printable(call.Fingerprint))
		if call.Game != nil {
			err = fmt.Errorf("%w; a worker that reads files for a game also needs --for FILE.game", err)
		}
	case call.Game != nil:
		w.fetchGame(call)
		return
	}
	w.settle(call, call.Problem, err)
}

// settle builds the run's problem, unless there is a reason not to, and tells the coordinator what came of it.
func (w *Worker) settle(call *messages.Call, spec []byte, err error) {
	var m *sums.Model
	if w.fetch = nil; err == nil {
		m, w.hello.Threads, err = w.port.Join(spec)
	}
	if err != nil {
		w.hello.Refusal = cmp.Or(err.Error(), "it failed")
		w.port.Log(Note{What: "this worker was turned away", Reason: Printable(err.Error()), Trouble: true})
		w.finish(fmt.Errorf("turned away: %w", err))
	} else {
		w.hello.Shards = make([]byte, len(m.ShardRows))
		for i := range w.hello.Shards {
			if m.Sees(i) {
				w.hello.Shards[i] = visible
			}
		}
		w.session = &session{Worker: w, model: m, inbox: w.Job.Inbox(w.run), lender: w.Loan.peer(w.run)}
		w.port.Log(Note{What: "joined a run", Reason: fmt.Sprintf("%s for %s, with %d shards visible", m.Name, Printable(call.Name), bytes.Count(w.hello.Shards, []byte{visible}))})
	}
	w.greet()
}

func (w *Worker) greet() {
	h, hello := messages.Header{Kind: messages.KindHello, Run: w.run, Sender: w.ID}, w.hello
	hello.MaxPayload, hello.Broker = w.link.MaxPayload, w.link.Broker
	message := messages.Control(h, hello)
	if len(message) > w.link.MaxPayload {
		message = messages.Control(h, messages.Hello{Refusal: fmt.Sprintf("its broker's max_payload is %d bytes, and it needs %d", w.link.MaxPayload, len(message))})
	}
	w.port.Send(w.Job.Inbox(w.run), message)
}

// Leave tells the coordinator, so that the shards move at once and not after a silence.
func (w *Worker) Leave() {
	if w.session != nil {
		w.Loan.recall()
		w.port.Quit()
		if w.hello.Leaving, w.hello.Shards, w.session = true, nil, nil; w.run != 0 {
			w.greet()
		}
	}
	w.run, w.fetch = 0, nil
}
