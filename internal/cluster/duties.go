package cluster

import (
	"cmp"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/reduce"
)

// duties is what one plan asks of a worker: to sum its leaves, to take in parcels, and to send some on.
type duties struct {
	plan   uint32
	sound  bool
	leaves []reduce.Span
	in     []*inbound
	out    []*outbound
}

type inbound struct {
	route
	arrival
	subject string
}

type outbound struct {
	route
	subject string
	tiles   []tile     // that make up its nodes, in order
	needs   []*inbound // which those come from

	parcel  []float64 // nil until it is sent
	sentAt  time.Duration
	parts   []reduce.Part
	timings []timing
}

// tile is one of the worker's leaves, or the node in some place of an inbound parcel.
type tile struct {
	reduce.Span
	from  *inbound
	place int
}

func (s *session) newDuties(o *order) *duties {
	d, root := &duties{plan: o.plan, sound: true}, reduce.Span{Hi: len(s.model.ShardRows)}
	var tiles []tile
	for _, a := range o.Assignments {
		d.leaves = append(d.leaves, reduce.Span{Lo: int(a.Lo), Hi: int(a.Hi)})
		tiles = append(tiles, tile{Span: d.leaves[len(d.leaves)-1]})
	}
	for _, r := range o.routes {
		if r.from == s.ID {
			d.out = append(d.out, &outbound{route: r, subject: s.Job.Inbox(r.to)})
			continue
		}
		in := &inbound{route: r, subject: s.Job.Inbox(r.from)}
		d.in = append(d.in, in)
		for place, node := range r.nodes {
			tiles = append(tiles, tile{node, in, place})
		}
	}
	for k, leaf := range d.leaves {
		d.sound = d.sound && (k == 0 || d.leaves[k-1].Hi <= leaf.Lo)
	}
	// A leaf may come back inside another worker's sum, and the larger tile then stands for it.
	slices.SortFunc(tiles, func(a, b tile) int { return cmp.Or(a.Lo-b.Lo, b.Hi-a.Hi) })
	d.sound = d.sound && !slices.ContainsFunc(tiles, func(t tile) bool { return !root.Has(t.Span) })
	for _, out := range d.out {
		d.sound = d.sound && len(out.nodes) > 0 && len(out.nodes) <= len(tiles) && out.tile(root, tiles)
	}
	return d
}

// tile finds what each node is made of, and reports whether nothing is missing.
func (out *outbound) tile(root reduce.Span, tiles []tile) bool {
	for _, node := range out.nodes {
		next := node.Lo
		for _, t := range tiles {
			if t.Lo != next || t.Hi > node.Hi {
				continue
			}
			if out.tiles, next = append(out.tiles, t), t.Hi; t.from != nil && !slices.Contains(out.needs, t.from) {
				out.needs = append(out.needs, t.from)
			}
		}
		if next != node.Hi || !root.Has(node) {
			return false
		}
	}
	return true
}

func (d *duties) reset() {
	for _, in := range d.in {
		in.reset()
	}
	for _, out := range d.out {
		out.parcel = nil
	}
}

func (s *session) takeParcel(l label, chunk []byte) {
	k := slices.IndexFunc(s.duties.in, func(in *inbound) bool { return in.id == l.route })
	if k < 0 || s.failure != nil {
		return
	}
	in := s.duties.in[k]
	length := len(in.nodes) * s.length()
	if !in.put(l, chunk, length, s.flows.reply) {
		return
	}
	if s.moved = true; !in.receiver.Done() {
		s.sendWant(in.subject, s.round, l, &in.receiver)
	} else if in.open(length) {
		s.proceed()
	}
}

// dispatch sends each parcel that has all its parts.
func (s *session) dispatch() {
	for _, out := range s.duties.out {
		if out.parcel != nil || slices.ContainsFunc(out.needs, func(in *inbound) bool { return !in.done }) {
			continue
		}
		out.timings = append(out.timings[:0], s.spent)
		for _, in := range out.needs {
			out.timings = append(out.timings, in.timings...)
		}
		sums := s.addUp(out)
		lends := s.lender != nil && len(s.duties.out) == 1 && out.to == s.run && len(sums) > leastLent
		nonzeros := uint64(dense)
		if !lends {
			nonzeros = countNonzeros(sums)
		}
		if nonzeros != dense {
			packed := s.take(sparseWords(int(nonzeros)))
			compress(packed, sums, int(nonzeros))
			sums = packed
		}
		out.parcel, out.sentAt = appendTrailer(sums, nonzeros, out.timings), s.now
		pushed := s.flows.reply.Pushed(8 * len(out.parcel))
		if lends && s.Loan.lend(loanKey{s.run, s.round, s.duties.plan}, out.parcel) {
			pushed = 1 // it tells the coordinator to copy the rest
		}
		for index := range pushed {
			s.sendPiece(out, index)
		}
	}
}

// addUp returns the sums of a parcel's nodes. It leaves the worker's own as they are, since another plan may ask for them.
func (s *session) addUp(out *outbound) []float64 {
	if t := &s.task; t.round == s.round && slices.Equal(t.Nodes, out.nodes) && out.needs == nil && !s.cancelled {
		return t.Out
	}
	length := s.length()
	sums, tiles := s.take(len(out.nodes)*length), out.tiles
	for i, node := range out.nodes {
		out.parts = out.parts[:0]
		for next := node.Lo; next < node.Hi; next, tiles = tiles[0].Hi, tiles[1:] {
			t, sum := tiles[0], []float64(nil)
			if t.from != nil {
				sum = t.from.sums[t.place*length:][:length]
			} else {
				sum = s.held[slices.IndexFunc(s.held, func(p reduce.Part) bool { return p.Span == t.Span })].Sum
			}
			if t.Lo == node.Lo {
				sum = append(sums[i*length:i*length], sum...)
			} else if t.from == nil {
				sum = append(s.take(length)[:0], sum...)
			}
			out.parts = append(out.parts, reduce.Part{Span: t.Span, Sum: sum})
		}
		reduce.Combine(node, out.parts, &s.job)
	}
	return sums
}

func (s *session) sendPiece(out *outbound, index int) {
	s.moved = true
	s.sendChunk(out.subject, s.round, label{s.duties.plan, out.id, uint64(len(out.parcel))}, s.flows.reply, kernel.Bytes(out.parcel), index)
}

func (s *session) resend(l label, want []byte) {
	for _, out := range s.duties.out {
		if out.id == l.route {
			for index := range s.flows.reply.Wanted(want, 8*len(out.parcel)) {
				s.sendPiece(out, index)
			}
		}
	}
}

// remind sends the first chunk of each parcel for the coordinator again, which then asks for the rest.
func (s *session) remind() {
	for _, out := range s.duties.out {
		if out.parcel != nil && out.to == s.run && s.now-out.sentAt > justAnswered {
			out.sentAt = s.now
			s.sendPiece(out, 0)
		}
	}
}
