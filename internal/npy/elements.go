package npy

import (
	"bytes"
	"encoding/binary"
	"math"
	"unicode/utf8"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Native reports whether the elements are float64 as this machine holds them.
func (h *Header) Native() bool {
	return h.kind == 'f' && h.Size == 8 && h.order == binary.LittleEndian
}

// Storage returns the storage whose bytes the elements have, or else Float64 and false.
func (h *Header) Storage() (storage kernel.Storage, same bool) {
	switch {
	case h.Size == 1 && (h.kind == 'u' || h.kind == 'b'):
		return kernel.Uint8, true
	case h.kind == 'f' && h.Size == 4 && h.order == binary.LittleEndian:
		return kernel.Float32, true
	}
	return kernel.Float64, h.Native()
}

// Decode converts the first len(dst) numbers in raw.
func (h *Header) Decode(dst []float64, raw []byte) {
	switch storage, _ := h.Storage(); {
	case h.Native():
		copy(kernel.Bytes(dst), raw)
	case storage == kernel.Uint8:
		for i, v := range raw[:len(dst)] {
			dst[i] = float64(v)
		}
	case storage == kernel.Float32:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i:])))
		}
	default:
		for i := range dst {
			dst[i] = h.Number(raw[i*h.Size:])
		}
	}
}

// DecodeIntegers converts the first len(dst) integers in raw. Those beyond ±2⁶² may be cut off there.
func (h *Header) DecodeIntegers(dst []int64, raw []byte) {
	switch plain := h.kind == 'i' && h.order == binary.LittleEndian; {
	case plain && h.Size == 8:
		copy(kernel.Bytes(dst), raw)
	case plain && h.Size == 4:
		for i := range dst {
			dst[i] = int64(int32(binary.LittleEndian.Uint32(raw[4*i:])))
		}
	default:
		for i := range dst {
			dst[i] = int64(max(min(h.Number(raw[i*h.Size:]), 1<<62), -1<<62))
		}
	}
}

// Number converts the element at the start of raw.
func (h *Header) Number(raw []byte) float64 {
	var bits uint64
	switch h.Size {
	case 1:
		bits = uint64(raw[0])
	case 2:
		bits = uint64(h.order.Uint16(raw))
	case 4:
		bits = uint64(h.order.Uint32(raw))
	case 8:
		bits = h.order.Uint64(raw)
	default:
		return h.longDouble(raw)
	}
	switch unused := 64 - 8*h.Size; {
	case h.kind == 'i':
		return float64(int64(bits<<unused) >> unused)
	case h.kind != 'f':
		return float64(bits)
	case h.Size == 2:
		return half(bits)
	case h.Size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

func half(bits uint64) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// Word converts the string at the start of raw.
func (h *Header) Word(raw []byte) []byte {
	raw = raw[:h.Size]
	if h.kind == 'S' {
		return bytes.Clone(bytes.TrimRight(raw, "\x00"))
	}
	var text []byte
	for ; len(raw) > 0 && h.order.Uint32(raw) != 0; raw = raw[4:] {
		text = utf8.AppendRune(text, rune(h.order.Uint32(raw)))
	}
	return text
}
