// Package sets holds the feasible sets, in a form whose structure a method can read.
package sets

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Set is algorithms.Set.
type Set interface {
	Dim() int
	Project(x []float64)
}

// Box is Lower ≤ x ≤ Upper.
type Box struct{ Lower, Upper []float64 }

// Simplex is x ≥ 0 with Σx = Total.
type Simplex struct {
	Size  int
	Total float64
}

// Ball is ‖x − Centre‖ ≤ Radius.
type Ball struct {
	Centre []float64
	Radius float64
}

// Free is the whole space.
type Free int

// Product holds consecutive entries to each set in turn.
type Product []Set

// Penalty is a convex function, known by its proximal map. As a set it is its domain.
type Penalty struct {
	Size int
	Prox func(x, step []float64)
}

// Lasso is the penalty Weight·‖x‖₁. As a set it is the whole space.
type Lasso struct {
	Size   int
	Weight float64
}

func (l Lasso) Dim() int   { return l.Size }
func (b Box) Dim() int     { return len(b.Lower) }
func (s Simplex) Dim() int { return s.Size }
func (b Ball) Dim() int    { return len(b.Centre) }
func (f Free) Dim() int    { return int(f) }
func (p Penalty) Dim() int { return p.Size }

func (p Product) Dim() int {
	dim := 0
	for _, s := range p {
		dim += s.Dim()
	}
	return dim
}

func (Free) Project([]float64)  {}
func (Lasso) Project([]float64) {}

// Shrink is the proximal map of one entry, with a step.
func (l Lasso) Shrink(x, step float64) float64 { return x - min(max(x, -step*l.Weight), step*l.Weight) }

func (p Penalty) Project(x []float64) { p.Prox(x, make([]float64, len(x))) }

func (b Box) Project(x []float64) {
	for j := range x {
		x[j] = min(max(x[j], b.Lower[j]), b.Upper[j])
	}
}

// Project is Michelot's algorithm: the threshold rises until no more entries fall below it.
func (s Simplex) Project(x []float64) {
	// With the largest entry at 0, the total is not lost in huge inputs.
	floats.AddConst(-floats.Max(x), x)
	threshold := -s.Total
	for {
		sum, count := 0.0, 0.0
		for _, v := range x {
			if v > threshold {
				sum, count = sum+v, count+1
			}
		}
		next := (sum - s.Total) / count
		if !(next > threshold) {
			break
		}
		threshold = next
	}
	for j := range x {
		x[j] = max(x[j]-threshold, 0)
	}
}

func (b Ball) Project(x []float64) {
	if distance := floats.Distance(x, b.Centre, 2); distance > b.Radius {
		for j, c := range b.Centre {
			x[j] = c + (x[j]-c)*(b.Radius/distance)
		}
	}
}

func (p Product) Project(x []float64) {
	for _, s := range p {
		s.Project(x[:s.Dim()])
		x = x[s.Dim():]
	}
}

// Step ends a step of the given length at x: by a penalty's proximal map, or by projection.
func Step(set Set, x []float64, length float64) {
	switch s := set.(type) {
	case nil:
	case Penalty:
		s.Prox(x, slices.Repeat([]float64{length}, len(x)))
	case Lasso:
		for j := range x {
			x[j] = s.Shrink(x[j], length)
		}
	case Product:
		for _, factor := range s {
			Step(factor, x[:factor.Dim()], length)
			x = x[factor.Dim():]
		}
	default:
		set.Project(x)
	}
}

// Factor is one set of a product, which holds x[From:To].
type Factor struct {
	Set
	From, To int
}

// Of is the factor's part of a vector.
func (f Factor) Of(v []float64) []float64 { return v[f.From:f.To] }

// Each visits the sets of a product, however nested.
func Each(set Set, visit func(Factor)) { each(set, 0, visit) }

