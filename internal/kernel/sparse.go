package kernel

import "unsafe"

// at skips the bounds check, which costs as much as the arithmetic in a sparse row.
func at(base unsafe.Pointer, j uint32) *float64 {
	return (*float64)(unsafe.Add(base, uintptr(j)*8))
}

func sweepSparse[T element](m *Matrix, values []T, rows []int32, x, g []float64, link Link, dots []float64) {
	xp, gp := unsafe.Pointer(unsafe.SliceData(x)), unsafe.Pointer(unsafe.SliceData(g))
	unit := 1 / m.Divisor
	for k := 0; k < len(rows); k += len(dots) {
		group := rows[k:min(k+len(dots), len(rows))]
		for r, row := range group {
			lo, hi := m.Start[row], m.Start[row+1]
			dots[r] = unit * sparseDot(m.Index[lo:hi], values[lo:hi], xp)
		}
		link.Weigh(group, dots[:len(group)])
		for r, row := range group {
			if c := unit * dots[r]; c != 0 {
				lo, hi := m.Start[row], m.Start[row+1]
				sparseAdd(m.Index[lo:hi], values[lo:hi], c, gp)
			}
		}
	}
}

func sparseDot[T element](index []uint32, values []T, x unsafe.Pointer) float64 {
	values = values[:len(index)]
	var even, odd float64
	e := 1
	for ; e < len(index); e += 2 {
		even += float64(values[e-1]) * *at(x, index[e-1])
		odd += float64(values[e]) * *at(x, index[e])
	}
	if e == len(index) {
		even += float64(values[e-1]) * *at(x, index[e-1])
	}
	return even + odd
}

func sparseAdd[T element](index []uint32, values []T, c float64, g unsafe.Pointer) {
	values = values[:len(index)]
	for e, j := range index {
		*at(g, j) += c * float64(values[e])
	}
}
