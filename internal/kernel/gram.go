package kernel

import (
	"math"
	"unsafe"
)

// side is the width of a packed panel and of a square tile.
const side = 16

// gramDepth is how many rows are packed at a time: two panels then fit the L1 cache.
const gramDepth = 96

// panelLen is the distance between panels. The 8 keeps them out of each other's cache sets.
const panelLen = gramDepth*side + 8

// tileFunc adds aᵀb to the first height rows, 8 or 16, of the tile at c, whose rows are ldc apart.
// a and b are panels of depth rows of side values.
type tileFunc func(depth int, a, b, c *float64, ldc, height int)

func tileGo(depth int, ap, bp, cp *float64, ldc, height int) {
	a, b := unsafe.Slice(ap, depth*side), unsafe.Slice(bp, depth*side)
	c := unsafe.Slice(cp, (height-1)*ldc+side)
	for i := range height {
		for j := 0; j < side; j += 4 {
			out := c[i*ldc+j:][:4]
			s0, s1, s2, s3 := out[0], out[1], out[2], out[3]
			for k := range depth {
				left, right := a[k*side+i], b[k*side+j:][:4]
				s0 = math.FMA(left, right[0], s0)
				s1 = math.FMA(left, right[1], s1)
				s2 = math.FMA(left, right[2], s2)
				s3 = math.FMA(left, right[3], s3)
			}
			out[0], out[1], out[2], out[3] = s0, s1, s2, s3
		}
	}
}

func panelCount(cols int) int { return (cols + side - 1) / side }

// GramLen is the length of a packed Gram matrix: the tiles on and below the diagonal.
func GramLen(cols int) int {
	p := panelCount(cols)
	return p * (p + 1) / 2 * side * side
}

func gramRow(i int) int {
	p := i / side
	return p*(p+1)/2*side*side + i%side*side
}

func gramColumn(j int) int { return j/side*side*side + j%side }

// UnpackGram writes factor times a packed Gram matrix to the corner of dst, whose rows are ld apart.
func UnpackGram(dst []float64, ld int, packed []float64, cols int, factor float64) {
	const cyclesPerEntry = 4
	share(panelCount(cols), cyclesPerEntry*cols*cols, func(panel int) {
		i0 := panel * side
		height := min(side, cols-i0)
		// Both copies are written along dst's rows: its columns may all fall in one cache set.
		for j0 := 0; j0 < i0; j0 += side {
			tile := (*[side * side]float64)(packed[gramRow(i0)+gramColumn(j0):])
			for i := range height {
				out := (*[side]float64)(dst[(i0+i)*ld+j0:])
				for j, v := range (*[side]float64)(tile[i*side:]) {
					out[j] = factor * v
				}
			}
			for j := range side {
				out := dst[(j0+j)*ld+i0:][:height]
				for i := range out {
					out[i] = factor * tile[i*side+j]
				}
			}
		}
		tile := packed[gramRow(i0)+gramColumn(i0):]
		for i := range height {
			for j := range height {
				dst[(i0+i)*ld+i0+j] = factor * tile[max(i, j)*side+min(i, j)]
			}
		}
	})
}

// Gram adds Σ weights[k]·a·aᵀ to packed, where a is row rows[k] in the given columns. No weight is negative.
func (s *Sweeper) Gram(m *Matrix, rows []int32, weights []float64, columns *Columns, packed []float64) {
	packed = packed[:GramLen(columns.Len())]
	panels := panelCount(columns.Len())
	if m.Sparse() {
		s.gramSparse(m, rows, weights, columns, packed)
		return
	}
	if len(rows) == 0 {
		return
	}
	// One more panel takes the tails. The columns that pad the last stay zero.
	s.panel = Resize(s.panel, (panels+1)*panelLen)
	clear(s.panel[(panels-1)*panelLen:][:min(gramDepth, len(rows))*side])
	s.walk.begin(m, rows, gramDepth, columns.centre, nil, nil)
	for from := 0; from < len(rows); from += gramDepth {
		depth := min(gramDepth, len(rows)-from)
		if columns.head == nil {
			s.packRows(from, weights[from:][:depth])
		} else {
			s.packHead(m, rows[from:][:depth], weights[from:], columns)
		}
		next := 0
		for i := range panels {
			height := min(side, (columns.Len()-i*side+lanes-1)&^(lanes-1))
			for j := 0; j <= i; j++ {
				active.tile(depth, &s.panel[i*panelLen], &s.panel[j*panelLen], &packed[next], side, height)
				next += side * side
			}
		}
	}
	s.walk.end(nil, nil)
}

// panelColumn is the place of column j in the first row of the panels.
func panelColumn(j int) int { return j/side*panelLen + j%side }

// packRows fills the panels with the walk's rows from the given place, each times the root of its weight.
func (s *Sweeper) packRows(from int, weights []float64) {
	w, tails := &s.walk, s.panel[len(s.panel)-panelLen:]
	s.padded = Resize(s.padded, gramDepth)
	for k, weight := range weights {
		s.padded[k] = math.Sqrt(weight)
	}
	w.coef, w.out, w.h = &s.padded[0], &s.panel[0], &tails[0]
	w.aim(from, len(weights)).pack(&w.strip)
	if rest := w.cols % lanes; rest > 0 {
		last := s.panel[panelColumn(w.cols-rest):]
		for k := range weights {
			copy(last[k*side:], tails[k*side+lanes-rest:][:rest])
		}
	}
}

// packHead serves the rare dense shard of a sparse table.
func (s *Sweeper) packHead(m *Matrix, rows []int32, weights []float64, columns *Columns) {
	for k, row := range rows {
		_, values := Row(m, row, &s.stored)
		root := math.Sqrt(weights[k])
		for a, j := range columns.head {
			s.panel[panelColumn(a)+k*side] = root * (values[j] - columns.centre[j])
		}
	}
}
