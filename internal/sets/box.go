package sets

import (
	"fmt"
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Box is Lower ≤ x ≤ Upper.
type Box struct{ Lower, Upper []float64 }

func (b Box) Dim() int { return len(b.Lower) }

func (b Box) Project(x []float64) {
	for j := range x {
		x[j] = min(max(x[j], b.Lower[j]), b.Upper[j])
	}
}

func (b Box) check(from int) error {
	if len(b.Lower) != len(b.Upper) {
		return fmt.Errorf("a box has %d lower and %d upper bounds: it must have as many of each", len(b.Lower), len(b.Upper))
	}
	for j, lower := range b.Lower {
		if !(lower <= b.Upper[j]) || math.IsInf(lower, 1) || math.IsInf(b.Upper[j], -1) {
			return fmt.Errorf("x[%d] has the bounds %g and %g: no number lies between them", from+j, lower, b.Upper[j])
		}
	}
	return nil
}

func (b Box) step(x []float64, _ float64) { b.Project(x) }

func (b Box) naturalMap(dst, x, f []float64) {
	for j := range dst {
		dst[j] = max(min(f[j], x[j]-b.Lower[j]), x[j]-b.Upper[j])
	}
}

// movable is 1 for each unknown that its bounds do not fix.
func (b Box) movable() []float64 {
	free := make([]float64, b.Dim())
	for j := range free {
		if b.Lower[j] < b.Upper[j] {
			free[j] = 1
		}
	}
	return free
}

func (b Box) prox(y, normal, scale []float64) face {
	free := b.movable()
	for j, z := range y {
		if y[j] = min(max(z, b.Lower[j]), b.Upper[j]); y[j] != z {
			free[j], normal[j] = 0, (z-y[j])/scale[j]/scale[j]
		}
	}
	return face{weights: free}
}

// guess starts at x itself where no bound is in the way, which takes no product with J.
func (b Box) guess(z, x, _ []float64) {
	for j := range z {
		if z[j] >= b.Lower[j] && z[j] <= b.Upper[j] {
			z[j] = x[j]
		}
	}
}

func (b Box) moveInside(x, margin []float64) {
	for j := range x {
		margin[j] = min(margin[j], (b.Upper[j]-b.Lower[j])/2)
		x[j] = min(max(x[j], b.Lower[j]+margin[j]), b.Upper[j]-margin[j])
	}
}

func (b Box) enter(barrier *Barrier, at span, y, depth []float64) {
	for j := range y {
		margin := min(depth[j], (b.Upper[j]-b.Lower[j])/4)
		y[j] = min(max(y[j], b.Lower[j]+margin), b.Upper[j]-margin)
		for _, side := range []bound{{at.from + j, 1, b.Lower[j], margin / 2}, {at.from + j, -1, b.Upper[j], margin / 2}} {
			if margin > 0 && kernel.Finite(side.at) {
				barrier.bounds = append(barrier.bounds, side)
			}
		}
	}
}
