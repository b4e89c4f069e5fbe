package cluster

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
)

const (
	maxThreads = 1 << 12 // of those that a worker claims
	// The last copy of a shard is tried again so often, at intervals that double from this.
	maxRetries, firstRetry = 3, 250 * time.Millisecond
)

// What a worker has of a shard.
const (
	unseen = iota
	visible
	warm // it has summed it, and so has it at hand
)

// member is a worker that has answered the call.
type member struct {
	Share
	id         uint64
	inbox      string
	broker     string // when it joined
	sees       []byte
	maxPayload int
	loan       *Loan // nil unless it is in this process

	live          bool
	joined, heard time.Duration
	pingedAt      time.Duration // first, since it was last heard
	restingAt     time.Duration // when it last said that it was not at work on the open sum

	duty *duty // its latest, which may be of an earlier sum
	speed
	lastFailure string // that was logged

	bookedRound uint64
	booked      timing // of that round
}

func (m *member) holds(shard int) bool { return m.live && m.sees[shard] != unseen }

func (m *member) owesPulse() bool { return m.pingedAt > m.heard }

// roster is who takes part in a run.
type roster struct {
	members []*member // in the order of joining
	byID    map[uint64]*member
	refused map[uint64]bool
	refusal string // the latest

	live, lost int
	holders    []int // live ones, by shard
	orphans    int   // shards with none
	doubts     []doubt
	orphanedAt time.Duration
	offlineAt  time.Duration // when the link was last down
}

// Members counts the live workers, and the times that one was lost.
func (c *Coordinator) Members() (live, lost int) { return c.live, c.lost }

func (c *Coordinator) greet(id uint64, body []byte) {
	var hello messages.Hello
	if json.Unmarshal(body, &hello) != nil {
		return
	}
	m, name := c.byID[id], Printable(hello.Name)
	switch {
	case c.game != nil && hello.Sums != 0 && hello.Games != GameRevision: // its own reason would mislead
		c.refuse(id, name, gameMismatch(hello.Games, GameRevision))
	case hello.Refusal != "":
		c.refuse(id, name, Printable(hello.Refusal))
	case hello.Sums != sums.Revision:
		c.refuse(id, name, sums.Mismatch(hello.Sums, sums.Revision))
	case hello.Leaving:
		if m != nil && m.live {
			c.lose(m, "it left")
		}
	case len(hello.Shards) != len(c.holders):
		c.refuse(id, name, fmt.Sprintf("it knows %d shards, and the run has %d", len(hello.Shards), len(c.holders)))
	case m == nil:
		m = &member{id: id, inbox: c.Job.Inbox(id), broker: hello.Broker, sees: hello.Shards, maxPayload: hello.MaxPayload, loan: c.Loan.peer(id), joined: c.now}
		m.Share = Share{Name: name, Kernel: Printable(hello.Kernel), Threads: min(max(hello.Threads, 1), maxThreads)}
		for shard, seen := range m.sees {
			m.sees[shard] = min(seen, visible)
		}
		m.cost = m.claimedCost()
		c.byID[id], c.members, c.home = m, append(c.members, m), nil
		c.hear(m)
	default:
		c.plan = nil // it may have been away, and have forgotten its standing order
		c.hear(m)
	}
}

func (c *Coordinator) feelPulse(m *member, round uint64, body []byte) {
	if len(body) < 9 {
		return
	}
	if m.maxPayload = int(min(le.Uint64(body), 1<<30)); body[8] == 0 || round != c.sum.round {
		m.restingAt = c.now
	} else {
		m.restingAt = 0
	}
	c.hear(m)
}

// ping asks for a pulse at once, which tells a worker that is slow from one that is gone.
func (c *Coordinator) ping(m *member) {
	if !m.owesPulse() {
		m.pingedAt = c.now
	}
	c.send(m.inbox, c.header(messages.KindPulse, 0))
}

