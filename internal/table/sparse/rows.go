package sparse

import (
	"fmt"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// eachTidyRow visits rows whose columns rise, with repeats added up and zeros left out.
// Values are finite, or NaN if mayMiss.
func eachTidyRow(m *raw.Matrix, mayMiss bool, visit func(row int, columns []uint32, values []float64) error) error {
	var sorter rowSorter
	row := -1
	return m.EachRow(func(columns []uint32, values []float64) error {
		if row++; isTidy(columns, values) {
			return visit(row, columns, values)
		}
		sorter.sort(columns, values)
		kept := 0
		for k := 0; k < len(columns); {
			column, sum := columns[k], 0.0
			for ; k < len(columns) && columns[k] == column; k++ {
				if sum += values[k]; math.IsInf(sum, 0) || math.IsNaN(sum) && !mayMiss {
					return notFinite(m, row, column, sum)
				}
			}
			if sum == 0 {
				continue
			} else if m.Boolean {
				sum = 1
			}
			columns[kept], values[kept] = column, sum
			kept++
		}
		return visit(row, columns[:kept], values[:kept])
	})
}

// EachRow visits the tidy rows of a table, in which NaN is a missing number.
func EachRow(m *raw.Matrix, visit func(row int, columns []uint32, values []float64) error) error {
	return eachTidyRow(m, true, visit)
}

func isTidy(columns []uint32, values []float64) bool {
	previous := -1
	for k, column := range columns {
		if v := values[k]; int(column) <= previous || v == 0 || !kernel.Finite(v) {
			return false
		}
		previous = int(column)
	}
	return true
}

func notFinite(m *raw.Matrix, row int, column uint32, value float64) error {
	err := fmt.Errorf("the entry in row %d and column %d, counted from 1, comes to %g: every entry must be finite", row+1, column+1, value)
	if m.ValuesIn == "" {
		return err
	}
	return fmt.Errorf("%s: %w", m.ValuesIn, err)
}

type rowSorter struct {
	keys   []uint64
	values []float64
}

// sort is stable, so repeats add up in the file's order.
func (s *rowSorter) sort(columns []uint32, values []float64) {
	if slices.IsSorted(columns) {
		return
	}
	s.keys, s.values = s.keys[:0], append(s.values[:0], values...)
	for k, column := range columns {
		s.keys = append(s.keys, uint64(column)<<32|uint64(k))
	}
	slices.Sort(s.keys)
	for k, key := range s.keys {
		columns[k], values[k] = uint32(key>>32), s.values[uint32(key)]
	}
}

// Dense returns every entry, row by row. The caller has checked the size.
func Dense(m *raw.Matrix) ([]float64, error) {
	dense := make([]float64, m.Rows*m.Columns)
	return dense, eachTidyRow(m, false, func(row int, columns []uint32, values []float64) error {
		for k, column := range columns {
			dense[row*m.Columns+int(column)] = values[k]
		}
		return nil
	})
}

// AppendTriplets appends the row, column and value of each nonzero, in order.
func AppendTriplets(dst []float64, m *raw.Matrix) ([]float64, error) {
	nonzeros := 0
	err := eachTidyRow(m, false, func(row int, columns []uint32, values []float64) error {
		if nonzeros += len(columns); nonzeros > raw.MaxFeatures {
			return fmt.Errorf("the matrix has more than %d nonzeros, the limit", raw.MaxFeatures)
		}
		for k, column := range columns {
			dst = append(dst, float64(row), float64(column), values[k])
		}
		return nil
	})
	return dst, err
}
