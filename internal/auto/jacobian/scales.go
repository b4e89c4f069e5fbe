package jacobian

import (
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/vec"
)

// Each sweep of Ruiz's method halves the error of the scales' logarithms, so these span every float.
const ruizSweeps = 16

func (c *Cache) adoptScales(m *Model) {
	if c.near.scale == nil {
		c.near.scale = c.near.equilibrate(m)
	}
	for j, scale := range c.near.scale {
		if c.scale[j] = scale; scale == 0 {
			c.scale[j] = m.flatScale(j)
		}
	}
}

// flatScale is the scale of an unknown on which F does not depend: that at which F moves it by its typical size.
func (m *Model) flatScale(j int) float64 {
	if math.Abs(m.F[j]) > vec.Tiny {
		return m.scaleMoving(1)(j)
	}
	return math.Sqrt(m.Typical(j))
}

// equilibrate returns S such that the largest entry of each row and column of SJS is near 1, or 0
// where they are empty.
func (a *approximation) equilibrate(m *Model) []float64 {
	scale, block := kernel.Vector(m.Dim), make([]float64, len(a.Block))
	for i, entry := range a.Diagonal {
		scale[i] = inverseRoot(entry)
	}
	measure := denseMaxima(a.Dense, m.Symmetric)
	switch {
	case a.Sparse != nil:
		block, measure = scale, sparseMaxima(a.Sparse)
	case a.On != nil:
		return scale
	case len(block) == 0:
		return levelled(m, scale)
	}
	ruiz(block, measure)
	for k, unknown := range a.Block {
		scale[unknown] = block[k]
	}
	return scale
}

// levelled makes scales that are alike the same, if J is only its ridge in some directions. Those
// then stay one eigenvalue, which a Krylov solve finds at once.
func levelled(m *Model, scale []float64) []float64 {
	const alike = 30
	if m.Rank == 0 || m.Rank >= m.Dim {
		return scale
	}
	typical := vec.MedianAbs(scale)
	for j, own := range scale {
		if own < alike*typical && own*alike > typical && (m.Ridge == nil || m.Ridge[j] > 0) {
			scale[j] = typical
		}
	}
	return scale
}

// maxima raises each of largest to the largest entry in that row or column of SJS.
type maxima func(largest, scale []float64)

func denseMaxima(dense []float64, symmetric bool) maxima {
	return func(largest, scale []float64) {
		size := len(scale)
		for a, left := range scale {
			row := dense[a*size:][:size]
			inRow := math.Abs(row[a]) * left * left
			for b := 0; b < size && left != 0 && !symmetric; b++ { // in a symmetric J the diagonal is the largest
				entry := math.Abs(row[b]) * left * scale[b]
				if entry > inRow {
					inRow = entry
				}
				if entry > largest[b] {
					largest[b] = entry
				}
			}
			largest[a] = max(largest[a], inRow)
		}
	}
}

func sparseMaxima(entries []sparse.Entry) maxima {
	return func(largest, scale []float64) {
		for _, e := range entries {
			entry := math.Abs(e.Value) * scale[e.Row] * scale[e.Column]
			if entry > largest[e.Row] {
				largest[e.Row] = entry
			}
			if entry > largest[e.Column] {
				largest[e.Column] = entry
			}
		}
	}
}

// ruiz is Ruiz's method, kept symmetric so that SJS is monotone when J is.
func ruiz(scale []float64, measure maxima) {
	for a := range scale {
		scale[a] = 1
	}
	largest := kernel.Vector(len(scale))
	for sweep, settled := 0, false; sweep < ruizSweeps && !settled; sweep++ {
		clear(largest)
		measure(largest, scale)
		settled = true
		for a, entry := range largest {
			scale[a] *= inverseRoot(entry)
			settled = settled && (scale[a] == 0 || entry > 0.5 && entry < 2)
		}
	}
}

// inverseRoot is 1/√v, or 0 where v says nothing of a scale.
func inverseRoot(v float64) float64 {
	if v > vec.Tiny && kernel.Finite(v) {
		return 1 / math.Sqrt(v)
	}
	return 0
}
