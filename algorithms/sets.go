package algorithms

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Set is a closed convex feasible set. Implement it for any projection of your own.
type Set interface {
	// Dim is the length of its points.
	Dim() int
	// Project replaces x by the nearest point of the set, in the Euclidean norm.
	Project(x []float64)
}

// Box is lower ≤ x ≤ upper. A bound may be infinite, and a nil slice is no bound.
func Box(lower, upper []float64) Set {
	if lower == nil {
		lower = slices.Repeat([]float64{math.Inf(-1)}, len(upper))
	}
	if upper == nil {
		upper = slices.Repeat([]float64{math.Inf(1)}, len(lower))
	}
	return box{slices.Clone(lower), slices.Clone(upper)}
}

// Simplex is x ≥ 0 with Σx = 1.
func Simplex(dim int) Set { return simplex(dim) }

// Ball is ‖x − centre‖ ≤ radius.
func Ball(centre []float64, radius float64) Set { return ball{slices.Clone(centre), radius} }

// Free is the whole space, for the unconstrained part of a Product.
func Free(dim int) Set { return free(dim) }

// Product holds x to each set in turn: its first entries to the first set, and so on.
func Product(sets ...Set) Set { return product(slices.Clone(sets)) }

type (
	box     struct{ lower, upper []float64 }
	simplex int
	ball    struct {
		centre []float64
		radius float64
	}
	free    int
	product []Set
)

func (b box) Dim() int     { return len(b.lower) }
func (s simplex) Dim() int { return int(s) }
func (b ball) Dim() int    { return len(b.centre) }
func (f free) Dim() int    { return int(f) }

func (p product) Dim() int {
	dim := 0
	for _, s := range p {
		dim += s.Dim()
	}
	return dim
}

func (free) Project([]float64) {}

func (b box) Project(x []float64) {
	for j := range x {
		x[j] = min(max(x[j], b.lower[j]), b.upper[j])
	}
}

// Project is Michelot's algorithm: the threshold rises until no more entries fall below it.
func (simplex) Project(x []float64) {
	// With the largest entry at 0, the 1 is not lost in huge inputs.
	floats.AddConst(-floats.Max(x), x)
	threshold := -1.0
	for {
		sum, count := 0.0, 0.0
		for _, v := range x {
			if v > threshold {
				sum, count = sum+v, count+1
			}
		}
		next := (sum - 1) / count
		if !(next > threshold) {
			break
		}
		threshold = next
	}
	for j := range x {
		x[j] = max(x[j]-threshold, 0)
	}
}

func (b ball) Project(x []float64) {
	if distance := floats.Distance(x, b.centre, 2); distance > b.radius {
		for j, c := range b.centre {
			x[j] = c + (x[j]-c)*(b.radius/distance)
		}
	}
}

func (p product) Project(x []float64) {
	for _, s := range p {
		s.Project(x[:s.Dim()])
		x = x[s.Dim():]
	}
}

// eachFactor visits the sets of a product, however nested, with their ranges in x.
func eachFactor(set Set, from int, visit func(factor Set, from, to int)) {
	p, ok := set.(product)
	if !ok {
		visit(set, from, from+set.Dim())
		return
	}
	for _, s := range p {
		eachFactor(s, from, visit)
		from += s.Dim()
	}
}

// naturalMap sets dst, which may be f, to x − P(x − f). Where it can, it avoids forming
// x − f: beside a huge x that would swallow f and pass for a solution.
func naturalMap(set Set, dst, x, f []float64) {
	eachFactor(set, 0, func(factor Set, from, to int) {
		dst, x, f := dst[from:to], x[from:to], f[from:to]
		switch s := factor.(type) {
		case free:
			copy(dst, f)
		case box:
			for j := range dst {
				dst[j] = max(min(f[j], x[j]-s.lower[j]), x[j]-s.upper[j])
			}
		default:
			swallowed := min(kernel.Norm(f), epsilon*kernel.Norm(x))
			floats.SubTo(dst, x, f)
			s.Project(dst)
			floats.SubTo(dst, x, dst)
			if swallowed > 1e-12 && kernel.Norm(dst) < swallowed {
				dst[0] = swallowed
			}
		}
	})
}

func checkSet(set Set, dim int) (err error) {
	if set == nil {
		return nil
	}
	if set.Dim() != dim {
		return fmt.Errorf("the feasible set has %d dimensions: it must have %d", set.Dim(), dim)
	}
	eachFactor(set, 0, func(factor Set, from, to int) {
		if to <= from {
			err = fmt.Errorf("the feasible set has a factor of %d dimensions: each must have at least 1", to-from)
		}
		switch s := factor.(type) {
		case box:
			if len(s.lower) != len(s.upper) {
				err = fmt.Errorf("a box has %d lower and %d upper bounds: it must have as many of each", len(s.lower), len(s.upper))
				return
			}
			for j, lower := range s.lower {
				if !(lower <= s.upper[j]) || math.IsInf(lower, 1) || math.IsInf(s.upper[j], -1) {
					err = fmt.Errorf("x[%d] has the bounds %g and %g: no number lies between them", from+j, lower, s.upper[j])
				}
			}
		case ball:
			if !(s.radius >= 0) {
				err = fmt.Errorf("a ball has radius %g: it must not be negative", s.radius)
			}
		}
	})
	return err
}
