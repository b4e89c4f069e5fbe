package globalize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/vec"
)

// backtrack shortens a step that went downhill but too far, as when it wakes rows that had no curvature
// at x. No Jacobian foresees those. It is Armijo's search, and gives up soon. X is nil if it fails.
func (t Trial) backtrack() (next problem.Point, rejected int, err error) {
	const tries, shortest, longest = 2, 0.1, 0.5
	m := t.Model
	if !m.Smooth || m.Sharp || !m.Region.Unconstrained() {
		return next, 0, nil
	}
	for rejected < tries {
		move := t.move()
		promised, rise := -floats.Dot(m.F, move), t.End.Objective-m.Objective
		if !(promised > resolution*math.Abs(m.Objective) && rise > -promised/2) {
			break
		}
		// The least of the parabola through both objectives.
		share := min(max(promised/(2*(rise+promised)), shortest), longest)
		if t.End, err = m.Evaluate(vec.Along(m.X, share, move)); err != nil {
			break
		}
		if rejected++; t.End.Finite() && t.lowersObjective() {
			return t.End, rejected, nil
		}
	}
	return next, rejected, err
}
