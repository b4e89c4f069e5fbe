package auto

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
)

const (
	// Progress is a residual that falls to this share of its record.
	progress = 0.9
	// A run stalls after this many steps without progress. Where F saturates, the residual
	// can stand still for dozens. Steps that are all rounding get a few tries at a luckier last bit.
	longPatience, shortPatience = 50, 8

	// An estimate, or a certificate, that stalls below this is put down to rounding whatever the tolerance.
	roundingLevel, nearlyCertified = 1e-10, 1e-4

	// A step of this many times the size of x, along which F keeps this share of its pull, shows that there is no root.
	unboundedStep, unboundedPull = 1e6, 0.99
)

// watch keeps the records by which progress is judged.
type watch struct {
	record, lowest float64   // of the relative residual, and of the objective
	milestone      []float64 // the force at the last progress, which is weighed anew in each step's scales
	idle           int       // steps since
	finishing      int       // 1 once the tolerances have been met
}

func (w *watch) register(kept *state.Registry, dim int) {
	kept.Scalar("auto/record", &w.record)
	kept.Scalar("auto/lowest", &w.lowest)
	kept.Count("auto/idle", &w.idle)
	kept.Count("auto/finishing", &w.finishing)
	w.milestone = kept.Vector("auto/milestone", dim)
}

func (w *watch) reset() { w.record, w.lowest, w.idle, w.finishing = math.Inf(1), math.Inf(1), 0, 0 }

func (s *Solver) noteProgress(relative float64) {
	const clearFall = 1e-6 // of the objective, far above its rounding error
	s.idle++
	if relative < progress*s.record || weightedNorm(s.force, s.scale) < progress*weightedNorm(s.milestone, s.scale) ||
		s.objective < s.lowest-clearFall*math.Abs(s.objective) {
		s.idle, s.record, s.lowest = 0, min(s.record, relative), min(s.lowest, s.objective)
		copy(s.milestone, s.force)
	}
}

func (s *Solver) patience() int {
	if s.negligible(s.last) || !isZero(s.fading) && s.record < leastDamping && s.stillCreeping() {
		return shortPatience
	}
	return longPatience
}

// checkUnbounded ends a run on a trial that shows every solution to lie absurdly far away. By
// monotonicity they all lie beyond a trial at which F still pulls onwards.
func (s *Solver) checkUnbounded(step *step, trial point) error {
	length := 0.0
	for j := range trial.x {
		length = max(length, math.Abs(trial.x[j]-s.x[j])/s.reach(j))
	}
	pull := -floats.Dot(s.toForce(trial.f), step.p) - floats.Dot(step.normal, step.p)
	if step.mu > 0 || length < unboundedStep || step.system == nil || !(pull > 0) {
		return nil
	}
	// F is flat along the step if it still pulls as it did at x, or as the least damping alone would make it.
	scaledLength := inverseNorm(step.p, s.scale)
	same := func(other float64) bool { return pull > unboundedPull*other && pull*unboundedPull < other }
	if !same(-floats.Dot(s.force, step.p)) || scaledLength < unboundedStep*weightedNorm(s.force, s.scale) {
		if !same(s.floor() * scaledLength * scaledLength) {
			return nil
		}
		held, err := step.system.heldBack(step.p)
		if err != nil || inverseNorm(held, s.scale) < unboundedPull*scaledLength {
			return err
		}
	}
	if s.refine() || s.Solvable {
		return nil
	}
	return &Stop{NoSolution, fmt.Sprintf("there seems to be no solution: F stays the same along a step of %.0e times the size of x", length)}
}

// diagnose ends a run that can get no further, and says why. It measures the last point, and
// then the best one. lastTrial is F at the last trial, if that was rejected.
func (s *Solver) diagnose(lastTrial []float64) error {
	if j := kernel.FirstNonFinite(lastTrial); j >= 0 {
		return &Stop{NotFinite, fmt.Sprintf("F is not finite (entry %d is %g) at every point tried near x; check the operator", j, lastTrial[j])}
	}
	s.idle++
	estimate, err := s.Estimate()
	if best := s.run.Best(); err == nil && !(estimate <= s.XTol) && !floats.Equal(best, s.x) {
		var there point
		if there, err = s.evaluate(slices.Clone(best)); err == nil {
			s.moveTo(there)
			estimate, err = s.Estimate()
		}
	}
	if err != nil {
		return err
	}
	s.run.Offer(s.x, s.f, estimate)
	if s.Certificate != nil && estimate <= nearlyCertified {
		return &Stop{Stalled, fmt.Sprintf("rounding error allows no better than a certified error of %.1e; try a larger tolerance", estimate)}
	}
	if estimate <= max(s.XTol, roundingLevel) {
		return &Stop{Stalled, fmt.Sprintf("rounding error allows no smaller residual, but the answer is right to an estimated error of %.1e; try a larger tolerance", estimate)}
	}
	if s.run.Relative(s.x, s.f) <= s.Tol && s.stillCreeping() && !s.Solvable {
		return errFaded
	}
	if math.IsInf(estimate, 1) && s.refining == 0 && !s.Solvable {
		return &Stop{NoSolution, "there seems to be no solution: part of F stays the same wherever x goes"}
	}
	if s.Solvable {
		return &Stop{Stalled, "the steps have stopped making progress: the problem is too ill-conditioned for float64, or all but nonsmooth; look for outliers and for nearly equal columns, or regularise or smooth more"}
	}
	return &Stop{Stalled, "the steps have stopped making progress. F may have no root, or be too ill-conditioned for float64; try regularisation, bounds or another start"}
}
