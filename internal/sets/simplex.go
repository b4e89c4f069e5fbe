package sets

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// Simplex is x ≥ 0 with Σx = Total.
type Simplex struct {
	Size  int
	Total float64
}

func (s Simplex) Dim() int { return s.Size }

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

func (s Simplex) check(int) error {
	if !(s.Total > 0) || math.IsInf(s.Total, 1) {
		return fmt.Errorf("a simplex has the total %g: it must be finite and not negative", s.Total)
	}
	return nil
}

func (s Simplex) contains(x []float64) bool {
	return !(floats.Min(x) < 0 || math.Abs(floats.Sum(x)/s.Total-1) > 64*kernel.Epsilon)
}

func (s Simplex) step(x []float64, _ float64)    { s.Project(x) }
func (s Simplex) naturalMap(dst, x, f []float64) { plainNaturalMap(s, dst, x, f) }

func (s Simplex) prox(y, normal, scale []float64) face {
	return withNormal(y, normal, scale, func() face {
		return face{weights: s.projectScaled(y, scale), normal: scale, hardness: 1}
	})
}

// projectScaled is Michelot's algorithm with weights. It returns 1 for each unknown in the support.
func (s Simplex) projectScaled(y, scale []float64) (support []float64) {
	support = vec.Filled(len(y), 1)
	// The second round takes off what cancellation left of the first.
	for round, shrunk := 0, true; round < 2 || shrunk; round++ {
		excess, weight := -s.Total, 0.0
		for j, inside := range support {
			excess, weight = excess+inside*y[j], weight+inside*scale[j]*scale[j]
		}
		left, largest := 0, -1
		for j := range y {
			if y[j] = support[j] * (y[j] - excess*(scale[j]*scale[j]/weight)); support[j] == 1 {
				if left++; largest < 0 || y[j] > y[largest] {
					largest = j
				}
			}
		}
		shrunk = false
		for j := range y {
			if y[j] < 0 && left > 1 && j != largest {
				y[j], support[j], shrunk, round = 0, 0, true, -1
			}
		}
	}
	for j := range y {
		y[j] = max(y[j], 0)
	}
	return support
}

func (s Simplex) moveInside(x, margin []float64) {
	capAll(margin, marginShare*s.Total/float64(len(x)))
	largest := floats.MaxIdx(x)
	for j := range x {
		if x[j] < margin[j] {
			x[largest], x[j] = x[largest]-(margin[j]-x[j]), margin[j]
		}
	}
}

// level is the constant in f that the multiplier of the sum takes up.
func (s Simplex) level(x, f []float64) float64 { return floats.Dot(x, f) / s.Total }

func (s Simplex) enter(barrier *Barrier, at span, y, _ []float64) {
	for j := range y {
		y[j] = (y[j] + s.Total/float64(len(y))) / 2
		barrier.bounds = append(barrier.bounds, bound{unknown: at.from + j, sign: 1})
	}
	barrier.simplices = append(barrier.simplices, placed[Simplex]{s, at})
}
