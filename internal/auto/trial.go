package auto

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
)

const (
	// A trial is kept if its correction is at most this share of the step: Deuflhard's natural monotonicity test.
	contraction = 0.5
	// It is also kept if the objective falls by this share of what its slope promises: Armijo's test.
	sufficientFall = 0.1
	// Each step's correction is measured by its own Jacobian, so steps that all contract can still go round in
	// a circle. After this many without progress, the subproblem's residual must not rise either.
	circling = 4
)

// accepts reports whether a trial is good enough to be the next point, given the contraction of its correction.
func (s *Solver) accepts(step *step, trial point, theta float64) bool {
	const roundingRise = 10 // of a residual, by rounding alone
	force := s.forceAt(trial)
	before, after := weightedNorm(s.force, s.scale), weightedNorm(force, s.scale)
	floats.AddScaled(force, step.mu, times(s.damping, step.p))
	switch {
	case s.raisesObjective(trial):
		return false // where rows saturate, a step can ruin them and leave F as small as it was
	case theta <= contraction && (s.idle < circling || min(after, weightedNorm(force, s.scale)) <= before), s.lowersObjective(trial):
		return true
	case after <= contraction*before && s.run.Relative(trial.x, trial.f) <= contraction*s.record:
		return true // rounding along a set of solutions can make up all of a correction
	}
	return step.mu == 0 && after <= roundingRise*before && s.negligible(minus(trial.x, s.x))
}

// penalised reports a penalty, which the objective leaves out.
func (s *Solver) penalised() bool {
	_, is := s.Set.(sets.Penalty)
	return is
}

// raisesObjective reports a rise that rounding does not explain.
func (s *Solver) raisesObjective(trial point) bool {
	const clearRise = 0.01
	rise := trial.objective + s.lasso(trial.x) - s.objective - s.lasso(s.x)
	return !s.penalised() && rise > clearRise*math.Abs(s.objective) && rise > clearRise*math.Abs(floats.Dot(s.f, minus(trial.x, s.x))) && !s.negligible(minus(trial.x, s.x))
}

func (s *Solver) lowersObjective(trial point) bool {
	// A sum of many rows carries a rounding error of up to a thousand times ε.
	const resolution = 1e3 * kernel.Epsilon
	if s.penalised() {
		return false
	}
	shrunk := s.lasso(s.x) - s.lasso(trial.x)
	promised := shrunk - floats.Dot(s.f, minus(trial.x, s.x))
	return promised > resolution*math.Abs(s.objective) && shrunk+s.objective-trial.objective >= sufficientFall*promised
}

// contractionOf is the length of the correction that the step's own factors make at the
// trial, over that of the step. Both go through the same stand-in for J.
func (s *Solver) contractionOf(step *step, trial point) (float64, error) {
	sys := step.system
	if sys == nil {
		return math.Inf(1), nil
	}
	residual := s.toForce(trial.f)
	for j := range residual {
		residual[j] += step.mu*s.damping[j]*step.p[j] + step.normal[j]
	}
	delta := times(residual, sys.metric)
	if err := sys.precondition(delta); err != nil {
		return 0, err
	}
	correction := kernel.Norm(delta)
	if step.z != nil && kernel.Finite(correction) {
		corrected := s.resolve(sys.metric, minus(step.z, times(delta, sys.metric))).y
		correction = inverseNorm(minus(minus(corrected, s.x), step.p), sys.metric)
	}
	if s.direct() {
		return share(correction, inverseNorm(step.p, sys.metric)), nil
	}
	first := times(s.force, sys.metric)
	err := sys.precondition(first)
	return share(correction, kernel.Norm(first)), err
}

// pull is how hard F, beside the constraints of a step, draws a point along d.
func (st *step) pull(at point, d []float64) float64 {
	return -floats.Dot(at.f, d) - floats.Dot(st.normal, d)
}

// shorten goes back along a step that overshot, by bisection, to where F stops pulling onwards.
// Across a kink or a saturation that is where J changes, which the next step needs to see. Only for a
// gradient is it sure to help, so without progress it first raises μ too, and then is given up.
func (s *Solver) shorten(step *step, trial point) (point, error) {
	const maxBisections = 24
	d := minus(trial.x, s.x)
	first := step.pull(s.point, d)
	if !(first > 0 && step.pull(trial, d) < 0) || s.idle >= 3*circling {
		return point{}, nil
	}
	low, high := 0.0, 1.0
	for k := range maxBisections {
		t := (low + high) / 2
		if low == 0 {
			t = high / math.Ldexp(2, k/2)
		}
		x := along(s.x, t, d)
		s.repair(x)
		next, err := s.evaluate(x)
		if err != nil {
			return point{}, err
		}
		switch pull := step.pull(next, d); {
		case pull > first/2:
			low = t
		case pull >= 0 && next.finite() || s.lowersObjective(next):
			if s.idle >= circling/2 {
				s.dampen(step, 0)
			}
			return next, nil
		default:
			high = t
		}
		s.run.Reject()
	}
	return point{}, nil
}
