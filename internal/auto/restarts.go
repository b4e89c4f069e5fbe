package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
)

const (
	// The paper's A. γ grows a little with each update, and falls by much when a trial fails.
	critical, gammaGrowth, gammaFall = 0.9, 1.02, 0.7

	// The average is restarted once its certificate has fallen to this share, or once it has
	// taken this share of all updates, after Applegate and others.
	restartFall, restartShare = 0.3, 0.36
	// A certificate costs about one update, so it is taken this seldom.
	certifyEvery = 20
)

// restarts reports a problem for which the Newton step is out of reach: constraints, which take
// dozens of linear solves, and nothing to factorise. A certificate makes up for the lost estimate.
func (s *Solver) restarts() bool {
	return s.Certificate != nil && s.Set != nil && s.Linearize == nil && s.Precondition == nil && s.dim > s.MaxDense
}

// restartCycle runs the paper's PolyakEG-LS from x, and moves to the α-weighted average of its x̂.
func (s *Solver) restartCycle() error {
	at, mean, weight := point{x: slices.Clone(s.x), f: s.f}, make([]float64, s.dim), 0.0
	for updates := 1; ; updates++ {
		xHat, alpha, err := s.extrapolate(at)
		if err != nil {
			return err
		}
		if !(alpha > 0) {
			return &Stop{Stalled, "the steps are down to rounding error; try a larger tolerance"}
		}
		weight += alpha
		floats.AddScaled(mean, alpha/weight, minus(xHat.x, mean))
		if updates%certifyEvery == 0 {
			average := slices.Clone(mean)
			s.repair(average)
			if at, bound, err := s.certify(average); err != nil {
				return err
			} else if bound <= restartFall*s.bound || float64(updates) > restartShare*float64(s.updates+updates) {
				s.updates += updates
				s.run.Report(s.gamma, alpha)
				s.moveTo(at)
				return nil
			}
		}
		next := along(at.x, -alpha, xHat.f)
		sets.Step(s.Set, next, alpha)
		if at, err = s.evaluate(next); err != nil {
			return err
		}
	}
}

func (s *Solver) certify(x []float64) (at point, bound float64, err error) {
	if at, err = s.evaluate(x); err == nil {
		bound, err = s.Certificate(at.x, at.f)
	}
	return at, bound, err
}

// extrapolate searches for a γ that meets the critical condition, and returns x̂ with the Polyak step α.
func (s *Solver) extrapolate(at point) (xHat point, alpha float64, err error) {
	for s.gamma *= gammaGrowth; s.gamma > math.SmallestNonzeroFloat64; s.gamma *= gammaFall {
		trial := along(at.x, -s.gamma, at.f)
		sets.Step(s.Set, trial, s.gamma)
		if xHat, err = s.evaluate(trial); err != nil {
			return point{}, 0, err
		}
		moved, change := minus(at.x, xHat.x), minus(at.f, xHat.f)
		if s.gamma*kernel.Norm(change) <= critical*kernel.Norm(moved) {
			d := along(moved, -s.gamma, change)
			return xHat, s.gamma * floats.Dot(moved, d) / floats.Dot(d, d), nil
		}
		s.run.Reject()
	}
	return point{}, 0, nil
}
