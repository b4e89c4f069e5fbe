package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func benchEachPath(b *testing.B, name string, bytes int, run func()) {
	defer func(saved path) { active = saved }(active)
	for _, active = range paths {
		b.Run(name+"/"+active.name, func(b *testing.B) {
			b.SetBytes(int64(bytes))
			for b.Loop() {
				run()
			}
		})
	}
}

func allRows(count int) (rows []int32, ones []float64) {
	for i := range count {
		rows, ones = append(rows, int32(i)), append(ones, 1)
	}
	return rows, ones
}

func BenchmarkPasses(b *testing.B) {
	rng := rand.New(rand.NewPCG(5, 5))
	var s Sweeper
	for _, cols := range []int{5, 100, 784} {
		for storage := range Uint8 + 1 {
			b.Run(fmt.Sprintf("%dx%d-byte", cols, storage.Size()), func(b *testing.B) {
				m, _ := randomMatrix(rng, 10_000_000/cols, cols, 0, storage, false)
				rows, ones := allRows(m.Rows)
				x, g, h := normals(rng, cols), make([]float64, cols), make([]float64, cols)
				benchEachPath(b, "sweep", len(m.Values), func() { s.Sweep(m, rows, x, g, identityLink{}) })
				benchEachPath(b, "moments", len(m.Values), func() { s.Moments(m, rows, ones, NewColumns(x, nil), g, h) })
			})
		}
	}
}

func BenchmarkGram(b *testing.B) {
	rng := rand.New(rand.NewPCG(5, 5))
	var s Sweeper
	run := func(name string, m *Matrix) {
		rows, ones := allRows(m.Rows)
		columns, packed := NewColumns(make([]float64, m.Cols), nil), make([]float64, GramLen(m.Cols))
		benchEachPath(b, name, 0, func() { s.Gram(m, rows, ones, columns, packed) })
	}
	for _, cols := range []int{100, 784} {
		m, _ := randomMatrix(rng, 2_000_000/cols, cols, 0, Float32, false)
		run(fmt.Sprint(cols), m)
	}
	// Columns are as common as words are, and in no order.
	const cols, entries = 2000, 26
	for _, rows := range []int{1000, 50_000} {
		m, order := &Matrix{Rows: rows, Cols: cols, Storage: Uint8, Divisor: 1, Start: []uint32{0}}, rng.Perm(cols)
		for range rows {
			var index []uint32
			for len(index) < entries {
				if j := uint32(order[int(math.Pow(cols, rng.Float64()))]); !slices.Contains(index, j) {
					index = append(index, j)
				}
			}
			slices.Sort(index)
			m.Index, m.Start = append(m.Index, index...), append(m.Start, uint32(len(m.Index)+entries))
		}
		m.Values = slices.Repeat([]byte{1}, len(m.Index))
		run(fmt.Sprint("sparse-", rows), m)
	}
}

func BenchmarkUnpackGram(b *testing.B) {
	for _, n := range []int{784, 2047} {
		packed, dst := slices.Repeat([]float64{1}, GramLen(n)), make([]float64, (n+1)*(n+1))
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				UnpackGram(dst, n+1, packed, n, 0.5)
			}
		})
	}
}

func BenchmarkLU(b *testing.B) {
	for _, n := range []int{101, 785, 2048} {
		lu, a := NewLU(n), normals(rand.New(rand.NewPCG(5, 5)), n*n)
		benchEachPath(b, fmt.Sprint(n), 0, func() {
			for i := range n {
				copy(lu.Row(i), a[i*n:])
			}
			lu.Factor()
		})
	}
}
