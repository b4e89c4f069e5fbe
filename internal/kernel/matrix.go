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

// Row returns the entries of a row, and their columns if the matrix is sparse. It uses buf,
// which it may grow, unless the entries are stored as float64. Neither result may be changed.
func Row(m *Matrix, row int32, buf *[]float64) ([]uint32, []float64) {
	lo, hi := m.span(row)
	var index []uint32
	if m.Sparse() {
		index = m.Index[lo:hi:hi]
	}
	if m.Storage == Float64 {
		return index, View[float64](m.Values)[lo:hi:hi]
	}
	values := Resize(*buf, hi-lo)
	if *buf = values; m.Storage == Float32 {
		for j, v := range View[float32](m.Values)[lo:hi] {
			values[j] = float64(v)
		}
	} else if m.Divisor == 1 {
		for j, v := range m.Values[lo:hi] {
			values[j] = float64(v)
		}
	} else {
		for j, v := range m.Values[lo:hi] {
			values[j] = float64(v) / m.Divisor
		}
	}
	return index, values
}

// Moments adds Σ weights[k]·a to first and Σ weights[k]·a² to second, entry by
// entry, where a is row rows[k].
func (m *Matrix) Moments(rows []int32, weights, first, second []float64) {
	new(Sweeper).Moments(m, rows, weights, NewColumns(make([]float64, m.Cols), nil), first, second)
}
