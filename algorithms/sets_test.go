package algorithms_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// halfSpace is Σx ≥ 1, as a user would write a set.
type halfSpace int

func (h halfSpace) Dim() int { return int(h) }

func (h halfSpace) Project(x []float64) { floats.AddConst(max(1-floats.Sum(x), 0)/float64(h), x) }

func sampleSets() []algorithms.Set {
	return []algorithms.Set{
		algorithms.Box([]float64{0, math.Inf(-1), 0.2, -1}, []float64{1, 0, 0.2, math.Inf(1)}), algorithms.Simplex(4),
		algorithms.Ball([]float64{1, 0, 0, 1}, 0.5), algorithms.Product(algorithms.Simplex(2), algorithms.Free(1), algorithms.Box([]float64{0}, nil)), halfSpace(4),
	}
}

func projected(set algorithms.Set, z []float64) []float64 {
	p := slices.Clone(z)
	set.Project(p)
	return p
}

// A projection p of z is the point of the set with ⟨z − p, y − p⟩ ≤ 0 for every y in it.
func TestProjectionsAreNearestPoints(t *testing.T) {
	rng := seeded(1)
	for i, set := range sampleSets() {
		for range 300 {
			z := gaussian(rng, 4)
			p, y := projected(set, z), projected(set, gaussian(rng, 4))
			floats.Sub(z, p)
			if floats.Sub(y, p); floats.Dot(z, y) > 1e-12 || distance(projected(set, p), p) > 1e-12 {
				t.Fatalf("set %d: %v is not the projection", i, p)
			}
		}
	}
	if p := projected(algorithms.Simplex(3), []float64{1e18, 1e18, -3}); !slices.Equal(p, []float64{0.5, 0.5, 0}) {
		t.Errorf("the simplex gave %v", p)
	}
}

// With F(x) = x − z the solution is the projection of z.
func TestEveryMethodTakesEverySet(t *testing.T) {
	z := []float64{0.7, 0.6, -2, -0.5}
	for i, set := range sampleSets() {
		op := algorithms.Func(4, func(dst, x []float64) {
			if distance(projected(set, x), x) > 1e-12 {
				t.Fatalf("set %d: F was evaluated outside it", i)
			}
			floats.SubTo(dst, x, z)
		})
		for _, s := range everyMethod(1) {
			s.Set, s.MaxIter = set, 1000
			if result := solve(t, op, s); distance(result.X, projected(set, z)) > 0.02 {
				t.Errorf("set %d, %s: %v, want %v", i, s.Method, result.X, projected(set, z))
			}
		}
	}
}

func TestTheProjectedStepReducesToThePapers(t *testing.T) {
	op, _, _ := noisySum(seeded(2), 4, 4, 1)
	s := settings{Method: "polyak-eg-ls", MaxIter: 10}
	plain := solve(t, op, s)
	s.Set = algorithms.Free(4)
	if free := solve(t, op, s); distance(free.X, plain.X) > 1e-12 {
		t.Errorf("%v, want %v", free.X, plain.X)
	}
}
