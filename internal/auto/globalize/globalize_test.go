package globalize

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/internal/auto/autotest"
	"github.com/polyak-solver/polyak/internal/auto/lvi"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

func newStrategy(dim int) *Strategy {
	s := New(dim, new(state.Registry))
	s.Reset()
	return s
}

func try(t *testing.T, rig *autotest.Rig, s *Strategy, x []float64) Trial {
	t.Helper()
	m := rig.Model(x)
	step, err := lvi.Solve(m, s.Options(m))
	if err != nil || step.Y == nil {
		t.Fatalf("no step: %v", err)
	}
	return Trial{Model: m, Step: step, End: rig.Point(step.Y), Progress: Progress{Record: m.Relative(m.Point)}}
}

// The paper's lemma: the Polyak step brings x nearer to every solution, here in the metric of that step.
func TestEveryPolyakStepNearsTheRoot(t *testing.T) {
	const dim = 8
	taken := 0
	for seed := range 300 {
		rng := autotest.Rand(seed)
		root, x, g := autotest.Gaussian(rng, dim, 1), autotest.Gaussian(rng, dim, 3), mat.NewDense(dim, dim, autotest.Gaussian(rng, dim*dim, 0.1))
		var skew mat.Dense
		skew.Sub(g, g.T())
		p := autotest.Func(dim, func(x []float64) []float64 {
			f := autotest.Times(&skew, vec.Sub(x, root))
			for j := range f {
				f[j] += math.Expm1(x[j] - root[j])
			}
			return f
		})
		if seed%2 == 1 {
			p.Region = sets.NewRegion(autotest.Cube(dim, 8))
			p.Region.Repair(x)
		}
		rig, s := autotest.NewRig(t, p), newStrategy(dim)
		// The lemma holds of any trial, so it is put to those that would be accepted too.
		for _, s.mu = range []float64{0, 0.1, 1} {
			trial := try(t, rig, s, x)
			next, alpha, err := trial.polyakStep()
			if autotest.Check(t, err); next.X == nil {
				continue
			}
			taken++
			if metric := trial.Model.Metric(s.mu); !(alpha > 0 && vec.NormDiv(vec.Sub(next.X, root), metric) < vec.NormDiv(vec.Sub(x, root), metric)) {
				t.Errorf("seed %d, μ = %g: a Polyak step of %g moved away from the root", seed, s.mu, alpha)
			}
		}
	}
	if taken < 100 {
		t.Errorf("only %d Polyak steps", taken)
	}
}

func TestTheLineSearchEndsJustBehindAStiffKink(t *testing.T) {
	for _, stiff := range []float64{1e2, 1e6, 1e10} {
		for _, kink := range []float64{1e-3, 0.3, 0.9} {
			p := autotest.Func(1, func(x []float64) []float64 { return []float64{x[0] - 1 + stiff*max(x[0]-kink, 0)} })
			s := newStrategy(1)
			o, err := s.Decide(try(t, autotest.NewRig(t, p), s, []float64{0}))
			autotest.Check(t, err)
			// Only beyond the kink does the next Jacobian see it.
			if o.Next.X == nil || !(o.Next.X[0] > kink && math.Abs(o.Next.F[0]) < 0.05) || o.Rejected > 30 {
				t.Errorf("slope %g from %g: ended at %v after %d trials", stiff, kink, o.Next, o.Rejected)
			}
		}
	}
}

func TestDampingRisesOnFailureAndFallsOnSuccess(t *testing.T) {
	rig, s := autotest.NewRig(t, autotest.Func(1, func(x []float64) []float64 { return []float64{math.Atan(x[0])} })), newStrategy(1)
	x := []float64{10}
	trial := try(t, rig, s, x)
	for attempt := range 3 {
		mu, length := s.Mu(), math.Abs(trial.Step.P[0])
		s.Dampen(trial.Model, trial.Step, attempt)
		if trial = try(t, rig, s, x); !(s.Mu() > mu && math.Abs(trial.Step.P[0]) < 0.9*length) {
			t.Fatalf("μ went from %g to %g, and the step from %g to %g", mu, s.Mu(), length, trial.Step.P[0])
		}
	}
	// On an affine F every trial is good.
	rig = autotest.NewRig(t, autotest.Affine(mat.NewDense(1, 1, []float64{2}), []float64{0}))
	for k := 0; s.Mu() > 0; k++ {
		mu := s.Mu()
		o, err := s.Decide(try(t, rig, s, x))
		if err != nil || o.Next.X == nil || !(s.Mu() < mu) || k > 50 {
			t.Fatalf("good trial %d: μ went from %g to %g: %v", k, mu, s.Mu(), err)
		}
	}
	if s.Dampen(trial.Model, new(lvi.Step), 0); !(s.Mu() > 0) {
		t.Error("a subproblem that failed left μ at 0")
	}
}
