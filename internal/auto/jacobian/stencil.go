package jacobian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// A difference that changes no entry of F by this share is made longer, a few times over.
	// One at which F is not finite is turned round and made shorter.
	visibleChange       = 1e-10
	growth, growthTries = 1e3, 5
)

// stencil takes finite differences at feasible points only. Its centre
// is next to the point asked for, where each unknown may move by its margin either way.
type stencil struct {
	problem      *problem.Problem
	batch        problem.Batch
	x, f, margin []float64
	partner      []int // on a simplex, the unknown that gives what another takes; else −1
	central      bool  // columns are differenced both ways
	strayed      bool  // the set has turned a column's difference aside, as a user's projection may
}

// newStencil takes margin over. It spares a pass if its centre is the known point.
func newStencil(p *problem.Problem, x, margin []float64, known problem.Point, batch problem.Batch) (*stencil, error) {
	s := &stencil{problem: p, batch: batch, x: slices.Clone(x), f: known.F, margin: margin}
	s.partner = p.Region.MoveInside(s.x, margin)
	if batch.Size == 0 && slices.Equal(s.x, known.X) {
		return s, nil
	}
	var err error
	s.f, err = s.eval(s.x)
	return s, err
}

func (s *stencil) eval(x []float64) ([]float64, error) {
	f := kernel.Vector(len(x))
	_, err := s.problem.Eval(f, x, s.batch)
	return f, err
}

// straighten shortens the margins until F is linear across them, but to no less than the least: a difference
// across a kink would give a slope that F has on neither side. Where none is, as F is noisy, it keeps the best.
func (s *stencil) straighten(scale, least []float64) error {
	const shrink, linear = 30, 3e-3
	best, leastBend := slices.Clone(s.margin), math.Inf(1)
	for {
		bend, err := s.bend(scale)
		if err != nil || !(bend > linear) {
			return err
		}
		if bend < leastBend {
			leastBend = bend
			copy(best, s.margin)
		}
		if vec.MaxRatio(s.margin, least) <= 1 {
			copy(s.margin, best)
			return nil
		}
		for j, margin := range s.margin {
			s.margin[j] = min(margin, max(margin/shrink, least[j]))
		}
	}
}

// bend is a second difference across the margins, as a share of the first.
func (s *stencil) bend(scale []float64) (float64, error) {
	v := kernel.Vector(len(s.x))
	for j, partner := range s.partner {
		if partner != j {
			v[j] += s.margin[j] * math.Sin(float64(j*j+1))
		}
		if partner != j && partner >= 0 {
			v[partner] -= v[j]
		}
	}
	var changes [2][]float64
	for k, side := range []float64{1, -1} {
		x := vec.Along(s.x, side, v)
		s.problem.Region.Repair(x)
		f, err := s.eval(x)
		if err != nil {
			return 0, err
		}
		changes[k] = vec.Sub(f, s.f)
	}
	return vec.NormMul(vec.Along(changes[0], 1, changes[1]), scale) / vec.NormMul(vec.Sub(changes[0], changes[1]), scale), nil
}

// nudge is a difference in one column's unknown.
type nudge struct {
	column
	h, moved float64 // as asked for, and as rounding has it
	feasible bool
}

// fill gives each column a difference of its own length. Those that must be tried again share a pass too.
func (s *stencil) fill(group []column) error {
	var pending []nudge
	for _, c := range group {
		if clear(c.values); s.margin[c.unknown] != 0 && s.partner[c.unknown] != c.unknown {
			pending = append(pending, nudge{column: c, h: s.margin[c.unknown]})
		}
	}
	for try := 0; try < growthTries && len(pending) > 0; try++ {
		f, err := s.evalNudged(pending, try == 0)
		if f == nil {
			return err
		}
		var again, backward []nudge
		for _, n := range pending {
			switch s.strayed = s.strayed || try == 0 && !n.feasible; {
			case !n.feasible && try > 0:
			case !n.finite(f):
				again = append(again, nudge{column: n.column, h: n.h / -growth})
			case !s.read(n, f):
				again = append(again, nudge{column: n.column, h: n.h * growth})
			case s.central:
				backward = append(backward, nudge{column: n.column, h: -n.moved})
			}
		}
		if err := s.averageBackward(backward); err != nil {
			return err
		}
		pending = again
	}
	return nil
}

func (n nudge) finite(f []float64) bool {
	return !slices.ContainsFunc(n.rows, func(i int) bool { return !kernel.Finite(f[i] / n.moved * 4) })
}

// read sets a column from F after its nudge, and reports whether that showed.
func (s *stencil) read(n nudge, f []float64) (visible bool) {
	for a, i := range n.rows {
		n.values[a] = visiblePart(f[i], s.f[i]) / n.moved
		visible = visible || math.Abs(f[i]-s.f[i]) > visibleChange*math.Abs(s.f[i])
	}
	return visible
}

func (s *stencil) averageBackward(nudges []nudge) error {
	if len(nudges) == 0 {
		return nil
	}
	f, err := s.evalNudged(nudges, false)
	for _, n := range nudges {
		if f == nil || !n.feasible || !n.finite(f) {
			continue
		}
		for a, i := range n.rows {
			n.values[a] = (n.values[a] + visiblePart(f[i], s.f[i])/n.moved) / 2
		}
	}
	return err
}

// evalNudged makes the moves as far as the set allows, and notes which it did allow. If none, F is nil unless it is wanted anyway.
func (s *stencil) evalNudged(nudges []nudge, anyway bool) ([]float64, error) {
	x := slices.Clone(s.x)
	for a, n := range nudges {
		x[n.unknown] += n.h
		nudges[a].moved = x[n.unknown] - s.x[n.unknown]
		if partner := s.partner[n.unknown]; partner >= 0 {
			x[partner] -= nudges[a].moved
		}
	}
	repair := slices.Clone(x)
	s.problem.Region.Repair(x)
	floats.Sub(repair, x)
	const slight = 0.01
	for a, n := range nudges {
		nudges[a].feasible, repair[n.unknown] = math.Abs(repair[n.unknown]) <= slight*math.Abs(n.moved), 0
	}
	elsewhere := vec.MaxAbs(repair)
	for a, n := range nudges {
		nudges[a].feasible = n.feasible && elsewhere <= slight*math.Abs(n.moved)
		anyway = anyway || nudges[a].feasible
	}
	if !anyway {
		return nil, nil
	}
	f, err := s.eval(x)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// product sets dst to the change of F along a direction.
func (s *stencil) product(dst, direction []float64) error {
	clear(dst)
	ratio := 0.0
	for j, margin := range s.margin {
		if margin > 0 {
			ratio = max(ratio, math.Abs(direction[j])/margin)
		}
	}
	if ratio == 0 {
		return nil
	}
	x := slices.Clone(s.x)
	for j, margin := range s.margin {
		if margin > 0 {
			x[j] += direction[j] / ratio
		}
	}
	s.problem.Region.Repair(x)
	f, err := s.eval(x)
	if err != nil {
		return err
	}
	for i := range dst {
		dst[i] = ratio * visiblePart(f[i], s.f[i])
	}
	return nil
}

// visiblePart is the change of an entry of F, or 0 if that lies in its last bits.
func visiblePart(after, before float64) float64 {
	if math.Abs(after-before) <= 4*kernel.Epsilon*math.Abs(before) {
		return 0
	}
	return after - before
}
