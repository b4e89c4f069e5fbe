package shard

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
)

const maxDivisor = 1e9

// narrowest finds the smallest storage that gives every value back exactly.
func narrowest(values []float64) (kernel.Storage, float64) {
	if wholeOver(values, 1) {
		return kernel.Uint8, 1
	}
	// The least positive value is likely one unit. An early negative one spares the search.
	if slices.Min(values[:min(len(values), sampleEntries)]) >= 0 {
		if divisor := math.Round(1 / leastPositive(values)); divisor > 1 && divisor < maxDivisor && wholeOver(values, divisor) {
			return kernel.Uint8, divisor
		}
	}
	for _, v := range values {
		if float64(float32(v)) != v {
			return kernel.Float64, 1
		}
	}
	return kernel.Float32, 1
}

// mayBecomeBytes reports whether further values could supply a unit that makes bytes of these.
func mayBecomeBytes(values []float64) bool {
	least := leastPositive(values)
	for units := 2.0; units <= math.MaxUint8; units++ {
		if divisor := math.Round(units / least); divisor > 1 && divisor < maxDivisor && wholeOver(values, divisor) {
			return true
		}
	}
	return false
}

func leastPositive(values []float64) float64 {
	// Bit patterns order as the values do, and taking 1 off sends zero to the far end.
	least := uint64(math.MaxUint64)
	for _, v := range values {
		least = min(least, math.Float64bits(v)-1)
	}
	return math.Float64frombits(least + 1)
}

func toByte(v, divisor float64) uint8 { return uint8(int64(v*divisor + 0.5)) }

func byteValues(divisor float64) (exact [256]float64) {
	for k := range exact {
		exact[k] = float64(k) / divisor
	}
	return exact
}

func wholeOver(values []float64, divisor float64) bool {
	exact := byteValues(divisor)
	for _, v := range values {
		if exact[toByte(v, divisor)] != v {
			return false
		}
	}
	return true
}

func countNonzeros(values []float64) (count uint64) {
	for _, v := range values {
		count += min(math.Float64bits(v)<<1, 1)
	}
	return count
}

// sparsePays counts a sparse entry as several dense ones: it costs them in time, and an index in space.
func sparsePays(nonzeros, cells uint64) bool { return 5*nonzeros < cells }

func appendWidened(values []float64, run *model.Run) []float64 {
	switch run.Storage {
	case kernel.Float32:
		return appendAsFloat64(values, kernel.View[float32](run.Values))
	case kernel.Uint8:
		return appendAsFloat64(values, run.Values)
	}
	return append(values, kernel.View[float64](run.Values)...)
}

func appendAsFloat64[T float32 | uint8](values []float64, narrow []T) []float64 {
	values = slices.Grow(values, len(narrow))
	for _, v := range narrow {
		values = append(values, float64(v))
	}
	return values
}

// store puts a run's values in the header's storage, and reports whether all are finite and fit it.
func store(dst []byte, h *header, run *model.Run) (nonzeros int, fits bool) {
	switch from, to := run.Storage, h.Storage; {
	case to == kernel.Uint8:
		fits = storeBytes(dst, h.Divisor, run)
		return len(dst) - bytes.Count(dst, []byte{0}), fits
	case from == to:
		return copyFloats(dst, run.Values, to)
	case from == kernel.Float64:
		singles := kernel.View[float32](dst)
		for e, v := range kernel.View[float64](run.Values) {
			if singles[e] = float32(v); float64(singles[e]) != v {
				return 0, false
			}
		}
		return copyFloats(dst, dst, to)
	}
	// One run of a source may be narrower than the next.
	return store(dst, h, &model.Run{Values: kernel.Bytes(appendWidened(nil, run))})
}

func storeBytes(dst []byte, divisor float64, run *model.Run) bool {
	switch {
	case run.Storage == kernel.Float64:
		return quantise(dst, kernel.View[float64](run.Values), divisor)
	case run.Storage == kernel.Float32:
		return quantise(dst, kernel.View[float32](run.Values), divisor)
	case divisor != 1:
		return quantise(dst, run.Values, divisor)
	}
	copy(dst, run.Values)
	return true
}

func quantise[T float64 | float32 | uint8](dst []byte, values []T, divisor float64) bool {
	exact := byteValues(divisor)
	dst = dst[:len(values)]
	for e, v := range values {
		units := toByte(float64(v), divisor)
		if dst[e] = units; exact[units] != float64(v) {
			return false
		}
	}
	return true
}

// copyFloats turns −0 into 0 on the way. It takes eight bytes at a time, as one float64 or two
// float32: adding to a magnitude carries into the place of its sign, and never further.
func copyFloats(dst, src []byte, storage kernel.Storage) (nonzeros int, finite bool) {
	signs, exponentUnits := uint64(1<<63), uint64(1<<52)
	if storage == kernel.Float32 {
		signs, exponentUnits = 1<<63|1<<31, 1<<55|1<<23
	}
	var overflows, counts uint64
	dst = dst[:len(src)]
	whole := len(src) &^ 7
	for at := 0; at < whole; at += 8 {
		word := binary.LittleEndian.Uint64(src[at : at+8])
		magnitudes := word &^ signs
		nonzero := (magnitudes + ^signs) & signs
		overflows, counts = overflows|(magnitudes+exponentUnits), counts+nonzero>>31
		binary.LittleEndian.PutUint64(dst[at:at+8], magnitudes|word&nonzero)
	}
	nonzeros, finite = int(counts>>32)+int(uint32(counts)), overflows&signs == 0
	if whole == len(src) {
		return nonzeros, finite
	}
	var padded [8]byte
	copy(padded[:], src[whole:])
	last, lastFinite := copyFloats(padded[:], padded[:], storage)
	copy(dst[whole:], padded[:])
	return nonzeros + last, finite && lastFinite
}
