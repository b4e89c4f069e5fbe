package design

import "gonum.org/v1/gonum/floats"

// Shift is weights whose columns are centred, and the intercepts that take up their means.
type Shift struct {
	Weights    []int // places in x; nil if they follow each other from First
	First      int
	Means      []float64 // of their columns
	Intercepts []int
	Sign       float64 // with which the intercepts enter
}

// Centring is the algorithms.Basis in which no column has a mean. No intercept may be among the weights.
type Centring []Shift

func (c Centring) ToX(u []float64) { c.shear(u, -1) }
func (c Centring) ToU(x []float64) { c.shear(x, 1) }

func (c Centring) shear(v []float64, sign float64) {
	for _, s := range c {
		change := 0.0
		if s.Weights == nil {
			change = floats.Dot(s.Means, v[s.First:][:len(s.Means)])
		}
		for k, j := range s.Weights {
			change += s.Means[k] * v[j]
		}
		for _, j := range s.Intercepts {
			v[j] += sign * s.Sign * change
		}
	}
}

func (c Centring) Force(f []float64) {
	for _, s := range c {
		sum := 0.0
		for _, j := range s.Intercepts {
			sum += s.Sign * f[j]
		}
		if s.Weights == nil {
			floats.AddScaled(f[s.First:][:len(s.Means)], -sum, s.Means)
		}
		for k, j := range s.Weights {
			f[j] -= s.Means[k] * sum
		}
	}
}
