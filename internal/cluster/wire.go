// Package cluster holds the coordinator and the worker as state machines. Events come in as
// method calls that bring the time, and actions go out through a port. Neither machine reads a
// clock, starts a goroutine or knows NATS, so the same code runs in packages coordinator and
// worker, and in the simulator. Package messages tells the protocol.
//
// A plan gives each worker a duty: the shards that it sums. An order is the message that asks for one round of it.
// Sums travel in parcels, and a claim is a parcel that the coordinator is waiting for.
// Within one process, a long vector is lent instead of being sent.
//
//	coordinator.go, members.go, tenure.go   who takes part, and who keeps the job
//	plan.go, assign.go                      who sums what, and who adds it up
//	sum.go, chase.go                        one sum, and what is done when it is late
//	failure.go                              a sum that fails, from the worker to the log
//	pace.go, account.go                     how fast each worker is, and where the time went
//	worker.go, session.go, duties.go        the worker
//	fetch.go                                how a game reaches the workers
//	wire.go, parcel.go, loan.go             how orders and vectors travel
package cluster

import (
	"encoding/binary"
	"errors"
	"strings"
	"time"
	"unicode"

	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/messages"
)

var (
	le           = binary.LittleEndian
	errMalformed = errors.New("malformed order")
)

// Link is the state of the connection to the broker.
type Link struct {
	Connected  bool
	MaxPayload int    // the last that was known
	Broker     string // which server of a NATS cluster it leads to
}

// Note is something for the log.
type Note struct {
	What, Who, Reason string
	Trouble           bool
}

// Port is where a machine's actions go. No action may call the machine back before it returns.
type Port interface {
	// Send may lose the message, and must not keep it.
	Send(subject string, message []byte)
	Log(Note)
}

// route sends the sums of some nodes, one after the other, as one parcel.
type route struct {
	id       uint32
	from, to uint64
	nodes    []reduce.Span
}

// order is the body of a Request message: the plan that it belongs to, the routes from and to
// its worker, and a messages.Request. A broadcast has neither routes nor assignments.
type order struct {
	plan     uint32
	standing bool // the plan holds for later rounds too, which are broadcast
	routes   []route
	messages.Request
}

func (o *order) append(buf []byte) []byte {
	flags := uint32(len(o.routes)) << 1
	if o.standing {
		flags++
	}
	buf = le.AppendUint32(le.AppendUint32(buf, o.plan), flags)
	for _, r := range o.routes {
		buf = le.AppendUint32(le.AppendUint64(le.AppendUint64(le.AppendUint32(buf, r.id), r.from), r.to), uint32(len(r.nodes)))
		for _, node := range r.nodes {
			buf = le.AppendUint32(le.AppendUint32(buf, uint32(node.Lo)), uint32(node.Hi))
		}
	}
	return o.Append(buf)
}

const routeFixed = 24

// size is that of the whole message, without its input.
func (o *order) size() int {
	size := o.Overhead() + 8
	for _, r := range o.routes {
		size += routeFixed + 8*len(r.nodes)
	}
	return size
}

func (o *order) decode(body []byte) error {
	if len(body) < 8 {
		return errMalformed
	}
	flags := le.Uint32(body[4:])
	o.plan, o.standing, o.routes, body = le.Uint32(body), flags&1 == 1, nil, body[8:]
	for range flags >> 1 {
		if len(body) < routeFixed || 8*int64(le.Uint32(body[20:])) > int64(len(body)-routeFixed) {
			return errMalformed
		}
		r := route{le.Uint32(body), le.Uint64(body[4:]), le.Uint64(body[12:]), make([]reduce.Span, le.Uint32(body[20:]))}
		body = body[routeFixed:]
		for k := range r.nodes {
			r.nodes[k], body = reduce.Span{Lo: int(le.Uint32(body)), Hi: int(le.Uint32(body[4:]))}, body[8:]
		}
		o.routes = append(o.routes, r)
	}
	return o.Decode(body)
}

// label starts the body of a Chunk or a Want, and says which vector of the round it is about.
// The input has plan 0.
type label struct {
	plan, route uint32
	length      uint64 // of a parcel, in float64s
}

const (
	labelSize     = 16
	chunkOverhead = messages.ChunkOverhead + labelSize
)

func splitLabel(body []byte) (l label, rest []byte, ok bool) {
	if len(body) < labelSize {
		return l, nil, false
	}
	return label{le.Uint32(body), le.Uint32(body[4:]), le.Uint64(body[8:])}, body[labelSize:], true
}

// ParcelChunk returns the float64s of a parcel, and the bytes of it that a message carries. Any other message gives zeros.
func ParcelChunk(message []byte) (words, data int) {
	h, body, _ := messages.Split(message)
	if l, _, ok := splitLabel(body); ok && h.Kind == messages.KindChunk && l.plan > 0 {
		return int(l.length), len(message) - chunkOverhead
	}
	return 0, 0
}

// PlanOf returns the plan that a Chunk or a Want is about. Any other message gives 0, as does one about an input.
func PlanOf(message []byte) (messages.Kind, uint32) {
	h, body, _ := messages.Split(message)
	if l, _, ok := splitLabel(body); ok && (h.Kind == messages.KindChunk || h.Kind == messages.KindWant) {
		return h.Kind, l.plan
	}
	return h.Kind, 0
}

// mailer builds the messages of one process in one buffer.
type mailer struct {
	port    Port
	run, id uint64
	buffer  []byte
}

func (m *mailer) header(kind messages.Kind, round uint64) []byte {
	return messages.Header{Kind: kind, Run: m.run, Sender: m.id, Round: round}.Append(m.buffer[:0])
}

func (m *mailer) send(subject string, message []byte) {
	m.buffer = message
	m.port.Send(subject, message)
}

func (m *mailer) labelled(kind messages.Kind, round uint64, l label) []byte {
	return le.AppendUint64(le.AppendUint32(le.AppendUint32(m.header(kind, round), l.plan), l.route), l.length)
}

func (m *mailer) sendChunk(subject string, round uint64, l label, flow messages.Flow, vector []byte, index int) {
	m.send(subject, flow.AppendChunk(m.labelled(messages.KindChunk, round, l), vector, index, 0))
}

// sendWant refills a receiver's window, if there is room in it.
func (m *mailer) sendWant(subject string, round uint64, l label, receiver *messages.Receiver) {
	if message, wanted := receiver.AppendWant(m.labelled(messages.KindWant, round, l)); wanted {
		m.send(subject, message)
	}
}

// Printable makes a peer's text safe for a terminal, and bounds it.
func Printable(text string) string {
	const limit = 4000
	if len(text) > limit {
		text = text[:limit] + "…"
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) || r == '\n' {
			return r
		}
		return ' '
	}, text)
}

func scale(d time.Duration, factor float64) time.Duration {
	const forever = 1 << 60
	return time.Duration(min(float64(d)*factor, forever))
}
