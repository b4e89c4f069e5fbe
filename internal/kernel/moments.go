package kernel

// Moments adds Σ weights[k]·a to first and Σ weights[k]·a² to second, entry by entry, where a is
// row rows[k] less the centre. first may be empty.
func (s *Sweeper) Moments(m *Matrix, rows []int32, weights []float64, columns *Columns, first, second []float64) {
	if m.Sparse() || len(rows) == 0 {
		s.momentsSparse(m, rows, weights, columns, first, second)
		return
	}
	if len(first) == 0 {
		s.row = Resize(s.row, m.Cols)
		first = s.row
	}
	w, block := &s.walk, s.dots[0][:]
	w.begin(m, rows, len(block), columns.centre, first, second)
	w.coef = &block[0]
	for from := 0; from < len(rows); from += len(block) {
		count := copy(block, weights[from:len(rows)])
		clear(block[count:])
		w.aim(from, count).moments(&w.strip)
	}
	w.end(first, second)
}

func (s *Sweeper) momentsSparse(m *Matrix, rows []int32, weights []float64, columns *Columns, first, second []float64) {
	for k, row := range rows {
		index, values := s.centredRow(m, row, columns)
		weight := weights[k]
		for e, j := range index {
			weighted := weight * values[e]
			if second[j] += weighted * values[e]; len(first) > 0 {
				first[j] += weighted
			}
		}
	}
}

// Lengths sets dst[k] to Σ factor[j]·(a[j] − centre[j])², where a is row rows[k]. A sparse matrix ignores centre.
func (s *Sweeper) Lengths(m *Matrix, rows []int32, centre, factor, dst []float64) {
	factor, dst = factor[:m.Cols], dst[:len(rows)]
	switch {
	case len(rows) == 0:
	case !m.Sparse():
		w, block := &s.walk, s.dots[0][:]
		w.begin(m, rows, len(block), centre[:m.Cols], factor, nil)
		w.out = &block[0]
		for from := 0; from < len(rows); from += len(block) {
			w.aim(from, min(len(block), len(rows)-from)).lengths(&w.strip)
			copy(dst[from:], block)
		}
		w.end(nil, nil)
	case m.Storage == Float64:
		lengthsSparse(m, View[float64](m.Values), rows, factor, dst)
	case m.Storage == Float32:
		lengthsSparse(m, View[float32](m.Values), rows, factor, dst)
	default:
		lengthsSparse(m, m.Values, rows, factor, dst)
	}
}

func lengthsSparse[T element](m *Matrix, values []T, rows []int32, factor, dst []float64) {
	unit := 1 / (m.Divisor * m.Divisor)
	for k, row := range rows {
		lo, hi := m.Start[row], m.Start[row+1]
		values, sum := values[lo:hi], 0.0
		for e, j := range m.Index[lo:hi] {
			a := float64(values[e])
			sum += factor[j] * a * a
		}
		dst[k] = unit * sum
	}
}
