package algorithms

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// tangent returns the derivative of the projection at z, as a map that works in
// place. It is symmetric, with eigenvalues in [0, 1].
func tangent(set Set, z []float64) func(v []float64) {
	var parts []func(v []float64)
	eachFactor(set, 0, func(factor Set, from, to int) {
		part := factorTangent(factor, slices.Clone(z[from:to]))
		parts = append(parts, func(v []float64) { part(v[from:to]) })
	})
	return func(v []float64) {
		for _, part := range parts {
			part(v)
		}
	}
}

func factorTangent(set Set, z []float64) func(v []float64) {
	y := slices.Clone(z)
	set.Project(y)
	switch s := set.(type) {
	case free:
		return func([]float64) {}
	case box:
		return func(v []float64) {
			for j := range v {
				if y[j] != z[j] || s.lower[j] == s.upper[j] {
					v[j] = 0
				}
			}
		}
	case simplex:
		return func(v []float64) { centreOnSupport(v, y) }
	case ball:
		floats.Sub(z, s.centre)
		distance := kernel.Norm(z)
		return func(v []float64) {
			if distance > s.radius {
				floats.AddScaled(v, -floats.Dot(z, v)/distance/distance, z)
				floats.Scale(s.radius/distance, v)
			}
		}
	}
	reach := 1e-8 * max(kernel.Norm(z), 1e-4)
	return func(v []float64) {
		if norm := kernel.Norm(v); norm > 0 {
			floats.Scale(reach/norm, v)
			floats.Add(v, z)
			set.Project(v)
			floats.Sub(v, y)
			floats.Scale(norm/reach, v)
		}
	}
}

// centreOnSupport zeroes v where y is zero and takes the mean off the rest.
func centreOnSupport(v, y []float64) {
	sum, count := 0.0, 0.0
	for j := range v {
		if y[j] > 0 {
			sum, count = sum+v[j], count+1
		}
	}
	for j := range v {
		if y[j] > 0 {
			v[j] -= sum / count
		} else {
			v[j] = 0
		}
	}
}

// separable reports whether the set constrains each entry on its own.
func separable(set Set) bool {
	all := true
	if set != nil {
		eachFactor(set, 0, func(factor Set, _, _ int) {
			switch factor.(type) {
			case free, box:
			default:
				all = false
			}
		})
	}
	return all
}
