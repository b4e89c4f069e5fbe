package auto

import (
	"math"

	"gonum.org/v1/gonum/floats"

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
	if s.batchSizes() != nil {
		return nil
	}
	if err := s.linearize(); err != nil {
		return err
	}
	s.noteProgress(relative)
	if s.Certificate != nil {
		return nil
	}
	if relative > s.Tol || s.mu > 0 || s.borrows() {
		step, err := s.nextStep()
		if err != nil {
			return err
		}
		// Damping only shortens a step, so a long one rules out convergence.
		length := math.NaN()
		if step.solved {
			length = largestRatio(minus(step.y, s.x), s.size)
		}
		if s.mu == 0 && s.exact() && length > s.XTol {
			s.run.Offer(s.x, s.f, length)
		}
		if s.borrows() {
			length *= max(s.standIn.Excess, 1)
		}
		if relative > s.Tol || length > s.XTol {
			return nil
		}
	}
	estimate, err := s.Estimate()
	if err != nil {
		return err
	}
	if estimate <= s.XTol && estimate > worthTaking*s.XTol && s.exact() && s.finishing == 0 {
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
	if s.borrows() {
		if !s.fresh() && s.standIn.Excess > 0 {
			s.plan = nil
			if err := s.linearizeAnew(true); err != nil {
				return 0, err
			}
		}
		if estimate, err := s.boundByBatch(); estimate <= s.XTol || err != nil {
			return estimate, err
		}
		s.misses = maxMisses
	}
	hidden, weights, err := s.hiddenError()
	if err != nil {
		return 0, err
	}
	if weights != nil && hidden <= s.XTol && s.Ridge != nil && floats.Min(s.Ridge) > 0 {
		return hidden, nil // this bound needs no linear model
	}
	step, err := s.solveLinearized(0, min(max(s.XTol/hidden/2, tightestSolve), looseSolve), weights)
	if s.plan = nil; err != nil || !step.solved {
		return math.NaN(), err
	}
	s.plan, s.mu = step, 0
	estimate, err := s.measure(step)
	if err != nil {
		return 0, err
	}
	left := step.reduction
	if estimate <= s.XTol && s.Multiply != nil && weights != nil && largestRatio(weights, s.scale) > 2/math.Sqrt(assumedEigenvalue) {
		if left, err = s.trueReduction(step, weights); err != nil {
			return 0, err
		}
	}
	if left > 0 {
		estimate += left * hidden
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

// trueReduction measures the residual of a step with a product. Where an eigenvalue may
// be as small as rounding, a Krylov solve can report a residual that it has not reached.
func (s *Solver) trueReduction(step *step, weights []float64) (float64, error) {
	residual := kernel.Vector(s.dim)
	err := s.multiply(residual, step.p)
	floats.Add(residual, s.toForce(s.f))
	floats.Add(residual, step.normal)
	return share(weightedNorm(residual, weights), weightedNorm(s.force, weights)), err
}

// boundByBatch estimates the error with no product, from a batch's Jacobian at x that is known to overstate J by so much at most.
func (s *Solver) boundByBatch() (float64, error) {
	if !s.borrows() || s.standIn.Excess == 0 || !isZero(s.fading) && !s.Solvable {
		return math.NaN(), nil
	}
	pairs := s.pairs
	s.pairs = 0
	step, err := s.solveLinearized(0, 0, nil)
	if s.pairs = pairs; err != nil || !step.solved {
		return math.NaN(), err
	}
	estimate := s.standIn.Excess * largestRatio(s.toX(step.p), s.size)
	if step.reduction = 1; estimate <= s.XTol {
		if holds, err := s.modelHolds(step); !holds {
			return math.NaN(), err
		}
	}
	return estimate, nil
}

// hiddenError is the largest error that the residual at x could stand for. A linear solve leaves its own
// share of that unseen: the share of the residual, with its entries weighed as returned.
func (s *Solver) hiddenError() (hidden float64, weights []float64, err error) {
	if s.direct() {
		return 0, nil, nil
	}
	if s.refining == 1 && !s.onlyPreconditions() {
		return weightedNorm(s.force, s.scale) / finestDamping * largestRatio(s.scale, s.size), nil, nil
	}
	if s.standIn != nil && s.standIn.Excess > 0 && s.Set == nil {
		sys, err := s.newSystem(s.scale, nil, nil)
		if err != nil {
			return 0, nil, err
		}
		if sys.factors != nil {
			delta := times(s.force, s.scale)
			err := sys.precondition(delta)
			return s.standIn.Excess * largestRatio(s.toX(sys.move(delta)), s.size), nil, err
		}
	}
	// If J − diag(floor) is monotone, a residual r stands for an error of at most ‖r/√floor‖/√floor_j in unknown j.
	reach, ridged := kernel.Vector(s.dim), !isZero(s.Ridge)
	for j, scale := range s.scale {
		switch {
		case !ridged:
			reach[j] = scale / math.Sqrt(assumedEigenvalue)
		case s.Ridge[j] > 0:
			reach[j] = min(1/math.Sqrt(s.Ridge[j]), scale/math.Sqrt(finestDamping))
		default:
			reach[j] = scale / math.Sqrt(unridgedShare)
		}
	}
	return weightedNorm(s.force, reach) * largestRatio(reach, s.size), reach, nil
}

// negligible reports whether a move is a thousand times within the tolerance.
func (s *Solver) negligible(move []float64) bool {
	return largestRatio(move, s.size) <= max(s.XTol/1e3, 16*kernel.Epsilon)
}
