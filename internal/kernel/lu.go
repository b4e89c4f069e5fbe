package kernel

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// luDepth is the most columns of one update: the rows packed for it then fit the L2 cache.
const luDepth = 96

// LU is a recursive factorisation with partial pivoting. It stands in for gonum's,
// whose matrix product has no vector kernel and would dominate a solve.
type LU struct {
	n, padded, stride int
	a                 []float64
	pivots            []int
	right, columns    []float64
}

type leftPanel [luDepth * side]float64

var leftPanels = sync.Pool{New: func() any { return new(leftPanel) }}

// NewLU makes room for an n × n matrix.
func NewLU(n int) *LU {
	padded := panelCount(n) * side
	stride := padded + lanes // an odd number of cache lines spreads a column over all cache sets
	return &LU{
		n: n, padded: padded, stride: stride,
		a:       Vector(padded * stride),
		pivots:  make([]int, n),
		right:   make([]float64, luDepth*halve(0, padded)),
		columns: make([]float64, side*stride),
	}
}

// Row is row i of the matrix, to be filled before Factor.
func (f *LU) Row(i int) []float64 { return f.a[i*f.stride:][:f.n] }

// Factor factorises the matrix in place. It reports false if that is singular or not finite.
func (f *LU) Factor() bool {
	ok := f.factor(0, f.padded)
	if !ok {
		clear(f.a) // a NaN may have reached the padding
	}
	return ok
}

// halve splits from..to between two panels. The first part is no smaller than the second.
func halve(from, to int) int { return from + panelCount((to-from)/2)*side }

// factor factorises the columns from..to.
func (f *LU) factor(from, to int) bool {
	if to-from <= side {
		return f.eliminate(from, min(to, f.n))
	}
	middle := halve(from, to)
	if !f.factor(from, middle) {
		return false
	}
	f.substitute(from, middle, middle, to)
	f.update(middle, f.padded, from, middle, middle, to)
	return f.factor(middle, to)
}

// eliminate factorises at most a panel of columns, in a transposed copy so that its loops are long.
func (f *LU) eliminate(from, to int) bool {
	width, height, columns, stride := to-from, f.n-from, f.columns, f.stride
	column := func(k int) []float64 { return columns[k*stride:][:height] }
	for i := range height {
		for k, v := range f.Row(from + i)[from:to] {
			columns[k*stride+i] = v
		}
	}
	for k := range width {
		pivots, best, size := column(k), k, 0.0
		for i, v := range pivots[k:] {
			if v = math.Abs(v); v > size {
				best, size = k+i, v
			}
		}
		if size < 1e-300 || !Finite(size) {
			return false
		}
		if f.pivots[from+k] = from + best; best != k {
			top, other, spare := f.Row(from+k), f.Row(from+best), f.right[:f.n]
			copy(spare, top)
			copy(top, other)
			copy(other, spare)
			for j := range width {
				c := column(j)
				c[k], c[best] = c[best], c[k]
			}
		}
		floats.Scale(1/pivots[k], pivots[k+1:])
		for j := k + 1; j < width; j++ {
			floats.AddScaled(column(j)[k+1:], -column(j)[k], pivots[k+1:])
		}
	}
	for i := range height {
		row := f.Row(from + i)[from:to]
		for k := range row {
			row[k] = columns[k*stride+i]
		}
	}
	return true
}

// substitute divides the rows from..to, in the columns j0..j1, by the part of L on their diagonal.
func (f *LU) substitute(from, to, j0, j1 int) {
	if to-from > side {
		middle := halve(from, to)
		f.substitute(from, middle, j0, j1)
		f.update(middle, to, from, middle, j0, j1)
		f.substitute(middle, to, j0, j1)
		return
	}
	for i := from + 1; i < to; i++ {
		row := f.a[i*f.stride:]
		for k := from; k < i; k++ {
			floats.AddScaled(row[j0:j1], -row[k], f.a[k*f.stride:][j0:j1])
		}
	}
}

// update takes a[i0:i1, k0:k1] · a[k0:k1, j0:j1] from a[i0:i1, j0:j1].
func (f *LU) update(i0, i1, k0, k1, j0, j1 int) {
	for ; k0 < k1; k0 += luDepth {
		depth := min(luDepth, k1-k0)
		for k := range depth {
			row := f.a[(k0+k)*f.stride:][j0:j1]
			for j := 0; j < len(row); j += side {
				copy(f.right[j*depth+k*side:][:side], row[j:])
			}
		}
		const productsInACycle = 16
		share((i1-i0)/side, (i1-i0)*(j1-j0)*depth/productsInACycle, func(panel int) {
			left, i := leftPanels.Get().(*leftPanel), i0+panel*side
			defer leftPanels.Put(left)
			f.packLeft(left, i, k0, depth)
			for j := j0; j < j1; j += side {
				active.tile(depth, &left[0], &f.right[(j-j0)*depth], &f.a[i*f.stride+j], f.stride, side)
			}
		})
	}
}

// packLeft makes a panel of the rows from i, negated and transposed.
func (f *LU) packLeft(panel *leftPanel, i, k0, depth int) {
	for r := 0; r < side; r += 4 {
		a, left := f.a[(i+r)*f.stride+k0:], panel[r:]
		a0, a1, a2, a3 := a[:depth], a[f.stride:][:depth], a[2*f.stride:][:depth], a[3*f.stride:][:depth]
		for k, v := range a0 {
			out := left[k*side:][:4]
			out[0], out[1], out[2], out[3] = -v, -a1[k], -a2[k], -a3[k]
		}
	}
}

// Solve overwrites b with the solution of Ax = b.
func (f *LU) Solve(b []float64) {
	b = b[:f.n]
	for k, p := range f.pivots {
		b[k], b[p] = b[p], b[k]
	}
	for i := range b {
		b[i] -= floats.Dot(f.Row(i)[:i], b[:i])
	}
	for i := f.n - 1; i >= 0; i-- {
		row := f.Row(i)
		b[i] = (b[i] - floats.Dot(row[i+1:], b[i+1:])) / row[i]
	}
}
