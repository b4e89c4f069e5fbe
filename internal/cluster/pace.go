package cluster

import (
	"fmt"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/reduce"
)

const (
	// Speeds are compared over at least this long, and this many sums.
	window, windowSums = 50 * time.Millisecond, 2
	// A worker's time counts as the expected one within this share of a round, or this long.
	noiseShare, noiseFloor = 0.25, 100 * time.Microsecond
	// Its link counts as slow once a trip takes this much more than twice the usual one.
	slowTrip = time.Millisecond
	// Shards move only if that promises to take this share off a round.
	worthMoving = 0.15

	// A worker whose sum another brought first is set aside if that cost this long, or happened twice within so many sums.
	costlyDelay, lateMemory = 100 * time.Millisecond, 8
	// It is then tried on one shard, with nobody waiting, at intervals that double between these.
	firstTrial, lastTrial = 100 * time.Millisecond, 5 * time.Second
)

// speed is what is known of how fast a worker is.
type speed struct {
	cost float64 // of a shard, where a healthy thread has 1

	aside             bool
	lateIn            int // the last sum in which it was overtaken
	interval          time.Duration
	trialAt, restored time.Duration

	computed, trips time.Duration // in this window
	samples         int
}

func (m *member) claimedCost() float64 { return 1 / float64(m.Threads) }

// pacing is what the coordinator has learnt of its cluster.
type pacing struct {
	home     []*member // by shard
	usual    [reduce.Classes]struct{ took, rows float64 }
	loadTime time.Duration // of a shard
	finished int           // sums

	windowTime time.Duration
	windowSums int
	scratch    []float64
	baseline   baseline // of the sum that is being repeated as a trial

	narrowed, narrowings, calmLeft int
	narrowedAt                     time.Duration
}

// baseline is how a typical worker did: its time for a shard at a cost of 1, its trip, and the whole round.
type baseline struct{ unit, trip, round float64 }

// usualFor is how long the last sum of its class took, or longer if this has more rows. It is 0 for the first.
func (c *Coordinator) usualFor(s *sum) time.Duration {
	last := c.usual[s.job.Class()]
	return time.Duration(last.took * max(1, batchRows(&s.job)/max(last.rows, 1)))
}

func batchRows(job *reduce.Job) (rows float64) {
	for _, count := range job.Counts {
		rows += float64(count)
	}
	return rows
}

