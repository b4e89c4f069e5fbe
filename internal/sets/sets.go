// Package sets holds the feasible sets and the penalties: for each, its proximal map in a diagonal
// metric, that map's derivative, and a barrier. It keeps no state, and no caller asks for a set's type.
//
// A scale s stands for the metric Σ (y_j − z_j)²/s_j².
package sets

import (
	"fmt"
	"slices"
)

// Set is algorithms.Set.
type Set interface {
	Dim() int
	Project(x []float64)
}

// geometry is what every factor of a product answers. A Set of the user's gets it from opaque.
type geometry interface {
	Set
	check(from int) error
	// step is the proximal map in the Euclidean norm, for a step of that length.
	step(x []float64, length float64)
	naturalMap(dst, x, f []float64)
	// prox replaces y by its proximal point and sets the normal there. It returns the map's derivative.
	prox(y, normal, scale []float64) face
	// moveInside moves x, and cuts the margins, so that each unknown may move by its margin either way.
	moveInside(x, margin []float64)
}

// Product holds consecutive entries to each set in turn.
type Product []Set

func (p Product) Dim() int {
	dim := 0
	for _, s := range p {
		dim += s.Dim()
	}
	return dim
}

func (p Product) Project(x []float64) {
	for _, s := range p {
		s.Project(x[:s.Dim()])
		x = x[s.Dim():]
	}
}

// span is the unknowns x[from:to].
type span struct{ from, to int }

func (s span) of(v []float64) []float64 { return v[s.from:s.to] }

// factor is one set of a product.
type factor struct {
	geometry
	span
}

// factors yields the sets of a product, however nested. It returns false if yield did.
func factors(set Set, from int, yield func(factor) bool) bool {
	switch s := set.(type) {
	case nil:
		return true
	case Product:
		for _, inner := range s {
			if !factors(inner, from, yield) {
				return false
			}
			from += inner.Dim()
		}
		return true
	case geometry:
		return yield(factor{s, span{from, from + s.Dim()}})
	}
	return yield(factor{opaque{set}, span{from, from + set.Dim()}})
}

func each(set Set) func(yield func(factor) bool) {
	return func(yield func(factor) bool) { factors(set, 0, yield) }
}

// Step ends a step of the given length at x: by a penalty's proximal map, or by projection.
func Step(set Set, x []float64, length float64) {
	for f := range each(set) {
		f.step(f.of(x), length)
	}
}

// NaturalMap sets dst, which may be f, to x − P(x − f). Where it can, it avoids forming
// x − f: beside a huge x that would swallow f and pass for a solution.
func NaturalMap(set Set, dst, x, f []float64) {
	for part := range each(set) {
		part.naturalMap(part.of(dst), part.of(x), part.of(f))
	}
}

// Check refuses a set that is empty, or not of dim dimensions. nil is no constraint.
func Check(set Set, dim int) error {
	if set != nil && set.Dim() != dim {
		return fmt.Errorf("the feasible set has %d dimensions: it must have %d", set.Dim(), dim)
	}
	for f := range each(set) {
		if err := f.check(f.from); err != nil {
			return err
		}
		if f.Dim() < 1 {
			return fmt.Errorf("the feasible set has a factor of %d dimensions: each must have at least 1", f.Dim())
		}
	}
	return nil
}

// Free is the whole space.
type Free int

func (f Free) Dim() int                               { return int(f) }
func (Free) Project([]float64)                        {}
func (Free) check(int) error                          { return nil }
func (Free) step([]float64, float64)                  {}
func (Free) naturalMap(dst, _, f []float64)           { copy(dst, f) }
func (Free) prox(_, _, _ []float64) face              { return face{} }
func (Free) moveInside(_, _ []float64)                {}
func (Free) guess(z, x, _ []float64)                  { copy(z, x) }
func (Free) enter(_ *Barrier, _ span, _, _ []float64) {}

// Region is a Set as Newton's method needs it. The zero Region is the whole space.
type Region struct{ factors []factor }

// NewRegion takes a set apart. nil is no constraint.
func NewRegion(set Set) Region { return Region{slices.Collect(each(set))} }
