package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// agree runs a routine on a copy of start, on this path and on the twins', and compares both with want.
func agree(start, want []float64, run func(dst []float64)) bool {
	got, twin, tested := slices.Clone(start), slices.Clone(start), active
	run(got)
	active = goPath
	run(twin)
	active = tested
	return slices.Equal(got, twin) && floats.EqualApprox(got, want, 1e-11)
}

func TestCentredRoutinesAgreeWithTwinAndDefinition(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(6, 6))
		var s Sweeper
		for cols := 1; cols <= 50; cols++ {
			for variant := range 3 * 2 * 3 {
				offset, storage, sparse := rng.IntN(8), Storage(variant%3), variant/3%2 == 1
				m, plain := randomMatrix(rng, 300, cols, offset, storage, sparse)
				rows := someRows(rng, rng.IntN([]int{6, 70, 250}[variant/6]), m.Rows)
				centre, factor, weights := normals(rng, cols), normals(rng, cols), normals(rng, len(rows))
				var head []float64
				for j := range cols {
					if rng.IntN(3) == 0 || sparse && variant < 6 {
						centre[j] = 0
					}
					if cols%2 == variant/6%2 && rng.IntN(3) > 0 {
						head = append(head, float64(j))
					}
				}
				columns := NewColumns(centre, head)
				size := columns.Len()

				// The random values around each result are sentinels.
				lengths, moments, gram := normals(rng, len(rows)+16), normals(rng, 2*cols+24), normals(rng, (size+2)*(size+3))
				wantLengths, wantMoments, wantGram := slices.Clone(lengths), slices.Clone(moments), slices.Clone(gram)
				for i := range size {
					clear(wantGram[(i+1)*(size+3):][:size])
				}
				for k, row := range rows {
					a := plain.RawRowView(int(row))
					d := floats.SubTo(make([]float64, cols), a, centre)
					weights[k], wantLengths[offset+k] = math.Abs(weights[k]), 0
					for j, v := range d {
						wantMoments[offset+j] += weights[k] * v
						wantMoments[cols+16+j] += weights[k] * v * v
						if sparse {
							v = a[j]
						}
						wantLengths[offset+k] += factor[j] * v * v
					}
					for i, j := range head {
						d[i] = d[int(j)]
					}
					for i := range size {
						floats.AddScaled(wantGram[(i+1)*(size+3):][:size], weights[k]*d[i]/2, d[:size])
					}
				}

				if !agree(lengths, wantLengths, func(dst []float64) { s.Lengths(m, rows, centre, factor, dst[offset:]) }) {
					t.Fatalf("Lengths: cols %d, variant %d", cols, variant)
				}
				if !agree(moments, wantMoments, func(dst []float64) { s.Moments(m, rows, weights, columns, dst[offset:], dst[cols+16:]) }) {
					t.Fatalf("Moments: cols %d, variant %d", cols, variant)
				}
				if !agree(gram, wantGram, func(dst []float64) {
					packed := make([]float64, GramLen(size))
					s.Gram(m, rows, weights, columns, packed)
					UnpackGram(dst[size+3:], size+3, packed, size, 0.5)
				}) {
					t.Fatalf("Gram: cols %d, variant %d", cols, variant)
				}
			}
		}
	})
}

func TestARowOutsideTheMatrixPanics(t *testing.T) {
	m, _ := randomMatrix(rand.New(rand.NewPCG(7, 7)), 3, 9, 0, Float32, false)
	for _, row := range []int32{-1, 3} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("row %d was read", row)
				}
			}()
			new(Sweeper).Sweep(m, []int32{0, row}, make([]float64, 9), make([]float64, 9), identityLink{})
		}()
	}
}
