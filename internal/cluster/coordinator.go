package cluster

import (
	"cmp"
	"fmt"
	"time"

	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
)

const (
	// TickEvery is how often a Coordinator must be told the time.
	TickEvery = 5 * time.Millisecond
	// Its own clock moves no further between two events, so that nobody is blamed for the time that it was frozen.
	longestStep = 10 * TickEvery
)

// Config is what a Coordinator is told once.
type Config struct {
	Job     messages.Job
	Run     uint64
	Name    string
	Started int64 // by the wall clock; it only breaks ties
	Model   *sums.Model

	Workers       int           // to wait for
	WorkerTimeout time.Duration // for those, and for a shard with no holder
	MaxTime       time.Duration // of the solve; 0 is no limit
	Private       bool          // no other coordinator can reach the broker
	Loan          *Loan

	// Shrink makes the chunks of replies so many times smaller, for a simulation in which short sums stand for long ones.
	Shrink int
}

// Coordinator gets sums from whichever workers there are. It must receive the
// messages of Job.Calls and of Job.Inbox(Run).
type Coordinator struct {
	Config
	mailer
	link  Link
	now   time.Duration // by its own clock
	real  time.Duration
	err   error
	ready bool
	game  *messages.Game // nil for any other problem

	tenure
	roster
	pacing
	ledger

	plan   *plan // nil if one must be made
	plans  uint32
	rounds uint64
	sum    sum
	probe  sum
}

// NewCoordinator begins to call.
func NewCoordinator(config Config, port Port, now time.Duration, link Link) *Coordinator {
	c := &Coordinator{Config: config, mailer: mailer{port: port, run: config.Run, id: config.Run}, link: link, real: now, game: describeGame(config.Model)}
	shards := len(config.Model.ShardRows)
	c.roster = roster{byID: map[uint64]*member{}, refused: map[uint64]bool{}, holders: make([]int, shards), orphans: shards}
	c.phase, c.echoed = messages.Probing, now
	if config.Private {
		c.claimJob()
	} else {
		c.announce()
	}
	return c
}

// Ready reports whether the first workers have come.
func (c *Coordinator) Ready() bool { return c.ready }

// Err is why the run cannot go on, or nil.
func (c *Coordinator) Err() error { return c.err }

// Result returns the sum once it is whole, and nil before. It is valid until the next Begin.
func (c *Coordinator) Result() []float64 { return c.sum.result }

func (c *Coordinator) fail(format string, args ...any) {
	c.err = cmp.Or(c.err, fmt.Errorf(format, args...))
}

func (c *Coordinator) root() reduce.Span { return reduce.Span{Hi: len(c.holders)} }

func (c *Coordinator) advance(now time.Duration) {
	c.now, c.real = c.now+min(max(now-c.real, 0), longestStep), max(now, c.real)
	c.checkTenure()
}

// Tick tells the time and the state of the link. Whatever has arrived must have been received first.
func (c *Coordinator) Tick(now time.Duration, link Link) {
	if c.advance(now); c.err != nil {
		return
	}
	if c.link = link; !link.Connected {
		c.offlineAt, c.sum.patience = c.now, leastPatience // so that it asks again as soon as it is back
	}
	c.keepCalling()
	c.watchMembers()
	c.assemble()
	if c.sum.open {
		c.chase()
	}
	c.expireProbe()
}

// Receive is the one door: stale, repeated and foreign messages stop here.
func (c *Coordinator) Receive(now time.Duration, message []byte) {
	c.advance(now)
	h, body, err := messages.Split(message)
	m := c.byID[h.Sender]
	switch {
	case err != nil || c.err != nil:
	case h.Kind == messages.KindCall:
		c.overhear(h, body)
	case h.Kind == messages.KindHello && h.Run == 0:
		c.announceSoon() // a worker has just started
	case h.Run != c.Run:
	case h.Version != messages.Version:
		c.refuse(h.Sender, fmt.Sprintf("%x", h.Sender), versionMismatch(h.Version, messages.Version))
	case h.Kind == messages.KindHello:
		c.greet(h.Sender, body)
		c.assemble()
	case h.Kind == messages.KindFetch:
		c.sendPiece(h.Sender, body)
	case m == nil:
		if h.Kind == messages.KindPulse { // its Hello was lost
			c.send(c.Job.Inbox(h.Sender), c.header(messages.KindHello, 0))
		}
	case h.Kind == messages.KindPulse:
		c.feelPulse(m, h.Round, body)
	case c.sum.asked && h.Round == c.sum.round:
		c.collect(&c.sum, m, h.Kind, body)
	case c.probe.asked && h.Round == c.probe.round:
		c.collect(&c.probe, m, h.Kind, body)
	case h.Kind == messages.KindFailure:
		c.logFailure(m, decodeFailure(body))
	}
}

func versionMismatch(worker, coordinator uint16) string {
	return fmt.Sprintf("it speaks protocol version %d, and the coordinator version %d", worker, coordinator)
}

// assemble waits for the first workers.
func (c *Coordinator) assemble() {
	if c.ready || c.phase != messages.Running {
		return
	}
	switch overdue := c.now-c.claimedAt > c.WorkerTimeout; {
	case c.orphans > 0 && overdue:
		c.failOrphans()
	case c.orphans == 0 && c.live < c.Workers && overdue:
		c.port.Log(Note{What: "starting with fewer workers than wanted", Reason: fmt.Sprintf("%d of %d came", c.live, c.Workers), Trouble: true})
		fallthrough
	case c.orphans == 0 && c.live >= c.Workers:
		c.ready, c.readyAt = true, c.now
	}
}

// End releases the workers. Nothing acknowledges it, so it is said more than once.
func (c *Coordinator) End() {
	c.Loan.recall()
	c.phase, c.sum.open, c.sum.asked = messages.Ended, false, false
	for range 3 {
		c.announce()
	}
}
