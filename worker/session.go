package worker

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/link"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
)

const (
	// maxDrawn bounds the rows that a request may have one shard draw.
	maxDrawn = 1 << 26

	// Repeats of a request that queued up during a long sum are answered by its reply.
	justAnswered = 5 * time.Millisecond
)

type stage int

const (
	idle stage = iota // nothing of this round is ours
	gathering
	answered
	failed
)

// session serves the rounds of one run. It remembers only the latest.
type session struct {
	mu     sync.Mutex
	ctx    context.Context
	cancel context.CancelFunc
	worker *worker
	model  *sums.Model
	engine *reduce.Engine
	run    uint64
	inbox  string     // the coordinator's
	lender *link.Loan // the coordinator's, if it is in this process

	round      uint64
	stage      stage
	request    messages.Request
	job        reduce.Job
	input      []float64
	receiver   messages.Receiver
	reply      []float64
	failure    error
	computed   time.Duration
	answeredAt time.Time
	out        []byte
}

func newSession(ctx context.Context, w *worker, m *sums.Model) *session {
	s := &session{worker: w, model: m, engine: reduce.NewEngine(m, w.Threads), run: w.run, inbox: w.job.Inbox(w.run)}
	s.lender = w.loan.Peer(w.run)
	s.ctx, s.cancel = context.WithCancel(ctx)
	return s
}

// close returns once no sum is running.
func (s *session) close() {
	s.cancel()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stage = idle
}

// handle is the one door: stale and foreign messages stop here.
func (s *session) handle(message []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	h, body, err := messages.Split(message)
	if err != nil || h.Version != messages.Version || h.Run != s.run || h.Round < s.round || s.ctx.Err() != nil {
		return
	}
	switch {
	case h.Round > s.round:
		if h.Kind == messages.KindRequest && s.request.Decode(body) == nil {
			s.round = h.Round
			s.begin()
		}
	case h.Kind == messages.KindRequest:
		s.repeat()
	case h.Kind == messages.KindChunk && s.stage == gathering:
		if s.receiver.Put(body) && s.receiver.Done() {
			s.compute()
		} else {
			s.ask()
		}
	case h.Kind == messages.KindWant && s.stage == answered:
		for index := range s.request.Reply.Wanted(body, 8*len(s.reply)) {
			s.sendChunk(index)
		}
	}
}

func (s *session) begin() {
	request := &s.request
	s.job = reduce.Job{Kind: sums.Kind(request.Sum), Counts: request.Counts, Seed: request.Seed, Draw: request.Draw, Nodes: s.job.Nodes[:0]}
	for _, a := range request.Assignments {
		if a.Worker == s.worker.id {
			s.job.Nodes = append(s.job.Nodes, reduce.Span{Lo: int(a.Lo), Hi: int(a.Hi)})
		}
	}
	if s.stage = idle; len(s.job.Nodes) == 0 {
		return
	}
	if !s.sensible() {
		s.fail(errors.New("the request does not fit this worker's problem"))
		return
	}
	s.input = kernel.Resize(s.input, s.model.Sums[s.job.Kind].Input)
	s.job.Input = s.input
	if len(request.Inline) == 8*len(s.input) {
		copy(kernel.Bytes(s.input), request.Inline)
		s.compute()
		return
	}
	if s.lender.CopyTo(s.input, s.run, s.round) {
		s.compute()
		return
	}
	s.stage = gathering
	s.receiver.Reset(kernel.Bytes(s.input), request.Input)
}

// sensible checks every size in the request before anything is allocated for it.
func (s *session) sensible() bool {
	shards := len(s.model.ShardRows)
	if !s.model.Offers(s.job.Kind) || len(s.job.Counts) != 0 && len(s.job.Counts) != shards {
		return false
	}
	for _, count := range s.job.Counts {
		if count > maxDrawn {
			return false
		}
	}
	next := 0
	for _, node := range s.job.Nodes {
		if node.Lo < next || node.Hi <= node.Lo || node.Hi > shards {
			return false
		}
		next = node.Hi
	}
	return true
}

func (s *session) compute() {
	s.worker.loan.Recall()
	s.reply = kernel.Resize(s.reply, len(s.job.Nodes)*s.model.Sums[s.job.Kind].Length)
	began := time.Now()
	if err := s.engine.Sum(s.ctx, s.reply, &s.job); err != nil {
		s.fail(err)
		return
	}
	s.stage, s.answeredAt = answered, time.Now()
	s.computed = s.answeredAt.Sub(began)
	pushed := s.request.Reply.Pushed(8 * len(s.reply))
	if s.lender != nil && s.worker.loan.Lend(s.run, s.round, s.reply) {
		pushed = 1 // it tells the coordinator to copy the rest
	}
	for index := range pushed {
		s.sendChunk(index)
	}
	s.worker.stats.rounds.Add(1)
	s.worker.stats.computed.Add(int64(s.computed))
}

func (s *session) repeat() {
	switch s.stage {
	case gathering:
		s.receiver.Rewind()
		s.ask()
	case answered:
		if time.Since(s.answeredAt) > justAnswered {
			s.sendChunk(0)
			s.answeredAt = time.Now()
		}
	case failed:
		s.sendFailure()
	case idle:
	}
}

func (s *session) header(kind messages.Kind) []byte {
	return messages.Header{Kind: kind, Run: s.run, Sender: s.worker.id, Round: s.round}.Append(s.out[:0])
}

func (s *session) ask() {
	var wanted bool
	if s.out, wanted = s.receiver.AppendWant(s.header(messages.KindWant)); wanted {
		s.worker.link.Send(s.inbox, s.out)
	}
}

func (s *session) sendChunk(index int) {
	s.out = s.request.Reply.AppendChunk(s.header(messages.KindChunk), kernel.Bytes(s.reply), index, s.computed)
	s.worker.link.Send(s.inbox, s.out)
}

func (s *session) fail(cause error) {
	// A worker that is shutting down has not failed: its shards simply move.
	if s.stage = idle; s.ctx.Err() == nil {
		s.stage, s.failure = failed, cause
		s.worker.Logger.Error("a sum failed", zap.Error(cause))
		s.sendFailure()
	}
}

func (s *session) sendFailure() {
	text := s.failure.Error()
	// JSON may spell one byte with six.
	failure := messages.Failure{Cause: text[:min(len(text), int(s.worker.link.MaxPayload())/8)]}
	if inShard := new(model.ShardError); errors.As(s.failure, &inShard) {
		failure.Shard = &inShard.Shard
	}
	s.worker.link.Send(s.inbox, messages.Control(messages.Header{Kind: messages.KindFailure, Run: s.run, Sender: s.worker.id, Round: s.round}, failure))
}
