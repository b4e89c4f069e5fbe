package kernel

import "unsafe"

// gatherQuads gathers from the dense rows that make up fours, and returns their number.
func gatherQuads(m *Matrix, dst []float64, stride int, rows []int32, columns []int) int {
	if rows = rows[:len(rows)&^3]; active.width == 1 || len(rows) == 0 {
		return 0
	}
	limit := uint(m.Rows)
	for _, row := range rows {
		if uint(row) >= limit {
			panic("kernel: a row lies outside its matrix")
		}
	}
	gatherAVX2(&dst[0], stride, baseOf(m.Values), m.Cols*m.Storage.Size(), rows, columns, m.Storage)
	return len(rows)
}

//go:noescape
func gatherAVX2(dst *float64, stride int, values unsafe.Pointer, rowBytes int, rows []int32, columns []int, storage Storage)
