package sim

import (
	"slices"
	"strconv"
	"time"

	"github.com/polyak-solver/polyak/internal/cluster"
)

// Costs are the speeds of a simulated cluster. Times for a byte are in nanoseconds.
type Costs struct {
	Latency  time.Duration // of one link
	LinkByte float64       // each machine has one link, with this time in either direction
	Brokers  int           // in a full mesh. The coordinator has the first to itself if there are several

	BrokerMessage, PeerMessage time.Duration // the CPU time to take in or send one
	BrokerByte, PeerByte       float64
	Round                      time.Duration // the coordinator's fixed time for one
}

// resource does one thing at a time. Its value is when it is next free.
type resource time.Duration

func (r *resource) use(from, length time.Duration) (until time.Duration) {
	*r = resource(max(time.Duration(*r), from) + length)
	return time.Duration(*r)
}

// station is a machine.
type station struct{ cpu, in, out resource }

// network is the brokers, and what they do to messages.
type network struct {
	Costs
	brokers     []station
	up          bool
	maxPayload  int
	subscribers map[string][]*process
	processes   []*process
	stretch     stretch

	loss, duplication float64
	jitter            time.Duration
	spy               func(from, to *process, message []byte) // sees each delivery
	cpuTime           time.Duration                           // of the brokers
}

// stretch lets a sum of short entries stand for one of long entries.
type stretch struct{ short, long int }

// size is the bytes that a message stands for. The chunks of a parcel share what its dense sums lack.
func (s stretch) size(message []byte) int {
	words, data := cluster.ParcelChunk(message)
	if s.long == s.short || words == 0 {
		return len(message)
	}
	return len(message) + data*(words/s.short)*(s.long-s.short)/words
}

// packet is a message on its way, with the size that it stands for.
type packet struct {
	message []byte
	size    int
}

// process is a coordinator or a worker on its machine.
type process struct {
	station
	*world
	name    string
	broker  int
	link    cluster.Link
	receive func(message []byte)
	busy    time.Duration // with messages

	dead, frozen, cutOff bool
	slowByte             float64 // added to its link's time
	backlog              []func()
}

func (w *world) newProcess(name string, broker int) *process {
	p := &process{world: w, name: name, broker: broker, link: cluster.Link{Connected: w.up, MaxPayload: w.maxPayload, Broker: strconv.Itoa(broker)}}
	w.processes = append(w.processes, p)
	return p
}

// do runs something in the process, once that can.
func (p *process) do(action func()) {
	if p.frozen {
		p.backlog = append(p.backlog, action)
	} else if !p.dead {
		action()
	}
}

// thaw runs a timer before what has queued up, or after, as a real process might.
func (p *process) thaw() {
	backlog := p.backlog
	if p.frozen, p.backlog = false, nil; p.chance(0.5) {
		p.Shuffle(len(backlog), func(i, j int) { backlog[i], backlog[j] = backlog[j], backlog[i] })
	}
	for _, action := range backlog {
		p.do(action)
	}
}

func (p *process) every(interval time.Duration, action func()) {
	var tick func()
	wake := func() { p.do(tick) }
	tick = func() {
		action()
		p.after(interval, wake)
	}
	p.after(p.between(0, interval), wake)
}

func (p *process) subscribe(subject string) {
	p.subscribers[subject] = append(p.subscribers[subject], p)
}

func (p *process) unsubscribe(subject string) {
	p.subscribers[subject] = slices.DeleteFunc(p.subscribers[subject], func(other *process) bool { return other == p })
}

func (p *process) reachable() bool { return p.up && p.link.Connected && !p.cutOff && !p.dead }

func perByte(size int, nanoseconds float64) time.Duration {
	return time.Duration(float64(size) * nanoseconds)
}

func (p *process) handle(size int) time.Duration {
	cost := p.PeerMessage + perByte(size, p.PeerByte)
	p.busy += cost
	return p.cpu.use(p.now, cost)
}

// Send is a machine's action. Like nats.go, it drops a message that is above the limit.
func (p *process) Send(subject string, message []byte) {
	if !p.reachable() || len(message) > p.link.MaxPayload {
		return
	}
	m := packet{slices.Clone(message), p.stretch.size(message)}
	sent := p.out.use(p.handle(m.size), perByte(m.size, p.LinkByte+p.slowByte))
	p.at(sent+p.Latency, func() { p.relay(p, p.broker, subject, m) })
}

// Log is a machine's action.
func (p *process) Log(n cluster.Note) { p.say(p.name, "%s %s %s", n.What, n.Who, n.Reason) }

// relay has a broker pass a message to its own subscribers and, if it is the sender's, once to each other broker that has some.
func (w *world) relay(from *process, broker int, subject string, m packet) {
	b, wire := &w.brokers[broker], perByte(m.size, w.LinkByte)
	work := func(from time.Duration) time.Duration {
		cost := w.BrokerMessage + perByte(m.size, w.BrokerByte)
		w.cpuTime += cost
		return b.cpu.use(from, cost)
	}
	read := work(b.in.use(w.now-wire, wire))
	told := map[int]bool{}
	for _, to := range w.subscribers[subject] {
		if to.broker == broker && !to.dead {
			w.deliver(from, to, b.out.use(work(read), wire)+w.Latency, m)
		} else if broker == from.broker && to.broker != broker && !told[to.broker] {
			told[to.broker] = true
			w.at(b.out.use(work(read), wire)+w.Latency, func() { w.relay(from, to.broker, subject, m) })
		}
	}
}

func (w *world) deliver(from, to *process, arrival time.Duration, m packet) {
	if w.chance(w.loss) {
		return
	}
	if w.chance(w.duplication) {
		w.deliver(from, to, arrival, m)
	}
	if to.slowByte > 0 {
		arrival = to.in.use(arrival, perByte(m.size, to.slowByte))
	}
	if w.jitter > 0 && w.chance(0.3) {
		arrival += w.between(0, w.jitter)
	}
	w.at(arrival, func() {
		if !to.reachable() {
			return
		}
		if w.spy != nil {
			w.spy(from, to, m.message)
		}
		w.at(to.handle(m.size), func() { to.do(func() { to.receive(m.message) }) })
	})
}

// busyUntil is when the brokers will have passed on all that they hold.
func (w *world) busyUntil() (until time.Duration) {
	for _, b := range w.brokers {
		until = max(until, time.Duration(b.out))
	}
	return until
}

func (w *world) stopBroker() {
	w.up = false
	for _, p := range w.processes {
		p.link.Connected = false
	}
}

const longestReconnect = 250 * time.Millisecond

// startBroker lets each process reconnect in its own time, and learn the limit then.
func (w *world) startBroker(maxPayload int) {
	w.up, w.maxPayload = true, maxPayload
	for _, p := range w.processes {
		p.link.Connected = false
		w.after(w.between(0, longestReconnect), func() {
			p.do(func() { p.link.Connected, p.link.MaxPayload = w.up, w.maxPayload })
		})
	}
}
