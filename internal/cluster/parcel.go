package cluster

import (
	"math"
	"time"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/messages"
)

// A parcel is 8-byte words: the sums, a timing for each worker that went into them, the count of
// nonzeros or dense, and the count of timings. Sparse sums are their nonzeros, and then the places of those as uint32.
const (
	dense       = math.MaxUint64
	timingWords = 3
	ownTrailer  = timingWords + 2

	// A shorter vector would gain less than the look at it costs.
	leastSparse = 512
)

// timing is what one worker has spent on a round so far.
type timing struct {
	worker           uint64
	computed, loaded time.Duration
}

func word(v uint64) float64 { return math.Float64frombits(v) }

// appendTrailer ends a parcel.
func appendTrailer(parcel []float64, nonzeros uint64, timings []timing) []float64 {
	for _, t := range timings {
		parcel = append(parcel, word(t.worker), word(uint64(t.computed)), word(uint64(t.loaded)))
	}
	return append(parcel, word(nonzeros), word(uint64(len(timings))))
}

// countNonzeros returns dense unless the sparse form takes half the bytes or less. A −0 is no zero, as it has other bits.
func countNonzeros(sums []float64) uint64 {
	if len(sums) < leastSparse || int64(len(sums)) > math.MaxUint32 {
		return dense
	}
	count := 0
	for _, v := range sums {
		if math.Float64bits(v) != 0 {
			if count++; 3*count > len(sums) {
				return dense
			}
		}
	}
	return uint64(count)
}

func sparseWords(nonzeros int) int { return nonzeros + (nonzeros+1)/2 }

// compress fills dst, of sparseWords(nonzeros), with the sparse form of sums.
func compress(dst, sums []float64, nonzeros int) {
	places, k := kernel.View[uint32](kernel.Bytes(dst[nonzeros:])), 0
	clear(places)
	for j, v := range sums {
		if math.Float64bits(v) != 0 {
			dst[k], places[k] = v, uint32(j)
			k++
		}
	}
}

// arrival gathers one parcel, whose sums have a known length.
type arrival struct {
	receiver         messages.Receiver
	started, done    bool
	parcel, expanded []float64

	sums    []float64
	timings []timing
}

func (a *arrival) reset() { a.started, a.done = false, false }

// put takes the body of a Chunk, and reports whether it was new.
func (a *arrival) put(l label, chunk []byte, length int, flow messages.Flow) bool {
	if a.done || l.length < ownTrailer || l.length > uint64(length+timingWords*model.MaxShards+2) || a.started && l.length != uint64(len(a.parcel)) {
		return false
	}
	if !a.started {
		a.started, a.parcel = true, kernel.Resize(a.parcel, int(l.length))
		a.receiver.Reset(kernel.Bytes(a.parcel), flow)
	}
	return a.receiver.Put(chunk)
}

// open reads a parcel that is whole. One that is malformed counts as not yet begun.
func (a *arrival) open(length int) bool {
	a.started = false
	end := len(a.parcel) - 2
	nonzeros, timings := math.Float64bits(a.parcel[end]), math.Float64bits(a.parcel[end+1])
	if timings > uint64(end/timingWords) {
		return false
	}
	body := a.parcel[:end-timingWords*int(timings)]
	a.sums, a.timings = body, a.timings[:0]
	for words := kernel.Bytes(a.parcel[len(body):end]); len(words) > 0; words = words[8*timingWords:] {
		a.timings = append(a.timings, timing{le.Uint64(words), max(time.Duration(le.Uint64(words[8:])), 0), max(time.Duration(le.Uint64(words[16:])), 0)})
	}
	if nonzeros != dense {
		if nonzeros > uint64(length) || sparseWords(int(nonzeros)) != len(body) {
			return false
		}
		a.expanded = kernel.Resize(a.expanded, length)
		a.sums = a.expanded
		clear(a.sums)
		for k, j := range kernel.View[uint32](kernel.Bytes(body[nonzeros:]))[:nonzeros] {
			if int(j) >= length {
				return false
			}
			a.sums[j] = body[k]
		}
	}
	a.done = len(a.sums) == length
	return a.done
}
