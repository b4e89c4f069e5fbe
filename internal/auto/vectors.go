package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

func minus(a, b []float64) []float64 { return floats.SubTo(kernel.Vector(len(a)), a, b) }

func times(a, b []float64) []float64 { return floats.MulTo(kernel.Vector(len(a)), a, b) }

func scaled(factor float64, v []float64) []float64 {
	return floats.ScaleTo(kernel.Vector(len(v)), factor, v)
}

// along is x + t·d.
func along(x []float64, t float64, d []float64) []float64 {
	return floats.AddScaledTo(kernel.Vector(len(x)), x, t, d)
}

func inverseRoots(v []float64) []float64 {
	roots := kernel.Vector(len(v))
	for j := range v {
		roots[j] = 1 / math.Sqrt(v[j])
	}
	return roots
}

// weightedNorm is the length of a force, in coordinates of the given scales.
func weightedNorm(force, scale []float64) float64 {
	sum := 0.0
	for j, v := range force {
		sum += (v * scale[j]) * (v * scale[j])
	}
	if sum > 1e-280 && sum < 1e280 || math.IsNaN(sum) {
		return math.Sqrt(sum)
	}
	return floats.Norm(times(force, scale), 2)
}

// inverseNorm is the length of a step, in coordinates of the given scales.
func inverseNorm(step, scale []float64) float64 {
	sum := 0.0
	for j, v := range step {
		sum += (v / scale[j]) * (v / scale[j])
	}
	if sum > 1e-280 && sum < 1e280 || math.IsNaN(sum) {
		return math.Sqrt(sum)
	}
	return floats.Norm(floats.DivTo(make([]float64, len(step)), step, scale), 2)
}

// largestRatio is the greatest |v_j|/size_j, where 0/0 is 0. It is NaN if any entry is.
func largestRatio(v, size []float64) float64 {
	largest := 0.0
	for j := range v {
		if v[j] != 0 {
			largest = max(largest, math.Abs(v[j])/size[j])
		}
	}
	return largest
}

// medianSize is the median of |v|, from at most a thousand entries.
func medianSize(v []float64) float64 {
	var sizes []float64
	for j := 0; j < len(v); j += 1 + len(v)/1000 {
		sizes = append(sizes, math.Abs(v[j]))
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2]
}

func isZero(v []float64) bool {
	for _, entry := range v {
		if entry != 0 {
			return false
		}
	}
	return true
}
