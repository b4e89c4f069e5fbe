package sets

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// What only some factors have.
type (
	// separable treats each unknown on its own, and exactly.
	separable interface {
		// guess replaces z by a start for the active-set method, from the feasible x.
		guess(z, x, scale []float64)
	}
	penalty interface {
		// value is NaN if it is not known.
		value(x []float64) float64
	}
)

// Unconstrained reports that there is no set.
func (r Region) Unconstrained() bool { return r.factors == nil }

// Bounds returns nil unless the region is a box.
func (r Region) Bounds(dim int) (lower, upper []float64) {
	lower, upper = vec.Filled(dim, math.Inf(-1)), vec.Filled(dim, math.Inf(1))
	for _, f := range r.factors {
		switch set := f.geometry.(type) {
		case Free:
		case Box:
			copy(f.of(lower), set.Lower)
			copy(f.of(upper), set.Upper)
		default:
			return nil, nil
		}
	}
	return lower, upper
}

// AtBound marks the unknowns that lie on a side of a box, or at 0 in a simplex.
func (r Region) AtBound(x []float64) []bool {
	marked := make([]bool, len(x))
	for _, f := range r.factors {
		for k, v := range f.of(x) {
			switch set := f.geometry.(type) {
			case Box:
				marked[f.from+k] = v <= set.Lower[k] || v >= set.Upper[k]
			case Simplex:
				marked[f.from+k] = v <= 0
			}
		}
	}
	return marked
}

// Projection is the proximal point Y of some Z.
type Projection struct {
	Z, Y    []float64
	Normal  []float64 // (Z − Y)/scale²: a normal of the set at Y, or a subgradient of the penalty
	Tangent Tangent   // the derivative of Y with respect to Z
}

// Prox takes z over.
func (r Region) Prox(scale, z []float64) *Projection {
	p := &Projection{Z: z, Y: slices.Clone(z), Normal: make([]float64, len(z))}
	for _, f := range r.factors {
		if _, isFree := f.geometry.(Free); !isFree {
			derivative := f.prox(f.of(p.Y), f.of(p.Normal), f.of(scale))
			derivative.factor = f
			p.Tangent = append(p.Tangent, derivative)
		}
	}
	return p
}

// withNormal runs a projection of y, and sets the normal from how far that moved it.
func withNormal(y, normal, scale []float64, project func() face) face {
	copy(normal, y)
	derivative := project()
	for j, s := range scale {
		normal[j] = (normal[j] - y[j]) / s / s
	}
	return derivative
}

// Departure is how far Y lies from where the Tangent of an earlier projection put it, beyond rounding,
// and how far it lies from x. Both are scaled lengths, over the constrained unknowns.
func (p *Projection) Departure(predicted, x, scale []float64) (missed, moved float64) {
	const lastBits = 8 * kernel.Epsilon
	for _, f := range p.Tangent {
		y, miss := f.of(p.Y), vec.Sub(f.of(p.Y), f.of(predicted))
		rounding := lastBits * vec.NormDiv(f.of(p.Z), f.of(scale))
		if _, shrinks := f.geometry.(penalty); shrinks {
			y = f.of(p.Z)
		}
		if _, entrywise := f.geometry.(separable); entrywise {
			for j := range miss {
				miss[j] = max(math.Abs(miss[j])-lastBits*math.Abs(y[j]), 0)
			}
			rounding = 0
		}
		missed = math.Hypot(missed, max(vec.NormDiv(miss, f.of(scale))-rounding, 0))
		moved = math.Hypot(moved, vec.NormDiv(vec.Sub(f.of(p.Y), f.of(x)), f.of(scale)))
	}
	return missed, moved
}

// Project makes x feasible, in the given scales. A penalty only has its domain.
func (r Region) Project(scale, x []float64) {
	for _, f := range r.factors {
		if _, isPenalty := f.geometry.(penalty); isPenalty {
			f.Project(f.of(x))
		} else {
			f.prox(f.of(x), make([]float64, f.Dim()), f.of(scale))
		}
	}
}

