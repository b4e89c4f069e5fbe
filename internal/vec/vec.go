// Package vec has the vector arithmetic that gonum's floats lacks: results in new slices, and scaled norms.
package vec

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Tiny is the size below which a number has underflowed, or soon will.
const Tiny = 1e-200

// Sub is a − b.
func Sub(a, b []float64) []float64 { return floats.SubTo(kernel.Vector(len(a)), a, b) }

// Mul is a∘b.
func Mul(a, b []float64) []float64 { return floats.MulTo(kernel.Vector(len(a)), a, b) }

// Div is a/b, entry by entry.
func Div(a, b []float64) []float64 { return floats.DivTo(kernel.Vector(len(a)), a, b) }

// Scaled is factor·v.
func Scaled(factor float64, v []float64) []float64 {
	return floats.ScaleTo(kernel.Vector(len(v)), factor, v)
}

// Along is x + t·d.
func Along(x []float64, t float64, d []float64) []float64 {
	return floats.AddScaledTo(kernel.Vector(len(x)), x, t, d)
}

// Filled is n copies of a value.
func Filled(n int, value float64) []float64 { return slices.Repeat([]float64{value}, n) }

// NormMul is ‖v∘scale‖: the length of a residual in scaled coordinates.
func NormMul(v, scale []float64) float64 {
	sum := 0.0
	for j, entry := range v {
		sum += (entry * scale[j]) * (entry * scale[j])
	}
	if inRange(sum) {
		return math.Sqrt(sum)
	}
	return floats.Norm(Mul(v, scale), 2)
}

// NormDiv is ‖v/scale‖: the length of a step in scaled coordinates.
func NormDiv(v, scale []float64) float64 {
	sum := 0.0
	for j, entry := range v {
		sum += (entry / scale[j]) * (entry / scale[j])
	}
	if inRange(sum) {
		return math.Sqrt(sum)
	}
	return floats.Norm(Div(v, scale), 2)
}

// inRange reports a sum of squares that has neither overflowed nor underflowed.
func inRange(sum float64) bool { return sum > 1e-280 && sum < 1e280 || math.IsNaN(sum) }

// MaxAbs is the greatest |v_j|.
func MaxAbs(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }

// MaxRatio is the greatest |v_j|/size_j, where 0/0 is 0. It is NaN if any entry is.
func MaxRatio(v, size []float64) float64 {
	largest := 0.0
	for j := range v {
		if v[j] != 0 {
			largest = max(largest, math.Abs(v[j])/size[j])
		}
	}
	return largest
}

// MedianAbs is the median of |v|, from at most a thousand entries.
func MedianAbs(v []float64) float64 {
	var sizes []float64
	for j := 0; j < len(v); j += 1 + len(v)/1000 {
		sizes = append(sizes, math.Abs(v[j]))
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2]
}

// IsZero reports whether every entry is 0.
func IsZero(v []float64) bool {
	for _, entry := range v {
		if entry != 0 {
			return false
		}
	}
	return true
}

// Ratio is part/whole, where 0/0 is 0.
func Ratio(part, whole float64) float64 {
	if part == 0 {
		return 0
	}
	return part / whole
}

// Greatest returns the places of the largest values, ascending.
func Greatest(values []float64, size int) []int {
	var kept []int
	least := math.Inf(-1)
	prune := func() {
		slices.SortFunc(kept, func(a, b int) int { return cmp.Or(cmp.Compare(values[b], values[a]), a-b) })
		kept, least = kept[:size], values[kept[size-1]]
	}
	for j, value := range values {
		if value > least || len(kept) < size {
			if kept = append(kept, j); len(kept) == 4*size {
				prune()
			}
		}
	}
	prune()
	slices.Sort(kept)
	return kept
}
