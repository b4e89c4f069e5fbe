package algorithms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// coordinates is auto's change of variables x = Tu. In u the operator is TᵀF(Tu),
// which is monotone when F is, and its Jacobian has entries of order 1.
//
// T scales each unknown, and lets the shift unknowns (an intercept) move against the
// weights, which centres the features without touching the data. It is uniform on
// every simplex or ball, so that it commutes with the projection.
type coordinates struct {
	scale []float64
	mean  []float64 // of each feature; empty if nothing absorbs a shift
	shift []int
}

// toX sets dst to Tu.
func (c *coordinates) toX(dst, u []float64) {
	floats.MulTo(dst, c.scale, u)
	c.shear(dst, -1)
}

// toU turns a difference of points d into T⁻¹d.
func (c *coordinates) toU(d []float64) {
	c.shear(d, 1)
	floats.Div(d, c.scale)
}

func (c *coordinates) shear(d []float64, sign float64) {
	offset := sign * floats.Dot(c.mean, d[:len(c.mean)])
	for _, k := range c.shift {
		d[k] += offset
	}
}

// force turns a value of F into Tᵀf. f may cover only the leading unknowns.
func (c *coordinates) force(f []float64) {
	floats.AddScaled(f[:len(c.mean)], -c.overShift(f), c.mean)
	floats.Mul(f, c.scale[:len(f)])
}

func (c *coordinates) overShift(f []float64) float64 {
	sum := 0.0
	for _, k := range c.shift {
		sum += f[k]
	}
	return sum
}

// transform turns the leading k × k corner of J into that of TᵀJT.
func (c *coordinates) transform(jacobian []float64, k int) {
	shiftRows := make([]float64, k)
	for i := range k {
		c.force(jacobian[i*k:][:k])
	}
	for _, i := range c.shift {
		floats.Add(shiftRows, jacobian[i*k:][:k])
	}
	for i := range k {
		row := jacobian[i*k:][:k]
		if i < len(c.mean) {
			floats.AddScaled(row, -c.mean[i], shiftRows)
		}
		floats.Scale(c.scale[i], row)
	}
}

// centredDiagonal turns the diagonal of J into what it is with centred features.
// cross is the sum of the shift columns of J.
func (c *coordinates) centredDiagonal(diagonal, cross []float64) {
	mass := c.overShift(cross)
	for j, m := range c.mean {
		// What is left of a constant feature is rounding error, and no guide to its scale.
		if centred := diagonal[j] - m*(2*cross[j]-m*mass); centred > 1e-13*diagonal[j] {
			diagonal[j] = centred
		}
	}
}

func (c *coordinates) fitMean(cross []float64) {
	if mass := c.overShift(cross); mass > 0 {
		floats.ScaleTo(c.mean, 1/mass, cross[:len(c.mean)])
	}
}

// fitDiagonal chooses T so that the diagonal of TᵀJT is 1.
func (c *coordinates) fitDiagonal(diagonal, cross []float64) {
	c.fitMean(cross)
	c.centredDiagonal(diagonal, cross)
	for j, d := range diagonal {
		c.scale[j] = inverseRoot(d)
	}
}

// fitMatrix is Ruiz's equilibration, kept symmetric. It serves a skew J too.
func (c *coordinates) fitMatrix(jacobian []float64) {
	k := len(c.scale)
	largest := make([]float64, k)
	for range 12 {
		clear(largest)
		for i := range k {
			for j, v := range jacobian[i*k:][:k] {
				v = math.Abs(v) * c.scale[i] * c.scale[j]
				largest[i], largest[j] = max(largest[i], v), max(largest[j], v)
			}
		}
		for j, v := range largest {
			c.scale[j] *= inverseRoot(v)
		}
	}
}

// levelOver gives each factor that couples its entries one scale, their geometric mean.
func (c *coordinates) levelOver(set Set) {
	eachFactor(set, 0, func(factor Set, from, to int) {
		if separable(factor) {
			return
		}
		logs := 0.0
		for _, s := range c.scale[from:to] {
			logs += math.Log(s)
		}
		fill(c.scale[from:to], math.Exp(logs/float64(to-from)))
	})
}

// inverseRoot is 1/√v, or 1 where v says nothing of the scale.
func inverseRoot(v float64) float64 {
	if v > 1e-300 && kernel.Finite(v) {
		return 1 / math.Sqrt(v)
	}
	return 1
}

func fill(v []float64, value float64) {
	for j := range v {
		v[j] = value
	}
}
