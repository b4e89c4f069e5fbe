package coordinator

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/polyak-solver/polyak/internal/link"
	"github.com/polyak-solver/polyak/messages"
)

// probeTime is how long a coordinator listens for a rival before it calls workers.
// A live rival answers a probe at once, and is heard within a Beat if that is lost.
const probeTime = messages.Beat * 3 / 2

// caller announces the run on its own goroutine, whatever the method is doing, and
// watches for another coordinator on the job.
type caller struct {
	link  *link.Link
	job   messages.Job
	run   uint64
	rival chan error

	mu   sync.Mutex
	call messages.Call

	stop context.CancelFunc
	done sync.WaitGroup
}

func startCaller(l *link.Link, job messages.Job, run uint64, call messages.Call) (*caller, error) {
	c := &caller{link: l, job: job, run: run, call: call, rival: make(chan error, 1)}
	heard := make(chan *nats.Msg, 1024)
	if _, err := l.ChanSubscribe(job.Calls(), heard); err != nil {
		return nil, err
	}
	var ctx context.Context
	ctx, c.stop = context.WithCancel(context.Background())
	c.announce(nil)
	c.done.Go(func() {
		beat := time.NewTicker(messages.Beat)
		defer beat.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-beat.C:
				c.announce(nil)
			case message := <-heard:
				c.overhear(message.Data)
			}
		}
	})
	return c, nil
}

// announce sends the call, after any change to it.
func (c *caller) announce(change func(*messages.Call)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if change != nil {
		change(&c.call)
	}
	c.link.Send(c.job.Calls(), messages.Control(messages.Header{Kind: messages.KindCall, Run: c.run, Sender: c.run}, c.call))
}

func (c *caller) overhear(message []byte) {
	h, body, err := messages.Split(message)
	if err != nil || h.Sender == c.run {
		return
	}
	if h.Kind == messages.KindHello {
		c.announce(nil) // a worker has just started
		return
	}
	other := messages.Call{Phase: messages.Running}
	if h.Kind != messages.KindCall || json.Unmarshal(body, &other) != nil || other.Phase == messages.Ended {
		return
	}
	c.mu.Lock()
	mine, started := c.call.Phase, c.call.Started
	c.mu.Unlock()
	// The one that is already running keeps the job. Between equals, the earlier does.
	earlier := cmp.Or(cmp.Compare(other.Started, started), cmp.Compare(h.Run, c.run)) < 0
	if mine == other.Phase && earlier || mine == messages.Probing && other.Phase == messages.Running {
		select {
		case c.rival <- fmt.Errorf("job %q already has a live coordinator (%s): wait for it, or use another --job", c.job, link.Printable(other.Name)):
		default:
		}
	} else if mine == messages.Running && other.Phase == messages.Probing {
		c.announce(nil)
	}
}

// end releases the workers. Nothing acknowledges it, so it is said more than once.
func (c *caller) end() {
	c.stop()
	c.done.Wait()
	for range 3 {
		c.announce(func(call *messages.Call) { call.Phase = messages.Ended })
	}
}
