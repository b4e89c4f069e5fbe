package problems

// newLeastSquares is ½(s + c − y)².
func newLeastSquares(b base) (Problem, error) {
	b.traits.Affine = true
	p := newCurve(b, curve{many: squaresBlock})
	p.inLabelUnits, p.onResiduals = true, true
	return p.problem(), b.needNumericLabel()
}

func squaresBlock(b *block, s []float64, bias float64) {
	s, curvatures := s[:len(b.labels)], b.memos[:len(b.labels)]
	for k, label := range b.labels {
		miss := s[k] + bias - label
		s[k], curvatures[k], b.labels[k] = miss, 1, miss*miss/2
	}
}
