package auto

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/state"
)

// bareRun is a driver that only watches the steps.
type bareRun struct {
	best   []float64
	report func(alpha float64)
}

func (bareRun) Draw(size int) Batch             { return Batch{Size: size} }
func (bareRun) Repeat(work func() error) error  { return work() }
func (bareRun) Poll() error                     { return nil }
func (bareRun) StartSize() float64              { return 1 }
func (bareRun) Relative(_, f []float64) float64 { return kernel.Norm(f) }
func (bareRun) Offer(_, _ []float64, _ float64) {}
func (bareRun) Reject()                         {}
func (bareRun) Compare(_, _, _, _ []float64)    {}
func (r bareRun) Best() []float64               { return r.best }
func (r bareRun) Report(_, alpha float64)       { r.report(alpha) }

// The paper's lemma: the Polyak step brings x nearer to every solution, here in the metric of that step.
func TestEveryPolyakStepNearsTheRoot(t *testing.T) {
	const dim = 8
	taken := 0
	for seed := range uint64(1000) {
		rng := rand.New(rand.NewPCG(seed, 1))
		root, x, f, skew := make([]float64, dim), make([]float64, dim), make([]float64, dim), make([]float64, dim*dim)
		for i := range dim {
			root[i], x[i] = rng.NormFloat64(), 3*rng.NormFloat64()
			for j := range i {
				skew[i*dim+j] = 0.1 * rng.NormFloat64()
				skew[j*dim+i] = -skew[i*dim+j]
			}
		}
		problem := &Problem{Len: 1, Tol: 1e-6, XTol: 1e-4, MaxDense: dim, Eval: func(dst, x []float64, _ Batch) (float64, error) {
			for i := range dst {
				dst[i] = floats.Dot(skew[i*dim:][:dim], minus(x, root)) + math.Expm1(x[i]-root[i])
			}
			return math.NaN(), nil
		}}
		if seed%2 == 1 {
			problem.Set = sets.Box{Lower: slices.Repeat([]float64{-8}, dim), Upper: slices.Repeat([]float64{8}, dim)}
			problem.Set.Project(x)
		}
		var s *Solver
		var metric []float64
		s = New(problem, bareRun{x, func(alpha float64) {
			if metric = nil; alpha > 0 {
				metric = s.metric(s.mu, s.damping)
			}
		}}, x, f, new(state.Registry))
		objective, _ := problem.Eval(f, x, Batch{})
		for s.Start(objective); kernel.Norm(f) > 1e-6; {
			before := minus(x, root)
			if err := s.Assess(); err != nil {
				t.Fatal(err)
			}
			if err := s.Step(); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			if metric == nil {
				continue
			}
			if taken++; inverseNorm(minus(x, root), metric) >= inverseNorm(before, metric) {
				t.Errorf("seed %d: a Polyak step moved away from the root", seed)
			}
		}
	}
	if taken < 20 {
		t.Errorf("only %d Polyak steps", taken)
	}
}
