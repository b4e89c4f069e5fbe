package globalize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// A step persists if it is at least this share of the last. Towards a cubic's root it is
	// two thirds; down an exponential it is all of it, while F falls by e.
	persistence = 0.75
	// One such step may be chance.
	leastStreak = 2
	// An extrapolation doubles this often at most, which spans the digits of a float64.
	maxDoublings = 60
	// Beside a kink F reaches 0 before it has fallen this far.
	faded = 1e-8
)

// drift follows steps that stay the same while F falls. Newton's method takes those down an
// exponential, whether a root lies at its foot or F only fades towards 0.
type drift struct {
	descent   float64   // along the last step
	streak    int       // of such steps
	fall      float64   // of the descent along those steps, while it lasted
	direction []float64 // the last of them, as extrapolated; 0 if there was none
}

func (d *drift) register(kept *state.Registry, dim int) {
	kept.Scalar("auto/drift_descent", &d.descent)
	kept.Count("auto/drift_streak", &d.streak)
	kept.Scalar("auto/drift_fall", &d.fall)
	d.direction = kept.Vector("auto/drift", dim)
}

func (d *drift) reset() {
	d.descent, d.streak, d.fall = 0, 0, 1
	clear(d.direction)
}

// Fade is the last move of a drift along which F fell by many powers of ten, or nil. It must not be changed.
func (s *Strategy) Fade() []float64 {
	if s.drift.fall > faded {
		return nil
	}
	return s.drift.direction
}

// extrapolate carries a drifting step on, twice as far each time, for as long as that is a descent.
func (d *drift) extrapolate(t Trial, last []float64) (problem.Point, error) {
	m, move := t.Model, t.move()
	descent, before, alongLast := t.descent(m.Point, move), d.descent, t.descent(m.Point, last)
	if d.descent, d.streak = descent, d.streak+1; m.Affine ||
		!(descent < persistence*before && descent >= persistence*alongLast && alongLast > 0 && t.descent(t.End, move) > descent/10) {
		d.streak = min(d.streak, 0)
	}
	if d.streak != 0 && descent > 0 {
		d.fall *= min(max(t.descent(t.End, move)/descent, 0.1), 1)
	}
	if d.streak < leastStreak {
		return t.End, nil
	}
	onward, best, limit := persisting(move, last), t.End, m.Norm(m.Residual)
	for k := 0; k < maxDoublings && t.descent(best, onward) > vec.Tiny; k++ {
		far := vec.Along(t.End.X, math.Ldexp(1, k), onward)
		m.Region.Project(t.Step.System.Metric(), far)
		next, err := m.Evaluate(far)
		if err != nil {
			return best, err
		}
		if !(t.descent(next, onward) >= 0 && m.Norm(m.ResidualAt(next)) <= limit) || floats.Equal(next.X, best.X) {
			break
		}
		if m.Region.Penalized() && m.Merit(next) > m.Merit(best) {
			break // an unknown has crossed 0, beyond which the step's subgradient hides the penalty
		}
		if fall := t.descent(next, onward) / t.descent(best, onward); fall > 0 {
			d.fall *= min(fall, 1)
		}
		best = next
	}
	floats.SubTo(d.direction, best.X, m.X)
	if floats.Equal(best.X, t.End.X) {
		d.streak = -leastStreak // it gained nothing, so wait longer for the next
	}
	return best, nil
}

// persisting returns the entries of a move that go on as the last step went.
func persisting(move, last []float64) []float64 {
	d := kernel.Vector(len(move))
	for j := range d {
		if move[j]*last[j] >= persistence*last[j]*last[j] && last[j] != 0 {
			d[j] = move[j]
		}
	}
	return d
}
