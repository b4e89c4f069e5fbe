package sim

import (
	"slices"
	"strings"
	"time"

	"github.com/polyak-solver/polyak/messages"
)

const (
	ms = time.Millisecond

	// No run needs a larger max_payload than this, and every run needs more than that.
	enoughPayload, tooLittlePayload = 2048, 200
)

// chaos strikes a cluster for a while, heals it, and then demands its calm ways back.
type chaos struct {
	*setup
	healAt      time.Duration
	shardSpoilt bool
	starvedAt   time.Duration // when the payload limit was last too small
	flows       [2]messages.Flow
	allVisible  bool
}

func runChaos(s *setup) {
	c := &chaos{setup: s, allVisible: !slices.ContainsFunc(s.workers, func(w *worker) bool { return w.copy.hidden != nil })}
	c.spy = c.watchFlows
	first := c.supervise()
	if !first.runSteps(4, time.Minute) {
		c.condemn("the calm start did not run")
		return
	}
	calmTook, calmFlows, payload := first.lastTook, c.flows, c.maxPayload
	span := c.between(time.Second, 6*time.Second)
	c.healAt = c.now + span
	for range 1 + c.IntN(10) {
		c.after(c.between(0, span), c.strike)
	}
	c.at(c.healAt+1, c.heal)
	c.runFor(span + time.Second)
	if !c.runUntil(c.healAt+3*time.Minute, func() bool {
		if c.maxPayload != payload { // which takes other chunks, and more time
			return c.recovered(time.Second)
		}
		return c.recovered(calmTook) && c.flows[0] == calmFlows[0]
	}) {
		c.condemn("it never got back to its calm pace of %v, its windows %v (now %v), and all its workers", calmTook, calmFlows, c.flows)
	}
}

func (c *chaos) watchFlows(_, _ *process, message []byte) {
	const planBytes = 8
	var request messages.Request
	if h, body, _ := messages.Split(message); h.Kind == messages.KindRequest && !slices.ContainsFunc(body[planBytes/2:planBytes], func(b byte) bool { return b > 1 }) &&
		request.Decode(body[planBytes:]) == nil {
		c.flows = [2]messages.Flow{request.Input, request.Reply}
	}
}

func (c *chaos) alive() []*coordinator {
	return slices.DeleteFunc(slices.Clone(c.coordinators), func(co *coordinator) bool { return co.dead })
}

// recovered is asked after every event, and so first looks for a sum that has just ended.
func (c *chaos) recovered(calmTook time.Duration) bool {
	k := slices.IndexFunc(c.coordinators, func(co *coordinator) bool { return !co.dead && co.job == nil && co.askedAt > c.healAt })
	if k < 0 || len(c.alive()) > 1 {
		return false
	}
	co, threads, idle := c.coordinators[k], 0, 0
	for _, w := range c.workers {
		if threads += w.threads; w.workedAt < co.askedAt {
			idle++
		}
	}
	return co.lastTook < 2*calmTook+2*c.shardTime && (idle == 0 || !c.allVisible || c.calm.shards < 2*threads)
}

// supervise starts a coordinator, and another from the checkpoint if that leaves none.
func (c *chaos) supervise() *coordinator {
	co := c.startCoordinator()
	co.failed = func(err error) {
		if !c.isTrue(co, err.Error()) {
			c.condemn("%s failed for no true cause: %v", co.name, err)
		}
		c.replaceSoon()
	}
	return co
}

func (c *chaos) replaceSoon() {
	c.after(c.between(0, time.Second), func() {
		if len(c.alive()) == 0 {
			c.supervise()
		}
	})
}

