package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func grid(side int) (entries []Entry) {
	for i := range side * side {
		entries = append(entries, Entry{i, i, 4})
		for _, j := range []int{i - side, i - min(i%side, 1)} {
			if j >= 0 && j != i {
				entries = append(entries, Entry{i, j, -1}, Entry{j, i, -1})
			}
		}
	}
	return entries
}

// monotone is skew, plus entries on one side only that the diagonal outweighs. Unknown 0 meets all others.
func monotone(rng *rand.Rand, dim, pairs int) (entries []Entry) {
	for k := range pairs + dim {
		i, j, v := rng.IntN(dim), rng.IntN(dim), rng.NormFloat64()
		if k < dim {
			i, j = 0, k
		}
		if entries = append(entries, Entry{i, j, v}); k%2 == 0 {
			entries = append(entries, Entry{j, i, -v})
		} else {
			entries = append(entries, Entry{i, i, math.Abs(v)}, Entry{j, j, math.Abs(v)})
		}
	}
	return entries
}

func TestAPlantedSolutionIsFound(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		dim := 1 + rng.IntN(300)
		entries := monotone(rng, dim, rng.IntN(3*dim))
		f := Plan(dim, entries)
		for range 2 {
			scale, shift, want, v := make([]float64, dim), make([]float64, dim), make([]float64, dim), make([]float64, dim)
			for j := range want {
				scale[j], shift[j], want[j] = 0.5+rng.Float64(), 0.1+rng.Float64(), rng.NormFloat64()
			}
			floats.MulTo(v, shift, want)
			for _, e := range entries {
				v[e.Row] += scale[e.Row] * e.Value * scale[e.Column] * want[e.Column]
			}
			f.Factor(scale, scale, shift, 0)
			if f.Solve(v); !floats.EqualApprox(v, want, 1e-9) {
				t.Fatalf("seed %d: off by %g", seed, floats.Distance(v, want, 2))
			}
		}
	}
}

func TestAGridFillsLikeNestedDissection(t *testing.T) {
	const side = 100
	// George's bound is 31/4·n·log₂(side). The natural order fills n·side.
	if f := Plan(side*side, grid(side)); float64(len(f.index)) > 31.0/4*side*side*math.Log2(side) {
		t.Errorf("%d entries", len(f.index))
	}
}

func TestAnExpanderIsLeftAlone(t *testing.T) {
	const dim = 20000
	entries := slices.DeleteFunc(monotone(rand.New(rand.NewPCG(1, 1)), dim, 4*dim), func(e Entry) bool { return e.Row == 0 || e.Column == 0 })
	if Plan(dim, entries) != nil {
		t.Error("its factors would be nearly dense")
	}
}
