package coordinator

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/messages"
)

const (
	maxChunk = 256 << 10

	// A stock broker stalls publishers once 32 MiB wait for one reader.
	inputWindow = 4 << 20  // for each worker
	replyWindow = 16 << 20 // for all workers together

	// On a slow link heartbeats queue behind a window, and a live worker seems lost.
	// So each time one comes back, the windows shrink to a quarter.
	maxNarrowing = 3

	// A round that has lost this many workers, over longer than the worker timeout, fails.
	maxLosses = 5

	leastPatience = 2 * tickEvery
	mostPatience  = 500 * time.Millisecond
	slowRound     = 30 * time.Second
)

// round is the broadcast in flight, and the plan that it follows.
type round struct {
	number  uint64
	request messages.Request
	active  []*member // those with work
	owners  []*member // of each of request.Assignments
	parts   []reduce.Part
	input   []float64
	asking  []byte // the encoded request
	out     []byte

	narrowed int
	class    int // of the job

	open   int  // replies not yet whole
	broken bool // a worker was lost with its reply

	began, progressed time.Time
	patience          time.Duration
	retried, warned   bool
	usual             [reduce.Classes]time.Duration

	computed, travelled, waited time.Duration
}

func (c *cluster) sum(ctx context.Context, job *reduce.Job, length, _ int) ([]float64, error) {
	c.input = job.Input
	defer c.loan.Recall()
	for began, lost := time.Now(), c.recorder.lost.Load(); ; {
		if losses := c.recorder.lost.Load() - lost; losses >= maxLosses+int64(len(c.active)) && time.Since(began) > c.config.WorkerTimeout {
			return nil, fmt.Errorf("workers were lost %d times in one round: see their logs, and check their memory and network", losses)
		}
		if c.replan {
			if err := c.plan(ctx); err != nil {
				return nil, err
			}
		}
		if err := c.ask(job, length); err != nil {
			return nil, err
		}
		for c.open > 0 && !c.broken {
			if err := c.wait(ctx); err != nil {
				return nil, err
			}
		}
		if !c.broken {
			c.account(job, began)
			reduce.Combine(job.Nodes[0], c.parts)
			return c.parts[0].Sum, nil
		}
	}
}

// plan shares the shards among the live workers, once every shard has one.
func (c *cluster) plan(ctx context.Context) error {
	c.open = 0
	for began := time.Now(); len(c.orphans()) > 0; {
		if time.Since(began) > c.config.WorkerTimeout {
			return c.orphanError()
		}
		if err := c.wait(ctx); err != nil {
			return err
		}
	}
	c.replan, c.active, c.owners, c.request.Assignments = false, nil, nil, nil
	for _, m := range c.members {
		if m.nodes = 0; !m.live {
			m.reply, m.receiver = nil, messages.Receiver{}
		}
	}
	owners, root := assign(c.members, len(c.shardRows)), reduce.Span{Hi: len(c.shardRows)}
	for lo, hi := 0, 0; lo < len(owners); lo = hi {
		m := owners[lo]
		for hi < len(owners) && owners[hi] == m {
			hi++
		}
		if m.nodes == 0 {
			c.active = append(c.active, m)
		}
		for _, node := range reduce.Cover(nil, root, reduce.Span{Lo: lo, Hi: hi}) {
			m.nodes++
			c.owners = append(c.owners, m)
			c.request.Assignments = append(c.request.Assignments, messages.Assignment{Worker: m.id, Lo: uint32(node.Lo), Hi: uint32(node.Hi)})
		}
	}
	return nil
}

func (c *cluster) header(buf []byte, kind messages.Kind) []byte {
	return messages.Header{Kind: kind, Run: c.run, Sender: c.run, Round: c.number}.Append(buf[:0])
}