// median is the lower one of the values that are present.
func median[T any](scratch *[]float64, items []T, value func(T) (v float64, present bool)) float64 {
	values := (*scratch)[:0]
	for _, item := range items {
		if v, present := value(item); present {
			values = append(values, v)
		}
	}
	if *scratch = values; len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

// learn draws the lessons of a finished sum.
func (c *Coordinator) learn() {
	s := &c.sum
	c.finished++
	c.widen()
	for _, k := range s.claims {
		if d := k.sender; k.late && !k.done && d.live && !d.failed && !d.plan.relayed {
			if c.now-k.askedAt > costlyDelay || d.lateIn > 0 && c.finished-d.lateIn <= lateMemory {
				c.setAside(d.member, fmt.Sprintf("it gave no sum in %v", (c.now-k.askedAt).Round(time.Millisecond)))
			}
			d.lateIn = c.finished
		}
	}
	if s.first == c.plan {
		c.tally()
	}
	c.startProbe()
}

func (c *Coordinator) setAside(m *member, reason string) {
	if m.aside {
		return
	}
	if m.aside, c.plan = true, nil; c.now-m.restored > 10*m.interval {
		m.interval = 0 // it has served well since the last time
	}
	if c.postpone(m); m.live && m.pingedAt > m.heard && c.now-m.pingedAt >= hiccup {
		c.lose(m, reason+", nor any sign of life")
	} else {
		c.note(Note{What: "worker set aside", Who: m.Name, Reason: reason})
	}
}

func (c *Coordinator) postpone(m *member) {
	m.interval = min(max(2*m.interval, firstTrial), lastTrial)
	m.trialAt = c.now + m.interval
}

func (c *Coordinator) restore(m *member, cost float64) {
	m.aside, m.cost, m.restored, m.lateIn, c.plan = false, cost, c.now, 0, nil
	c.note(Note{What: "worker taken back", Who: m.Name})
}

func (c *Coordinator) forgetTallies() {
	c.windowTime, c.windowSums = 0, 0
	for _, m := range c.members {
		m.computed, m.trips, m.samples = 0, 0, 0
	}
}

// tally adds a sum to the window. One that had to load shards, or to be repeated, says nothing of a worker or its link.
func (c *Coordinator) tally() {
	s := &c.sum
	for _, d := range s.first.duties {
		if d.bookedRound == s.round && d.duty == d && d.booked.loaded == 0 {
			d.computed, d.samples = d.computed+d.booked.computed, d.samples+1
		}
	}
	for _, k := range s.first.claims {
		if d := k.sender; k.done && !s.first.relayed && !s.repeated && d.duty == d && d.booked.loaded == 0 {
			d.trips += max(k.took-d.booked.computed, 0)
		}
	}
	if c.windowTime, c.windowSums = c.windowTime+c.now-s.askedAt, c.windowSums+1; c.windowTime >= window && c.windowSums >= windowSums {
		c.rebalance()
		c.forgetTallies()
	}
}

// costOf is what a worker's times for so many shards come to. It stays at the given one unless they clearly differ.
func (b baseline) costOf(computed, trip float64, shards int, given float64) float64 {
	spent := computed + max(trip-2*b.trip-float64(slowTrip), 0)
	noise, expected := max(noiseShare*b.round, float64(noiseFloor)), b.unit*given*float64(shards)
	if spent < expected+noise && spent > expected-noise || !(b.unit > 0) {
		return given
	}
	return max(spent, 1) / b.unit / float64(shards)
}

// rebalance brings the costs up to date, and moves shards if that pays.
func (c *Coordinator) rebalance() {
	p, mean := c.plan, func(total time.Duration, d *duty) float64 { return float64(total) / float64(d.samples) }
	b := baseline{
		unit:  median(&c.scratch, p.duties, func(d *duty) (float64, bool) { return mean(d.computed, d) / float64(d.shards) / d.cost, d.samples > 0 }),
		trip:  median(&c.scratch, p.duties, func(d *duty) (float64, bool) { return mean(d.trips, d), d.samples > 0 }),
		round: float64(c.windowTime) / float64(c.windowSums),
	}
	changed, longest := false, 0.0
	for _, d := range p.duties {
		if d.samples > 0 {
			// A worker that is within the noise of what its threads promise is taken at its word.
			cost := b.costOf(mean(d.computed, d), mean(d.trips, d), d.shards, d.cost)
			if claimed := d.claimedCost(); cost < claimed*(1+noiseShare) && cost*(1+noiseShare) > claimed {
				cost = claimed
			}
			if d.aside && cost <= d.cost { // it was all that some shards had, and so is on trial all the time
				c.restore(d.member, cost)
			}
			changed, d.cost = changed || cost != d.cost, cost
		}
		longest = max(longest, d.cost*float64(d.shards))
	}
	if changed && c.plan != nil {
		c.moveIfWorthwhile(longest, b)
	}
}

func (c *Coordinator) moveIfWorthwhile(longest float64, b baseline) {
	loads, promised := map[*member]float64{}, 0.0
	for _, m := range c.share() {
		if m != nil {
			loads[m] += m.cost
			promised = max(promised, loads[m])
		}
	}
	if (longest-promised)*b.unit < worthMoving*b.round {
		return
	}
	duties := c.plan.duties
	c.plan = nil
	for _, d := range duties {
		if loads[d.member] == 0 {
			c.setAside(d.member, fmt.Sprintf("it takes %.3g times as long as its threads should", d.cost/d.claimedCost()))
		}
	}
}

// startProbe repeats a shard of the finished sum on each worker whose trial is due.
func (c *Coordinator) startProbe() {
	s, due := &c.sum, func(m *member) bool {
		return m.live && (m.aside || m.cost > m.claimedCost()) && c.now >= m.trialAt && (m.duty == nil || m.duty.round != c.sum.round)
	}
	if c.probe.asked || s.repeated || len(s.claims) > len(s.first.claims) || !slices.ContainsFunc(c.members, due) {
		return
	}
	owners, found := make([]*member, len(c.holders)), false
	for _, m := range c.members {
		if !due(m) {
			continue
		}
		shard := trialShard(m, owners, s.job.Counts)
		if c.postpone(m); shard >= 0 {
			owners[shard], found = m, true
		}
	}
	if !found {
		return
	}
	c.baseline = baseline{
		unit: median(&c.scratch, s.first.duties, func(d *duty) (float64, bool) {
			return float64(d.booked.computed) / float64(d.shards) / d.cost, true
		}),
		trip:  median(&c.scratch, s.claims, func(k *claim) (float64, bool) { return float64(max(k.took-k.sender.booked.computed, 0)), true }),
		round: float64(c.now - s.askedAt),
	}
	c.probe.job, c.probe.length = s.job, s.length
	c.probe.job.Input, c.probe.job.Counts = slices.Clone(s.job.Input), slices.Clone(s.job.Counts)
	p := c.newPlan(owners, false)
	c.prepare(&c.probe, p, s.round)
	c.enlist(&c.probe, p)
}

// trialShard picks one that the worker has at hand, if there is one, and that has rows in the batch.
func trialShard(m *member, taken []*member, counts []uint32) int {
	best := -1
	for shard, seen := range m.sees {
		if seen != unseen && taken[shard] == nil && (len(counts) == 0 || counts[shard] > 0) && (best < 0 || seen > m.sees[best]) {
			best = shard
		}
	}
	return best
}

// judgeProbe takes a worker back if it can bring a shard well within a round.
func (c *Coordinator) judgeProbe(k *claim) {
	m, b := k.sender.member, c.baseline
	if m.sees[k.nodes[0].Lo] != unseen {
		m.sees[k.nodes[0].Lo] = warm
	}
	if len(k.timings) != 1 || k.timings[0].loaded > 0 {
		return
	}
	computed := k.timings[0].computed
	slowness := max(b.costOf(float64(computed), float64(k.took-computed), 1, 1), 1)
	if slowness > 1 && slowness*b.unit > b.round*float64(m.Threads)/2 {
		return
	}
	if cost := slowness * m.claimedCost(); m.aside {
		c.restore(m, cost)
	} else if cost < m.cost {
		m.cost, c.plan = cost, nil
	}
}

// expireProbe gives up on answers that would be too slow to matter.
func (c *Coordinator) expireProbe() {
	p := &c.probe
	if p.asked && (float64(c.now-p.askedAt) > max(4*(c.baseline.round+c.baseline.unit), float64(firstTrial)) || !slices.ContainsFunc(p.claims, func(k *claim) bool { return !k.done })) {
		*p = sum{}
	}
}
