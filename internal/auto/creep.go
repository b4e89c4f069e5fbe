package auto

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/state"

	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	// A step persists if it is at least this share of the last. Towards a cubic's root it is
	// two thirds; down an exponential it is all of it, while F falls by e.
	persistence = 0.75
	// One such step may be chance.
	leastStreak = 2
	// A stretch doubles this often at most, which spans the digits of a float64.
	maxDoublings = 60
)

// creep follows steps that stay the same while F falls. Newton's method takes those down an
// exponential, whether a root lies at its foot or F only fades towards 0.
type creep struct {
	work   float64   // −⟨F, p⟩ of the last step
	streak int       // of such steps
	fading []float64 // the last of them, with its stretch; 0 if there was none
}

func (c *creep) register(kept *state.Registry, dim int) {
	kept.Scalar("auto/work", &c.work)
	kept.Count("auto/creep_streak", &c.streak)
	c.fading = kept.Vector("auto/fading", dim)
}

func (c *creep) reset() {
	c.work, c.streak = 0, 0
	clear(c.fading)
}

// endCreep forgets a creep that has run into something. Where F only fades, Newton's steps hold until rounding takes over.
func (s *Solver) endCreep() {
	if s.run.Relative(s.x, s.f) > s.Tol {
		s.creep.reset()
	}
}

// persisting returns the entries of a move that go on as the last step went, on the face of the system.
func (s *Solver) persisting(sys *system, move []float64) []float64 {
	d := kernel.Vector(s.dim)
	for j := range d {
		if move[j]*s.last[j] >= persistence*s.last[j]*s.last[j] && s.last[j] != 0 {
			d[j] = move[j]
		}
	}
	if sys.tangent == nil {
		return d
	}
	floats.Div(d, sys.metric)
	return sys.move(d)
}

// stretch carries a creeping step on, twice as far each time, for as long as F still pulls that way.
func (s *Solver) stretch(step *step, trial point) (point, error) {
	move := minus(trial.x, s.x)
	work, before := step.pull(s.point, move), s.work
	if s.work, s.streak = work, s.streak+1; step.system == nil || s.Affine ||
		!(work > 0 && work < persistence*before && work >= persistence*step.pull(s.point, s.last) && step.pull(s.point, s.last) > 0 && step.pull(trial, move) > work/10) {
		s.streak = min(s.streak, 0)
	}
	if s.streak < leastStreak {
		return trial, nil
	}
	d, from := s.persisting(step.system, move), trial.x
	limit := weightedNorm(s.force, s.scale)
	for k := 0; k < maxDoublings && step.pull(trial, d) > leastEntry; k++ {
		far := along(from, math.Ldexp(1, k), d)
		s.projectIn(step.system.metric, far)
		next, err := s.evaluate(far)
		if err != nil {
			return trial, err
		}
		if !(step.pull(next, d) >= 0 && weightedNorm(s.forceAt(next), s.scale) <= limit) || floats.Equal(next.x, trial.x) {
			break
		}
		trial = next
	}
	floats.SubTo(s.fading, trial.x, s.x)
	if floats.Equal(trial.x, from) {
		s.streak = -leastStreak // it gained nothing, so wait longer for the next
	}
	return trial, nil
}

// checkFaded ends a run whose creep led to no root: F has sunk below its rounding error, and so has J along the way that x came.
func (s *Solver) checkFaded(step *step) error {
	if isZero(s.fading) || s.Solvable {
		return nil
	}
	held, err := step.system.heldBack(s.toU(s.fading))
	if err != nil || largestRatio(s.toX(held), s.size) < largestRatio(s.fading, s.size)/2 {
		return err
	}
	return errFaded
}

var errFaded = &Stop{NoSolution, "there seems to be no solution: F fades towards 0 as x grows without bound"}

// stillCreeping reports whether the unknown that crept the most is still drawn the same way, by a step that counts.
func (s *Solver) stillCreeping() bool {
	if isZero(s.fading) || s.plan == nil || !s.plan.solved {
		return false
	}
	most := largestRatio(s.fading, s.size)
	for j, crept := range s.fading {
		if math.Abs(crept)/s.size[j] == most {
			return math.Copysign(1, crept)*(s.plan.y[j]-s.x[j]) > s.XTol*s.size[j]
		}
	}
	return false
}
