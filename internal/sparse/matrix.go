package sparse

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// matrix is the scaled entries, added up and numbered by step.
type matrix struct {
	later  lists     // the pattern of each column below the diagonal, in order
	values []float64 // a pair for each item of that, a(i, k) and a(k, i), and then the diagonal
	slots  []int     // the place in values of each entry

	signs []float64 // of the rows
	links []int32   // a forest of the rows whose signs depend on each other
}

func newMatrix(entries []Entry, order []int32, later lists) *matrix {
	m := &matrix{
		later: later, values: make([]float64, 2*len(later.items)+len(order)), slots: make([]int, len(entries)),
		signs: make([]float64, len(order)), links: make([]int32, len(order)),
	}
	step := inverse(order)
	for place, e := range entries {
		i, k, side := step[e.Row], step[e.Column], 0
		if i == k {
			m.slots[place] = 2*len(later.items) + int(k)
			continue
		}
		if i < k {
			i, k, side = k, i, 1
		}
		item, _ := slices.BinarySearch(later.at(k), i)
		m.slots[place] = 2*(later.start[k]+item) + side
	}
	return m
}

func (m *matrix) diagonal() []float64 { return m.values[2*len(m.later.items):] }

// assemble adds up diag(left)·A·diag(right).
func (m *matrix) assemble(entries []Entry, left, right []float64) {
	values := m.values
	clear(values)
	for place, slot := range m.slots {
		e := &entries[place]
		values[slot] += left[e.Row] * e.Value * right[e.Column]
	}
}

// symmetrize looks for signs of the rows that make the matrix symmetric but for rounding. If there are none, all signs are 1.
func (m *matrix) symmetrize() bool {
	m.resetSigns()
	for k := range m.later.len() {
		for p := m.later.start[k]; p < m.later.start[k+1]; p++ {
			below, above := m.values[2*p], m.values[2*p+1]
			if below == 0 && above == 0 {
				continue
			}
			sign := math.Copysign(1, below*above)
			if !(math.Abs(below-sign*above) <= 8*kernel.Epsilon*math.Abs(below)) || !m.link(k, m.later.items[p], sign) {
				m.resetSigns()
				return false
			}
		}
	}
	// So far a sign was relative to that of the row's link, which is never a later row.
	for k, link := range m.links {
		m.signs[k] *= m.signs[link]
	}
	return true
}

func (m *matrix) resetSigns() {
	for k := range m.signs {
		m.signs[k], m.links[k] = 1, int32(k)
	}
}

// link asks that the signs of two rows have the given product, and reports whether they can.
func (m *matrix) link(i, j int32, product float64) bool {
	i, first := m.root(i)
	j, second := m.root(j)
	if product *= first * second; i == j {
		return product > 0
	}
	m.links[max(i, j)], m.signs[max(i, j)] = min(i, j), product
	return true
}

// root returns the root of a row's tree, and the row's sign relative to that. It halves the path.
func (m *matrix) root(i int32) (int32, float64) {
	sign := 1.0
	for m.links[i] != i {
		link := m.links[i]
		m.links[i], m.signs[i] = m.links[link], m.signs[i]*m.signs[link]
		i, sign = m.links[i], sign*m.signs[i]
	}
	return i, sign
}
