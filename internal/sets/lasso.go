package sets

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Lasso is the penalty Weight·‖x‖₁. As a set it is the whole space.
type Lasso struct {
	Size   int
	Weight float64
}

func (l Lasso) Dim() int                  { return l.Size }
func (Lasso) Project([]float64)           {}
func (Lasso) moveInside(_, _ []float64)   {}
func (l Lasso) value(x []float64) float64 { return l.Weight * floats.Norm(x, 1) }

func (l Lasso) check(int) error {
	if !(l.Weight >= 0) || math.IsInf(l.Weight, 1) {
		return fmt.Errorf("a lasso has the weight %g: it must be finite and not negative", l.Weight)
	}
	return nil
}

func (l Lasso) shrink(x, step float64) float64 { return x - min(max(x, -step*l.Weight), step*l.Weight) }

func (l Lasso) step(x []float64, length float64) {
	for j := range x {
		x[j] = l.shrink(x[j], length)
	}
}

func (l Lasso) naturalMap(dst, x, f []float64) {
	for j := range dst {
		dst[j] = min(max(x[j], f[j]-l.Weight), f[j]+l.Weight)
	}
}

func (l Lasso) prox(y, normal, scale []float64) face {
	moving := make([]float64, len(y))
	for j, s := range scale {
		// The normal is exact where z − y would lose it to rounding.
		if y[j], normal[j] = l.shrink(y[j], s*s), min(max(y[j]/s/s, -l.Weight), l.Weight); y[j] != 0 {
			moving[j] = 1
		}
	}
	return face{weights: moving}
}

// guess starts at x itself, from where the zeros with the largest residual are the first to move.
func (l Lasso) guess(z, x, scale []float64) {
	for j, s := range scale {
		if z[j] = 0; x[j] != 0 {
			z[j] = x[j] + math.Copysign(l.Weight*s*s, x[j])
		}
	}
}

func (l Lasso) enter(barrier *Barrier, at span, _, _ []float64) {
	for j := at.from; j < at.to && l.Weight > 0; j++ {
		barrier.absolutes = append(barrier.absolutes, absolute{j, l.Weight})
	}
}
