package kernel

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestProductMatchesDefinition(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for trial := range 40 {
			rows, depth, cols := 1+rng.IntN(40), 1+rng.IntN(130), 1+rng.IntN(40)
			a, b := normals(rng, rows*depth), normals(rng, depth*cols)
			for k := range a {
				if trial%2 == 1 && rng.IntN(20) > 0 {
					a[k] = 0
				}
			}
			got, want := mat.NewDense(rows, cols, nil), new(mat.Dense)
			NewProduct(b, cols).Apply(a, got.SetRow)
			if want.Mul(mat.NewDense(rows, depth, a), mat.NewDense(depth, cols, b)); !mat.EqualApprox(got, want, 1e-12) {
				t.Errorf("trial %d, %d × %d × %d", trial, rows, depth, cols)
			}
		}
	})
}
