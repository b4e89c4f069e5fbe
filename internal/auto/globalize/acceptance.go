package globalize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// A trial is kept if its correction is at most this share of the step: Deuflhard's natural monotonicity test.
	contracts = 0.5
	// It is also kept if the objective falls by this share of what its slope promises: Armijo's test.
	sufficientFall = 0.1
	// Each step's correction is measured by its own Jacobian, so steps that all contract can still go round in
	// a circle. After this many without progress, the subproblem's residual must not rise either.
	circling = 4
	// A sum of many rows carries a rounding error of up to a thousand times ε.
	resolution = 1e3 * kernel.Epsilon
)

// acceptable reports whether the trial is good enough to be the next point.
func (t Trial) acceptable(contraction float64) bool {
	const roundingRise = 10 // of a residual, by rounding alone
	m := t.Model
	residual := m.ResidualAt(t.End)
	before, after := m.Norm(m.Residual), m.Norm(residual)
	floats.AddScaled(residual, t.Step.Mu, vec.Mul(m.Damping, t.Step.P))
	switch {
	case t.lowersObjective():
		return true
	case t.raisesObjective(), t.overshoots(contraction):
		return false // where F saturates, a step can go astray and leave it as small as it was
	case contraction <= contracts && (t.Progress.Idle < circling || min(after, m.Norm(residual)) <= before):
		return true
	case after <= contracts*before && m.Relative(t.End) <= contracts*t.Progress.Record && !t.isLong():
		return true // rounding along a set of solutions can make up all of a correction
	}
	return t.Step.Mu == 0 && after <= roundingRise*before && m.Negligible(t.move())
}

func (t Trial) move() []float64 { return vec.Sub(t.End.X, t.Model.X) }

// isLong reports a step that moves some unknown by more than its size.
func (t Trial) isLong() bool { return t.Model.Error(t.Step.P) > 1 }

// overshoots reports a long step at whose end F points back, and which the linear model did not all but foresee.
func (t Trial) overshoots(contraction float64) bool {
	const slight = 0.01
	return t.isLong() && contraction > slight && t.descent(t.End, t.move()) < -slight*math.Abs(t.descent(t.Model.Point, t.move()))
}

// raisesObjective reports a rise that rounding does not explain.
func (t Trial) raisesObjective() bool {
	const clearRise = 0.01
	m := t.Model
	rise := m.Merit(t.End) - m.Merit(m.Point)
	return rise > clearRise*math.Abs(m.Objective) && rise > clearRise*math.Abs(floats.Dot(m.F, t.move())) && !m.Negligible(t.move())
}

func (t Trial) lowersObjective() bool {
	m, at := t.Model, t.End
	shrunk := m.Region.Penalty(m.X) - m.Region.Penalty(at.X)
	promised := shrunk - floats.Dot(m.F, vec.Sub(at.X, m.X))
	return promised > resolution*math.Abs(m.Objective) && shrunk+m.Objective-at.Objective >= sufficientFall*promised
}

// contraction is the length of the correction that the step's own factors make at the
// trial, over that of the step. Both go through the same approximation of J.
func (t Trial) contraction() (float64, error) {
	m, step, sys := t.Model, t.Step, t.Step.System
	residual, metric := m.InBasis(t.End.F), sys.Metric()
	for j := range residual {
		residual[j] += step.Mu*m.Damping[j]*step.P[j] + step.Normal[j]
	}
	delta := vec.Mul(residual, metric)
	if err := sys.Precondition(delta); err != nil {
		return 0, err
	}
	correction := kernel.Norm(delta)
	if step.Z != nil && kernel.Finite(correction) {
		corrected := m.Region.Prox(metric, vec.Sub(step.Z, vec.Mul(delta, metric))).Y
		correction = vec.NormDiv(vec.Sub(vec.Sub(corrected, m.X), step.P), metric)
	}
	if sys.Direct() {
		return vec.Ratio(correction, vec.NormDiv(step.P, metric)), nil
	}
	first := vec.Mul(m.Residual, metric)
	err := sys.Precondition(first)
	return vec.Ratio(correction, kernel.Norm(first)), err
}