// Repair makes a nearly feasible x feasible.
func (r Region) Repair(x []float64) {
	for _, f := range r.factors {
		// A projection would disturb the small entries of a simplex.
		if simplex, is := f.geometry.(Simplex); !is || !simplex.contains(f.of(x)) {
			f.Project(f.of(x))
		}
	}
}

// LimitScale lowers the scale of each constrained unknown to its limit, and gives one scale to a set that projects
// in no other metric. Boxes and lassos lose no digits to a distant z, so they are limited only if all is set.
func (r Region) LimitScale(scale []float64, limit func(j int) float64, all bool) {
	for _, f := range r.factors {
		_, isFree := f.geometry.(Free)
		if _, entrywise := f.geometry.(separable); isFree || entrywise && !all {
			continue
		}
		logs := 0.0
		for j := f.from; j < f.to; j++ {
			scale[j] = min(scale[j], limit(j))
			logs += math.Log(scale[j])
		}
		if _, euclidean := f.geometry.(opaque); euclidean {
			copy(f.of(scale), vec.Filled(f.Dim(), math.Exp(logs/float64(f.Dim()))))
		}
	}
}

// Guess returns a z from which to search for the face of a step from x, where F is f.
func (r Region) Guess(x, f, scale []float64) []float64 {
	z := vec.Sub(x, vec.Mul(vec.Mul(scale, scale), f))
	for _, part := range r.factors {
		if s, is := part.geometry.(separable); is {
			s.guess(part.of(z), part.of(x), part.of(scale))
		}
	}
	return z
}

// Penalized reports whether any factor is a penalty.
func (r Region) Penalized() bool {
	return slices.ContainsFunc(r.factors, func(f factor) bool {
		_, is := f.geometry.(penalty)
		return is
	})
}

// Penalty is the value of the penalties at x. It is NaN if one is known only by its proximal map.
func (r Region) Penalty(x []float64) (sum float64) {
	for _, f := range r.factors {
		if p, is := f.geometry.(penalty); is {
			sum += p.value(f.of(x))
		}
	}
	return sum
}

// AffineHull is the Tangent that keeps each simplex's sum and each fixed unknown.
func (r Region) AffineHull(scale []float64) (t Tangent) {
	for _, f := range r.factors {
		switch set := f.geometry.(type) {
		case Box:
			t = append(t, face{factor: f, weights: set.movable()})
		case Simplex:
			t = append(t, face{factor: f, normal: f.of(scale), hardness: 1})
		case Ball:
			if set.Radius == 0 {
				t = append(t, face{factor: f, weights: make([]float64, f.Dim())})
			}
		}
	}
	return t
}

// MoveInside moves x a little, and cuts the margins, so that each unknown may move by its margin either way and
// stay feasible. On a simplex its partner must then give what it takes. Any other's partner is −1.
func (r Region) MoveInside(x, margin []float64) (partner []int) {
	partner = slices.Repeat([]int{-1}, len(x))
	for _, f := range r.factors {
		if _, isSimplex := f.geometry.(Simplex); isSimplex {
			copy(partner[f.from:f.to], slices.Repeat([]int{f.from + floats.MaxIdx(f.of(x))}, f.Dim()))
		}
		f.moveInside(f.of(x), f.of(margin))
	}
	return partner
}

// marginShare bounds a margin, as a share of a bounded set's width.
const marginShare = 1e-4

func capAll(values []float64, most float64) {
	for j := range values {
		values[j] = min(values[j], most)
	}
}

// Constrains reports whether the set cares about any of the marked unknowns, near x.
func (r Region) Constrains(marked []bool, x []float64) bool {
	for _, far := range []float64{-1e100, 1e100} {
		y := slices.Clone(x)
		for j := range y {
			if marked[j] {
				y[j] = far
			}
		}
		r.Step(y, math.Abs(far))
		for j := range y {
			if marked[j] && y[j] != far {
				return true
			}
		}
	}
	return false
}

// Step is the function Step, on this region's set.
func (r Region) Step(x []float64, length float64) {
	for _, f := range r.factors {
		f.step(f.of(x), length)
	}
}
