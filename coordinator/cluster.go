package coordinator

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/internal/link"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
)

const (
	tickEvery = 10 * time.Millisecond
	inboxSize = 1 << 14
	maxEvents = 200
	maxWeight = 1 << 12 // of the threads that a worker claims
)

// member is a worker that has answered the call.
type member struct {
	WorkerShare
	id            uint64
	inbox         string
	sees          []byte
	maxPayload    int
	heard         time.Time
	live, wasLost bool

	nodes    int // of the tree, in the current plan
	reply    []float64
	receiver messages.Receiver
	loan     *link.Loan // nil unless it is in this process
}

// cluster tracks the workers of a run. All of it runs on the method's goroutine,
// which reads the inbox while it waits for a round.
type cluster struct {
	config   *Config
	recorder *recorder
	log      *zap.Logger
	link     *link.Link
	loan     *link.Loan
	caller   *caller
	job      messages.Job
	run      uint64
	inbox    chan *nats.Msg
	ticker   *time.Ticker

	shardRows []int
	members   []*member // in the order of joining
	byID      map[uint64]*member
	refusals  map[uint64]string
	epoch     int
	broadcast string
	replan    bool
	events    []Event

	round
}

func openCluster(ctx context.Context, m *sums.Model, config *Config, rec *recorder) (*cluster, error) {
	l, err := link.Dial(ctx, config.NATS, config.Options, config.WorkerTimeout, config.Logger)
	if err != nil {
		return nil, err
	}
	job, _ := messages.ParseJob(config.Job)
	c := &cluster{
		config: config, recorder: rec, log: config.Logger, link: l, job: job, run: messages.NewID(),
		inbox: make(chan *nats.Msg, inboxSize), shardRows: m.ShardRows,
		byID: map[uint64]*member{}, refusals: map[uint64]string{}, replan: true,
	}
	c.broadcast = job.Broadcast(c.run, 0)
	if _, err = l.ChanSubscribe(job.Inbox(c.run), c.inbox); err == nil {
		call := messages.Call{Phase: messages.Probing, Name: link.Name(), Started: time.Now().UnixNano(), Fingerprint: m.Fingerprint, Problem: m.Spec, Sums: sums.Revision}
		c.caller, err = startCaller(l, job, c.run, call)
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	c.ticker, c.loan = time.NewTicker(tickEvery), l.OpenLoan(c.run)
	if err := c.assemble(ctx); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *cluster) close() {
	c.ticker.Stop()
	c.caller.end()
	c.loan.Close()
	c.link.Close()
}

// assemble claims the job and waits for the first workers.
func (c *cluster) assemble(ctx context.Context) error {
	private := c.link.InProcess()
	for began := time.Now(); !private && time.Since(began) < probeTime; {
		if err := c.wait(ctx); err != nil {
			return err
		}
	}
	c.caller.announce(func(call *messages.Call) { call.Phase = messages.Running })
	if !private {
		c.log.Info("waiting for workers", zap.String("job", string(c.job)), zap.Int("wanted", c.config.Workers))
	}
	began := time.Now()
	for c.liveCount() < c.config.Workers || len(c.orphans()) > 0 {
		if time.Since(began) > c.config.WorkerTimeout {
			if len(c.orphans()) > 0 {
				return c.orphanError()
			}
			c.log.Warn("starting with fewer workers than wanted", zap.Int("workers", c.liveCount()))
			break
		}
		if err := c.wait(ctx); err != nil {
			return err
		}
	}
	return nil
}

// wait handles one message or one tick of the clock.
func (c *cluster) wait(ctx context.Context) error {
	select {
	case message := <-c.inbox:
		return c.receive(message.Data)
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-c.ticker.C:
	}
	select {
	case err := <-c.link.Broken:
		return err
	case err := <-c.caller.rival:
		return err
	default:
	}
	c.recorder.connected.Store(c.link.IsConnected())
	// Silence counts only once everything that was said has been read.
	for range len(c.inbox) {
		if err := c.receive((<-c.inbox).Data); err != nil {
			return err
		}
	}
	for _, m := range c.members {
		if m.live && time.Since(m.heard) > messages.Silence {
			c.lose(m, "fell silent")
		}
	}
	c.retry()
	return c.checkOverdue()
}

// receive is the one door: stale, repeated and foreign messages stop here.
func (c *cluster) receive(message []byte) error {
	h, body, err := messages.Split(message)
	m := c.byID[h.Sender]
	switch {
	case err != nil || h.Run != c.run:
	case h.Version != messages.Version:
		c.refuse(h.Sender, fmt.Sprintf("%x", h.Sender), fmt.Sprintf("it speaks protocol version %d, and the coordinator version %d", h.Version, messages.Version))
	case h.Kind == messages.KindHello:
		c.greet(h.Sender, body)
	case m != nil && m.nodes > 0 && h.Round == c.number && c.open > 0:
		return c.collect(m, h.Kind, body)
	}
	return nil
}

func (c *cluster) greet(id uint64, body []byte) {
	var hello messages.Hello
	if json.Unmarshal(body, &hello) != nil {
		return
	}
	name := link.Printable(hello.Name)
	if hello.Refusal != "" {
		c.refuse(id, name, link.Printable(hello.Refusal))
		return
	}
	if hello.Sums != sums.Revision {
		c.refuse(id, name, sums.Mismatch(hello.Sums, sums.Revision))
		return
	}
	if len(hello.Shards) != len(c.shardRows) {
		c.refuse(id, name, fmt.Sprintf("it knows %d shards, and the run has %d", len(hello.Shards), len(c.shardRows)))
		return
	}
	m := c.byID[id]
	if m == nil {
		m = &member{id: id, inbox: c.job.Inbox(id), sees: hello.Shards, loan: c.loan.Peer(id)}
		m.WorkerShare = WorkerShare{Name: name, Kernel: link.Printable(hello.Kernel), Threads: min(max(hello.Threads, 1), maxWeight)}
		c.byID[id], c.members = m, append(c.members, m)
	}
	m.heard = time.Now()
	if hello.MaxPayload > 0 {
		m.maxPayload = hello.MaxPayload
	}
	switch {
	case hello.Leaving && m.live:
		c.lose(m, "left")
	case !hello.Leaving && !m.live:
		if m.wasLost {
			c.narrowed = min(c.narrowed+1, maxNarrowing)
		}
		m.live, c.replan = true, true
		c.recorder.workers.Add(1)
		if c.number > 0 {
			c.note("worker joined", m.Name, "")
		}
	}
}

func (c *cluster) refuse(id uint64, name, reason string) {
	if _, known := c.refusals[id]; !known && len(c.refusals) < maxEvents {
		c.refusals[id] = fmt.Sprintf("worker %s was turned away: %s", name, reason)
		c.note("worker turned away", name, reason)
	}
}

func (c *cluster) lose(m *member, how string) {
	m.live, m.wasLost, c.replan = false, true, true
	if m.nodes > 0 && !m.receiver.Done() {
		c.broken = true
	}
	c.recorder.workers.Add(-1)
	c.recorder.lost.Add(1)
	c.epoch++
	c.broadcast = c.job.Broadcast(c.run, c.epoch)
	c.caller.announce(func(call *messages.Call) { call.Epoch = c.epoch })
	c.note("worker lost", m.Name, "it "+how)
}

func (c *cluster) note(what, worker, reason string) {
	event := Event{Round: int(c.number), Text: what + ": " + worker}
	fields := []zap.Field{zap.String("worker", worker), zap.Uint64("round", c.number)}
	if reason == "" {
		c.log.Info(what, fields...)
	} else {
		event.Text += ": " + reason
		c.log.Warn(what, append(fields, zap.String("reason", reason))...)
	}
	if c.number > 0 {
		event.Seconds = c.recorder.seconds()
	}
	if len(c.events) < maxEvents {
		c.events = append(c.events, event)
	}
}

func (c *cluster) liveCount() int { return int(c.recorder.workers.Load()) }

// orphans lists the shards that no live worker can see.
func (c *cluster) orphans() []int {
	var shards []int
	for i := range c.shardRows {
		if !slices.ContainsFunc(c.members, func(m *member) bool { return m.holds(i) }) {
			shards = append(shards, i)
		}
	}
	return shards
}

func (m *member) holds(shard int) bool { return m.live && m.sees[shard] != 0 }

func (c *cluster) orphanError() error {
	const listed = 64
	orphans := c.orphans()
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(orphans[:min(len(orphans), listed)]), "[]"), " ", ", ")
	if len(orphans) > listed {
		list += fmt.Sprintf(" and %d more", len(orphans)-listed)
	}
	text := fmt.Sprintf("no live worker on job %q has held shards %s (of %d) for %v", c.job, list, len(c.shardRows), c.config.WorkerTimeout)
	if !c.link.IsConnected() {
		text += "; the broker cannot be reached"
	}
	for _, refusal := range c.refusals {
		return fmt.Errorf("%s; %s", text, refusal)
	}
	return fmt.Errorf("%s", text)
}

func (c *cluster) activity() Activity {
	a := Activity{Compute: c.computed.Seconds(), Network: c.travelled.Seconds(), Waiting: c.waited.Seconds(), Events: c.events}
	for _, m := range c.members {
		a.Workers = append(a.Workers, m.WorkerShare)
	}
	slices.SortStableFunc(a.Workers, func(x, y WorkerShare) int { return strings.Compare(x.Name, y.Name) })
	return a
}
