package smoothing

import (
	"errors"
	"math"

	"github.com/polyak-solver/polyak/internal/auto/termination"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// x is near the path once its Newton step would leave less than this share of the tangent.
	nearPath = 0.25
	// Where x(τ) moves as √τ, it has twice the tangent still to go.
	biasMargin = 2
	// The last stage is solved to this share of the bias, across which its F is all but linear.
	lastStage = 1e-3
)

// outlook is what Assess has found for Step.
type outlook struct {
	stop        error     // auto has given up on the stage
	unconfirmed bool      // x is the answer, unless the rows outside the focus object
	onPath      []float64 // x(τ); nil while the stage needs more steps
	tangent     []float64 // τ·dx/dτ
	bias        float64   // the error of x(τ), as far as it has been looked into
}

// Assess looks at x, and makes it the answer with its estimated error.
func (s *Path) Assess() error {
	s.next = outlook{}
	estimate, err := s.assess()
	if errors.As(err, new(*termination.Stop)) {
		s.next.stop, err = err, nil
	}
	at := s.point()
	if !s.onAllRows() {
		at.F = nil
	}
	s.run.Answer(at, estimate)
	return err
}

func (s *Path) assess() (estimate float64, err error) {
	if s.tau == 0 {
		return 0, nil
	}
	s.inner.estimate = math.NaN()
	if err := s.solver.Assess(); err != nil {
		return math.NaN(), err
	}
	solved := s.inner.estimate <= s.stageTol && s.whole.Relative(s.point()) <= s.whole.Tol
	if s.itself && s.onAllRows() {
		return s.inner.estimate, nil
	} else if s.stageTol > 0 && !solved {
		return math.NaN(), nil
	}
	if err := s.lookAhead(solved); err != nil || s.next.onPath == nil || !s.onAllRows() {
		return math.NaN(), err
	}
	if s.next.bias > s.whole.XTol {
		return s.next.bias, nil
	}
	if err := s.unsmooth(); err != nil {
		return math.NaN(), err
	} else if s.tau == 0 {
		return 0, nil
	}
	if s.stageTol > 0 && s.next.bias <= s.whole.XTol && !s.isConfirmed() {
		s.next.unconfirmed = true
		return math.NaN(), nil
	} else if s.stageTol > 0 || !(s.next.bias <= s.whole.XTol) {
		return s.next.bias + s.stageTol, nil
	}
	s.stageTol, s.next = max(lastStage*s.next.bias, kernel.Epsilon*1e3), outlook{}
	s.pose()
	return s.assess()
}

// lookAhead finds x(τ) and the tangent there, if x is near enough to the path.
func (s *Path) lookAhead(solved bool) error {
	step, err := s.solver.NewtonStep()
	if step == nil {
		return err
	}
	tangent, err := s.solver.Cancel(s.drift)
	if tangent == nil {
		return err
	}
	left := s.solver.Error(step) * min(s.solver.Contraction(), 1)
	if solved || left < nearPath*s.solver.Error(tangent) || s.whole.Relative(s.point()) <= s.whole.Tol {
		s.next = outlook{onPath: s.solver.Feasible(vec.Along(s.x, 1, step)), tangent: tangent, bias: biasMargin * s.solver.Error(tangent)}
	}
	return nil
}

// unsmooth adds to the bias the step that taking all the smoothing away at once would cause. The tangent
// alone is blind to what lies well within a kink's width, such as the median of a narrow cluster.
func (s *Path) unsmooth() error {
	s.run.Smooth(0)
	exact, err := s.whole.Evaluate(kernel.Join(s.x))
	if s.run.Smooth(s.tau); err != nil {
		return err
	}
	// Where the smoothed F has not faded too, this is a set of solutions, which a smoothed problem may only approach.
	if s.focus.tau == 0 && s.whole.Relative(exact) == 0 && s.whole.Relative(s.point()) > math.Sqrt(kernel.Epsilon) {
		copy(s.f, exact.F)
		s.tau = 0
		s.pose()
		return nil
	}
	move, err := s.solver.Cancel(vec.Sub(exact.F, s.f))
	if move == nil {
		s.next.bias = math.NaN()
	} else {
		s.next.bias = max(s.next.bias, biasMargin*s.solver.Error(move))
	}
	return err
}
