package auto

import (
	"errors"

	"github.com/polyak-solver/polyak/internal/auto/lvi"
	"github.com/polyak-solver/polyak/internal/vec"
)

// These methods show the linear model at x to a method that wraps this one. Assess must have made it. All moves are in x.

// NewtonStep is the step that Step would try, or nil if that is not known or is clearly damped.
func (s *Solver) NewtonStep() ([]float64, error) {
	const slight = 1e-3
	step, err := s.newton.plannedStep()
	if err != nil || !step.Solved() || step.Mu > slight {
		return nil, err
	}
	return vec.Sub(step.Y, s.newton.at.X), nil
}

// Cancel is the move that makes up for a change of F, on the face of the NewtonStep. A Krylov solve
// may leave that share of the change. It is nil if there is none.
func (s *Solver) Cancel(change []float64, accuracy float64) ([]float64, error) {
	m := s.newton.model
	p, err := s.newton.plan.System.Cancel(m.InBasis(change), accuracy)
	if p == nil {
		return nil, err
	}
	return m.ToX(p), nil
}

// Response is the move that a change of F would cause, off the NewtonStep's face too, or nil. Cancel must not follow it.
func (s *Solver) Response(change []float64) ([]float64, error) {
	const accuracy = 1e-2
	n := s.newton
	if n.model.Region.Unconstrained() {
		return s.Cancel(change, accuracy)
	}
	changed := *n.model
	changed.F, n.plan = vec.Along(changed.F, 1, change), nil
	changed.Residual = changed.ResidualAt(changed.Point)
	step, err := lvi.Solve(&changed, lvi.Options{Tolerance: accuracy})
	if errors.Is(err, lvi.ErrOutdated) {
		if err := n.relinearize(false); err != nil {
			return nil, err
		}
		return s.Response(change)
	} else if err != nil || !step.Solved() {
		return nil, err
	}
	return vec.Sub(step.Y, n.at.X), nil
}

// Contraction is the length of the last trial's correction over that of its step.
func (s *Solver) Contraction() float64 { return s.newton.strategy.Contraction() }

// Error is the length of a move in the measure that XTol bounds.
func (s *Solver) Error(move []float64) float64 { return vec.MaxRatio(move, s.newton.model.Size) }

// Sizes are those against which Error measures the unknowns.
func (s *Solver) Sizes() []float64 { return s.newton.model.Size }

// Scaled is a move in the coordinates where J has entries of order 1.
func (s *Solver) Scaled(move []float64) []float64 {
	return vec.Div(s.newton.model.FromX(move), s.newton.model.Scale)
}

// Diagonal is about that of J, from its scales.
func (s *Solver) Diagonal() []float64 {
	scale := s.newton.model.Scale
	return vec.Div(vec.Filled(len(scale), 1), vec.Mul(scale, scale))
}

// Feasible projects x in place, in those coordinates.
func (s *Solver) Feasible(x []float64) []float64 {
	s.newton.model.Region.Project(s.newton.model.Metric(0), x)
	return x
}
