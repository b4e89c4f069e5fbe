package globalize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/auto/lvi"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

// A Krylov solve for a step stops between these shares of the residual.
const looseSolve, tightSolve = 0.1, 1e-4

// Strategy is the state that outlasts a step.
type Strategy struct {
	mu          float64   // relative to the Jacobian's scales
	forcing     float64   // the relative residual at which a Krylov solve stops
	contraction float64   // of the last trial
	last        []float64 // the step that led to x
	drift       drift
}

// New registers a strategy's state.
func New(dim int, kept *state.Registry) *Strategy {
	s := &Strategy{last: kept.Vector("auto/last_step", dim)}
	kept.Scalar("auto/mu", &s.mu)
	kept.Scalar("auto/forcing", &s.forcing)
	kept.Scalar("auto/theta", &s.contraction)
	s.drift.register(kept, dim)
	return s
}

// Reset begins a run.
func (s *Strategy) Reset() {
	s.mu, s.forcing, s.contraction = 0, looseSolve, 1
	clear(s.last)
	s.drift.reset()
}

// Mu is the damping of the next step.
func (s *Strategy) Mu() float64 { return s.mu }

// Contraction is the length of the last trial's correction over that of its step.
func (s *Strategy) Contraction() float64 { return s.contraction }

// LastStep led to x. It must not be changed.
func (s *Strategy) LastStep() []float64 { return s.last }

// Moved records a step.
func (s *Strategy) Moved(from, to []float64) { floats.SubTo(s.last, to, from) }

// Undamp sets μ to 0, for a step that was made without damping.
func (s *Strategy) Undamp() { s.mu = 0 }

// Options are those of the next step.
func (s *Strategy) Options(m *jacobian.Model) lvi.Options {
	// A solve need not go far beyond the tolerance.
	tolerance := min(max(s.forcing, looseSolve*m.Tol/m.Relative(m.Point)), looseSolve)
	return lvi.Options{Mu: s.mu, Tolerance: tolerance, Secants: true}
}

// Progress is what the records say of the run.
type Progress struct {
	Idle   int     // steps since the last progress
	Record float64 // the least relative residual
}

// Trial is a step from the model's point, with F at its end.
type Trial struct {
	Model    *jacobian.Model
	Step     *lvi.Step
	End      problem.Point
	Progress Progress
}

// Outcome is what became of a trial.
type Outcome struct {
	Next     problem.Point // its X is nil if the step must be made again
	Alpha    float64       // of the Polyak step, or NaN
	Rejected int           // points of a line search
}

// Decide needs a trial at which F is finite. A subsampled Jacobian may be to blame for a bad one, so then only a shorter step is tried.
func (s *Strategy) Decide(t Trial) (o Outcome, err error) {
	o.Alpha = math.NaN()
	if s.contraction, err = t.contraction(); err != nil {
		return o, err
	}
	if t.acceptable(s.contraction) {
		s.relax(t.Step)
		o.Next, err = s.drift.extrapolate(t, s.last)
		return o, err
	}
	if t.Model.Mode() == jacobian.Subsampled {
		o.Next, o.Rejected, err = t.backtrack()
		return o, err
	}
	// Where F only fades, Newton's steps hold until rounding takes over. This drift has run into something.
	if t.Model.Relative(t.Model.Point) > t.Model.Tol {
		s.drift.reset()
	}
	if t.fallsShort() {
		if o.Next, o.Rejected, err = t.searchOnwards(); o.Next.X != nil || err != nil {
			return o, err
		}
	}
	if o.Next, o.Alpha, err = t.polyakStep(); o.Next.X != nil || err != nil {
		return o, err
	}
	// Only for a gradient is a line search sure to help, so without progress it first raises μ too, and then is given up.
	// Where F saturates, long steps must each find one more kink before the residual can fall, so they get more time.
	const graceOfLongSteps = 25
	idle := t.Progress.Idle
	if t.isLong() {
		idle -= graceOfLongSteps
	}
	if idle >= 3*circling {
		return o, nil
	}
	if o.Next, o.Rejected, err = t.lineSearch(); o.Next.X != nil && idle >= circling/2 {
		s.Dampen(t.Model, t.Step, 0)
	}
	return o, err
}

// Dampen raises μ after a step that failed, by more with each attempt, and at once to where it shortens the step.
func (s *Strategy) Dampen(m *jacobian.Model, step *lvi.Step, attempt int) {
	least := 1e-4 // a subproblem that could not be solved needs a fair share of the diagonal
	if step.Y != nil {
		metric := kernel.Vector(m.Dim)
		for j, d := range m.Damping {
			metric[j] = 1 / math.Sqrt(d)
		}
		least = linsolve.Regularization
		if curvature := vec.NormMul(m.Residual, metric) / vec.NormDiv(step.P, metric); kernel.Finite(curvature) {
			least = max(least, curvature/8)
		}
	}
	s.mu = math.Ldexp(4, attempt) * max(s.mu, least)
}

// relax lowers μ after a good trial, and the more so the better the linear model held.
func (s *Strategy) relax(step *lvi.Step) {
	const least, most = 4, 1e4
	factor := float64(least)
	if s.contraction < contracts {
		factor = min(1/(s.contraction*s.contraction), most)
	}
	if s.mu /= factor; s.mu < linsolve.Regularization {
		s.mu = 0
	}
	// Eisenstat and Walker: solve more tightly once the linear solve is what limits a step.
	if s.forcing = looseSolve; s.contraction <= 2*step.Reduction {
		s.forcing = max(step.Reduction*looseSolve, tightSolve)
	}
}
