package sparse

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// A panel with fewer entries is not worth the calls of vector routines.
const smallPanel = 128

// stretch is consecutive steps of a solve: the columns of small supernodes, one by one, and then a large one.
type stretch struct {
	first   int32
	columns []column
	large   *supernode // nil at the end
}

// column is the part of a panel's column that is below the diagonal: where its rows and its values lie.
type column struct{ from, to, values int }

func (s *structure) stretches() (stretches []stretch) {
	var next stretch
	for i := range s.supernodes {
		n := &s.supernodes[i]
		width, height := int(n.width), int(n.height)
		if width > 1 && width*height >= smallPanel {
			next.large = n
			stretches, next = append(stretches, next), stretch{first: n.first + n.width}
			continue
		}
		for j := range width {
			next.columns = append(next.columns, column{from: n.rows + j + 1, to: n.rows + height, values: n.panel + j*height + j + 1})
		}
	}
	return append(stretches, next)
}

// Solve replaces v by the solution of the system that was last factorised.
func (f *LU) Solve(v []float64) {
	y, signs := f.work, f.matrix.signs
	for k, unknown := range f.order {
		y[k] = signs[k] * v[unknown]
	}
	panels, _ := f.sides()
	for _, s := range f.stretches {
		if s.forward(f.rows, panels[0], y); s.large != nil {
			f.forward(s.large, panels[0], y)
		}
	}
	floats.Div(y, f.pivots)
	for i := len(f.stretches) - 1; i >= 0; i-- {
		s := &f.stretches[i]
		if s.large != nil {
			f.backward(s.large, panels[1], y)
		}
		s.backward(f.rows, panels[1], y)
	}
	for k, unknown := range f.order {
		v[unknown] = y[k]
	}
}

// forward divides y by the single columns of L.
func (s *stretch) forward(rows []int32, lower, y []float64) {
	own := y[s.first:][:len(s.columns)]
	for j, c := range s.columns {
		below := rows[c.from:c.to]
		values, weight := lower[c.values:][:len(below)], own[j]
		for r, row := range below {
			y[row] -= weight * values[r]
		}
	}
}

// backward divides y by the single rows of U.
func (s *stretch) backward(rows []int32, upper, y []float64) {
	own := y[s.first:][:len(s.columns)]
	for j := len(own) - 1; j >= 0; j-- {
		c := s.columns[j]
		below := rows[c.from:c.to]
		values, sum := upper[c.values:][:len(below)], own[j]
		// The newest unknown comes last, so that the sum need not wait for it.
		for r := len(below) - 1; r >= 0; r-- {
			sum -= values[r] * y[below[r]]
		}
		own[j] = sum
	}
}

// forward divides y by a supernode's columns of L.
func (f *LU) forward(n *supernode, lower, y []float64) {
	// A few columns at a time are streams that the processor can fetch ahead.
	const streams = 4
	rows, width, height := f.rowsOf(n), int(n.width), int(n.height)
	panel, own, sums := lower[n.panel:], y[n.first:][:width], f.gathered[:height]
	clear(sums)
	for from := 0; from < width; from += streams {
		to := min(from+streams, width)
		for j := from; j < to; j++ {
			own[j] -= sums[j]
			for r := j + 1; r < to; r++ {
				sums[r] += own[j] * panel[j*height+r]
			}
		}
		kernel.AddColumns(sums[to:], panel[from*height+to:], height, own[from:to])
	}
	for r := width; r < height; r++ {
		y[rows[r]] -= sums[r]
	}
}

// backward divides y by a supernode's rows of U.
func (f *LU) backward(n *supernode, upper, y []float64) {
	height := int(n.height)
	known := f.gathered[:height]
	for r, row := range f.rowsOf(n) {
		known[r] = y[row]
	}
	for j := int(n.width) - 1; j >= 0; j-- {
		known[j] -= floats.Dot(upper[n.panel+j*height:][j+1:height], known[j+1:])
	}
	copy(y[n.first:], known[:n.width])
}
