package kernel

import (
	"math"
	"unsafe"

	"gonum.org/v1/gonum/floats"
)

type element interface{ float64 | float32 | uint8 }

// Link turns the dot products of a few rows into their coefficients, in place.
type Link interface {
	Weigh(rows []int32, dots []float64)
}

// quad is the argument block of a fused step. The assembly knows its layout.
type quad struct {
	next, prev, ahead [4]unsafe.Pointer
	coef, dots        [4]float64
}

// fuseFunc sets q.dots to the products of the rows q.next with x and, in the same
// loop, adds q.coef times the rows q.prev to g. Memory then streams without a
// pause between the two. The rows q.ahead are prefetched.
type fuseFunc func(q *quad, x, g *float64, n int)

const (
	// A link sees at most this many rows at a time, which pays for its call.
	maxLinked = 64
	// A dense block waits in the first cache for its coefficients, beside the next one.
	linkedBytes = 16 << 10
)

// Sweeper holds the scratch space of one thread. Its zero value is ready.
type Sweeper struct {
	quad quad
	dots [2][maxLinked]float64

	stored, row, padded, panel []float64
	index                      []uint32
	offsets                    []int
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
	q, fuse := &s.quad, active.fuse[m.Storage]
	stride, unit := m.Cols*m.Storage.Size(), 1/m.Divisor
	size := min(max(linkedBytes/stride&^3, 4), maxLinked)
	// Beyond either end the nearest row stands in, with a coefficient of zero.
	aim := func(at *[4]unsafe.Pointer, from int) {
		for r := range at {
			at[r] = unsafe.Pointer(&m.Values[int(rows[min(max(from+r, 0), len(rows)-1)])*stride])
		}
	}
	dots, coefficients := s.dots[0][:size], s.dots[1][:size]
	clear(coefficients)
	aim(&q.ahead, 0)
	for from := 0; from-size < len(rows); from += size {
		for k := 0; k < size && max(from-size, 0)+k < len(rows); k += 4 {
			q.next, q.coef = q.ahead, [4]float64(coefficients[k:])
			aim(&q.prev, from-size+k)
			aim(&q.ahead, from+k+4)
			fuse(q, &x[0], &g[0], m.Cols)
			*(*[4]float64)(dots[k:]) = q.dots
		}
		if count := min(size, len(rows)-from); count > 0 {
			floats.Scale(unit, dots[:count])
			link.Weigh(rows[from:][:count], dots[:count])
			floats.Scale(unit, dots[:count])
			clear(dots[count:])
			dots, coefficients = coefficients, dots
		}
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

// fuseGo is the twin of the assembly: eight lanes a row, folded in halves, then the tail.
func fuseGo[T element](q *quad, xp, gp *float64, n int) {
	x, g := unsafe.Slice(xp, n), unsafe.Slice(gp, n)
	for r := range q.next {
		a := unsafe.Slice((*T)(q.next[r]), n)
		var l0, l1, l2, l3, l4, l5, l6, l7 float64
		j := 0
		for ; j+8 <= n; j += 8 {
			a, x := a[j:j+8:j+8], x[j:j+8:j+8]
			l0 = math.FMA(float64(a[0]), x[0], l0)
			l1 = math.FMA(float64(a[1]), x[1], l1)
			l2 = math.FMA(float64(a[2]), x[2], l2)
			l3 = math.FMA(float64(a[3]), x[3], l3)
			l4 = math.FMA(float64(a[4]), x[4], l4)
			l5 = math.FMA(float64(a[5]), x[5], l5)
			l6 = math.FMA(float64(a[6]), x[6], l6)
			l7 = math.FMA(float64(a[7]), x[7], l7)
		}
		dot := ((l0 + l4) + (l2 + l6)) + ((l1 + l5) + (l3 + l7))
		for ; j < n; j++ {
			dot = math.FMA(float64(a[j]), x[j], dot)
		}
		q.dots[r] = dot
	}
	a0, a1 := unsafe.Slice((*T)(q.prev[0]), n), unsafe.Slice((*T)(q.prev[1]), n)
	a2, a3 := unsafe.Slice((*T)(q.prev[2]), n), unsafe.Slice((*T)(q.prev[3]), n)
	c0, c1, c2, c3 := q.coef[0], q.coef[1], q.coef[2], q.coef[3]
	for j, sum := range g {
		sum = math.FMA(float64(a0[j]), c0, sum)
		sum = math.FMA(float64(a1[j]), c1, sum)
		sum = math.FMA(float64(a2[j]), c2, sum)
		g[j] = math.FMA(float64(a3[j]), c3, sum)
	}
}
