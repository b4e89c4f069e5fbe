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

// column sets dst to the change of F with unknown k.
func (s *stencil) column(dst []float64, k int, central bool) error {
	clear(dst)
	h := s.margin[k]
	for try := 0; try < growthTries && h != 0 && s.partner[k] != k; try++ {
		x, moved, feasible := s.displace(k, h)
		if !feasible && try > 0 {
			return nil
		}
		f, err := s.eval(x)
		if err != nil {
			return err
		}
		if !kernel.Finite(kernel.Norm(f) / moved * 4) {
			h /= -growth
			continue
		}
		visible := false
		for i := range f {
			dst[i] = visiblePart(f[i], s.f[i]) / moved
			visible = visible || math.Abs(f[i]-s.f[i]) > visibleChange*math.Abs(s.f[i])
		}
		if visible && central {
			return s.averageBackward(dst, k, -moved)
		} else if visible {
			return nil
		}
		h *= growth
	}
	return nil
}

func (s *stencil) averageBackward(column []float64, k int, h float64) error {
	x, moved, feasible := s.displace(k, h)
	if !feasible {
		return nil
	}
	f, err := s.eval(x)
	if err != nil || !kernel.Finite(kernel.Norm(f)/moved*4) {
		return err
	}
	for i := range f {
		column[i] = (column[i] + visiblePart(f[i], s.f[i])/moved) / 2
	}
	return nil
}

// displace moves unknown k by about h, and reports whether the set allowed that.
func (s *stencil) displace(k int, h float64) (x []float64, moved float64, feasible bool) {
	x = slices.Clone(s.x)
	x[k] += h
	moved = x[k] - s.x[k]
	if partner := s.partner[k]; partner >= 0 {
		x[partner] -= moved
	}
	wanted := slices.Clone(x)
	s.problem.Region.Repair(x)
	return x, moved, floats.Distance(x, wanted, math.Inf(1)) <= 0.01*math.Abs(moved)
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
