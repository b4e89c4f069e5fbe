package problems

import (
	"fmt"
	"math"
)

// newPoisson is exp(s + c) − y(s + c).
func newPoisson(b base) (Problem, error) {
	b.traits.NoSolution = "some feature occurs only where the count is 0, so set --l2 above 0"
	p := newCurve(b, curve{mean: math.Exp, meanName: "mean", at: func(count, prediction float64) (loss, slope, curvature float64) {
		mean := math.Exp(prediction)
		return mean - count*prediction, mean - count, mean
	}})
	p.counts = true
	switch classes := b.encoding.Classes; {
	case b.encoding.TextLabel || len(classes) == 0:
	case classes[0].Value < 0:
		return nil, fmt.Errorf("label %q is %g in some row: a count must not be negative", b.encoding.LabelName, classes[0].Value)
	case len(classes) == 1 && classes[0].Value == 0 && b.Intercept:
		return nil, fmt.Errorf("label %q is 0 in every row, so no intercept is low enough", b.encoding.LabelName)
	}
	return p.problem(), b.needNumericLabel()
}
