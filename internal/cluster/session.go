package cluster

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
)

const (
	// maxDrawn bounds the rows that a request may have one shard draw.
	maxDrawn = 1 << 26
	// maxEarly bounds the bytes that are kept because they overtook their order.
	maxEarly = 2 * replyWindow
	// Repeats of an order that queued up during a long sum are answered by its reply.
	justAnswered = 5 * time.Millisecond
)

// session serves the rounds of one run. Of those it remembers only the latest.
type session struct {
	*Worker
	model  *sums.Model
	inbox  string // the coordinator's
	lender *Loan  // the coordinator's, if it is in this process

	incoming order // as last decoded
	standing *duties

	round     uint64
	job       reduce.Job
	flows     struct{ input, reply messages.Flow }
	gathering bool
	receiver  messages.Receiver
	held      []reduce.Part // its own sums
	spent     timing
	duties    *duties // of the round's latest plan
	failure   error   // of those

	task      Task
	running   *Task
	cancelled bool
	buffers   [][]float64
	used      int // of those, in this round

	early      [][]byte
	earlyBytes int
	moved      bool // a chunk has come or gone since the last pulse
}

func (s *session) handle(h messages.Header, body, message []byte) {
	if h.Kind == messages.KindRequest {
		if s.incoming.decode(body) == nil {
			s.obey(h.Round, &s.incoming)
		}
		return
	}
	l, rest, ok := splitLabel(body)
	switch current := h.Round == s.round && s.duties != nil; {
	case !ok:
	case h.Kind == messages.KindChunk && (!current || l.plan > s.duties.plan):
		for s.earlyBytes += len(message); s.earlyBytes > maxEarly && len(s.early) > 0; s.early = s.early[1:] {
			s.earlyBytes -= len(s.early[0])
		}
		s.early = append(s.early, message)
	case !current:
	case h.Kind == messages.KindChunk && l.plan == 0:
		s.takeInput(rest)
	case l.plan != s.duties.plan:
	case h.Kind == messages.KindChunk:
		s.takeParcel(l, rest)
	case h.Kind == messages.KindWant:
		s.resend(l, rest)
	}
}

func (s *session) obey(round uint64, o *order) {
	direct, d := len(o.Assignments) > 0, s.standing
	switch {
	case round == s.round && s.duties != nil && o.plan <= s.duties.plan:
		if o.plan == s.duties.plan && direct {
			s.repeat()
		}
		return
	case d != nil && d.plan == o.plan:
	case !direct:
		return
	default:
		d = s.newDuties(o)
		if o.standing && (s.standing == nil || o.plan > s.standing.plan) {
			s.standing = d
			s.port.Follow(s.Job.Broadcast(s.run, int(o.plan)))
		}
	}
	s.Loan.recall()
	d.reset()
	isNew := round > s.round
	if s.round, s.duties, s.failure = round, d, nil; isNew {
		s.begin(o)
	}
	if !s.sensible() {
		s.gathering = false
		s.fail(errors.New("the request does not fit this worker's problem"))
		return
	}
	if isNew {
		s.fetchInput(o)
	}
	if s.gathering && direct { // no chunks were pushed to it
		s.repeat()
	}
	s.replayEarly()
	s.proceed()
}

// begin forgets the last round. A task of that keeps its input and counts. The buffers are not used again before it has ended.
func (s *session) begin(o *order) {
	if s.running != nil {
		s.job = reduce.Job{}
	}
	s.job = reduce.Job{Kind: sums.Kind(o.Sum), Input: s.job.Input, Counts: append(s.job.Counts[:0], o.Counts...), Seed: o.Seed, Draw: o.Draw}
	s.flows.input, s.flows.reply = o.Input, o.Reply
	s.held, s.used, s.spent, s.gathering = s.held[:0], 0, timing{worker: s.ID}, false
}

