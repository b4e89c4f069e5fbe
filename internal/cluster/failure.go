package cluster

import (
	"encoding/json"
	"errors"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/messages"
)

// Report tells the coordinator of a failure that the run's problem has got over by itself.
func (w *Worker) Report(cause error) {
	if w.session != nil {
		w.session.report(0, cause)
	}
}

// fail gives up the duties of the round.
func (s *session) fail(cause error) {
	s.failure = cause
	s.report(s.round, cause)
}

// report writes a failure in the log, and tells the coordinator. One of round 0 holds up no sum.
func (s *session) report(round uint64, cause error) {
	s.port.Log(Note{What: "a sum failed", Reason: cause.Error(), Trouble: true})
	s.sendFailure(round, cause)
}

func (s *session) sendFailure(round uint64, cause error) {
	text := cause.Error()
	// JSON may spell one byte with six.
	failure := messages.Failure{Cause: text[:min(len(text), s.link.MaxPayload/8)]}
	if inShard := new(model.ShardError); errors.As(cause, &inShard) {
		failure.Shard = &inShard.Shard
	}
	s.port.Send(s.inbox, messages.Control(messages.Header{Kind: messages.KindFailure, Run: s.run, Sender: s.ID, Round: round}, failure))
}

func decodeFailure(body []byte) (failure messages.Failure) {
	if json.Unmarshal(body, &failure) != nil {
		return messages.Failure{Cause: "it failed, and its reason is malformed"}
	}
	failure.Cause = Printable(failure.Cause)
	return failure
}

// hearFailure ends the run, unless the sum is only a trial, or the fault lies in a shard of which another worker has a copy.
func (c *Coordinator) hearFailure(s *sum, m *member, failure messages.Failure) {
	switch shard := failure.Shard; {
	case shard != nil && *shard >= 0 && *shard < len(m.sees):
		c.dropShard(m, *shard, failure.Cause)
		if d := m.duty; d != nil && d.round == s.round && d.plan.owners[*shard] == m {
			d.failed = true
		}
	case s == &c.probe:
		c.logFailure(m, failure)
	default:
		c.fail("worker %s: %s", m.Name, failure.Cause)
	}
	if s == &c.sum && c.err == nil {
		c.seekHelp()
	}
}

// logFailure notes a failure that the run outlives, unless it is the same as that worker's last.
func (c *Coordinator) logFailure(m *member, failure messages.Failure) {
	if m.lastFailure != failure.Cause {
		m.lastFailure = failure.Cause
		c.note(Note{What: "worker failed", Who: m.Name, Reason: failure.Cause, Trouble: true})
	}
}
