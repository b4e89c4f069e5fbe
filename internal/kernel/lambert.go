package kernel

import "math"

// LambertW solves w·exp(w) = a for a in (0, 1], by Newton's method.
func LambertW(a float64) float64 {
	w := a
	for range 8 {
		w -= (w - a*math.Exp(-w)) / (1 + w)
	}
	return w
}
