package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

type element interface{ float64 | float32 | uint8 }

// Link turns the dot products of a few rows into their coefficients, in place.
type Link interface {
	Weigh(rows []int32, dots []float64)
}

const (
	// A link sees at most this many rows at a time, which pays for its call.
	maxLinked = 64
	// A dense block waits in the first cache for its coefficients, beside the next one.
	linkedBytes = 16 << 10
)

// Sweeper holds the scratch space of one thread. Its zero value is ready.
type Sweeper struct {
	walk walk
	dots [2][maxLinked]float64

	stored, row, padded, panel []float64
	index                      []uint32
	sparseGram                 sparseGram
	byteGram                   byteGram
	channels                   channelSweep
}

// Sweep adds Σ link(a·x)·a to g over the given rows a of m, reading each once.
func (s *Sweeper) Sweep(m *Matrix, rows []int32, x, g []float64, link Link) {
	x, g = x[:m.Cols], g[:m.Cols]
	switch {
	case len(rows) == 0:
	case !m.Sparse():
		s.sweepDense(m, rows, x, g, link)
	case m.Storage == Float64:
		sweepSparse(m, View[float64](m.Values), rows, x, g, link, s.dots[0][:])
	case m.Storage == Float32:
		sweepSparse(m, View[float32](m.Values), rows, x, g, link, s.dots[0][:])
	default:
		sweepSparse(m, m.Values, rows, x, g, link, s.dots[0][:])
	}
}

// sweepDense takes the dot products of each block while it adds up the block before.
func (s *Sweeper) sweepDense(m *Matrix, rows []int32, x, g []float64, link Link) {
	w, size := &s.walk, max(min(linkedBytes/(m.Cols*m.Storage.Size()), maxLinked, len(rows)+lanes-1)&^(lanes-1), 4)
	w.begin(m, rows, size, x, g, nil)
	// Beyond the end the last row stands in, with a coefficient of zero.
	dots, coefficients := s.dots[0][:size], s.dots[1][:size]
	for from := 0; from-size < len(rows); from += size {
		w.coef, w.out = &coefficients[0], &dots[0]
		switch routines := w.aim(from, min(size, len(rows)-max(from-size, 0))); {
		case from == 0 && w.count <= 2:
			routines.dotsPair(&w.strip)
		case from == 0:
			routines.dots(&w.strip)
		case from < len(rows):
			routines.fuse(&w.strip)
		case w.count <= 2:
			routines.addPair(&w.strip)
		default:
			routines.add(&w.strip)
		}
		if count := min(size, len(rows)-from); count > 0 {
			rescale(w.unit, dots[:count])
			link.Weigh(rows[from:][:count], dots[:count])
			rescale(w.unit, dots[:count])
			clear(dots[count:])
			dots, coefficients = coefficients, dots
		}
	}
	w.end(g, nil)
}

func rescale(unit float64, values []float64) {
	if unit != 1 {
		floats.Scale(unit, values)
	}
}

// Signs sets dst[k] to 1 where labels[rows[k]] is positive, and else to −1.
func Signs(dst, labels []float64, rows []int32, positive float64) {
	dst = dst[:len(rows)]
	for k, i := range rows {
		// A branch here would be mispredicted for every other row.
		var negative uint64
		if labels[i] != positive {
			negative = 1
		}
		dst[k] = math.Float64frombits(math.Float64bits(1) | negative<<63)
	}
}
