package kernel

import "slices"

// GatherColumns sets dst[c*stride+k] to entry columns[c] of row rows[k]. Both lists may repeat, in any order.
func (m *Matrix) GatherColumns(dst []float64, stride int, rows []int32, columns []int) {
	if len(rows) == 0 || len(columns) == 0 {
		return
	}
	if stride < 0 || len(dst) < (len(columns)-1)*stride+len(rows) {
		panic("kernel: no room for the gathered columns")
	}
	for _, j := range columns {
		if uint(j) >= uint(m.Cols) {
			panic("kernel: a column lies outside its matrix")
		}
	}
	switch m.Storage {
	case Float64:
		gather(m, View[float64](m.Values), dst, stride, rows, columns)
	case Float32:
		gather(m, View[float32](m.Values), dst, stride, rows, columns)
	default:
		gather(m, m.Values, dst, stride, rows, columns)
		if m.Divisor != 1 {
			for c := range columns {
				column := dst[c*stride:][:len(rows)]
				Binary(Div, column, column, []float64{m.Divisor})
			}
		}
	}
}

// gather writes the stored elements, without their divisor.
func gather[T element](m *Matrix, values []T, dst []float64, stride int, rows []int32, columns []int) {
	if m.Sparse() {
		for c := 0; c < len(columns); c += hashedColumns {
			gatherSparse(m, values, dst[c*stride:], stride, rows, columns[c:min(c+hashedColumns, len(columns))])
		}
		return
	}
	values = slices.Clip(values[:m.Rows*m.Cols])
	for k := gatherQuads(m, dst, stride, rows, columns); k < len(rows); k++ {
		lo, hi := m.span(rows[k])
		row := values[lo:hi]
		for c, j := range columns {
			dst[c*stride+k] = float64(row[j])
		}
	}
}

// hashedColumns is how many columns are looked up at a time. Their table is on the stack, as threads share a Matrix.
const hashedColumns = 1024

func gatherSparse[T element](m *Matrix, values []T, dst []float64, stride int, rows []int32, columns []int) {
	// Chains of 1 + a place in columns, which end with 0.
	var first [2 * hashedColumns]uint16
	var next [hashedColumns]uint16
	for c, j := range columns {
		next[c], first[j%len(first)] = first[j%len(first)], uint16(c+1)
		clear(dst[c*stride:][:len(rows)])
	}
	least, span := uint32(slices.Min(columns)), uint32(slices.Max(columns)-slices.Min(columns))
	for k, row := range rows {
		lo, hi := m.Start[row], m.Start[row+1]
		values := values[lo:hi]
		for e, j := range m.Index[lo:hi] {
			if j-least > span {
				continue
			}
			for c := first[j%uint32(len(first))]; c != 0; c = next[c-1] {
				if columns[c-1] == int(j) {
					dst[int(c-1)*stride+k] = float64(values[e])
				}
			}
		}
	}
}
