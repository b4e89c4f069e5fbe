// Package sparse factorises a sparse monotone matrix.
package sparse

import (
	"math"
	"slices"
)

// Entry is one entry of a matrix. Those in the same place add up.
type Entry struct {
	Row, Column int
	Value       float64
}

const (
	// The factors may have this many entries, and take this many products, for each entry of
	// the matrix. Grids in two dimensions and road networks fit; large ones in three do not.
	fillPerEntry, workPerEntry = 16, 5000
	// So much is allowed to any matrix: 40 MB, and a few seconds.
	leastFill, leastWork = 1 << 21, 1 << 31

	// No pivot is smaller, in a matrix whose entries are of order 1.
	leastPivot = 1e-14
)

// LU is A = LDU in an order that is chosen once. It does not pivot: every principal
// submatrix of a strongly monotone matrix is regular.
type LU struct {
	entries []Entry
	order   []int32   // the unknown that is eliminated at each step
	step    []int32   // the inverse of that
	parent  []int32   // in the elimination tree
	meeting [][]int32 // at each step, the entries between that unknown and earlier ones

	start        []int // of each column of L, which has the pattern of that row of U
	index        []int32
	lower, upper []float64
	pivots, work []float64
}

// SetValues takes other entries, and reports true, if they have the same places in the same order. Factor must follow.
func (f *LU) SetValues(entries []Entry) bool {
	same := slices.EqualFunc(f.entries, entries, func(a, b Entry) bool { return a.Row == b.Row && a.Column == b.Column })
	if same {
		f.entries = entries
	}
	return same
}

// Plan prepares for matrices with the pattern of entries. It returns nil if the factors would be too large.
func Plan(dim int, entries []Entry) *LU {
	pattern := make([][]int32, dim)
	for _, e := range entries {
		if e.Row != e.Column {
			pattern[e.Row], pattern[e.Column] = append(pattern[e.Row], int32(e.Column)), append(pattern[e.Column], int32(e.Row))
		}
	}
	for i, row := range pattern {
		slices.Sort(row)
		pattern[i] = slices.Compact(row)
	}
	fill := max(fillPerEntry*len(entries), leastFill)
	f := &LU{entries: entries, order: minimumDegree(pattern, fill), step: make([]int32, dim), meeting: make([][]int32, dim)}
	if f.order == nil {
		return nil
	}
	for k, unknown := range f.order {
		f.step[unknown] = int32(k)
	}
	for place, e := range entries {
		k := max(f.step[e.Row], f.step[e.Column])
		f.meeting[k] = append(f.meeting[k], int32(place))
	}
	if !f.countColumns(fill, max(workPerEntry*float64(len(entries)), leastWork)) {
		return nil
	}
	size := f.start[dim]
	f.index, f.lower, f.upper = make([]int32, size), make([]float64, size), make([]float64, size)
	f.pivots, f.work = make([]float64, dim), make([]float64, dim)
	return f
}

// countColumns builds the elimination tree, whose paths are the rows of L. It reports whether those stay within the limits.
func (f *LU) countColumns(fill int, work float64) bool {
	dim := len(f.order)
	f.parent, f.start = slices.Repeat([]int32{-1}, dim), make([]int, dim+1)
	seen := make([]int32, dim)
	for k := range int32(dim) {
		seen[k] = k
		for _, place := range f.meeting[k] {
			for i := f.earlier(place); seen[i] != k; i = f.parent[i] {
				if f.parent[i] < 0 {
					f.parent[i] = k
				}
				seen[i], fill, work = k, fill-1, work-2*float64(f.start[i+1])
				f.start[i+1]++
			}
		}
		if fill < 0 || work < 0 {
			return false
		}
	}
	for k := range dim {
		f.start[k+1] += f.start[k]
	}
	return true
}

func (f *LU) earlier(place int32) int32 {
	return min(f.step[f.entries[place].Row], f.step[f.entries[place].Column])
}

// Factor factorises diag(left)·A·diag(right) + diag(shift), with each entry of its diagonal raised to at least floor.
func (f *LU) Factor(left, right, shift []float64, floor float64) {
	dim := len(f.order)
	row, column := make([]float64, dim), make([]float64, dim)
	end, seen, path := slices.Clone(f.start), make([]int32, dim), make([]int32, dim)
	for k := range int32(dim) {
		// The earlier steps that reach this one gather at the top of path, each before its ancestors.
		top, pivot := dim, shift[f.order[k]]
		seen[k] = k
		for _, place := range f.meeting[k] {
			e, i := f.entries[place], f.earlier(place)
			switch value := left[e.Row] * e.Value * right[e.Column]; {
			case i == k:
				pivot += value
			case f.step[e.Row] == k:
				row[i] += value
			default:
				column[i] += value
			}
			length := 0
			for ; seen[i] != k; i = f.parent[i] {
				seen[i], path[length] = k, i
				length++
			}
			top -= length
			copy(path[top:], path[:length])
		}
		pivot = max(pivot, floor)
		for _, i := range path[top:] {
			l, u, from, to := row[i], column[i], f.start[i], end[i]
			row[i], column[i] = 0, 0
			if lower, upper := f.lower[from:to], f.upper[from:to]; l != 0 || u != 0 {
				for p, j := range f.index[from:to] {
					row[j] -= upper[p] * l
					column[j] -= lower[p] * u
				}
			}
			f.index[to], f.lower[to], f.upper[to] = k, l/f.pivots[i], u/f.pivots[i]
			pivot -= l * f.upper[to]
			end[i]++
		}
		if f.pivots[k] = pivot; math.Abs(pivot) < leastPivot {
			f.pivots[k] = leastPivot
		}
	}
}

// Solve replaces v by the solution of the system that was last factorised.
func (f *LU) Solve(v []float64) {
	y := f.work
	for k, unknown := range f.order {
		y[k] = v[unknown]
	}
	for k := range y {
		for p := f.start[k]; p < f.start[k+1]; p++ {
			y[f.index[p]] -= f.lower[p] * y[k]
		}
	}
	for k := len(y) - 1; k >= 0; k-- {
		sum := y[k] / f.pivots[k]
		for p := f.start[k]; p < f.start[k+1]; p++ {
			sum -= f.upper[p] * y[f.index[p]]
		}
		y[k], v[f.order[k]] = sum, sum
	}
}
