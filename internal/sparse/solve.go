package sparse

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// A panel with fewer entries is not worth the calls of vector routines.
const smallPanel = 128

// Solve replaces v by the solution of the system that was last factorised.
func (f *LU) Solve(v []float64) {
	y := f.work
	for k, unknown := range f.order {
		y[k] = f.matrix.signs[k] * v[unknown]
	}
	panels, _ := f.sides()
	f.forward(panels[0], y)
	floats.Div(y, f.pivots)
	f.backward(panels[1], y)
	for k, unknown := range f.order {
		v[unknown] = y[k]
	}
}

// forward divides y by L.
func (f *LU) forward(lower, y []float64) {
	for i := range f.supernodes {
		n := &f.supernodes[i]
		rows, width := f.rowsOf(n), int(n.width)
		panel, own := lower[n.panel:][:width*len(rows)], y[n.first:][:width]
		if len(panel) < smallPanel || width == 1 {
			for j := range own {
				column, weight := panel[j*len(rows):][:len(rows)], own[j]
				for r := j + 1; r < len(rows); r++ {
					y[rows[r]] -= weight * column[r]
				}
			}
			continue
		}
		// A few columns at a time are streams that the processor can fetch ahead.
		const streams = 4
		sums := f.gathered[:len(rows)]
		clear(sums)
		for from := 0; from < width; from += streams {
			to := min(from+streams, width)
			for j := from; j < to; j++ {
				own[j] -= sums[j]
				for r := j + 1; r < to; r++ {
					sums[r] += own[j] * panel[j*len(rows)+r]
				}
			}
			kernel.AddColumns(sums[to:], panel[from*len(rows)+to:], len(rows), own[from:to])
		}
		for r := width; r < len(rows); r++ {
			y[rows[r]] -= sums[r]
		}
	}
}

// backward divides y by U, given as its transpose.
func (f *LU) backward(upper, y []float64) {
	for i := len(f.supernodes) - 1; i >= 0; i-- {
		n := &f.supernodes[i]
		rows, width := f.rowsOf(n), int(n.width)
		panel, own := upper[n.panel:][:width*len(rows)], y[n.first:][:width]
		if len(panel) < smallPanel || width == 1 {
			for j := width - 1; j >= 0; j-- {
				column, sum := panel[j*len(rows):][:len(rows)], own[j]
				// The newest unknown comes last, so that the sum need not wait for it.
				for r := len(rows) - 1; r > j; r-- {
					sum -= column[r] * y[rows[r]]
				}
				own[j] = sum
			}
			continue
		}
		known := f.gathered[:len(rows)]
		for r, row := range rows {
			known[r] = y[row]
		}
		for j := width - 1; j >= 0; j-- {
			known[j] -= floats.Dot(panel[j*len(rows):][j+1:len(rows)], known[j+1:])
		}
		copy(own, known)
	}
}
