package coordinator

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/link"
	"github.com/polyak-solver/polyak/messages"
)

// overdueFactor is how many times longer than expected a sum may take.
const overdueFactor = 10

func (c *cluster) heldByAnother(shard int, m *member) bool {
	return slices.ContainsFunc(c.members, func(other *member) bool { return other != m && other.holds(shard) })
}

// hearFailure ends the run, unless the fault lies in a shard of which another worker has a copy.
func (c *cluster) hearFailure(m *member, body []byte) error {
	failure := messages.Failure{Cause: "it failed, and its reason is malformed"}
	_ = json.Unmarshal(body, &failure)
	cause := link.Printable(failure.Cause)
	if shard := failure.Shard; shard == nil || *shard < 0 || *shard >= len(m.sees) || !c.heldByAnother(*shard, m) {
		return fmt.Errorf("worker %s: %s", m.Name, cause)
	}
	m.sees[*failure.Shard], c.broken, c.replan = 0, true, true
	c.note("shard moved", m.Name, cause)
	return nil
}

// checkOverdue deals with a worker that is alive and does not answer, as on a hung disk.
// Only the others' pace tells it from one with a long sum.
func (c *cluster) checkOverdue() error {
	open := time.Since(c.began)
	if c.open == 0 || c.broken || open < max(c.config.WorkerTimeout, overdueFactor*c.usual[c.class]) || c.link.InProcess() {
		return nil
	}
	var slowest time.Duration
	for _, m := range c.active {
		if m.receiver.Done() {
			slowest = max(slowest, m.receiver.Computed, 1)
		}
	}
	for _, m := range c.active {
		if slowest > 0 && open > overdueFactor*slowest && !m.receiver.Started() && c.replaceable(m) {
			clear(m.sees)
			c.broken, c.replan = true, true
			c.note("worker set aside", m.Name, fmt.Sprintf("it gave no sum in %v", open.Round(time.Second)))
			return nil
		}
	}
	if limit := c.config.Settings.MaxTime; limit > 0 && time.Since(c.recorder.began) > limit+c.config.WorkerTimeout {
		return fmt.Errorf("the time limit of %v has passed, and a round has had no answer for %v", limit, open.Round(time.Second))
	}
	return nil
}

func (c *cluster) replaceable(m *member) bool {
	for shard := range c.shardRows {
		if m.holds(shard) && !c.heldByAnother(shard, m) {
			return false
		}
	}
	return true
}
