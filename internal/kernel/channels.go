package kernel

import (
	"slices"
	"unsafe"
)

// Channel is a vector X and a sum G, both over the columns From ≤ j < To. Either may be nil.
// Channels may share an X or a G.
type Channel struct {
	From, To int
	X, G     []float64
}

// Rows are prefetched this far ahead, and channels take turns on as many. More would not stay in
// the first cache, through which the block before is passing too.
const channelBytes = 7 << 10

// channelSweep is the scratch space of SweepChannels.
type channelSweep struct {
	strips []strip
	buffer []float64   // two blocks for each channel, which take turns as dots and as coefficients
	dots   [][]float64 // what the link sees
	link   func(rows []int32, dots [][]float64)
}

// SweepChannels is Sweep for several vectors at once. For each block of at most the given number
// of rows a, it sets dots[c][k] to a·X, or to anything if X is nil; link turns those in place into
// coefficients; and dots[c][k]·a is added to G. The sums are complete only on return.
// The entries of a dense matrix must be finite, even those outside the channels.
func (s *Sweeper) SweepChannels(m *Matrix, rows []int32, block int, channels []Channel, link func(rows []int32, dots [][]float64)) {
	if block < 1 {
		panic("kernel: a block has no rows")
	}
	for _, c := range channels {
		if n := c.To - c.From; c.From < 0 || n < 0 || c.To > m.Cols || c.X != nil && len(c.X) < n || c.G != nil && len(c.G) < n {
			panic("kernel: a channel does not fit its columns")
		}
	}
	if len(rows) == 0 {
		return
	}
	block = min(block, len(rows))
	q := &s.channels
	q.buffer, q.dots, q.link = Resize(q.buffer, 2*len(channels)*wholeLanes(block)), Resize(q.dots, len(channels)), link
	switch {
	case len(channels) == 0 || m.Cols == 0:
		for rows := range slices.Chunk(rows, block) {
			clear(q.buffer)
			link(rows, q.turn(0, len(rows)))
		}
	case !m.Sparse():
		q.dense(&s.walk, m, rows, block, channels)
	case m.Storage == Float64:
		sparseChannels(q, m, View[float64](m.Values), rows, block, channels)
	case m.Storage == Float32:
		sparseChannels(q, m, View[float32](m.Values), rows, block, channels)
	default:
		sparseChannels(q, m, m.Values, rows, block, channels)
	}
	q.link = nil
}

func wholeLanes(n int) int { return (n + lanes - 1) &^ (lanes - 1) }

// block returns one of the two blocks of channel c.
func (q *channelSweep) block(c, half int) []float64 {
	size := len(q.buffer) / (2 * len(q.dots))
	return q.buffer[(2*c+half)*size:][:size:size]
}

// turn points dots at the first count places of each channel's given block.
func (q *channelSweep) turn(half, count int) [][]float64 {
	for c := range q.dots {
		q.dots[c] = q.block(c, half)[:count]
	}
	return q.dots
}

// dense takes the dot products of each block while it adds up the block before, as sweepDense does.
func (q *channelSweep) dense(w *walk, m *Matrix, rows []int32, block int, channels []Channel) {
	size := m.Storage.Size()
	w.begin(m, rows, wholeLanes(block), nil, nil, nil)
	q.strips = Resize(q.strips, len(channels))
	for c, channel := range channels {
		q.strips[c].narrow(&w.strip, channel)
	}
	few, piece := max(channelBytes/(m.Cols*size)&^3, 4), block
	if w.aheadCount = min(w.aheadCount, few); len(channels) > 1 {
		piece = few
	}
	for from, half, waiting := 0, 0, 0; from < len(rows) || waiting > 0; from, half = from+waiting, 1-half {
		count := min(block, len(rows)-from)
		for k, most := 0, max(count, waiting); k < most; k += piece {
			at, n := w.margin+from+k, min(piece, most-k)
			for c, channel := range channels {
				t, funcs := &q.strips[c], &active.strips
				t.prev, t.next, t.ahead, t.count = &w.starts[at-waiting], &w.starts[at], &w.starts[at+w.aheadCount], n
				t.out, t.coef = &q.block(c, half)[k], &q.block(c, 1-half)[k]
				// A tail that ends before the eighth column begins in the rows before, which the first ones lack.
				if channel.To < lanes && slices.Min(w.starts[at-waiting:at+(n+3)&^3]) < lanes*size {
					funcs = &goPath.strips
				}
				t.run(funcs, t.x != nil && k < count, t.g != nil && k < waiting)
			}
		}
		if waiting = count; count > 0 {
			q.weighDense(rows[from:][:count], half, w.unit)
		}
	}
	for c, channel := range channels {
		q.strips[c].settle(channel)
	}
	w.end(nil, nil)
}

func (q *channelSweep) weighDense(rows []int32, half int, unit float64) {
	for c, dots := range q.turn(half, len(rows)) {
		if q.strips[c].cols == 0 {
			clear(dots)
		}
		rescale(unit, dots)
	}
	q.link(rows, q.dots)
	for c := range q.dots {
		coefficients := q.block(c, half)
		rescale(unit, coefficients[:len(rows)])
		clear(coefficients[len(rows):]) // rows are taken in fours
	}
}

// narrow makes q the part of a strip that lies in a channel. The tail of G starts at zero, as channels may share it.
func (q *strip) narrow(whole *strip, c Channel) {
	*q = strip{cols: c.To - c.From, lead: whole.lead, storage: whole.storage}
	if q.cols == 0 {
		return
	}
	q.values, q.x, q.g = unsafe.Add(whole.values, c.From*q.storage.Size()), unsafe.SliceData(c.X), unsafe.SliceData(c.G)
	if c.X != nil {
		copy(q.tails[0][lanes-q.cols%lanes:], c.X[q.cols&^(lanes-1):])
	}
}

func (q *strip) run(funcs *stripFuncs, dots, add bool) {
	switch {
	case dots && add:
		funcs.fuse(q)
	case dots:
		funcs.dots(q)
	case add:
		funcs.add(q)
	}
}

// settle adds the tail to G, and lets go of the matrix.
func (q *strip) settle(c Channel) {
	if c.G != nil {
		for j, v := range q.tails[1][lanes-q.cols%lanes:] {
			c.G[q.cols&^(lanes-1)+j] += v
		}
	}
	q.values = nil
}