func (c *chaos) isTrue(failed *coordinator, cause string) bool {
	const lingering = 2 * messages.Silence // a fault is felt this long after it has ended
	switch troubled := c.now < c.healAt+lingering+c.workerTimeout && c.healAt > 0; {
	case strings.Contains(cause, "max_payload"):
		return c.starvedAt > 0 && troubled
	case strings.Contains(cause, errChanged.Error()):
		return c.shardSpoilt && troubled
	case strings.Contains(cause, "live coordinator"):
		return troubled && slices.ContainsFunc(c.coordinators, func(other *coordinator) bool {
			return other != failed && strings.Contains(cause, "("+other.name+")")
		})
	case strings.Contains(cause, "no live worker"), strings.Contains(cause, "workers were lost"):
		return troubled
	}
	return false
}

// lasting says what begins now, and has it undone by the time of healing.
func (c *chaos) lasting(who, what string, undo func()) (until time.Duration) {
	until = min(c.now+pick(c.world, 30*ms, 300*ms, time.Second, 3*time.Second, 8*time.Second), c.healAt)
	c.say("FAULT", "%s %s until %.4f", who, what, until.Seconds())
	c.at(until, undo)
	return until
}

func (c *chaos) strike() {
	k := c.IntN(len(c.workers))
	w, victim := c.workers[k], c.workers[k].process
	if alive := c.alive(); len(alive) > 0 && c.chance(0.25) {
		victim = pick(c.world, alive...).process
	}
	switch c.IntN(11) {
	case 0:
		c.loss, c.duplication, c.jitter = pick(c.world, 0, 0.02, 0.3), pick(c.world, 0, 0.2), pick(c.world, 0, 2*ms, 300*ms)
		c.lasting("the network", "loses, repeats and reorders", func() { c.loss, c.duplication, c.jitter = 0, 0, 0 })
	case 1:
		victim.cutOff = true
		c.lasting(victim.name, "is cut off", func() { victim.cutOff = false })
	case 2:
		victim.frozen = true
		c.lasting(victim.name, "is frozen", victim.thaw)
	case 3:
		w.slowness = pick(c.world, 2.0, 20, 1000)
		w.slowUntil = c.lasting(w.name, "is slow", func() { w.slowness = 1 })
	case 4:
		victim.slowByte = pick(c.world, 1e3, 3e4)
		c.lasting(victim.name, "has a slow link", func() { victim.slowByte, victim.in, victim.out = 0, 0, 0 })
	case 5:
		c.restart(k, "is killed")
	case 6:
		w.machine.Leave()
		c.restart(k, "has left")
	case 7:
		payload := pick(c.world, c.maxPayload, c.maxPayload, tooLittlePayload, enoughPayload, 1<<16)
		if c.stopBroker(); payload == tooLittlePayload {
			c.starvedAt = c.now
		}
		c.lasting("the broker", "is down", func() { c.startBroker(payload) })
	case 8:
		if shard := c.IntN(c.calm.shards); w.copy.spoilt < 0 {
			w.copy.spoilt, w.copy.midSum, c.shardSpoilt = shard, c.chance(0.5), true
			c.say("FAULT", "%s's shard %d is overwritten", w.name, shard)
		}
	case 9:
		for _, co := range c.alive() {
			c.say("FAULT", "%s is killed", co.name)
			co.kill()
		}
		c.replaceSoon()
	default:
		for _, co := range c.alive() {
			co.frozen = true
			c.lasting(co.name, "is frozen, and replaced", co.thaw)
		}
		c.supervise()
	}
}

func (c *chaos) restart(k int, how string) {
	w := c.workers[k]
	w.dead = true
	c.lasting(w.name, how, func() {
		if c.workers[k] == w {
			c.startWorker(k, w.threads, w.copy.hidden)
		}
	})
}

// heal mends what no fault undoes by itself. A payload limit that is only smaller stays.
func (c *chaos) heal() {
	c.say("HEAL", "")
	if c.maxPayload == tooLittlePayload {
		c.startBroker(enoughPayload)
	}
	for k, w := range c.workers {
		if w.copy.spoilt >= 0 {
			w.dead = true
			c.startWorker(k, w.threads, w.copy.hidden)
		}
	}
}
