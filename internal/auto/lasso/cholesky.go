package lasso

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// cholesky is the factor L of a matrix that gains and loses rows. Row i has its i+1 entries.
type cholesky struct {
	rows           [][]float64
	cosines, sines []float64
}

// forward replaces v by L⁻¹v.
func (c *cholesky) forward(v []float64) {
	for i, row := range c.rows {
		v[i] = (v[i] - kernel.Dot(row[:i], v[:i])) / row[i]
	}
}

// backward replaces v by L⁻ᵀv.
func (c *cholesky) backward(v []float64) {
	for i, row := range slices.Backward(c.rows) {
		v[i] /= row[i]
		floats.AddScaled(v[:i], -v[i], row[:i])
	}
}

// pivot turns a new last row of the matrix into that of L, but for the last entry. It returns the square of that.
func (c *cholesky) pivot(row []float64) float64 {
	last := len(c.rows)
	c.forward(row)
	return row[last] - kernel.Dot(row[:last], row[:last])
}

// push takes such a row over.
func (c *cholesky) push(row []float64, pivot float64) {
	row[len(c.rows)] = math.Sqrt(pivot)
	c.rows = append(c.rows, row)
}

// remove takes row and column k out of the matrix, by Givens rotations. It applies them to v too,
// so that if v was L⁻¹b, the result is the same for the new L and the rest of b.
func (c *cholesky) remove(k int, v []float64) []float64 {
	c.rows, c.cosines, c.sines = slices.Delete(c.rows, k, k+1), c.cosines[:0], c.sines[:0]
	for i := k; i < len(c.rows); i++ {
		row := c.rows[i]
		c.rotate(row[k:])
		length := math.Sqrt(row[i]*row[i] + row[i+1]*row[i+1])
		c.cosines, c.sines = append(c.cosines, row[i]/length), append(c.sines, row[i+1]/length)
		row[i], c.rows[i] = length, row[:i+1]
	}
	c.rotate(v[k:])
	return v[:len(c.rows)]
}

// rotate applies the rotations so far, each to the next two entries.
func (c *cholesky) rotate(v []float64) {
	carried, sines := v[0], c.sines[:len(c.cosines)]
	for l, cos := range c.cosines {
		sin, next := sines[l], v[l+1]
		v[l], carried = cos*carried+sin*next, cos*next-sin*carried
	}
	v[len(sines)] = carried
}
