package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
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
	if f := Plan(side*side, grid(side)); float64(f.size) > 31.0/4*side*side*math.Log2(side) {
		t.Errorf("%d entries", f.size)
	}
}

func TestAnExpanderIsLeftAlone(t *testing.T) {
	const dim = 40000
	entries := slices.DeleteFunc(monotone(rand.New(rand.NewPCG(1, 1)), dim, 4*dim), func(e Entry) bool { return e.Row == 0 || e.Column == 0 })
	if Plan(dim, entries) != nil {
		t.Error("its factors would be nearly dense")
	}
}

func (s system) times(x []float64) []float64 {
	v := floats.MulTo(make([]float64, len(x)), s.shift, x)
	for _, e := range s.entries {
		v[e.Row] += e.Value * x[e.Column]
	}
	return v
}

// The rows of both saddle points are dependent, so only the residual tells. An interior method refines likewise.
func TestSaddlePointsWithRepeatedRowsAreSolved(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	for name, s := range map[string]system{"roads": roads(rng, 6, 20), "banded": banded(rng, 900)} {
		dim := len(s.shift)
		f := Plan(dim, s.entries)
		for _, symmetric := range []bool{true, false, true} {
			s := s
			if !symmetric {
				s = windy(s, slices.Index(s.shift, 1e-8))
			}
			if !f.SetValues(s.entries) {
				t.Fatal("the pattern is the same")
			}
			f.Factor(ones(dim), ones(dim), s.shift, 0)
			rhs, x := s.times(random(rng, dim)), make([]float64, dim)
			residual := slices.Clone(rhs)
			for range 3 {
				f.Solve(residual)
				floats.Add(x, residual)
				floats.SubTo(residual, rhs, s.times(x))
			}
			if left := floats.Norm(residual, 2) / floats.Norm(rhs, 2); !(left < 1e-13) || f.symmetric != symmetric {
				t.Errorf("%s, symmetric %t: taken as %t, residual %g", name, symmetric, f.symmetric, left)
			}
		}
	}
}

// The denser matrices have panels of every width. Some columns are scaled by zero, as on a face.
func TestTheSolutionIsThatOfADenseSolve(t *testing.T) {
	for seed := range uint64(24) {
		rng := rand.New(rand.NewPCG(seed, 3))
		dim := 1 + rng.IntN(260)
		entries, signs := monotone(rng, dim, rng.IntN(12*dim)), random(rng, dim)
		left, right, shift := ones(dim), ones(dim), ones(dim)
		symmetric := seed%2 == 0
		for j := range right {
			if left[j] = 0.5 + rng.Float64(); symmetric || j%5 > 0 {
				right[j] = left[j]
			} else {
				right[j] = 0
			}
		}
		for _, e := range entries {
			if symmetric && e.Row != e.Column {
				size := math.Abs(e.Value)
				mirror := Entry{e.Column, e.Row, math.Copysign(1, signs[e.Row]*signs[e.Column]) * e.Value}
				entries = append(entries, mirror, Entry{e.Row, e.Row, size}, Entry{e.Column, e.Column, size})
			}
		}
		dense := mat.DenseCopyOf(mat.NewDiagDense(dim, shift))
		for _, e := range entries {
			dense.Set(e.Row, e.Column, dense.At(e.Row, e.Column)+left[e.Row]*e.Value*right[e.Column])
		}
		v, f := random(rng, dim), Plan(dim, entries)
		var want mat.VecDense
		if err := want.SolveVec(dense, mat.NewVecDense(dim, v)); err != nil {
			t.Fatal(err)
		}
		f.Factor(left, right, shift, 0)
		if f.Solve(v); !floats.EqualApprox(v, want.RawVector().Data, 1e-10) {
			t.Errorf("seed %d: off by %g", seed, floats.Distance(v, want.RawVector().Data, 2))
		}
	}
}

func TestALostPivotIsRaised(t *testing.T) {
	f, v := Plan(2, []Entry{{0, 0, 1}, {0, 1, 1}, {1, 0, 1}, {1, 1, 1}}), []float64{3, 3}
	f.Factor(ones(2), ones(2), make([]float64, 2), 0)
	if f.Solve(v); v[0]+v[1] != 3 {
		t.Errorf("x = %v", v)
	}
}

func TestPatternsWithNoEdges(t *testing.T) {
	for dim := range 3 {
		f, v := Plan(dim, nil), ones(dim)
		f.Factor(v, v, make([]float64, dim), 0.5)
		if f.Solve(v); floats.Sum(v) != 2*float64(dim) {
			t.Errorf("the floor is 0.5, and x = %v", v)
		}
	}
}

func TestMultipliersWaitWhereThatFillsLess(t *testing.T) {
	s := roads(rand.New(rand.NewPCG(4, 0)), 8, 12)
	dim := len(s.shift)
	free, _ := minimumDegree(adjacency(dim, s.entries), make([]bool, dim), cost{math.Inf(1), math.Inf(1)})
	freeTree, _ := newTree(adjacency(dim, s.entries), free, cost{math.Inf(1), math.Inf(1)})
	var spent cost
	for _, below := range freeTree.below {
		spent.add(below)
	}
	if size := Plan(dim, s.entries).size; float64(size) > spent.fill {
		t.Errorf("%d entries with padding, and %g in a free order without", size, spent.fill)
	}
}

func TestFactorAndSolveDoNotAllocate(t *testing.T) {
	s := windy(roads(rand.New(rand.NewPCG(5, 0)), 4, 10), 480)
	f, scale, v := Plan(len(s.shift), s.entries), ones(len(s.shift)), ones(len(s.shift))
	if n := testing.AllocsPerRun(2, func() { f.Factor(scale, scale, s.shift, 0); f.Solve(v) }); n > 0 {
		t.Errorf("%g allocations", n)
	}
}