// hear takes a sign of life.
func (c *Coordinator) hear(m *member) {
	silentSince := m.heard
	if m.heard = c.now; m.live {
		return
	}
	m.live, c.live, c.plan = true, c.live+1, nil
	c.countHolder(m, 1)
	if c.rounds > 0 {
		c.note(Note{What: "worker joined", Who: m.Name})
	}
	if silentSince > c.offlineAt && c.now-silentSince > messages.Silence {
		c.narrow(silentSince)
	}
}

func (c *Coordinator) lose(m *member, reason string) {
	m.live, c.live, c.lost, c.plan = false, c.live-1, c.lost+1, nil
	c.countHolder(m, -1)
	c.note(Note{What: "worker lost", Who: m.Name, Reason: reason, Trouble: true})
}

func (c *Coordinator) countHolder(m *member, change int) {
	for shard, seen := range m.sees {
		if seen != unseen {
			c.addHolder(shard, change)
		}
	}
}

func (c *Coordinator) addHolder(shard, change int) {
	if c.holders[shard] == 0 {
		c.orphans--
	}
	if c.holders[shard] += change; c.holders[shard] == 0 {
		if c.orphans++; c.orphans == 1 {
			c.orphanedAt = c.now
		}
	}
}

func (c *Coordinator) refuse(id uint64, name, reason string) {
	if !c.refused[id] && len(c.refused) < maxEvents {
		c.refused[id], c.refusal = true, fmt.Sprintf("worker %s was turned away: %s", name, reason)
		c.note(Note{What: "worker turned away", Who: name, Reason: reason, Trouble: true})
	}
}

func (c *Coordinator) watchMembers() {
	for _, m := range c.members {
		if m.live && c.now-m.heard > messages.Silence {
			c.lose(m, "it fell silent")
		}
	}
	c.retryShards()
}

// doubt is a worker's copy of a shard that it has called bad.
type doubt struct {
	*member
	shard, failures int
	cause           string
	retryAt         time.Duration
}

// dropShard believes a worker that says that its copy is bad.
func (c *Coordinator) dropShard(m *member, shard int, cause string) {
	if m.sees[shard] == unseen {
		return
	}
	if m.sees[shard], c.plan = unseen, nil; m.live {
		c.addHolder(shard, -1)
	}
	k := slices.IndexFunc(c.doubts, func(d doubt) bool { return d.member == m && d.shard == shard })
	if k < 0 {
		k, c.doubts = len(c.doubts), append(c.doubts, doubt{member: m, shard: shard})
	}
	d := &c.doubts[k]
	d.failures, d.cause, d.retryAt = d.failures+1, cause, c.now+firstRetry<<min(d.failures, maxRetries)
	if c.holders[shard] > 0 {
		c.note(Note{What: "shard moved", Who: m.Name, Reason: cause, Trouble: true})
	} else if d.failures > maxRetries {
		c.fail("worker %s: %s", m.Name, cause)
	}
}

// retryShards turns to a doubtful copy when there is no other. It may have been caught in the middle of being written.
func (c *Coordinator) retryShards() {
	for _, d := range c.doubts {
		if c.holders[d.shard] == 0 && d.live && c.now >= d.retryAt {
			d.sees[d.shard], c.plan = visible, nil
			c.addHolder(d.shard, 1)
		}
	}
}

func (c *Coordinator) failOrphans() {
	const listed = 64
	var shards []string
	for shard, holders := range c.holders {
		if holders == 0 && len(shards) < listed {
			shards = append(shards, fmt.Sprint(shard))
		}
	}
	list := strings.Join(shards, ", ")
	if c.orphans > listed {
		list += fmt.Sprintf(" and %d more", c.orphans-listed)
	}
	text := fmt.Sprintf("no live worker on job %q has held shards %s (of %d) for %v", c.Job, list, len(c.holders), c.WorkerTimeout)
	if !c.link.Connected {
		text += "; the broker cannot be reached"
	}
	if k := slices.IndexFunc(c.doubts, func(d doubt) bool { return c.holders[d.shard] == 0 }); k >= 0 {
		text += fmt.Sprintf("; worker %s: %s", c.doubts[k].Name, c.doubts[k].cause)
	}
	if c.refusal != "" {
		text += "; " + c.refusal
	}
	c.fail("%s", text)
}
