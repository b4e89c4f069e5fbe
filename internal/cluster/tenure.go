package cluster

import (
	"cmp"
	"encoding/json"
	"time"

	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
)

const (
	// probeTime is how long a coordinator listens for a rival before it calls workers.
	// A live rival answers a probe at once, and is heard within a Beat if that is lost.
	probeTime = messages.Beat * 3 / 2
	// A coordinator that has not been heard for this long may have lost its workers to another.
	lapse = 3 * messages.Beat
)

// tenure is a coordinator's hold on its job. Its Call carries, in place of a round, for how
// long it has heard its own Calls with no lapse. Of two that run, the one with the longer tenure stays.
type tenure struct {
	phase               messages.Phase
	calledAt, claimedAt time.Duration
	callWanted          bool

	since, echoed time.Duration // by the real clock

	rival   uint64 // that has once shown the better claim
	rivalAt time.Duration
}

func (c *Coordinator) checkTenure() {
	if c.real-c.echoed > lapse {
		c.since = c.real
	}
}

func (c *Coordinator) announce() {
	call := messages.Call{Phase: c.phase, Name: c.Name, Started: c.Started, Fingerprint: c.Model.Fingerprint, Problem: c.Model.Spec, Sums: sums.Revision}
	if c.game != nil {
		call.Problem, call.Game = []byte(tooOldProblem), c.game
	}
	message := messages.Control(messages.Header{Kind: messages.KindCall, Run: c.Run, Sender: c.Run, Round: uint64(c.real - c.since)}, call)
	c.checkPayload(c.link.MaxPayload, len(message))
	c.port.Send(c.Job.Calls(), message)
	c.calledAt, c.callWanted = c.now, false
}

// announceSoon lets one Call answer a thousand workers that start together.
func (c *Coordinator) announceSoon() {
	if c.callWanted = true; c.live < c.Workers && c.Private {
		c.announce()
	}
}

func (c *Coordinator) claimJob() {
	c.phase, c.claimedAt, c.since = messages.Running, c.now, c.real
	if c.announce(); !c.Private {
		c.port.Log(Note{What: "waiting for workers", Reason: "on job " + string(c.Job)})
	}
}

func (c *Coordinator) keepCalling() {
	if c.phase == messages.Probing && c.now >= probeTime {
		c.claimJob()
	} else if c.callWanted || c.now-c.calledAt >= messages.Beat {
		c.announce()
	}
}

func (c *Coordinator) overhear(h messages.Header, body []byte) {
	if h.Sender == c.Run {
		c.echoed = c.real
		return
	}
	other := messages.Call{Phase: messages.Running}
	if json.Unmarshal(body, &other) != nil || other.Phase == messages.Ended {
		return
	}
	later := cmp.Or(cmp.Compare(other.Started, c.Started), cmp.Compare(h.Run, c.Run)) > 0
	switch lead := time.Duration(h.Round) - (c.real - c.since); {
	case c.phase == messages.Probing && (other.Phase == messages.Running || !later):
		c.fail("job %q already has a live coordinator (%s): wait for it, or use another --job", c.Job, Printable(other.Name))
	case c.phase != messages.Running:
	case other.Phase == messages.Probing:
		c.announce()
	case lead > lapse || lead > -lapse && later:
		// One Call may have lain in a queue since before its sender froze or ended.
		if c.rival != h.Sender || c.now-c.rivalAt > messages.Silence {
			c.rival, c.rivalAt = h.Sender, c.now
		} else if c.now-c.rivalAt > messages.Beat/2 {
			c.fail("job %q has passed to another live coordinator (%s) while this one was not heard", c.Job, Printable(other.Name))
		}
	}
}