// ask broadcasts a new round.
func (c *cluster) ask(job *reduce.Job, length int) error {
	request, input := &c.request, kernel.Bytes(c.input)
	request.Sum, request.Seed, request.Draw, request.Counts = uint32(job.Kind), job.Seed, job.Draw, job.Counts
	payload := int(c.link.MaxPayload())
	for _, m := range c.active {
		payload = min(payload, m.maxPayload)
	}
	if need := max(request.Overhead(), messages.ChunkOverhead+messages.MinChunk); payload < need {
		return fmt.Errorf("the broker's max_payload is %d bytes: this run needs at least %d", payload, need)
	}
	chunk := min(payload-messages.ChunkOverhead, maxChunk)
	request.Input, request.Reply = messages.NewFlow(chunk, inputWindow>>(2*c.narrowed)), messages.NewFlow(chunk, replyWindow>>(2*c.narrowed)/len(c.active))
	if request.Inline = nil; len(input) <= min(payload-request.Overhead(), maxChunk) {
		request.Inline = input
	}

	c.number++
	c.began = time.Now()
	c.asking = request.Append(c.header(c.asking, messages.KindRequest))
	lent := c.loan.Lend(c.run, c.number, c.input) && !slices.ContainsFunc(c.active, func(m *member) bool { return m.loan == nil })
	c.link.Send(c.broadcast, c.asking)
	if request.Inline == nil && !lent {
		for index := range request.Input.Pushed(len(input)) {
			c.sendChunk(c.broadcast, index)
		}
	}

	for _, m := range c.active {
		m.reply = kernel.Resize(m.reply, m.nodes*length)
		m.receiver.Reset(kernel.Bytes(m.reply), request.Reply)
		m.nodes = 0
	}
	c.parts = c.parts[:0]
	for i, m := range c.owners {
		a := request.Assignments[i]
		c.parts = append(c.parts, reduce.Part{Span: reduce.Span{Lo: int(a.Lo), Hi: int(a.Hi)}, Sum: m.reply[m.nodes*length:][:length]})
		m.nodes++
	}
	c.open, c.broken, c.retried, c.warned, c.progressed = len(c.active), false, false, false, c.began
	c.class = job.Class()
	c.patience = min(max(2*c.usual[c.class], leastPatience), mostPatience<<c.narrowed)
	return nil
}

func (c *cluster) sendChunk(subject string, index int) {
	c.out = c.request.Input.AppendChunk(c.header(c.out, messages.KindChunk), kernel.Bytes(c.input), index, 0)
	c.link.Send(subject, c.out)
}

func (c *cluster) want(m *member) {
	var wanted bool
	if c.out, wanted = m.receiver.AppendWant(c.header(c.out, messages.KindWant)); wanted {
		c.link.Send(m.inbox, c.out)
	}
}

// collect takes a message of this round from a worker that has work in it.
func (c *cluster) collect(m *member, kind messages.Kind, body []byte) error {
	switch kind {
	case messages.KindFailure:
		return c.hearFailure(m, body)
	case messages.KindWant:
		for index := range c.request.Input.Wanted(body, 8*len(c.input)) {
			c.sendChunk(m.inbox, index)
		}
	case messages.KindChunk:
		if !m.receiver.Put(body) {
			return nil
		}
		if !m.receiver.Done() && m.loan.CopyTo(m.reply, c.run, c.number) {
			m.receiver.Reset(nil, c.request.Reply) // nothing is left to gather
		}
		if m.receiver.Done() {
			c.open--
		} else {
			c.want(m)
		}
	default:
		return nil
	}
	m.heard = time.Now()
	c.progressed = m.heard
	return nil
}

// retry asks again for what a round still lacks, once nothing has moved for a while.
func (c *cluster) retry() {
	if c.open == 0 || c.broken || time.Since(c.progressed) < c.patience {
		return
	}
	slow := !c.warned && time.Since(c.began) > slowRound
	for _, m := range c.active {
		switch {
		case m.receiver.Done():
			continue
		case m.receiver.Started():
			m.receiver.Rewind()
			c.want(m)
		default:
			c.link.Send(m.inbox, c.asking)
		}
		if slow {
			c.log.Info("still waiting for a live worker's sum", zap.String("worker", m.Name))
		}
	}
	c.warned, c.retried = c.warned || slow, true
	c.progressed, c.patience = time.Now(), min(2*c.patience, mostPatience<<c.narrowed)
}

// account books a finished round, whose first attempt was made at began.
func (c *cluster) account(job *reduce.Job, began time.Time) {
	var slowest time.Duration
	for _, m := range c.active {
		m.Compute += m.receiver.Computed.Seconds()
		slowest = max(slowest, m.receiver.Computed)
	}
	for i, m := range c.owners {
		for shard := c.parts[i].Lo; shard < c.parts[i].Hi; shard++ {
			if len(job.Counts) > 0 {
				m.Rows += int64(job.Counts[shard])
			} else {
				m.Rows += int64(c.shardRows[shard])
			}
		}
	}
	took := time.Since(c.began)
	slowest = min(slowest, took)
	usual := &c.usual[job.Class()]
	// A round that was repeated says how long the sum takes, but not the trip.
	trip := took - slowest
	if c.retried && *usual > 0 {
		trip = min(trip, *usual)
	}
	*usual = slowest + trip
	c.computed, c.travelled, c.waited = c.computed+slowest, c.travelled+trip, c.waited+c.began.Sub(began)+took-*usual
}
