package auto

import (
	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/state"
)

// Run is the driver, which counts, limits and records.
type Run interface {
	jacobian.Driver

	// Offer proposes an answer, with its estimated error or NaN. Best is the best so far.
	Offer(at problem.Point, estimate float64)
	Best() []float64

	Report(gamma, alpha float64)
	Reject(trials int)
	// Compare shows two values of F, which may be evidence that it is not monotone.
	Compare(a, b problem.Point)
}

// Solver is the whole method. All that outlasts a step is registered, or is rebuilt from what is.
type Solver struct {
	newton      *newton
	batches     batches
	restarts    restarts
	constrained constrained
	multipliers multipliers
}

// New registers a solver's state. x and f are its iterate and F there. Of the problem it reads only Multipliers, before Start or Assess.
func New(p *problem.Problem, run Run, x, f []float64, kept *state.Registry) *Solver {
	s := &Solver{newton: newNewton(p, run, x, f, kept)}
	s.batches.register(p, run, kept)
	s.restarts.register(p, run, kept)
	s.constrained.register(s.newton, kept)
	s.multipliers.register(p, kept)
	return s
}

// Start begins a run at x, whose F is in f.
func (s *Solver) Start(objective float64) {
	s.newton.start(objective)
	s.batches.reset()
	s.restarts.reset()
	s.constrained.reset()
	s.multipliers.reset()
}

// Assess looks at x, and offers it as the answer with its estimated error.
func (s *Solver) Assess() error {
	p, at := s.newton.problem, s.newton.at
	if p.Certificate != nil {
		bound, err := p.Certificate(at.X, at.F)
		if err != nil {
			return err
		}
		s.restarts.bound = bound
		if s.newton.run.Offer(at, bound); p.Relative(at) <= p.Tol && bound <= p.XTol || s.restarts.needed() {
			return nil
		}
	}
	if s.batches.sizes(at) != nil {
		return nil
	}
	if leads, err := s.constrained.assess(); leads || err != nil {
		return err
	}
	return s.constrained.overrule(s.newton.assess())
}

// Step moves x, after Assess has looked at it.
func (s *Solver) Step() error {
	next, err := problem.Point{}, error(nil)
	if at := s.newton.at; s.restarts.needed() {
		next, err = s.restarts.cycle(at)
	} else if sizes := s.batches.sizes(at); sizes != nil {
		next, err = s.batches.solve(at, sizes)
	} else if s.constrained.leads() {
		return s.constrained.step()
	} else {
		next, err = s.multipliers.dropIfCancelling(at)
	}
	switch {
	case err != nil:
		return err
	case next.X == nil:
		return s.constrained.overrule(s.newton.step())
	}
	s.newton.moveTo(next)
	return nil
}

// Estimate returns the estimated error of x, or NaN.
func (s *Solver) Estimate() (float64, error) { return s.newton.estimate() }

// NotUnique reports that the last estimate found other solutions beside its point.
func (s *Solver) NotUnique() bool { return s.newton.notUnique }

// Preconditioner names the approximation of the Jacobian.
func (s *Solver) Preconditioner() string { return s.newton.jacobian.Name() }
