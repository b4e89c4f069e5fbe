package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// oneHot has fields of 3 to widest values, of which the first are the commonest.
func oneHot(rng *rand.Rand, rows, fields int, widest float64) *Matrix {
	m := &Matrix{Rows: rows, Storage: Uint8, Divisor: 1, Start: make([]uint32, rows+1), Index: make([]uint32, rows*fields), Values: make([]byte, rows*fields)}
	for f := range fields {
		size := 3 * math.Pow(widest/3, float64(f)/float64(fields-1))
		for i := range rows {
			m.Index[i*fields+f], m.Values[i*fields+f] = uint32(m.Cols+int(math.Pow(size, rng.Float64()))-1), 1
			m.Start[i+1] = uint32((i + 1) * fields)
		}
		m.Cols += int(size)
	}
	return m
}

// sweepPlainly spells out the order of additions that the iterates depend on.
func sweepPlainly(m *Matrix, rows []int32, x, g []float64, link Link) {
	whole := *m
	whole.Divisor = 1
	for _, row := range rows {
		index, values := Row(&whole, row, new([]float64))
		var halves [2]float64
		for e, j := range index {
			halves[e%2] = addProduct(halves[e%2], values[e], x[j])
		}
		dot := []float64{1 / m.Divisor * (halves[0] + halves[1])}
		link.Weigh([]int32{row}, dot)
		for e, j := range index {
			if c := 1 / m.Divisor * dot[0]; c != 0 {
				g[j] = addProduct(g[j], c, values[e])
			}
		}
	}
}

// gappyLink gives some rows a coefficient of zero, of either sign, and one row NaN.
type gappyLink struct{}

func (gappyLink) Weigh(rows []int32, dots []float64) {
	for k, row := range rows {
		if dots[k] *= float64(row % 5); row == 298 {
			dots[k] = math.NaN()
		}
	}
}

func TestSparseSweepKeepsItsOrderOfAdditions(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(2, 2))
		const count, used = 300, 32
		x, got, want := normals(rng, leastPrefetchedCols), make([]float64, 1+leastPrefetchedCols), make([]float64, used)
		for trial := range 400 {
			m, _ := randomMatrix(rng, count, 1+rng.IntN(30), 0, min(Storage(trial%4), Uint8), true)
			if trial%4 == 3 { // indicators, but for one entry
				m.Values = slices.Repeat([]byte{1}, len(m.Values))
				m.Values[rng.IntN(len(m.Values))] = 2
			}
			rows := someRows(rng, count-rng.IntN(count), count)
			if from := rng.IntN(count - len(rows) + 1); trial%3 > 0 {
				for k := range rows {
					rows[k] = int32(from + k)
				}
			}
			if trial%5 > 0 {
				m.Cols = leastPrefetchedCols
			}
			copy(got, normals(rng, used))
			copy(want, got)
			new(Sweeper).Sweep(m, rows, x, got[1:], gappyLink{})
			sweepPlainly(m, rows, x, want[1:], gappyLink{})
			if slices.Compare(got[:used], want) != 0 {
				t.Fatalf("trial %d:\ngot  %v\nwant %v", trial, got[:used], want)
			}
		}
	})
}

func BenchmarkOneHot(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	m := oneHot(rng, 1<<18, 26, 4e5)
	x, g, rows := normals(rng, m.Cols), make([]float64, m.Cols), make([]int32, m.Rows)
	for k := range rows {
		rows[k] = int32(k)
	}
	var s Sweeper
	for b.Loop() {
		s.Sweep(m, rows, x, g, identityLink{})
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(m.Index)), "ns/entry")
}
