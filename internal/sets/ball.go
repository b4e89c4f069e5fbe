package sets

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// Ball is ‖x − Centre‖ ≤ Radius.
type Ball struct {
	Centre []float64
	Radius float64
}

func (b Ball) Dim() int { return len(b.Centre) }

func (b Ball) Project(x []float64) {
	if distance := floats.Distance(x, b.Centre, 2); distance > b.Radius {
		for j, c := range b.Centre {
			x[j] = c + (x[j]-c)*(b.Radius/distance)
		}
	}
}

func (b Ball) check(int) error {
	if !(b.Radius >= 0) {
		return fmt.Errorf("a ball has radius %g: it must not be negative", b.Radius)
	}
	return nil
}

func (b Ball) step(x []float64, _ float64) { b.Project(x) }

// naturalMap takes an x that is on the sphere but for rounding to be on it, as that rounding may be far above f.
func (b Ball) naturalMap(dst, x, f []float64) {
	offset := vec.Sub(x, b.Centre)
	distance := kernel.Norm(offset)
	inside := b.Radius - distance
	if inside <= 4*kernel.Epsilon*(b.Radius+kernel.Norm(x)) {
		inside = 0
	}
	// beyond is ‖offset − f‖ − radius, without cancellation.
	length, size := floats.Distance(offset, f, 2), kernel.Norm(f)
	beyond := size*(size/(length+distance)) - 2*floats.Dot(offset, f)/(length+distance) - inside
	if copy(dst, f); beyond > 0 {
		floats.Scale((distance+inside)/length, dst)
		floats.AddScaled(dst, beyond/length, offset)
	}
}

func (b Ball) prox(y, normal, scale []float64) face {
	return withNormal(y, normal, scale, func() face { return b.projectScaled(y, scale) })
}

// projectScaled finds the multiplier λ of y − c = (z − c)/(1 + λ·scale²) by Newton's method on 1/‖y − c‖, which nears it from below.
func (b Ball) projectScaled(y, scale []float64) face {
	const maxSteps = 100
	offset := vec.Sub(y, b.Centre)
	if kernel.Norm(offset) <= b.Radius && b.Radius > 0 {
		return face{}
	}
	factors, normal := make([]float64, len(y)), make([]float64, len(y))
	for lambda, step := 0.0, 0; step < maxSteps && b.Radius > 0; step++ {
		for j := range y {
			factors[j] = 1 / (1 + lambda*scale[j]*scale[j])
			normal[j] = factors[j] * offset[j]
		}
		length, slope := kernel.Norm(normal), 0.0
		for j, v := range normal {
			slope += (v / length) * (v / length) * scale[j] * scale[j] * factors[j]
		}
		if !(length > b.Radius*(1+4*kernel.Epsilon)) {
			break
		}
		lambda += (length/b.Radius - 1) / slope
	}
	floats.AddTo(y, b.Centre, normal)
	b.Project(y)
	floats.Mul(normal, scale)
	return face{weights: factors, normal: normal, hardness: 1}
}

func (b Ball) moveInside(x, margin []float64) {
	capAll(margin, marginShare*b.Radius/math.Sqrt(float64(len(x))))
	Ball{b.Centre, b.Radius - kernel.Norm(margin)}.Project(x)
}

func (b Ball) enter(barrier *Barrier, at span, y, _ []float64) {
	if (Ball{b.Centre, b.Radius / 2}).Project(y); b.Radius > 0 {
		barrier.balls = append(barrier.balls, placed[Ball]{b, at})
	}
}

// slack is (r² − ‖y − c‖²)/2, with its gradient.
func (b Ball) slack(y []float64) (slack float64, gradient []float64) {
	gradient = vec.Sub(b.Centre, y)
	distance := kernel.Norm(gradient)
	return (b.Radius - distance) * (b.Radius + distance) / 2, gradient
}
