package cluster

import (
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/messages"
)

const (
	// What a round still lacks is asked for again after a time that doubles between these.
	leastPatience, mostPatience = 20 * time.Millisecond, 500 * time.Millisecond
	slowRound                   = 30 * time.Second

	// A sum is late once it has taken this many times as long as the others', and longer than a scheduler's hiccup.
	lateFactor = 2
	hiccup     = 20 * time.Millisecond
	byteTime   = time.Nanosecond // on a link of about 10 Gbit/s

	// On a slow link heartbeats queue behind a window, and a live worker seems lost. So when one
	// comes back the windows shrink to a quarter, and they grow again after some calm sums.
	maxNarrowing, calmSums = 3, 8

	// A sum that has lost this many workers more than there are, over longer than the worker timeout, fails.
	maxLosses = 5
)

// chase looks after the open sum.
func (c *Coordinator) chase() {
	s := &c.sum
	open := c.now - s.began
	switch {
	case c.orphans > 0 && c.now-max(c.orphanedAt, s.began) > c.WorkerTimeout:
		c.failOrphans()
	case c.lost-s.lostBefore >= maxLosses+2*c.live && c.live > 0 && open > c.WorkerTimeout:
		c.fail("workers were lost %d times in one round: see their logs, and check their memory and network", c.lost-s.lostBefore)
	case c.MaxTime > 0 && open > c.WorkerTimeout && c.now-c.readyAt > c.MaxTime+c.WorkerTimeout && !c.Private:
		c.fail("the time limit of %v has passed, and a round has had no answer for %v", c.MaxTime, open.Round(time.Second))
	case !s.asked || c.leastPayload() < s.payload:
		c.ask()
	default:
		c.repeat()
		c.seekHelp()
	}
}

// wanted reports whether a claim may still bring something that the sum lacks.
func (s *sum) wanted(k *claim) bool {
	if k.done || k.sender.duty != k.sender || k.sender.failed {
		return false
	}
	for _, node := range k.nodes {
		if slices.Contains(s.covered[node.Lo:node.Hi], false) {
			return true
		}
	}
	return false
}

// repeat asks again wherever nothing has moved for a while.
func (c *Coordinator) repeat() {
	s, again := &c.sum, false
	slow := !s.warned && c.now-s.began > slowRound
	for _, k := range s.claims {
		if c.now-k.movedAt < s.patience || !k.sender.live || !s.wanted(k) {
			continue
		}
		if c.offlineAt > k.askedAt { // otherwise the network may only be slow
			k.quiet += c.now - k.movedAt
		}
		if k.movedAt, again = c.now, true; k.started {
			k.receiver.Rewind()
			c.sendWant(k.sender.inbox, s.round, label{plan: k.sender.plan.id, route: k.id}, &k.receiver)
		}
		c.sendOrder(s, k.sender.plan, k.sender, false)
		if slow {
			c.port.Log(Note{What: "still waiting for a live worker's sum", Who: k.sender.Name})
		}
	}
	if again {
		s.repeated, s.warned, s.patience = true, s.warned || slow, min(2*s.patience, mostPatience<<c.narrowed)
	}
}

// load is how long a claim should take, in the units of the costs.
func (k *claim) load() (load float64) {
	for _, d := range k.beneath {
		load = max(load, float64(d.shards)*d.cost)
	}
	return load
}

// yardstick is the longest that a parcel of the first plan needed, and the largest load among those.
// With none, it goes by earlier sums, and with none of those only the worker timeout is left.
func (c *Coordinator) yardstick() (took time.Duration, load float64) {
	s, all := &c.sum, 0.0
	for _, k := range s.first.claims {
		if all = max(all, k.load()); k.done {
			took, load = max(took, k.needed()), max(load, k.load())
		}
	}
	if load > 0 {
		return took, load
	}
	if usual := c.usualFor(s); usual > 0 {
		return min(2*usual, c.WorkerTimeout), all
	}
	return c.WorkerTimeout / lateFactor, all
}

func (k *claim) doomed() bool {
	return slices.ContainsFunc(k.beneath, func(d *duty) bool { return !d.live || d.failed })
}

// stuck reports whether all who work on a claim have since said that they have nothing to do: a message between them was lost.
func (k *claim) stuck() bool {
	return !k.started && !slices.ContainsFunc(k.beneath, func(d *duty) bool { return d.restingAt < k.askedAt+messages.Beat })
}

