package sets

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// opaque is a user's set, known only by its Euclidean projection.
type opaque struct{ Set }

func (opaque) check(int) error                  { return nil }
func (o opaque) step(x []float64, _ float64)    { o.Project(x) }
func (o opaque) naturalMap(dst, x, f []float64) { plainNaturalMap(o, dst, x, f) }
func (o opaque) moveInside(x, margin []float64) { moveToMean(o, x, margin) }

func (o opaque) prox(y, normal, scale []float64) face {
	return withNormal(y, normal, scale, func() face { return differentiate(o.Project, y, scale) })
}

// Penalty is a convex function, known by its proximal map. As a set it is its domain.
type Penalty struct {
	Size int
	Prox func(x, step []float64)
}

func (p Penalty) Dim() int                         { return p.Size }
func (p Penalty) Project(x []float64)              { p.step(x, 0) }
func (Penalty) check(int) error                    { return nil }
func (Penalty) value([]float64) float64            { return math.NaN() }
func (p Penalty) step(x []float64, length float64) { p.Prox(x, vec.Filled(len(x), length)) }
func (p Penalty) naturalMap(dst, x, f []float64)   { plainNaturalMap(p, dst, x, f) }
func (p Penalty) moveInside(x, margin []float64)   { moveToMean(p, x, margin) }

func (p Penalty) prox(y, normal, scale []float64) face {
	steps := vec.Mul(scale, scale)
	return withNormal(y, normal, scale, func() face {
		return differentiate(func(x []float64) { p.Prox(x, steps) }, y, scale)
	})
}

func plainNaturalMap(set geometry, dst, x, f []float64) {
	swallowed := min(kernel.Norm(f), kernel.Epsilon*kernel.Norm(x))
	floats.SubTo(dst, x, f)
	set.step(dst, 1)
	floats.SubTo(dst, x, dst)
	if swallowed > 1e-12 && kernel.Norm(dst) < swallowed {
		dst[0] = swallowed
	}
}

// differentiate applies a proximal map to y, and returns its derivative there by forward differences.
func differentiate(prox func(x []float64), y, scale []float64) face {
	const relativeStep = 0x1p-26
	z := slices.Clone(y)
	prox(y)
	projected := slices.Clone(y)
	length := relativeStep * max(vec.MaxRatio(z, scale), vec.MaxRatio(y, scale), math.Sqrt(vec.Tiny))
	return face{differenced: func(v []float64) {
		largest := vec.MaxAbs(v)
		if largest == 0 || !kernel.Finite(largest) {
			return
		}
		moved := make([]float64, len(v))
		for j := range v {
			moved[j] = z[j] + length*(v[j]/largest)*scale[j]
		}
		before := slices.Clone(moved)
		prox(moved)
		for j := range v {
			// An entry that keeps its distance from z is free, and keeps all its digits.
			if change := moved[j] - projected[j]; change != before[j]-z[j] {
				v[j] = change / scale[j] / length * largest
			}
		}
	}}
}

// moveToMean moves x to the mean of some feasible points around it, which lies inside the set if anything near x does.
func moveToMean(set Set, x, margin []float64) {
	const pairs, distance = 4, 30
	rng, mean := rand.New(rand.NewPCG(1, 1)), make([]float64, len(x))
	for range pairs {
		offset := vec.Scaled(distance, margin)
		for j := range offset {
			offset[j] *= float64(2*rng.IntN(2) - 1)
		}
		for _, side := range []float64{-1, 1} {
			near := vec.Along(x, side, offset)
			set.Project(near)
			floats.AddScaled(mean, 0.5/pairs, vec.Sub(near, x))
		}
	}
	floats.Add(x, mean)
	set.Project(x)
}
