package cluster

import (
	"cmp"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/messages"
)

const (
	maxChunk = 256 << 10

	// A stock broker stalls publishers once 32 MiB wait for one reader.
	inputWindow = 4 << 20  // for each worker
	replyWindow = 16 << 20 // for all workers together
)

// sum is one job on its way. Its round stays the same for all who are asked for a part of it, and
// any parcels that cover the tree give the same bits.
type sum struct {
	job    reduce.Job
	length int
	open   bool // a result is wanted
	asked  bool // in this round
	result []float64

	round   uint64
	order   order // without anyone's own part
	payload int   // that its messages need not exceed
	first   *plan
	claims  []*claim
	parts   []reduce.Part
	covered []bool
	missing int

	began, askedAt, arrivedAt time.Duration
	lostBefore                int
	patience                  time.Duration
	repeated, warned          bool
	flattened                 bool
}

// Begin asks for the sum of a job over the whole tree. The job must not change until there is a Result.
func (c *Coordinator) Begin(now time.Duration, job *reduce.Job, length int) {
	c.advance(now)
	s := &c.sum
	s.job, s.length, s.open, s.asked, s.result, s.began, s.lostBefore = *job, length, true, false, nil, c.now, c.lost
	c.ask()
}

// Abandon lets go of an open sum, and of its job.
func (c *Coordinator) Abandon() {
	c.Loan.recall()
	c.sum.open, c.sum.asked = false, false
}

// ask opens a new round, once every shard has a holder.
func (c *Coordinator) ask() {
	s := &c.sum
	if s.asked = false; c.orphans > 0 || c.err != nil {
		return
	}
	if c.plan == nil {
		c.plan = c.newPlan(c.share(), true)
		c.forgetTallies()
	}
	p := c.plan
	c.rounds++
	c.prepare(s, p, c.rounds)
	s.patience = min(max(2*c.usualFor(s), leastPatience), mostPatience<<c.narrowed)
	lent := c.Loan.lend(loanKey{c.Run, s.round, 0}, s.job.Input) && !slices.ContainsFunc(p.duties, func(d *duty) bool { return d.loan == nil })
	if slices.ContainsFunc(p.duties, func(d *duty) bool { return d.confirmed }) && !c.sendOrder(s, p, nil, true) && !lent {
		for index := range s.order.Input.Pushed(8 * len(s.job.Input)) {
			c.sendChunk(p.subject, s.round, label{}, s.order.Input, kernel.Bytes(s.job.Input), index)
		}
	}
	c.enlist(s, p)
}

// prepare sizes the messages of a round.
func (c *Coordinator) prepare(s *sum, p *plan, round uint64) {
	s.round, s.first, s.payload, s.asked, s.askedAt, s.arrivedAt = round, p, c.leastPayload(), true, c.now, c.now
	s.claims, s.parts, s.repeated, s.warned, s.flattened = s.claims[:0], s.parts[:0], false, false, false
	s.covered, s.missing = slices.Grow(s.covered[:0], len(c.holders))[:len(c.holders)], len(c.holders)
	clear(s.covered)
	c.checkPayload(s.payload, chunkOverhead+messages.MinChunk)
	chunk := min(s.payload-chunkOverhead, maxChunk)
	s.order.Request = messages.Request{
		Sum: uint32(s.job.Kind), Seed: s.job.Seed, Draw: s.job.Draw, Counts: s.job.Counts,
		Input: messages.NewFlow(chunk, inputWindow>>(2*c.narrowed)), Reply: messages.NewFlow(chunk, replyWindow>>(2*c.narrowed)/len(p.claims)),
	}
	if reply := &s.order.Reply; c.Shrink > 1 {
		reply.ChunkSize = max(reply.ChunkSize/uint32(c.Shrink), messages.MinChunk)
	}
}

func (c *Coordinator) leastPayload() int {
	least := c.link.MaxPayload
	for _, m := range c.members {
		if m.live && m.maxPayload > 0 {
			least = min(least, m.maxPayload)
		}
	}
	return least
}

