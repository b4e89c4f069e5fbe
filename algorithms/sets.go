package algorithms

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/sets"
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
	return sets.Box{Lower: slices.Clone(lower), Upper: slices.Clone(upper)}
}

// Simplex is x ≥ 0 with Σx = 1.
func Simplex(dim int) Set { return ScaledSimplex(dim, 1) }

// ScaledSimplex is x ≥ 0 with Σx = total.
func ScaledSimplex(dim int, total float64) Set {
	if total == 0 && dim > 0 {
		return Box(make([]float64, dim), make([]float64, dim))
	}
	return sets.Simplex{Size: dim, Total: total}
}

// Ball is ‖x − centre‖ ≤ radius.
func Ball(centre []float64, radius float64) Set {
	return sets.Ball{Centre: slices.Clone(centre), Radius: radius}
}

// Lasso is no constraint, but adds weight·‖x‖₁ to the problem. Its proximal map takes the place of the projection.
func Lasso(dim int, weight float64) Set { return sets.Lasso{Size: dim, Weight: weight} }

// Free is the whole space, for the unconstrained part of a Product.
func Free(dim int) Set { return sets.Free(dim) }

// Product holds x to each set in turn: its first entries to the first set, and so on.
func Product(factors ...Set) Set {
	product := make(sets.Product, len(factors))
	for i, factor := range factors {
		product[i] = factor
	}
	return product
}
