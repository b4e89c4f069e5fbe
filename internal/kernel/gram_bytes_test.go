package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestRoughGramIsTheGramOfItsRoundedWeights(t *testing.T) {
	for _, c := range []struct {
		cols, rows int
		spread     float64 // of the weights' logarithms
		brightest  bool    // every byte is 255, which tests the bound on the sums
	}{{128, 2 * mostGroup, 0, true}, {129, 301, 1, false}, {143, 400, 6, false}, {144, leastGroup - 1, 1, false}} {
		var first []float64
		onEachPath(t, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(5, 5))
			m := &Matrix{Rows: 40, Cols: c.cols, Storage: Uint8, Divisor: 255, Values: slices.Repeat([]byte{255}, 40*c.cols)}
			for k := 0; k < len(m.Values) && !c.brightest; k++ {
				m.Values[k] = byte(rng.IntN(256))
			}
			rows, given := someRows(rng, c.rows, m.Rows), normals(rng, c.rows)
			for k, v := range given {
				given[k] = math.Exp(c.spread * v)
			}
			given[0] = 0
			var s Sweeper
			weights, columns := slices.Clone(given), NewColumns(make([]float64, c.cols), nil)
			got, want := make([]float64, GramLen(c.cols)), make([]float64, GramLen(c.cols))
			s.RoughGram(m, rows, weights, columns, got)
			for k, w := range weights {
				if w > given[k]*(1+Epsilon) || w < given[k]*8/9 {
					t.Fatalf("%+v: the weight %g became %g", c, given[k], w)
				}
			}
			s.Gram(m, rows, weights, columns, want)
			// The padding of a packed matrix is undefined.
			square, wanted := make([]float64, c.cols*c.cols), make([]float64, c.cols*c.cols)
			UnpackGram(square, c.cols, got, c.cols, 1)
			UnpackGram(wanted, c.cols, want, c.cols, 1)
			if !floats.EqualApprox(square, wanted, 1e-12) {
				t.Errorf("%+v: it differs from Gram", c)
			}
			if first == nil {
				first = got
			} else if !slices.Equal(got, first) {
				t.Errorf("%+v: its bits differ from those of the first path", c)
			}
		})
	}
}