// seekHelp asks workers that have finished for the shards that nobody is bringing in time.
func (c *Coordinator) seekHelp() {
	s := &c.sum
	took, load := c.yardstick()
	var timely, overdue []*claim
	trouble := false
	for _, k := range s.claims {
		if !s.wanted(k) {
			trouble = trouble || !k.done
			continue
		}
		due := max(k.askedAt+scale(took, lateFactor*max(k.load()/load, 1)), s.arrivedAt) + hiccup + c.grace
		switch relayed := k.sender.plan.relayed; {
		case k.late || relayed && (s.flattened || k.stuck()):
			trouble = true
		case k.doomed() || c.now > due && c.now > due+c.warmUp(k)+c.flatteningTime(k):
			trouble, overdue = true, append(overdue, k)
		default:
			timely = append(timely, k)
		}
	}
	if trouble && s.first.relayed && !s.flattened {
		c.flatten()
	} else if trouble && c.offer(timely) {
		for _, k := range overdue {
			k.late = true
			c.ping(k.sender.member)
		}
	}
}

// warmUp is how long other workers would take to load a claim's shards. It is 0 if one has them at hand.
func (c *Coordinator) warmUp(k *claim) time.Duration {
	if slices.ContainsFunc(c.members, func(m *member) bool { return m != k.sender.member && m.live && m.sees[k.nodes[0].Lo] == warm }) {
		return 0
	}
	return c.loadTime * time.Duration(k.sender.shards)
}

// flatteningTime is how long all sums would take to come straight here. A relayed claim is waited
// for that much longer, as a false alarm about long sums would flood the coordinator's link.
func (c *Coordinator) flatteningTime(k *claim) time.Duration {
	if !k.sender.plan.relayed {
		return 0
	}
	s := &c.sum
	senders := len(s.first.duties)
	if s.job.Clustered {
		senders = min(senders, design.Strata)
	}
	return time.Duration(senders) * time.Duration(8*s.length*max(c.Shrink, 1)) * byteTime
}

// flatten has the workers send their own sums straight here, which shows who is holding the others up.
func (c *Coordinator) flatten() {
	s := &c.sum
	owners := slices.Clone(s.first.owners)
	for shard, m := range owners {
		if s.covered[shard] || m.duty.failed || !m.holds(shard) {
			owners[shard] = nil
		}
	}
	p := c.newPlan(owners, false)
	c.enlist(s, p)
	for _, k := range p.claims {
		k.askedAt = s.askedAt // most have their sums already
	}
	s.flattened, s.arrivedAt = true, c.now
}

// offer shares what the timely claims do not bring among the workers that have nothing to do, if there are any.
func (c *Coordinator) offer(timely []*claim) (offered bool) {
	s := &c.sum
	lacking := make([]bool, len(s.covered))
	for shard, covered := range s.covered {
		lacking[shard] = !covered
	}
	for _, k := range timely {
		for _, node := range k.nodes {
			clear(lacking[node.Lo:node.Hi])
		}
	}
	if !slices.Contains(lacking, true) {
		return false
	}
	busy := map[*member]bool{}
	for _, k := range s.claims {
		if s.wanted(k) && !k.sender.plan.relayed {
			busy[k.sender.member] = true
		}
	}
	helpers := slices.DeleteFunc(c.liveMembers(), func(m *member) bool { return busy[m] })
	// Those that were set aside are asked only once the others have had their chance.
	if len(timely) > 0 {
		helpers = slices.DeleteFunc(helpers, func(m *member) bool { return m.aside })
	}
	owners := assign(helpers, len(lacking), lacking, c.home, measuredCost)
	if offered = slices.ContainsFunc(owners, func(m *member) bool { return m != nil }); offered {
		c.enlist(s, c.newPlan(owners, false))
	}
	return offered
}

// narrow starts the open sum again with smaller windows, if it has any, for a worker that had been silent since then.
func (c *Coordinator) narrow(silentSince time.Duration) {
	s := &c.sum
	if !s.asked || 8*max(len(s.job.Input), s.length) <= int(s.order.Reply.ChunkSize) || silentSince < c.narrowedAt || c.narrowed == maxNarrowing {
		return
	}
	c.narrowed, c.narrowedAt, c.narrowings = c.narrowed+1, c.now, c.narrowings+1
	c.calmLeft, s.asked = calmSums*c.narrowings, false
}

func (c *Coordinator) widen() {
	if c.calmLeft--; c.narrowed > 0 && c.calmLeft <= 0 {
		c.narrowed, c.calmLeft = c.narrowed-1, calmSums*c.narrowings
	}
}
