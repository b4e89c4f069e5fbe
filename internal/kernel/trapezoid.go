package kernel

import "math"

// addColumnsFunc adds Σ weights[k]·columns[k·stride:] to dst. No slice is empty.
type addColumnsFunc func(dst, columns []float64, stride int, weights []float64)

func addColumnsGo(dst, columns []float64, stride int, weights []float64) {
	for k, weight := range weights {
		for i, v := range columns[k*stride:][:len(dst)] {
			dst[i] = math.FMA(weight, v, dst[i])
		}
	}
}

// AddColumns adds Σ weights[k]·columns[k·stride:] to dst.
func AddColumns(dst, columns []float64, stride int, weights []float64) {
	if len(dst) > 0 && len(weights) > 0 {
		active.addColumns(dst, columns[:(len(weights)-1)*stride+len(dst)], stride, weights)
	}
}

// MaxDepth is the most terms that a Trapezoid may have.
const MaxDepth = 96

// Trapezoid is the first columns of A·diag(D)·Bᵀ, on and below the diagonal: what one block of
// columns takes from a later one in a sparse factorisation.
type Trapezoid struct {
	A, B    []float64 // by columns
	Stride  int       // between those
	D       []float64
	Columns int // at most MaxDepth
}

// Subtracter holds the scratch space of one thread. Its zero value is ready.
type Subtracter struct {
	a    [MaxDepth * side]float64
	b    [MaxDepth * MaxDepth]float64
	tile [side * side]float64
}

// Subtract takes entry (i, j) of t from dst[places[i] + places[j]·stride], for each row i that has a place.
// The places ascend. What lies above the diagonal of dst becomes undefined.
func (s *Subtracter) Subtract(dst []float64, stride int, places []int32, t *Trapezoid) {
	switch depth := len(t.D); {
	case depth == 1:
		subtractOuter(dst, stride, places, t)
	case t.Columns < 4 || t.Columns*len(places) < side*side/2:
		s.byColumns(dst, stride, places, t)
	default:
		s.byTiles(dst, stride, places, t)
	}
}

func subtractOuter(dst []float64, stride int, places []int32, t *Trapezoid) {
	a := t.A[:len(places)]
	for j, b := range t.B[:t.Columns] {
		column, weight := dst[int(places[j])*stride:], b*t.D[0]
		for i := j; i < len(places); i++ {
			column[places[i]] -= weight * a[i]
		}
	}
}

func (s *Subtracter) byColumns(dst []float64, stride int, places []int32, t *Trapezoid) {
	weights := s.b[:len(t.D)]
	for j := range t.Columns {
		for k, d := range t.D {
			weights[k] = d * t.B[k*t.Stride+j]
		}
		column := dst[int(places[j])*stride:]
		for from := j; from < len(places); from += len(s.a) {
			sums := s.a[:min(len(s.a), len(places)-from)]
			clear(sums)
			AddColumns(sums, t.A[from:], t.Stride, weights)
			for i, place := range places[from:][:len(sums)] {
				column[place] -= sums[i]
			}
		}
	}
}

func (s *Subtracter) byTiles(dst []float64, stride int, places []int32, t *Trapezoid) {
	depth := len(t.D)
	for j := 0; j < t.Columns; j += side {
		for k, d := range t.D {
			packed := s.b[j*depth+k*side:][:side]
			for i, v := range t.B[k*t.Stride+j:][:min(side, t.Columns-j)] {
				packed[i] = -d * v
			}
		}
	}
	// What earlier calls left in the padding reaches only the part of a tile that is not used.
	for i := 0; i < len(places); i += side {
		rows := places[i:min(i+side, len(places))]
		for k := range depth {
			copy(s.a[k*side:][:len(rows)], t.A[k*t.Stride+i:])
		}
		for j := 0; j < t.Columns && j <= i; j += side {
			columns := places[j:min(j+side, t.Columns)]
			height := (len(columns) + lanes - 1) &^ (lanes - 1)
			if isRun(rows, side) && isRun(columns, height) {
				corner := dst[int(columns[0])*stride+int(rows[0]):][:(height-1)*stride+side]
				active.tile(depth, &s.b[j*depth], &s.a[0], &corner[0], stride, height)
				continue
			}
			clear(s.tile[:height*side])
			active.tile(depth, &s.b[j*depth], &s.a[0], &s.tile[0], side, height)
			for c, place := range columns {
				scatterAdd(dst[int(place)*stride:], rows, s.tile[c*side:])
			}
		}
	}
}

// isRun reports whether ascending places are n consecutive ones.
func isRun(places []int32, n int) bool { return len(places) == n && int(places[n-1]-places[0]) == n-1 }

func scatterAdd(dst []float64, places []int32, values []float64) {
	for i, v := range values[:len(places)] {
		dst[places[i]] += v
	}
}
