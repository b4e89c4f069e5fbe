package sparse

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	// Every pivot is positive but for rounding. In a matrix whose entries are of order 1, one between
	// −raisedPivot and leastPivot is raised, as in Clarabel's dynamic regularisation. One that is
	// more negative stays: to raise it would change the matrix by more, and make the factors larger.
	leastPivot, raisedPivot = 1e-14, 2e-7

	// A panel is factorised in blocks of so many columns.
	blockWidth = 16
)

// Factor factorises diag(left)·A·diag(right) + diag(shift), with each entry of its diagonal raised to at least floor.
func (f *LU) Factor(left, right, shift []float64, floor float64) {
	f.matrix.assemble(f.entries, left, right)
	diagonal := f.matrix.diagonal()
	for k, unknown := range f.order {
		diagonal[k] = max(diagonal[k]+shift[unknown], floor)
	}
	if f.symmetric = f.matrix.symmetrize(); !f.symmetric && f.panels[1] == nil {
		f.panels[1] = kernel.Vector(f.size)
	}
	for i := range f.supernodes {
		target := &f.supernodes[i]
		f.load(target)
		for _, u := range f.updates[f.firstUpdate[i]:f.firstUpdate[i+1]] {
			source := &f.supernodes[u.source]
			rows := f.rowsOf(source)[u.from:]
			places := f.places[:len(rows)]
			for r, row := range rows {
				places[r] = f.position[row]
			}
			f.subtract(target, places, source, source.width, u.from, u.to)
		}
		f.eliminate(target)
	}
}

// load fills a supernode's panels from the matrix, and notes the positions of its rows.
func (f *LU) load(n *supernode) {
	for r, row := range f.rowsOf(n) {
		f.position[row] = int32(r)
	}
	m, height := f.matrix, int(n.height)
	panels, count := f.sides()
	for side := range count {
		panel := panels[side][n.panel:][:int(n.width)*height]
		clear(panel)
		for j := range n.width {
			k, column := n.first+j, panel[int(j)*height:]
			column[j] = m.signs[k] * m.diagonal()[k]
			pairs := m.values[2*m.later.start[k]+side:]
			for p, row := range m.later.at(k) {
				column[f.position[row]] = m.signs[row] * pairs[2*p]
			}
		}
	}
}

// subtract updates the target by the first depth columns of the source, whose rows from..to are columns of the target.
func (f *LU) subtract(target *supernode, places []int32, source *supernode, depth, from, to int32) {
	panels, count := f.sides()
	corner := source.panel + int(from)
	t := kernel.Trapezoid{Stride: int(source.height), D: f.pivots[source.first:][:depth], Columns: int(to - from)}
	for side := range count {
		t.A, t.B = panels[side][corner:], panels[1-side][corner:]
		f.subtracter.Subtract(panels[side][target.panel:], int(target.height), places, &t)
	}
}

// eliminate factorises a supernode that has had all its updates.
func (f *LU) eliminate(n *supernode) {
	panels, count := f.sides()
	height, pivots := int(n.height), f.pivots[n.first:][:n.width]
	for j := range pivots {
		block := j - j%blockWidth
		if from := int32(j); j > 0 && j == block {
			places := f.places[:n.height-from]
			for r := range places {
				places[r] = from + int32(r)
			}
			f.subtract(n, places, n, from, from, min(from+blockWidth, n.width))
		}
		diagonal, corner := n.panel+j*height+j, n.panel+block*height+j
		for side := 0; side < count && j > block; side++ {
			weights := f.gathered[:j-block]
			for k := range weights {
				weights[k] = -pivots[block+k] * panels[1-side][corner+k*height]
			}
			kernel.AddColumns(panels[side][diagonal:][:height-j], panels[side][corner:], height, weights)
		}
		pivot, sign := panels[0][diagonal], f.matrix.signs[int(n.first)+j]
		if sign*pivot < leastPivot && sign*pivot > -raisedPivot {
			pivot = sign * raisedPivot
		}
		pivots[j] = pivot
		for side := range count {
			floats.Scale(1/pivot, panels[side][diagonal+1:][:height-j-1])
		}
	}
}
