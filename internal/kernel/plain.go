package kernel

import "math"

func entry(a []float64, k int) float64 { return a[min(k, len(a)-1)] }

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// Unary sets dst to op(a).
func Unary(op Op, dst, a []float64) { Binary(op, dst, a, a) }

// Binary sets dst to op(a, b).
func Binary(op Op, dst, a, b []float64) {
	for k := range dst {
		dst[k] = apply(op, entry(a, k), entry(b, k))
	}
}

func apply(op Op, a, b float64) float64 {
	switch op {
	case Neg:
		return -a
	case Abs:
		return math.Abs(a)
	case Sqrt:
		return math.Sqrt(a)
	case Exp:
		return math.Exp(a)
	case Log:
		return math.Log(a)
	case Tanh:
		return math.Tanh(a)
	case Sigmoid:
		return math.Exp(min(a, 0)) / (1 + decay(a))
	case Softplus:
		return max(a, 0) + log1p(decay(a))
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case Chain:
		if a == 0 {
			return 0
		}
		return a * b
	case Pow:
		return math.Pow(a, b)
	case Max:
		return max(a, b)
	case Min:
		return min(a, b)
	case Less:
		return truth(a < b)
	case LessEqual:
		return truth(a <= b)
	case Equal:
		return truth(a == b)
	default:
		return truth(a != b)
	}
}

// Select sets dst to a where condition is not 0, and else to b.
func Select(dst, condition, a, b []float64) {
	for k := range dst {
		if entry(condition, k) != 0 {
			dst[k] = entry(a, k)
		} else {
			dst[k] = entry(b, k)
		}
	}
}

// MulAdd adds a·b to dst.
func MulAdd(dst, a, b []float64) {
	for k := range dst {
		dst[k] = math.FMA(entry(a, k), entry(b, k), dst[k])
	}
}

// Dot is Σ a·b.
func Dot(a, b []float64) (sum float64) {
	for k := range max(len(a), len(b)) {
		sum = math.FMA(entry(a, k), entry(b, k), sum)
	}
	return sum
}

// LaneSum is Σ a.
func LaneSum(a []float64) float64 { return Sum(a) }

// ClipSums adds c = min(max(v − level, lower), upper) to sum, and 1 to count where lower < c < upper.
func ClipSums(sum, count, v, level, lower, upper []float64) {
	for k := range sum {
		lo, hi := entry(lower, k), entry(upper, k)
		c := min(max(entry(v, k)-entry(level, k), lo), hi)
		sum[k] += c
		count[k] += truth(lo < c && c < hi)
	}
}

// Channel is a vector X and a sum G, over the columns From ≤ j < To.
type Channel struct {
	From, To int
	X, G     []float64
}

// SweepChannels is Sweep for several vectors at once.
func (s *Sweeper) SweepChannels(m *Matrix, rows []int32, block int, channels []Channel, link func(rows []int32, dots [][]float64)) {
	dots := make([][]float64, len(channels))
	each := func(rows []int32, visit func(c Channel, j int, a float64, dot *float64)) {
		for k, row := range rows {
			index, values := Row(m, row, &s.stored)
			for j, a := range values {
				if m.Sparse() {
					j = int(index[j])
				}
				for i, c := range channels {
					if c.From <= j && j < c.To {
						visit(c, j-c.From, a, &dots[i][k])
					}
				}
			}
		}
	}
	for len(rows) > 0 {
		n := min(block, len(rows))
		for c := range dots {
			dots[c] = Resize(dots[c], n)
			clear(dots[c])
		}
		each(rows[:n], func(c Channel, j int, a float64, dot *float64) {
			if c.X != nil {
				*dot += a * c.X[j]
			}
		})
		link(rows[:n], dots)
		each(rows[:n], func(c Channel, j int, a float64, dot *float64) {
			if c.G != nil {
				c.G[j] += a * *dot
			}
		})
		rows = rows[n:]
	}
}

// GatherColumns sets dst[c*stride+k] to entry columns[c] of row rows[k].
func (m *Matrix) GatherColumns(dst []float64, stride int, rows []int32, columns []int) {
	var buf []float64
	for k, row := range rows {
		index, values := Row(m, row, &buf)
		for c, j := range columns {
			if !m.Sparse() {
				dst[c*stride+k] = values[j]
				continue
			}
			dst[c*stride+k] = 0
			for e, i := range index {
				if int(i) == j {
					dst[c*stride+k] = values[e]
				}
			}
		}
	}
}
