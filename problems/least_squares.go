package problems

// newLeastSquares is ½(s + c − y)².
func newLeastSquares(b base) (Problem, error) {
	b.traits.Affine = true
	p := newCurve(b, curve{at: func(label, prediction float64) (loss, slope, curvature float64) {
		miss := prediction - label
		return miss * miss / 2, miss, 1
	}})
	p.inLabelUnits = true
	return p.problem(), b.needNumericLabel()
}
