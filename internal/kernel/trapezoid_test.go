package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAddColumnsAgreesWithTwin(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 0))
		for n := range 70 {
			depth, stride := rng.IntN(6), n+rng.IntN(3)
			got, columns, weights := normals(rng, n+2), normals(rng, depth*stride), normals(rng, depth)
			want := slices.Clone(got)
			addColumnsGo(want[1:n+1], columns, stride, weights)
			if AddColumns(got[1:n+1], columns, stride, weights); !slices.Equal(got, want) {
				t.Fatalf("%d rows, %d columns: %v, not %v", n, depth, got, want)
			}
		}
	})
}

func TestSubtractMatchesDefinition(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng, s := rand.New(rand.NewPCG(2, 0)), new(Subtracter)
		for trial := range 60 {
			height, depth := 1+rng.IntN(120), 1+rng.IntN(1+trial%3*(MaxDepth-1)/2)
			places, stride := make([]int32, height), 0
			for i := range places {
				if rng.IntN(30) == 0 {
					stride++
				}
				places[i], stride = int32(stride), stride+1
			}
			z := Trapezoid{
				A: normals(rng, depth*height), B: normals(rng, depth*height), Stride: height,
				D: normals(rng, depth), Columns: 1 + rng.IntN(min(height, MaxDepth)),
			}
			got := normals(rng, stride*stride)
			want := slices.Clone(got)
			for j, column := range places[:z.Columns] {
				for i, row := range places {
					for k, d := range z.D {
						want[int(column)*stride+int(row)] -= z.A[k*height+i] * d * z.B[k*height+j]
					}
				}
			}
			s.Subtract(got, stride, places, &z)
			for at := range got {
				if at%stride >= at/stride && !(math.Abs(got[at]-want[at]) < 1e-12) {
					t.Fatalf("trial %d: entry (%d, %d) is %g, not %g", trial, at%stride, at/stride, got[at], want[at])
				}
			}
		}
	})
}
