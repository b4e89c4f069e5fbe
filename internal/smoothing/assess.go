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
	// One good step does not promise that the next contracts by more than this.
	bestContraction = 0.05
	// A relative residual below this is little more than rounding.
	flatResidual = 1e-12
	// A Krylov solve for the tangent may leave this share of the drift.
	tangentAccuracy = 0.05
	// Where x(τ) moves as √τ, it has twice the tangent still to go.
	biasMargin = 2
	// A move that does not fall with τ counts for at most this many times τ.
	widestKink = 1e5
	// The last stage is solved to this share of the bias, across which its F is all but linear.
	lastStage = 1e-3
)

// outlook is what Assess has found for Step.
type outlook struct {
	stop        error     // auto has given up on the stage
	flat        bool      // the residual is small, and yet the steps are not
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
	if s.next.flat, err = s.isFlat(); s.next.flat && !solved || err != nil {
		return math.NaN(), err
	}
	if s.next.flat = false; s.itself && s.onAllRows() {
		return s.inner.estimate, nil
	} else if s.stageTol > 0 && !solved {
		return math.NaN(), nil
	}
	if err := s.lookAhead(solved); err != nil || s.next.onPath == nil || !s.onAllRows() {
		return math.NaN(), err
	}
	// One tangent may be small by chance, and none shows that the tails of two kinks hold x midway between them.
	if s.next.bias = max(s.next.bias, s.lastBias, s.tau); s.next.bias > s.whole.XTol {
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
	s.stageTol, s.next = lastStage*max(s.next.bias, s.whole.XTol, 1e6*kernel.Epsilon), outlook{}
	s.pose()
	return s.assess()
}

// isFlat reports the signs of a set of solutions: a small residual, with a step that has not helped or that is absurdly long.
func (s *Path) isFlat() (bool, error) {
	if s.proximal.on == 1 || s.itself || !(s.whole.Relative(s.point()) <= max(s.whole.Tol, flatResidual)) {
		return false, nil
	}
	step, err := s.solver.NewtonStep()
	return step == nil || s.solver.Error(step) > 1 && s.whole.Relative(s.point()) <= flatResidual || s.steps > 0 && s.solver.Contraction() > 0.5, err
}

// lookAhead finds x(τ) and the tangent there, if x is near enough to the path.
func (s *Path) lookAhead(solved bool) error {
	step, err := s.solver.NewtonStep()
	if step == nil {
		return err
	}
	left := s.solver.Error(step) * min(max(s.solver.Contraction(), bestContraction), 1)
	if solved = solved || s.whole.Relative(s.point()) <= s.whole.Tol && s.solver.Error(step) <= s.tau; !solved && !(left < nearPath*s.lastBias) {
		return nil // tangents shrink, so this one is not worth its solve
	}
	tangent, err := s.solver.Cancel(s.drift, tangentAccuracy)
	if tangent == nil {
		return err
	}
	if solved || left < nearPath*s.solver.Error(tangent) {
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
	force := s.proximal.force(s.x, s.stageStart)
	sharpened, err := s.solver.Response(vec.Sub(exact.F, vec.Sub(s.f, force)))
	if sharpened == nil {
		s.next.bias = math.NaN()
		return err
	}
	// A multiplier that is not unique takes a share of that change at any τ. What a kink's width causes falls with τ.
	for j, size := range s.solver.Sizes() {
		s.sharpened[j] = vec.Ratio(math.Abs(sharpened[j]), size)
		if last := s.lastSharpened[j]; last > 0 && s.sharpened[j] > last/2 {
			s.next.bias = max(s.next.bias, biasMargin*min(s.sharpened[j], widestKink*s.tau))
		} else {
			s.next.bias = max(s.next.bias, biasMargin*s.sharpened[j])
		}
	}
	// Along a set of solutions, x would move on by as much in every stage. Only rounding may cause that.
	const stagesAhead = 30
	if s.proximal.on == 0 || s.stageTol == 0 {
		return nil
	}
	released, err := s.solver.Response(vec.Scaled(-1, force))
	if released == nil {
		s.next.bias = math.NaN()
		return err
	}
	s.next.bias = max(s.next.bias, stagesAhead*s.solver.Error(released))
	return nil
}
