package sets

import (
	"fmt"
	"math"
	"slices"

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

// LassoWeights gives each unknown the weight of its lasso, or 0 if it is free. It is nil if the region has any other factor.
func (r Region) LassoWeights(dim int) []float64 {
	weights := make([]float64, dim)
	for _, f := range r.factors {
		switch set := f.geometry.(type) {
		case Lasso:
			floats.AddConst(set.Weight, f.of(weights))
		case Free:
		default:
			return nil
		}
	}
	return weights
}

// ProxAt is the Projection that ends exactly at y, with the subgradient nearest to −f. The region must have LassoWeights.
func (r Region) ProxAt(scale, y, f []float64) *Projection {
	p := &Projection{Z: make([]float64, len(y)), Y: slices.Clone(y), Normal: r.LassoWeights(len(y))}
	moving := make([]float64, len(y))
	for j, weight := range p.Normal {
		if p.Normal[j] = min(max(-f[j], -weight), weight); y[j] != 0 {
			p.Normal[j], moving[j] = math.Copysign(weight, y[j]), 1
		}
		p.Z[j] = y[j] + p.Normal[j]*scale[j]*scale[j]
	}
	for _, part := range r.factors {
		if _, isFree := part.geometry.(Free); !isFree {
			p.Tangent = append(p.Tangent, face{factor: part, weights: part.of(moving)})
		}
	}
	return p
}
