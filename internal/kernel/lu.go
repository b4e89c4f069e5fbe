package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// luWidth is the number of columns eliminated between two updates of the rest.
const luWidth = 32

// LU is a blocked factorisation with partial pivoting. It stands in for gonum's,
// whose matrix product has no vector kernel and would dominate a solve.
type LU struct {
	n, padded   int
	a           []float64
	pivots      []int
	left, right []float64
}

// NewLU makes room for an n × n matrix.
func NewLU(n int) *LU {
	padded := panelCount(n) * side
	return &LU{
		n: n, padded: padded,
		a:      make([]float64, padded*padded),
		pivots: make([]int, n),
		left:   make([]float64, luWidth*side),
		right:  make([]float64, luWidth*padded),
	}
}

// Row is row i of the matrix, to be filled before Factor.
func (f *LU) Row(i int) []float64 { return f.a[i*f.padded:][:f.n] }

// Factor factorises the matrix in place. It reports false if that is singular or not finite.
func (f *LU) Factor() bool {
	for from := 0; from < f.n; from += luWidth {
		to := min(from+luWidth, f.n)
		if !f.eliminate(from, to) {
			clear(f.a) // a NaN may have reached the padding
			return false
		}
		if to == f.n {
			break
		}
		for i := from + 1; i < to; i++ {
			row := f.Row(i)
			for k := from; k < i; k++ {
				floats.AddScaled(row[to:], -row[k], f.Row(k)[to:])
			}
		}
		f.updateRest(from, to)
	}
	return true
}

// eliminate factorises the columns from..to.
func (f *LU) eliminate(from, to int) bool {
	for k := from; k < to; k++ {
		best, size := k, 0.0
		for i := k; i < f.n; i++ {
			if v := math.Abs(f.a[i*f.padded+k]); v > size {
				best, size = i, v
			}
		}
		if size < 1e-300 || !Finite(size) {
			return false
		}
		f.pivots[k] = best
		top := f.Row(k)
		if best != k {
			other := f.Row(best)
			for j := range top {
				top[j], other[j] = other[j], top[j]
			}
		}
		inverse := 1 / top[k]
		for i := k + 1; i < f.n; i++ {
			row := f.Row(i)
			row[k] *= inverse
			floats.AddScaled(row[k+1:to], -row[k], top[k+1:to])
		}
	}
	return true
}

func (f *LU) updateRest(from, to int) {
	for j := to; j < f.padded; j += side {
		for k := range luWidth {
			copy(f.right[j*luWidth+k*side:][:side], f.a[(from+k)*f.padded+j:])
		}
	}
	for i := to; i < f.padded; i += side {
		for r := range side {
			for k, v := range f.a[(i+r)*f.padded+from:][:luWidth] {
				f.left[k*side+r] = -v
			}
		}
		for j := to; j < f.padded; j += side {
			active.tile(luWidth, &f.left[0], &f.right[j*luWidth], &f.a[i*f.padded+j], f.padded, side)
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
