// Package sparse is what the formats of one sparse matrix share: it puts entries in
// order, and gives them the forms that problems read.
package sparse

import "github.com/polyak-solver/polyak/internal/table/raw"

// Entries are those of a matrix in any order. Rows and columns count from 0.
type Entries struct {
	Rows, Columns []uint32
	Values        []float64
}

// Add appends an entry, unless it is zero.
func (e *Entries) Add(row, column uint32, value float64) {
	if value != 0 {
		e.Rows, e.Columns, e.Values = append(e.Rows, row), append(e.Columns, column), append(e.Values, value)
	}
}

// Fill gives m the entries, which must lie within its shape. Nothing is allocated for
// that shape until m is walked.
func (e *Entries) Fill(m *raw.Matrix) {
	m.Stored = max(m.Stored, len(e.Values))
	m.EachRow = func(visit func([]uint32, []float64) error) error {
		ends, columns, values := e.byRow(m.Rows)
		*e = Entries{}
		start := 0
		for _, end := range ends {
			if err := visit(columns[start:end], values[start:end]); err != nil {
				return err
			}
			start = end
		}
		return nil
	}
}

// byRow is a counting sort, which keeps the file's order within a row.
func (e *Entries) byRow(rows int) (ends []int, columns []uint32, values []float64) {
	next := make([]int, rows+1)
	for _, i := range e.Rows {
		next[i+1]++
	}
	for i := range rows {
		next[i+1] += next[i]
	}
	columns, values = make([]uint32, len(e.Rows)), make([]float64, len(e.Rows))
	for k, i := range e.Rows {
		columns[next[i]], values[next[i]] = e.Columns[k], e.Values[k]
		next[i]++
	}
	return next[:rows], columns, values
}
