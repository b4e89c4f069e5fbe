package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestSweepChannelsAgreesWithTwinAndDefinition(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(9, 9))
		var s Sweeper
		for trial := range 3000 {
			cols := 1 + rng.IntN([]int{9, 70, 700}[rng.IntN(3)])
			m, plain := randomMatrix(rng, 9, cols, rng.IntN(8), Storage(trial%3), trial%6 >= 3)
			rows, block := someRows(rng, rng.IntN(25)*rng.IntN(25), 9), 1+rng.IntN(16<<rng.IntN(5))
			// The channels' sums overlap, between sentinels.
			start, channels, offsets := normals(rng, cols+24), make([]Channel, rng.IntN(4)), rng.Perm(9)
			for c := range channels {
				from, to := 0, cols
				if rng.IntN(2) == 0 {
					from = rng.IntN(cols + 1)
					to = from + rng.IntN(cols+1-from)
				}
				if channels[c] = (Channel{From: from, To: to}); rng.IntN(4) > 0 {
					channels[c].X = normals(rng, to-from)
				}
			}
			summed := func(c int) bool { return offsets[c] < 7 }
			weigh := func(c int, row int32, dot float64) float64 {
				if channels[c].X == nil {
					dot = 1
				}
				return math.Sin(dot) + float64(row)
			}
			want := slices.Clone(start)
			for c, channel := range channels {
				for _, row := range rows {
					if a := plain.RawRowView(int(row))[channel.From:channel.To]; summed(c) {
						dot := floats.Dot(a[:len(channel.X)], channel.X)
						floats.AddScaled(want[8+offsets[c]:][:len(a)], weigh(c, row, dot), a)
					}
				}
			}
			run := func() []float64 {
				got, seen := slices.Clone(start), []int32{}
				for c, channel := range channels {
					if summed(c) {
						channels[c].G = got[8+offsets[c]:][:channel.To-channel.From]
					}
				}
				s.SweepChannels(m, rows, block, channels, func(rows []int32, dots [][]float64) {
					if seen = append(seen, rows...); len(rows) > block || len(dots) != len(channels) {
						t.Fatalf("trial %d: a block has %d rows and %d channels", trial, len(rows), len(dots))
					}
					for c := range dots {
						for k, dot := range dots[c] {
							dots[c][k] = weigh(c, rows[k], dot)
						}
					}
				})
				if !slices.Equal(seen, rows) {
					t.Fatalf("trial %d: the link saw rows %v, want %v", trial, seen, rows)
				}
				return got
			}
			var twin []float64
			onGoPath(func() { twin = run() })
			if got := run(); !slices.Equal(got, twin) || !floats.EqualApprox(got, want, 1e-9) {
				t.Fatalf("trial %d:\ngot  %v\ntwin %v\nwant %v", trial, got, twin, want)
			}
		}
	})
}

func TestGatherColumnsMatchesDefinition(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(10, 10))
		for trial := range 71 * 6 {
			cols := 1 + rng.IntN([]int{9, 40, 40, 5000}[rng.IntN(4)])
			m, plain := randomMatrix(rng, 5, cols, rng.IntN(8), Storage(trial%3), trial%6 >= 3)
			rows, columns := someRows(rng, trial/6, 5), make([]int, rng.IntN(cols+3))
			stride := len(rows) + rng.IntN(3)
			got := normals(rng, len(columns)*stride+16)
			want, j := slices.Clone(got), 0
			for c := range columns {
				if j++; j >= cols || rng.IntN(6) == 0 {
					j = rng.IntN(cols)
				}
				columns[c] = j
				for k, row := range rows {
					want[8+c*stride+k] = plain.At(int(row), j)
				}
			}
			if m.GatherColumns(got[8:], stride, rows, columns); !slices.Equal(got, want) {
				t.Fatalf("trial %d differs", trial)
			}
		}
	})
}

func TestBlockRoutinesDoNotAllocate(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		for _, sparse := range []bool{false, true} {
			var s Sweeper
			m, _ := randomMatrix(rand.New(rand.NewPCG(1, 1)), 20, 20, 0, Uint8, sparse)
			rows, v := allRows(20)
			channels, link := []Channel{{0, 20, v, make([]float64, 20)}, {3, 9, v, nil}}, func([]int32, [][]float64) {}
			if n := testing.AllocsPerRun(5, func() {
				Binary(Pow, v, v, []float64{Dot(v, v) + LaneSum(v)})
				m.GatherColumns(v, 20, rows, []int{1})
				s.SweepChannels(m, rows, 8, channels, link)
				s.SweepChannels(m, rows, 8, channels[:1], link)
			}); n > 0 {
				t.Errorf("sparse %v: %v allocations", sparse, n)
			}
		}
	})
}

func constantMatrix(rows, cols int) *Matrix {
	values := Vector(rows * cols)
	Unary(Abs, values, []float64{0.5})
	return &Matrix{Rows: rows, Cols: cols, Divisor: 1, Values: Bytes(values)}
}

func BenchmarkChannels(b *testing.B) {
	var s Sweeper
	m := constantMatrix(1_000_000, 100)
	rows, x := allRows(m.Rows)
	var channels []Channel
	for range 4 {
		channels = append(channels, Channel{To: m.Cols, X: x, G: make([]float64, m.Cols)})
	}
	benchEachPath(b, "sweep", len(m.Values), func() { s.Sweep(m, rows, x, channels[0].G, identityLink{}) })
	for _, count := range []int{1, 2, 4} {
		for _, block := range []int{64, 128, 256} {
			benchEachPath(b, fmt.Sprintf("%dx%d", count, block), len(m.Values), func() {
				s.SweepChannels(m, rows, block, channels[:count], func([]int32, [][]float64) {})
			})
		}
	}
}

func BenchmarkGatherColumns(b *testing.B) {
	const block = 128
	for _, shape := range [][3]int{{block, 1, 100}, {1 << 19, 1, 100}, {block, 24, 26}, {1 << 19, 24, 26}} {
		m, columns, dst := constantMatrix(shape[0], shape[2]), make([]int, shape[1]), make([]float64, block*shape[1])
		rows, _ := allRows(m.Rows)
		for c := range columns {
			columns[c] = c + 1
		}
		from := 0
		benchEachPath(b, fmt.Sprintf("%dx%d-of-%d", m.Rows, len(columns), m.Cols), 0, func() {
			m.GatherColumns(dst, block, rows[from:][:block], columns)
			from = (from + block) % m.Rows
		})
	}
}
