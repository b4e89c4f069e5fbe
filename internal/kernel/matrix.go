package kernel

// Storage is the element type of a Matrix. Arithmetic is always in float64.
type Storage uint8

// The values are part of the shard format.
const (
	Float64 Storage = iota
	Float32
	Uint8 // whole numbers over a common Divisor
)

// Size is the bytes of one element.
func (s Storage) Size() int { return [...]int{8, 4, 1}[s] }

// Matrix is a block of rows, dense in row order or in compressed sparse rows.
// The kernels trust Start and Index: whoever builds a Matrix validates them.
type Matrix struct {
	Rows, Cols int
	Storage    Storage
	Divisor    float64 // an entry is its stored element over this
	Values     []byte
	Start      []uint32 // Rows+1 offsets; nil when dense
	Index      []uint32 // ascending within a row
}

// Sparse reports whether the matrix is in compressed sparse rows.
func (m *Matrix) Sparse() bool { return m.Start != nil }

func (m *Matrix) span(row int32) (lo, hi int) {
	if m.Sparse() {
		return int(m.Start[row]), int(m.Start[row+1])
	}
	return int(row) * m.Cols, (int(row) + 1) * m.Cols
}

// Float64Row returns a row of a dense Float64 matrix without copying it.
func (m *Matrix) Float64Row(row int32) []float64 {
	lo, hi := m.span(row)
	return View[float64](m.Values)[lo:hi]
}

// scaledRow returns factor times the stored entries of a row, in buf, and their
// columns if the matrix is sparse.
func (m *Matrix) scaledRow(row int32, factor float64, buf []float64) ([]uint32, []float64) {
	lo, hi := m.span(row)
	buf = buf[:hi-lo]
	factor /= m.Divisor
	switch m.Storage {
	case Float64:
		widen(buf, View[float64](m.Values)[lo:hi], factor)
	case Float32:
		widen(buf, View[float32](m.Values)[lo:hi], factor)
	case Uint8:
		widen(buf, m.Values[lo:hi], factor)
	}
	if m.Sparse() {
		return m.Index[lo:hi], buf
	}
	return nil, buf
}

func widen[T element](dst []float64, src []T, factor float64) {
	dst = dst[:len(src)]
	for j, v := range src {
		dst[j] = factor * float64(v)
	}
}

// Moments adds Σ weights[k]·a to first and Σ weights[k]·a² to second, entry by
// entry, where a is row rows[k].
func (m *Matrix) Moments(rows []int32, weights, first, second []float64) {
	switch m.Storage {
	case Float64:
		moments(m, View[float64](m.Values), rows, weights, first, second)
	case Float32:
		moments(m, View[float32](m.Values), rows, weights, first, second)
	case Uint8:
		moments(m, m.Values, rows, weights, first, second)
	}
}

func moments[T element](m *Matrix, values []T, rows []int32, weights, first, second []float64) {
	unit := 1 / m.Divisor
	for k, row := range rows {
		lo, hi := m.span(row)
		entries := values[lo:hi]
		w1, w2 := weights[k]*unit, weights[k]*unit*unit
		if m.Sparse() {
			for e, j := range m.Index[lo:hi] {
				a := float64(entries[e])
				first[j] += w1 * a
				second[j] += w2 * a * a
			}
			continue
		}
		first, second := first[:len(entries)], second[:len(entries)]
		for j, v := range entries {
			a := float64(v)
			first[j] += w1 * a
			second[j] += w2 * a * a
		}
	}
}
