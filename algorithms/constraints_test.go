package algorithms_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// The root and its multipliers are planted. Some rows are active with no force, and there may be more of them than unknowns.
func TestLinearConstraintsOnAScaledSimplex(t *testing.T) {
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 1))
		dim := 2 + rng.IntN(10)
		root, force := make([]float64, dim), make([]float64, dim)
		for j := range root {
			if root[j] = max(rng.NormFloat64(), float64(1-j), 0); root[j] == 0 {
				force[j] = rng.Float64()
			}
		}
		settings := algorithms.Settings{Set: algorithms.ScaledSimplex(dim, floats.Sum(root))}
		for i := range rng.IntN(2 * dim) {
			c, size := algorithms.Constraint{Values: make([]float64, dim), Equal: i == 0}, math.Pow(10, float64(rng.IntN(7)-3))
			for j := range c.Values {
				c.Values[j] = size * rng.NormFloat64()
			}
			if c.Bound = floats.Dot(c.Values, root); i%3 == 2 {
				c.Bound += size
			} else {
				floats.AddScaled(force, -max(rng.NormFloat64(), 0)/size, c.Values)
			}
			settings.Constraints = append(settings.Constraints, c)
		}
		result, err := algorithms.Solve(t.Context(), algorithms.Func(dim, func(dst, x []float64) {
			for j := range dst {
				next, last := (j+1)%dim, (j+dim-1)%dim
				dst[j] = force[j] + math.Sinh(x[j]-root[j]) + (x[next] - root[next]) - (x[last] - root[last])
			}
		}), settings)
		if err != nil || result.Status != algorithms.Converged || !floats.EqualApprox(result.X, root, 1e-3) || len(result.Multipliers) != len(settings.Constraints) {
			t.Errorf("seed %d: %v, %s: %v, want %v", seed, err, result.Message, result.X, root)
		}
	}
}

func TestEveryKindOfMethodFindsTheMultiplier(t *testing.T) {
	op := algorithms.Func(2, func(dst, x []float64) { dst[0], dst[1] = x[0]-3, x[1]-1 })
	for _, method := range []string{"auto", "polyak-eg-ls", "vr-polyak-seg"} {
		result, err := algorithms.Solve(t.Context(), op, algorithms.Settings{
			Method: method, MaxPasses: 1e4, X0: []float64{5, 5}, Constraints: []algorithms.Constraint{{Values: []float64{1, 1}, Bound: 2}},
		})
		if err != nil || !floats.EqualApprox(append(result.X, result.Multipliers...), []float64{2, 0, 1}, 1e-4) {
			t.Errorf("%s: %v, %+v", method, err, result)
		}
	}
	void := algorithms.Constraint{Values: []float64{1, 0}, Bound: math.Inf(1)}
	result, err := algorithms.Solve(t.Context(), op, algorithms.Settings{Constraints: []algorithms.Constraint{void, {Values: []float64{1, 1}, Bound: 2}}})
	if err != nil || !floats.EqualApprox(result.Multipliers, []float64{0, 1}, 1e-4) {
		t.Errorf("with an infinite bound: %v, %+v", err, result)
	}
	_, err = algorithms.Solve(t.Context(), op, algorithms.Settings{Constraints: []algorithms.Constraint{{Index: []int{2}, Values: []float64{1}}}})
	if err == nil || !strings.Contains(err.Error(), "index outside 0 to 1") {
		t.Errorf("got %v", err)
	}
}
