package kernel

import (
	"bytes"
	"runtime"
	"unsafe"
)

// sparseGroup is the rows that a link sees at once. The assembly knows its layout.
type sparseGroup struct {
	start, index, values, x, g unsafe.Pointer

	rows  []int32
	later *int32 // as many rows again, whose entries are prefetched
	dots  []float64
	unit  float64
	// ahead is how many entries further on the next group lies, or 0 if that is not known.
	ahead int
}

// sparseForm is how the values of a group are read: as a Storage, or not at all.
type sparseForm uint8

// allOnes is the form of indicators, as one-hot columns are.
const allOnes = sparseForm(Uint8) + 1

const (
	// With fewer columns, the common ones stay in the second cache.
	leastPrefetchedCols = 1 << 18
	// With longer rows, a group's lines leave that cache before they are used.
	maxPrefetchedRow = 64
)

func (m *Matrix) prefetchPays() bool {
	return m.Cols >= leastPrefetchedCols && len(m.Index)/maxPrefetchedRow <= m.Rows
}

// sweepSparse is bound by cache misses in g when that is long: additions to common columns
// depend on each other, so the CPU does not run ahead to the rare ones. The assembly prefetches
// g while it reads x, and the next group's x while it adds to g.
func sweepSparse[T element](m *Matrix, values []T, rows []int32, x, g []float64, link Link, dots []float64) {
	s := sparseGroup{
		start: baseOf(m.Start), index: baseOf(m.Index), values: baseOf(values), x: baseOf(x), g: baseOf(g),
		unit: 1 / m.Divisor,
	}
	for _, row := range rows {
		_ = m.Start[1:][row] // nothing below checks it
	}
	prefetch := canPrefetch() && m.prefetchPays()
	for k := 0; k < len(rows); k += len(dots) {
		s.rows = rows[k:min(k+len(dots), len(rows))]
		if s.dots = dots[:len(s.rows)]; prefetch {
			s.later = &rows[min(k+2*len(dots), len(rows)-len(s.rows))]
			s.sweepPrefetching(s.survey(m), link)
			continue
		}
		sparseDotsGo[T](&s)
		link.Weigh(s.rows, s.dots)
		sparseAddGo[T](&s)
	}
}

// survey sets ahead, and returns the form of the group's values.
func (s *sparseGroup) survey(m *Matrix) sparseForm {
	lo, hi, ok := m.adjoining(s.rows)
	if s.ahead = hi - lo; s.ahead > len(m.Index)-hi {
		s.ahead = 0
	}
	if ok && m.Storage == Uint8 && bytes.Count(m.Values[lo:hi], []byte{1}) == hi-lo {
		return allOnes
	}
	return sparseForm(m.Storage)
}

func baseOf[T any](s []T) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(s)) }

// adjoining returns the entries of rows that follow each other.
func (m *Matrix) adjoining(rows []int32) (lo, hi int, ok bool) {
	for r, row := range rows {
		if row != rows[0]+int32(r) {
			return 0, 0, false
		}
	}
	return int(m.Start[rows[0]]), int(m.Start[int(rows[0])+len(rows)]), true
}

// at skips the bounds check, which costs as much as the arithmetic in a sparse row.
func at[T any](base unsafe.Pointer, j uint32) *T {
	var zero T
	return (*T)(unsafe.Add(base, uintptr(j)*unsafe.Sizeof(zero)))
}

func (s *sparseGroup) entries(row int32) (lo, hi uint32) {
	return *at[uint32](s.start, uint32(row)), *at[uint32](s.start, uint32(row)+1)
}

// addProduct rounds the product on amd64, as the assembly does, whatever GOAMD64 allows.
func addProduct(sum, a, b float64) float64 {
	if runtime.GOARCH == "amd64" {
		return sum + float64(a*b)
	}
	return sum + a*b
}

// sparseDotsGo sets dots to the products of the rows with x.
func sparseDotsGo[T element](s *sparseGroup) {
	index, values, x := s.index, s.values, s.x
	for r, row := range s.rows {
		var even, odd float64
		e, end := s.entries(row)
		for ; e+1 < end; e += 2 {
			even = addProduct(even, float64(*at[T](values, e)), *at[float64](x, *at[uint32](index, e)))
			odd = addProduct(odd, float64(*at[T](values, e+1)), *at[float64](x, *at[uint32](index, e+1)))
		}
		if e < end {
			even = addProduct(even, float64(*at[T](values, e)), *at[float64](x, *at[uint32](index, e)))
		}
		s.dots[r] = s.unit * (even + odd)
	}
}

// sparseAddGo adds dots times the rows to g.
func sparseAddGo[T element](s *sparseGroup) {
	index, values, g := s.index, s.values, s.g
	for r, row := range s.rows {
		if c := s.unit * s.dots[r]; c != 0 {
			for e, end := s.entries(row); e < end; e++ {
				sum := at[float64](g, *at[uint32](index, e))
				*sum = addProduct(*sum, c, float64(*at[T](values, e)))
			}
		}
	}
}
