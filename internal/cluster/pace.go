package cluster

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/reduce"
)

const (
	// Speeds are compared over at least this long, and this many sums.
	window, windowSums = 50 * time.Millisecond, 3
	// A worker's time counts as the expected one within this share of a round, or this long.
	noiseShare, noiseFloor = 0.25, 100 * time.Microsecond
	// Its link counts as slow once a trip takes this much more than twice the usual one.
	slowTrip = time.Millisecond
	// Shards move only if that promises to take this share off a round.
	worthMoving = 0.15

	// A worker whose sum another brought first is set aside if that cost this long, or happened twice within so many sums.
	costlyDelay, lateMemory = 100 * time.Millisecond, 8
	// What a false alarm adds to the patience fades over about this many sums.
	graceSums = 32
	// A worker that is set aside is tried on one shard, with nobody waiting, at intervals that double between these.
	firstTrial, lastTrial = 100 * time.Millisecond, 5 * time.Second
)

// speed is what is known of how fast a worker is.
type speed struct {
	cost float64 // of a shard, where a healthy thread has 1

	aside             bool
	lateIn            int // the last sum in which it was overtaken
	interval          time.Duration
	trialAt, restored time.Duration

	computed, trips tally // in this window
}

// tally is some times. Its mean leaves out the longest, which may be a lost message or a hiccup.
type tally struct {
	total, longest time.Duration
	count          int
}

func (t *tally) add(d time.Duration) {
	t.total, t.longest, t.count = t.total+max(d, 0), max(t.longest, d), t.count+1
}

func (t tally) mean() (mean float64, known bool) {
	return float64(t.total-t.longest) / float64(max(t.count-1, 1)), t.count > 1
}

func (m *member) claimedCost() float64 { return 1 / float64(m.Threads) }

// pacing is what the coordinator has learnt of its cluster.
type pacing struct {
	home     []*member // by shard
	usual    [reduce.Classes]struct{ took, rows float64 }
	loadTime time.Duration // of a shard
	grace    time.Duration // before a sum is late, after false alarms
	finished int           // sums

	windowTime time.Duration
	windowSums int
	suspect    reduce.Span
	traceAt    time.Duration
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
	if c.offlineAt > s.askedAt { // the workers' times tell who reconnected first
		return
	}
	if len(s.claims) > len(s.first.claims) {
		c.judgeAlarm()
	} else {
		c.grace -= c.grace / graceSums
	}
	if s.job.Clustered { // the workers' times tell where the rows lay, and not who is slow
		return
	}
	if s.first == c.plan {
		c.observe()
	}
	c.startProbe()
}

// judgeAlarm looks at who was overtaken in a sum that asked for help. If that was nobody, or most
// workers, then the network was slow, and asking only made it slower. Workers that have ignored a ping
// since an earlier sum say nothing of the network, however many they are.
func (c *Coordinator) judgeAlarm() {
	s := &c.sum
	overtaken := slices.DeleteFunc(slices.Clone(s.claims), func(k *claim) bool { return !k.late || k.done || k.sender.plan.relayed })
	answering := 0
	for _, k := range overtaken {
		if m := k.sender.member; m.live && (!m.owesPulse() || m.pingedAt > s.askedAt) {
			answering++
		}
	}
	if len(overtaken) == 0 || answering > (c.live+1)/2 {
		c.grace = min(2*c.grace+hiccup, c.now-s.askedAt)
		return
	}
	for _, k := range overtaken {
		d, delay := k.sender, c.now-k.askedAt
		if d.live && !d.failed && (delay > costlyDelay || d.lateIn > 0 && c.finished-d.lateIn <= lateMemory) {
			c.setAside(d.member, fmt.Sprintf("it gave no sum in %v", delay.Round(time.Millisecond)))
		}
		d.lateIn = c.finished
	}
}

func (c *Coordinator) setAside(m *member, reason string) {
	if m.aside {
		return
	}
	if m.aside, c.plan = true, nil; c.now-m.restored > 10*m.interval {
		m.interval = 0 // it has served well since the last time
	}
	if c.postpone(m); m.live && m.owesPulse() && c.now-m.pingedAt >= hiccup {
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
		m.computed, m.trips = tally{}, tally{}
	}
}

// observe adds a sum to the window. A worker that had to load shards, or helped another, says nothing of its speed.
func (c *Coordinator) observe() {
	s := &c.sum
	for _, d := range s.first.duties {
		if d.bookedRound == s.round && d.booked.loaded == 0 && (d.duty == d || s.flattened && slices.Equal(d.duty.leaves, d.leaves)) {
			d.computed.add(d.booked.computed)
		}
	}
	for _, k := range s.first.claims {
		var slowest timing
		for _, d := range k.beneath {
			slowest = timing{computed: max(slowest.computed, d.booked.computed), loaded: max(slowest.loaded, d.booked.loaded)}
		}
		if slowest.loaded > 0 {
			continue
		}
		k.lag.add(min(k.lastness(), c.now-s.askedAt) - slowest.computed)
		if d := k.sender; k.done && len(k.beneath) == 1 {
			d.trips.add(k.took - d.booked.computed)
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
	p := c.plan
	b := baseline{
		unit: median(&c.scratch, p.duties, func(d *duty) (float64, bool) {
			computed, known := d.computed.mean()
			return computed / float64(d.shards) / d.claimedCost(), known
		}),
		trip:  median(&c.scratch, p.duties, func(d *duty) (float64, bool) { return d.trips.mean() }),
		round: float64(c.windowTime) / float64(c.windowSums),
	}
	changed, longest := false, 0.0
	for _, d := range p.duties {
		if computed, known := d.computed.mean(); known {
			trip, _ := d.trips.mean()
			// A worker that is within the noise of what its threads promise is taken at its word.
			cost := b.costOf(computed, trip, d.shards, d.cost)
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
	if p.relayed {
		c.trace(p, b.round)
	}
}

// trace has the workers of a branch that lags send straight here for one window, which shows whose link is slow.
func (c *Coordinator) trace(p *plan, round float64) {
	const spacing = 20 // windows
	if p.traced != (reduce.Span{}) {
		c.suspect, c.plan = reduce.Span{}, nil
		return
	}
	lag := func(k *claim) (float64, bool) { return k.lag.mean() }
	worst := slices.MaxFunc(p.claims, func(a, b *claim) int { return cmp.Compare(a.lag.total, b.lag.total) })
	if longest, _ := lag(worst); len(worst.beneath) > 1 && c.now >= c.traceAt && longest > 2*median(&c.scratch, p.claims, lag)+float64(slowTrip)+noiseShare*round {
		c.suspect, c.plan, c.traceAt = worst.nodes[0], nil, c.now+spacing*c.windowTime
	}
	for _, k := range p.claims {
		k.lag = tally{}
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
		if loads[d.member] == 0 && d.cost > d.claimedCost() {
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
			return float64(d.booked.computed) / float64(d.shards) / d.claimedCost(), true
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