func (c *Coordinator) checkPayload(limit, need int) {
	if limit < need {
		c.fail("the broker's max_payload is %d bytes: this run needs at least %d", limit, need)
	}
}

// enlist adds a plan's claims to a sum, and tells each worker that the broadcast does not reach.
func (c *Coordinator) enlist(s *sum, p *plan) {
	for _, k := range p.claims {
		k.reset()
		k.askedAt, k.movedAt, k.quiet, k.late = c.now, c.now, 0, false
		s.claims = append(s.claims, k)
	}
	for _, d := range p.duties {
		fresh := d.duty == nil || d.duty.round != s.round
		if d.duty, d.round, d.failed = d, s.round, false; !d.confirmed {
			c.sendOrder(s, p, d, fresh)
		}
	}
}

// sendOrder tells one worker its duty, or with nil broadcasts. It reports whether the input went
// with it, which it does only the first time: a worker that still lacks it will ask.
func (c *Coordinator) sendOrder(s *sum, p *plan, d *duty, first bool) (inline bool) {
	o, subject := s.order, p.subject
	if o.plan, o.standing = p.id, p.standing; d != nil {
		o.routes, o.Assignments, subject = d.routes, d.leaves, d.inbox
	}
	c.checkPayload(s.payload, o.size())
	if inline = first && 8*len(s.job.Input) <= min(s.payload-o.size(), maxChunk); inline {
		o.Inline = kernel.Bytes(s.job.Input)
	}
	c.send(subject, o.append(c.header(messages.KindRequest, s.round)))
	return inline
}

// collect takes a worker's message about a sum.
func (c *Coordinator) collect(s *sum, m *member, kind messages.Kind, body []byte) {
	if m.live {
		m.heard = c.now
	}
	if kind == messages.KindFailure {
		c.hearFailure(s, m, decodeFailure(body))
		return
	}
	l, rest, ok := splitLabel(body)
	switch {
	case ok && kind == messages.KindWant:
		for index := range s.order.Input.Wanted(rest, 8*len(s.job.Input)) {
			c.sendChunk(m.inbox, s.round, label{}, s.order.Input, kernel.Bytes(s.job.Input), index)
		}
		for _, k := range s.claims {
			if k.sender.member == m {
				k.movedAt = c.now
			}
		}
	case ok && kind == messages.KindChunk:
		for _, k := range s.claims {
			if k.from == m.id && k.id == l.route && k.sender.plan.id == l.plan {
				c.takeChunk(s, k, l, rest)
				return
			}
		}
	}
}

func (c *Coordinator) takeChunk(s *sum, k *claim, l label, chunk []byte) {
	length := len(k.nodes) * s.length
	if !k.put(l, chunk, length, s.order.Reply) {
		return
	}
	if k.movedAt = c.now; !k.receiver.Done() && !k.sender.loan.copyTo(k.parcel, loanKey{c.Run, s.round, l.plan}) {
		c.sendWant(k.sender.inbox, s.round, l, &k.receiver)
		return
	}
	if !k.open(length) {
		return
	}
	if k.took, s.arrivedAt = c.now-k.askedAt, c.now; s == &c.probe {
		c.judgeProbe(k)
		return
	}
	c.book(k)
	for i, node := range k.nodes {
		s.parts = append(s.parts, reduce.Part{Span: node, Sum: k.sums[i*s.length:][:s.length]})
	}
	if s.missing == 0 {
		c.finish()
	}
}

// finish adds up the largest parts that there are.
func (c *Coordinator) finish() {
	s := &c.sum
	c.Abandon()
	slices.SortFunc(s.parts, func(a, b reduce.Part) int { return cmp.Or(a.Lo-b.Lo, b.Hi-a.Hi) })
	tiles := s.parts[:1]
	for _, part := range s.parts[1:] {
		if part.Lo >= tiles[len(tiles)-1].Hi {
			tiles = append(tiles, part)
		}
	}
	reduce.Combine(c.root(), tiles, &s.job)
	s.result = tiles[0].Sum
	c.account()
	c.learn()
}
