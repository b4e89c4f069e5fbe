package npy

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
)

// NumPy has one name for two formats of 16 bytes. x86 puts a mantissa in the low word, and sign
// and exponent at the bottom of the high one, below padding that may hold anything. ARM writes
// IEEE binary128, with sign and exponent at the top.
const (
	longBias    = 16383
	longSpecial = 0x7fff // the exponent of infinities and NaN
)

func (h *Header) words(raw []byte) (low, high uint64) {
	if h.order == binary.BigEndian {
		return h.order.Uint64(raw[8:]), h.order.Uint64(raw)
	}
	return h.order.Uint64(raw), h.order.Uint64(raw[8:])
}

// DetectLongDouble settles the format of long doubles, as the one in which more of the first
// elements make sense. One element cannot tell: ARM's 1 is x86's 0 with some padding.
func (h *Header) DetectLongDouble(elements io.Reader) {
	if h.kind != 'f' || h.Size != 16 {
		return
	}
	const enough, float64Range = 4096, 1100
	sensible := func(exponent uint64) bool {
		return exponent == longSpecial || exponent > longBias-float64Range && exponent < longBias+float64Range
	}
	var seen, x86Numbers, x86Zeros, quads int
	var raw [16]byte
	for buffered := bufio.NewReader(elements); seen < enough; {
		if _, err := io.ReadFull(buffered, raw[:]); err != nil {
			break // reading the rows reports a fault
		}
		low, high := h.words(raw[:])
		if low == 0 && high<<1 == 0 {
			continue
		}
		if seen++; low>>63 == 1 && sensible(high&longSpecial) {
			x86Numbers++
		} else if low == 0 && high&longSpecial == 0 {
			x86Zeros++
		}
		if sensible(high >> 48 & longSpecial) {
			quads++
		}
	}
	h.quad = quads > x86Numbers+x86Zeros || quads == x86Zeros && x86Numbers == 0
}

// longDouble gives NaN for bits that are no number.
func (h *Header) longDouble(raw []byte) float64 {
	low, high := h.words(raw)
	mantissa, top := low, uint16(high)
	if h.quad {
		// The last bit stands for all that are cut off, so that the rounding is right.
		mantissa, top = 1<<63|high<<16>>1|low>>49|min(low<<15, 1), uint16(high>>48)
	}
	sign, exponent := 1-2*float64(top>>15), int(top&longSpecial)
	switch {
	case exponent == longSpecial && mantissa == 1<<63:
		return math.Inf(int(sign))
	case exponent == longSpecial || exponent != 0 && mantissa>>63 == 0:
		return math.NaN()
	}
	return sign * math.Ldexp(float64(mantissa), exponent-longBias-63)
}