// sensible checks every size in an order before anything is allocated for it.
func (s *session) sensible() bool {
	counts := s.job.Counts
	return s.duties.sound && s.model.Offers(s.job.Kind) && (len(counts) == 0 || len(counts) == len(s.model.ShardRows) && slices.Max(counts) <= maxDrawn)
}

func (s *session) fetchInput(o *order) {
	s.job.Input = kernel.Resize(s.job.Input, s.model.Sums[s.job.Kind].Input)
	if input := kernel.Bytes(s.job.Input); len(o.Inline) == len(input) {
		copy(input, o.Inline)
	} else if !s.lender.copyTo(s.job.Input, loanKey{s.run, s.round, 0}) {
		s.gathering = true
		s.receiver.Reset(input, s.flows.input)
	}
}

func (s *session) takeInput(chunk []byte) {
	if !s.gathering || !s.receiver.Put(chunk) {
		return
	}
	if s.moved, s.gathering = true, !s.receiver.Done(); s.gathering {
		s.sendWant(s.inbox, s.round, label{}, &s.receiver)
	}
	s.proceed()
}

func (s *session) replayEarly() {
	early := s.early
	s.early, s.earlyBytes = nil, 0
	for _, message := range early {
		s.Receive(s.now, message)
	}
}

// take returns memory that lasts for the round, with room for this worker's trailer after it.
func (s *session) take(length int) []float64 {
	if s.used++; s.used > len(s.buffers) {
		s.buffers = append(s.buffers, nil)
	}
	s.buffers[s.used-1] = kernel.Resize(s.buffers[s.used-1], length+ownTrailer)
	return s.buffers[s.used-1][:length]
}

func (s *session) length() int { return s.model.Sums[s.job.Kind].Length }

func (s *session) holds(node reduce.Span) bool {
	return slices.ContainsFunc(s.held, func(p reduce.Part) bool { return p.Span == node })
}

// proceed does the next thing that the duties need: stop an old task, start a new one, or send.
func (s *session) proceed() {
	if t := s.running; t != nil {
		if !s.cancelled && (t.round != s.round || !slices.ContainsFunc(t.Nodes, func(node reduce.Span) bool { return slices.Contains(s.duties.leaves, node) })) {
			s.cancelled = true
			s.port.Cancel()
		}
		return
	}
	if s.gathering || s.failure != nil {
		return
	}
	if !slices.ContainsFunc(s.duties.leaves, func(leaf reduce.Span) bool { return !s.holds(leaf) }) {
		s.dispatch()
		return
	}
	nodes := slices.DeleteFunc(append(s.task.Nodes[:0], s.duties.leaves...), s.holds)
	s.task = Task{Job: s.job, Out: s.take(len(nodes) * s.length()), session: s, round: s.round}
	s.task.Nodes, s.running, s.cancelled = nodes, &s.task, false
	s.port.Start(s.running)
}

func (s *session) done(t *Task, outcome Outcome) {
	switch s.running = nil; {
	case s.cancelled && outcome.Err != nil:
		if !errors.Is(outcome.Err, context.Canceled) { // others have taken over, and the user must still learn why
			s.report(0, outcome.Err)
		}
	case t.round != s.round:
	case outcome.Err != nil:
		s.fail(outcome.Err)
	default:
		s.spent.computed, s.spent.loaded = s.spent.computed+outcome.Computed, s.spent.loaded+outcome.Loaded
		for i, node := range t.Nodes {
			s.held = append(s.held, reduce.Part{Span: node, Sum: t.Out[i*s.length():][:s.length()]})
		}
	}
	s.proceed()
}

// repeat answers an order that it has had before with whatever the coordinator may lack.
func (s *session) repeat() {
	switch {
	case s.failure != nil:
		s.sendFailure(s.round, s.failure)
	case s.gathering:
		s.receiver.Rewind()
		s.sendWant(s.inbox, s.round, label{}, &s.receiver)
	default:
		s.remind()
	}
}