func each(set Set, from int, visit func(Factor)) {
	switch s := set.(type) {
	case nil:
	case Product:
		for _, inner := range s {
			each(inner, from, visit)
			from += inner.Dim()
		}
	default:
		visit(Factor{set, from, from + set.Dim()})
	}
}

// NaturalMap sets dst, which may be f, to x − P(x − f). Where it can, it avoids forming
// x − f: beside a huge x that would swallow f and pass for a solution.
func NaturalMap(set Set, dst, x, f []float64) {
	Each(set, func(factor Factor) {
		dst, x, f := factor.Of(dst), factor.Of(x), factor.Of(f)
		switch s := factor.Set.(type) {
		case Free:
			copy(dst, f)
		case Box:
			for j := range dst {
				dst[j] = max(min(f[j], x[j]-s.Lower[j]), x[j]-s.Upper[j])
			}
		case Lasso:
			for j := range dst {
				dst[j] = min(max(x[j], f[j]-s.Weight), f[j]+s.Weight)
			}
		case Ball:
			s.naturalMap(dst, x, f)
		default:
			swallowed := min(kernel.Norm(f), kernel.Epsilon*kernel.Norm(x))
			floats.SubTo(dst, x, f)
			Step(s, dst, 1)
			floats.SubTo(dst, x, dst)
			if swallowed > 1e-12 && kernel.Norm(dst) < swallowed {
				dst[0] = swallowed
			}
		}
	})
}

// naturalMap takes an x that is on the sphere but for rounding to be on it, as that rounding may be far above f.
func (b Ball) naturalMap(dst, x, f []float64) {
	offset := floats.SubTo(make([]float64, len(x)), x, b.Centre)
	distance := kernel.Norm(offset)
	inside := b.Radius - distance
	if inside <= 4*kernel.Epsilon*(b.Radius+kernel.Norm(x)) {
		inside = 0
	}
	// beyond is ‖offset − f‖ − radius, without cancellation.
	length, force := floats.Distance(offset, f, 2), kernel.Norm(f)
	beyond := force*(force/(length+distance)) - 2*floats.Dot(offset, f)/(length+distance) - inside
	if copy(dst, f); beyond > 0 {
		floats.Scale((distance+inside)/length, dst)
		floats.AddScaled(dst, beyond/length, offset)
	}
}

// Check refuses a set that is empty, or not of dim dimensions. nil is no constraint.
func Check(set Set, dim int) (err error) {
	if set != nil && set.Dim() != dim {
		return fmt.Errorf("the feasible set has %d dimensions: it must have %d", set.Dim(), dim)
	}
	Each(set, func(factor Factor) {
		if factor.Dim() < 1 {
			err = fmt.Errorf("the feasible set has a factor of %d dimensions: each must have at least 1", factor.Dim())
		}
		switch s := factor.Set.(type) {
		case Box:
			if len(s.Lower) != len(s.Upper) {
				err = fmt.Errorf("a box has %d lower and %d upper bounds: it must have as many of each", len(s.Lower), len(s.Upper))
				return
			}
			for j, lower := range s.Lower {
				if !(lower <= s.Upper[j]) || math.IsInf(lower, 1) || math.IsInf(s.Upper[j], -1) {
					err = fmt.Errorf("x[%d] has the bounds %g and %g: no number lies between them", factor.From+j, lower, s.Upper[j])
				}
			}
		case Lasso:
			if !(s.Weight >= 0) || math.IsInf(s.Weight, 1) {
				err = fmt.Errorf("a lasso has the weight %g: it must be finite and not negative", s.Weight)
			}
		case Simplex:
			if !(s.Total > 0) || math.IsInf(s.Total, 1) {
				err = fmt.Errorf("a simplex has the total %g: it must be finite and not negative", s.Total)
			}
		case Ball:
			if !(s.Radius >= 0) {
				err = fmt.Errorf("a ball has radius %g: it must not be negative", s.Radius)
			}
		}
	})
	return err
}
