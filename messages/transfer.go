package messages

import (
	"iter"
	"slices"
	"time"
)

const (
	// ChunkOverhead is the size of a Chunk message without its data.
	ChunkOverhead = headerSize + 16

	// MinChunk is the smallest chunk that a Flow may have.
	MinChunk = 256

	maxWindow = 64
)

// Flow says how a vector travels: in chunks of ChunkSize bytes, Window of them at a time.
type Flow struct{ ChunkSize, Window uint32 }

// NewFlow fits chunks of at most chunkSize into a window of about the given bytes.
func NewFlow(chunkSize, windowBytes int) Flow {
	chunkSize = max(min(chunkSize, windowBytes/2), MinChunk)
	return Flow{uint32(chunkSize), uint32(min(max(windowBytes/chunkSize, 1), maxWindow))}
}

func (f Flow) valid() bool { return f.ChunkSize >= MinChunk && f.Window >= 1 && f.Window <= maxWindow }

func (f Flow) chunks(size int) int { return (size + int(f.ChunkSize) - 1) / int(f.ChunkSize) }

// Pushed is how many chunks of a vector of size bytes are sent unasked.
func (f Flow) Pushed(size int) int { return min(f.chunks(size), int(f.Window)) }

func (f Flow) chunk(vector []byte, index int) []byte {
	from := index * int(f.ChunkSize)
	return vector[from:min(from+int(f.ChunkSize), len(vector))]
}

// AppendChunk appends the body of one Chunk of vector. A reply's says how long the sum took.
func (f Flow) AppendChunk(buf, vector []byte, index int, computed time.Duration) []byte {
	return append(le.AppendUint64(le.AppendUint64(buf, uint64(index)), uint64(computed)), f.chunk(vector, index)...)
}

// Wanted yields the chunks that the body of a Want asks for, of a vector of size bytes.
func (f Flow) Wanted(body []byte, size int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := range min(len(body)/4, int(f.Window)) {
			if index := int(le.Uint32(body[4*i:])); index < f.chunks(size) && !yield(index) {
				return
			}
		}
	}
}

// Receiver gathers a vector from chunks that may be lost, repeated or out of order.
// Its size is the receiver's own, and never comes from the wire.
type Receiver struct {
	flow     Flow
	vector   []byte
	have     []bool
	missing  int
	asked    int // chunks before this one have been pushed or asked for
	inFlight int

	// Computed is what the sender reported with its last chunk.
	Computed time.Duration
}

// Reset starts to gather vector, whose first chunks the sender is pushing.
func (r *Receiver) Reset(vector []byte, flow Flow) {
	r.flow, r.vector, r.missing = flow, vector, flow.chunks(len(vector))
	r.have = slices.Grow(r.have[:0], r.missing)[:r.missing]
	clear(r.have)
	r.asked = flow.Pushed(len(vector))
	r.inFlight = r.asked
}

// Put stores the body of a Chunk, and reports whether it was new and whole.
func (r *Receiver) Put(body []byte) bool {
	if len(body) < 16 {
		return false
	}
	index, data := le.Uint64(body), body[16:]
	if index >= uint64(len(r.have)) || r.have[index] || len(data) != len(r.flow.chunk(r.vector, int(index))) {
		return false
	}
	copy(r.flow.chunk(r.vector, int(index)), data)
	r.have[index], r.Computed = true, time.Duration(le.Uint64(body[8:]))
	r.missing, r.inFlight = r.missing-1, max(r.inFlight-1, 0)
	return true
}

// Started reports whether any chunk has arrived.
func (r *Receiver) Started() bool { return r.missing < len(r.have) }

// Done reports whether the vector is whole.
func (r *Receiver) Done() bool { return r.missing == 0 }

// Rewind gives up on the chunks in flight, so that they are asked for again.
func (r *Receiver) Rewind() { r.asked, r.inFlight = 0, 0 }

// AppendWant appends the body of a Want that refills the window. It reports false if
// there is nothing to ask yet.
func (r *Receiver) AppendWant(buf []byte) ([]byte, bool) {
	size := len(buf)
	for ; r.asked < len(r.have) && r.inFlight < int(r.flow.Window); r.asked++ {
		if !r.have[r.asked] {
			buf = le.AppendUint32(buf, uint32(r.asked))
			r.inFlight++
		}
	}
	return buf, len(buf) > size
}
