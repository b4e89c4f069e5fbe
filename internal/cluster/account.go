package cluster

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

const maxEvents = 200

// Share is the work of one worker.
type Share struct {
	Name, Kernel      string
	Threads, Restarts int
	Rows              int64
	Compute           time.Duration
	Awaited           time.Duration // how long rounds went on for its sake
}

// Event is a Note with its place in the run.
type Event struct {
	Note
	At    time.Duration // since the first workers had come
	Round uint64
}

// Activity is where the time of all sums went.
type Activity struct {
	Compute, Network, Waiting time.Duration

	Shares    []Share
	Events    []Event
	EventsCut int
}

type ledger struct {
	activity Activity
	readyAt  time.Duration
}

func (c *Coordinator) note(n Note) {
	c.port.Log(n)
	event := Event{Note: n, Round: c.rounds}
	if c.ready {
		event.At = c.now - c.readyAt
	}
	if a := &c.activity; len(a.Events) < maxEvents {
		a.Events = append(a.Events, event)
	} else {
		a.EventsCut++
	}
}

// book credits a parcel of the open sum to those who made it.
func (c *Coordinator) book(k *claim) {
	s, p := &c.sum, k.sender.plan
	for _, node := range k.nodes {
		for shard := node.Lo; shard < node.Hi; shard++ {
			if s.covered[shard] {
				continue
			}
			m, rows := p.owners[shard], c.Model.ShardRows[shard]
			if len(s.job.Counts) > 0 {
				rows = int(s.job.Counts[shard])
			}
			if s.covered[shard], s.missing, m.Rows = true, s.missing-1, m.Rows+int64(rows); m.sees[shard] == visible {
				m.sees[shard] = warm
			}
		}
	}
	for _, d := range k.beneath {
		d.confirmed = p.standing
	}
	for _, t := range k.timings {
		m := c.byID[t.worker]
		if m == nil || m.duty == nil {
			continue
		}
		if m.bookedRound != s.round {
			m.bookedRound, m.booked = s.round, timing{}
		}
		if t.computed >= m.booked.computed {
			m.Compute, m.booked = m.Compute+t.computed-m.booked.computed, t
		}
		if t.loaded > 0 {
			c.loadTime = (c.loadTime + t.loaded/time.Duration(m.duty.shards)) / 2
		}
	}
}

// account parts the time of a finished sum. All after the typical worker's answer was waiting.
func (c *Coordinator) account() {
	s, a := &c.sum, &c.activity
	took := time.Duration(median(&c.scratch, s.first.claims, func(k *claim) (float64, bool) { return float64(k.took), k.done }))
	typical := time.Duration(median(&c.scratch, s.first.claims, func(k *claim) (float64, bool) { return float64(k.needed()), k.done }))
	computed := time.Duration(median(&c.scratch, s.first.duties, func(d *duty) (float64, bool) {
		return float64(d.booked.computed + d.booked.loaded), d.bookedRound == s.round
	}))
	whole, answered := c.now-s.began, s.askedAt-s.began+took
	if usual := c.usualFor(s); typical == 0 || s.repeated && usual > 0 {
		// A round that was repeated says how long the sum takes, but not the trip.
		typical = min(max(typical, computed), computed+usual)
	}
	typical = min(typical, whole)
	computed = min(computed, typical)
	a.Compute, a.Network, a.Waiting = a.Compute+computed, a.Network+typical-computed, a.Waiting+whole-typical
	c.usual[s.job.Class()].took, c.usual[s.job.Class()].rows = float64(max(typical, 1)), batchRows(&s.job)
	c.culprit().Awaited += max(whole-max(answered, typical), 0) // what held up all alike was no worker's doing
}

// culprit is the worker that the sum waited for: one that never answered, or else the last.
func (c *Coordinator) culprit() *member {
	s := &c.sum
	for _, d := range s.first.duties {
		if d.bookedRound != s.round {
			return d.member
		}
	}
	last := slices.MaxFunc(s.first.claims, func(a, b *claim) int { return cmp.Compare(a.lastness(), b.lastness()) })
	return slices.MaxFunc(last.beneath, func(a, b *duty) int { return cmp.Compare(a.booked.computed, b.booked.computed) }).member
}

func (k *claim) lastness() time.Duration {
	if !k.done {
		return 1 << 60
	}
	return k.took
}

// Activity lists a worker that took the place of a silent one of its name, or of its host, as that one.
func (c *Coordinator) Activity() Activity {
	a := c.activity
	var latest []*member // of each share
	for _, m := range c.members {
		k := slices.IndexFunc(latest, func(earlier *member) bool {
			gone := !earlier.live || earlier.aside || c.now-earlier.heard > lapse
			return gone && earlier.heard <= m.joined && withoutProcess(earlier.Name) == withoutProcess(m.Name)
		})
		if k < 0 {
			latest, a.Shares = append(latest, m), append(a.Shares, m.Share)
			continue
		}
		before := a.Shares[k]
		latest[k], a.Shares[k] = m, Share{m.Name, m.Kernel, m.Threads, before.Restarts + 1, before.Rows + m.Rows, before.Compute + m.Compute, before.Awaited + m.Awaited}
	}
	slices.SortStableFunc(a.Shares, func(x, y Share) int { return strings.Compare(x.Name, y.Name) })
	return a
}

// withoutProcess leaves the host of a default name, which is host:pid.
func withoutProcess(name string) string {
	if host := strings.TrimRight(name, "0123456789"); strings.HasSuffix(host, ":") {
		return host
	}
	return name
}
