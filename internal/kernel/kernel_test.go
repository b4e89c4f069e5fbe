package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func onEachPath(t *testing.T, test func(t *testing.T)) {
	defer func(saved path) { active = saved }(active)
	for _, active = range paths {
		t.Run(active.name, test)
	}
}

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// randomMatrix returns a matrix that starts offset elements into its buffer, and its plain copy.
func randomMatrix(rng *rand.Rand, rows, cols, offset int, storage Storage, sparse bool) (*Matrix, *mat.Dense) {
	m := &Matrix{Rows: rows, Cols: cols, Storage: storage, Divisor: 1}
	plain := mat.NewDense(rows, cols, nil)
	f64, f32, u8 := make([]float64, offset), make([]float32, offset), make([]uint8, offset)
	if storage == Uint8 {
		m.Divisor = 255
	}
	if sparse {
		m.Start = []uint32{0}
	}
	for i := range rows {
		for j := range cols {
			if sparse && rng.IntN(3) > 0 {
				continue
			}
			v, b := rng.NormFloat64(), uint8(rng.IntN(256))
			f64, f32, u8 = append(f64, v), append(f32, float32(v)), append(u8, b)
			plain.Set(i, j, []float64{v, float64(float32(v)), float64(b) / 255}[storage])
			m.Index = append(m.Index, uint32(j))
		}
		if sparse {
			m.Start = append(m.Start, uint32(len(m.Index)))
		}
	}
	m.Values = [][]byte{Bytes(f64[offset:]), Bytes(f32[offset:]), u8[offset:]}[storage]
	return m, plain
}

func someRows(rng *rand.Rand, count, of int) []int32 {
	rows := make([]int32, count)
	for k := range rows {
		rows[k] = rng.Int32N(int32(of))
	}
	return rows
}

type sineLink struct{}

func (sineLink) Weigh(rows []int32, dots []float64) {
	for k, row := range rows {
		dots[k] = math.Sin(dots[k]) + float64(row)
	}
}

func TestSweepAgreesWithTwinAndDefinition(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 1))
		for cols := 1; cols <= 140; cols++ {
			for variant := range 8 * 3 * 2 {
				offset, storage, sparse := variant%8, Storage(variant/8%3), variant >= 24
				m, plain := randomMatrix(rng, 5, cols, offset, storage, sparse)
				rows := someRows(rng, rng.IntN(11)*rng.IntN(20), 5)
				x := normals(rng, cols+7-offset)[7-offset:]
				// The random values on both sides of g are sentinels.
				got := normals(rng, offset+cols+9)
				twin, want := slices.Clone(got), slices.Clone(got)

				new(Sweeper).Sweep(m, rows, x, got[offset:], sineLink{})
				tested := active
				active = goPath
				new(Sweeper).Sweep(m, rows, x, twin[offset:], sineLink{})
				active = tested
				for _, row := range rows {
					a := plain.RawRowView(int(row))
					floats.AddScaled(want[offset:][:cols], math.Sin(floats.Dot(a, x))+float64(row), a)
				}
				if !slices.Equal(got, twin) || !floats.EqualApprox(got, want, 1e-11) {
					t.Fatalf("cols %d, variant %d:\ngot  %v\ntwin %v\nwant %v", cols, variant, got, twin, want)
				}
			}
		}
	})
}

func TestTileAgreesWithTwin(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(2, 2))
		for depth := 1; depth <= gramDepth; depth++ {
			for offset := range 8 {
				ldc, height := side+rng.IntN(5), lanes<<rng.IntN(2)
				a, b := normals(rng, depth*side+offset), normals(rng, depth*side+offset)
				got := normals(rng, side*ldc+16)
				want := slices.Clone(got)
				active.tile(depth, &a[offset], &b[offset], &got[offset], ldc, height)
				tileGo(depth, &a[offset], &b[offset], &want[offset], ldc, height)
				if !slices.Equal(got, want) {
					t.Fatalf("depth %d, offset %d differs", depth, offset)
				}
			}
		}
	})
}

func TestGramAndMomentsMatchDefinition(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(3, 3))
		var sweeper Sweeper
		for _, cols := range []int{50, 1, 15, 16, 17, 33} {
			for variant := range 6 {
				m, plain := randomMatrix(rng, 40, cols, 0, Storage(variant%3), variant >= 3)
				rows := someRows(rng, 2*gramDepth+3, 40)
				weights := make([]float64, len(rows))
				want, wantFirst := mat.NewDense(cols, cols, nil), make([]float64, cols)
				for k, row := range rows {
					weights[k] = rng.Float64()
					want.RankOne(want, weights[k], plain.RowView(int(row)), plain.RowView(int(row)))
					floats.AddScaled(wantFirst, weights[k], plain.RawRowView(int(row)))
				}
				packed, got := make([]float64, GramLen(cols)), make([]float64, cols*cols)
				sweeper.Gram(m, rows, weights, NewColumns(make([]float64, cols), nil), packed)
				UnpackGram(got, cols, packed, cols, 1)
				if !floats.EqualApprox(got, want.RawMatrix().Data, 1e-11) {
					t.Fatalf("Gram: cols %d, variant %d", cols, variant)
				}
				first, second := make([]float64, cols), make([]float64, cols)
				m.Moments(rows, weights, first, second)
				for j := range cols {
					if math.Abs(first[j]-wantFirst[j]) > 1e-10 || math.Abs(second[j]-want.At(j, j)) > 1e-10 {
						t.Fatalf("Moments: cols %d, variant %d, column %d", cols, variant, j)
					}
				}
			}
		}
	})
}

func TestLUSolves(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(4, 4))
		for _, n := range []int{1, 2, 16, 31, 32, 33, 64, 100, 250, 300} {
			lu := NewLU(n)
			if lu.Factor() {
				t.Fatalf("n = %d: factorised the zero matrix", n)
			}
			for range 2 {
				want, b := normals(rng, n), make([]float64, n)
				for i := range n {
					copy(lu.Row(i), normals(rng, n))
					b[i] = floats.Dot(lu.Row(i), want)
				}
				if !lu.Factor() {
					t.Fatalf("n = %d: singular", n)
				}
				if lu.Solve(b); !floats.EqualApprox(b, want, 1e-8) {
					t.Fatalf("n = %d: got %v, want %v", n, b, want)
				}
			}
		}
	})
}

func TestNormSurvivesExtremes(t *testing.T) {
	for _, scale := range []float64{1e-200, 1, 1e200} {
		if got := Norm([]float64{3 * scale, 4 * scale}) / scale; math.Abs(got-5) > 1e-14 {
			t.Errorf("scale %g: got %v, want 5", scale, got)
		}
	}
}

type identityLink struct{}

func (identityLink) Weigh([]int32, []float64) {}
