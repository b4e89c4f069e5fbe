package auto

import (
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	// Where nothing better is known, no eigenvalue of SJS is taken to lie between 0 and this.
	// A Krylov solve is made tight enough that such a one could hide no error above the tolerance.
	assumedEigenvalue = 1e-8
	// Beside a ridge, an unknown that has none is taken to keep this share of its diagonal.
	unridgedShare = 1e-2
	// An exact Newton step doubles the digits, so the one that gave the estimate is taken too, unless it is below this share of the tolerance.
	worthTaking = 0.01
	// No solve aims below this share of the residual. Only one that exhausts its space gets there.
	tightestSolve = 1e-20
)

// Assess looks at x, and offers it as the answer with its estimated error.
func (s *Solver) Assess() error {
	relative := s.run.Relative(s.x, s.f)
	if s.Certificate != nil {
		var err error
		if s.bound, err = s.Certificate(s.x, s.f); err != nil {
			return err
		}
		if s.run.Offer(s.x, s.f, s.bound); relative <= s.Tol && s.bound <= s.XTol || s.restarts() {
			return nil
		}
	}
	if err := s.linearize(); err != nil {
		return err
	}
	s.noteProgress(relative)
	if s.Certificate != nil {
		return nil
	}
	if relative > s.Tol || s.mu > 0 {
		step, err := s.nextStep()
		if err != nil {
			return err
		}
		// Damping only shortens a step, so a long one rules out convergence.
		length := math.NaN()
		if step.solved {
			length = largestRatio(minus(step.y, s.x), s.size)
		}
		if s.mu == 0 && s.direct() && length > s.XTol {
			s.run.Offer(s.x, s.f, length)
		}
		if relative > s.Tol || length > s.XTol {
			return nil
		}
	}
	estimate, err := s.Estimate()
	if err != nil {
		return err
	}
	if estimate <= s.XTol && estimate > worthTaking*s.XTol && s.direct() && s.finishing == 0 {
		s.finishing = 1
		return nil
	}
	s.run.Offer(s.x, s.f, estimate)
	return nil
}

// Estimate returns the estimated error of x: the undamped step to the solution, against the
// sizes of the unknowns. It is NaN if that step cannot be trusted yet. The step becomes the plan.
func (s *Solver) Estimate() (float64, error) {
	if s.Certificate != nil {
		return s.Certificate(s.x, s.f)
	}
	if isZero(s.f) && isZero(s.fading) {
		return 0, nil
	}
	if err := s.linearize(); err != nil {
		return 0, err
	}
	if isZero(s.force) && isZero(s.fading) {
		return 0, nil
	}
	hidden, err := s.hiddenError()
	if err != nil {
		return 0, err
	}
	step, err := s.solveLinearized(0, min(max(s.XTol/hidden/2, tightestSolve), looseSolve))
	if s.plan = nil; err != nil || !step.solved {
		return math.NaN(), err
	}
	s.plan, s.mu = step, 0
	estimate, err := s.measure(step)
	if err != nil {
		return 0, err
	}
	if step.reduction > 0 {
		estimate += step.reduction * hidden
	}
	if !(estimate <= s.XTol) {
		return estimate, nil
	}
	if err := s.checkFaded(step); err != nil {
		return 0, err
	}
	if holds, err := s.modelHolds(step); !holds {
		return math.NaN(), err
	}
	return estimate, nil
}

// hiddenError is the largest error that the residual at x could stand for. A linear solve leaves its own share of that unseen.
func (s *Solver) hiddenError() (float64, error) {
	if s.direct() {
		return 0, nil
	}
	if s.refining == 1 {
		return weightedNorm(s.force, s.scale) / finestDamping * largestRatio(s.scale, s.size), nil
	}
	if s.standIn != nil && s.standIn.Excess > 0 && s.Set == nil {
		sys, err := s.newSystem(s.scale, nil, nil)
		if err != nil {
			return 0, err
		}
		if sys.factors != nil {
			delta := times(s.force, s.scale)
			err := sys.precondition(delta)
			return s.standIn.Excess * largestRatio(s.toX(sys.move(delta)), s.size), err
		}
	}
	// If J − diag(floor) is monotone, a residual r stands for an error of at most ‖r/√floor‖/√floor_j in unknown j.
	reach, ridged := make([]float64, s.dim), !isZero(s.Ridge)
	for j, scale := range s.scale {
		switch reach[j] = scale / math.Sqrt(assumedEigenvalue); {
		case ridged && s.Ridge[j] > 0:
			reach[j] = min(reach[j], 1/math.Sqrt(s.Ridge[j]))
		case ridged:
			reach[j] = scale / math.Sqrt(unridgedShare)
		}
	}
	return weightedNorm(s.force, reach) * largestRatio(reach, s.size), nil
}

// negligible reports whether a move is a thousand times within the tolerance.
func (s *Solver) negligible(move []float64) bool {
	return largestRatio(move, s.size) <= max(s.XTol/1e3, 16*kernel.Epsilon)
}
