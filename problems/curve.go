package problems

import "github.com/polyak-solver/polyak/internal/kernel"

// curve is a convex loss of the label and of the prediction s + c, where c is an optional
// intercept. A new regression or classifier needs only to fill in at and mean.
type curve struct {
	// at returns the loss and its first two derivatives. A classifier's label is ±1.
	at func(label, prediction float64) (loss, slope, curvature float64)
	// many, if set, does the same for a block. It turns s into the slopes at s + bias, leaves
	// the curvatures in the memos, and turns the labels into the losses if those are wanted.
	many func(b *block, s []float64, bias float64)
	// mean turns a prediction into the estimate of the label that is called meanName. nil leaves it as it is.
	mean     func(prediction float64) float64
	meanName string

	intercept
}

// newCurve makes the problem of a curve.
func newCurve(b base, c curve) *linear {
	c.intercept = newIntercept(b.Spec)
	p := newLinear(b, &c, c.count, interceptName).withIntercept()
	p.minimises, p.mean, p.meanName = true, c.mean, c.meanName
	return p
}

func (c *curve) values(b *block, s, e, sum []float64) (objective float64) {
	bias := c.bias(e)
	if c.many != nil {
		c.many(b, s, bias)
	} else {
		for k, label := range b.labels {
			b.labels[k], s[k], b.memos[k] = c.at(label, s[k]+bias)
		}
	}
	for k := 0; k < len(s) && b.weights != nil; k++ {
		s[k], b.labels[k] = b.weight(k)*s[k], b.weight(k)*b.labels[k]
	}
	if b.wantLoss {
		objective = kernel.Sum(b.labels)
	}
	c.add(sum, s)
	return objective
}

func (c *curve) products(s *linearSummer, _ []int32, curvatures, ds []float64) {
	bias := c.bias(s.de)
	for k, curvature := range curvatures[:len(ds)] {
		ds[k] = curvature * (ds[k] + bias)
	}
	c.add(s.sumE, ds)
}

func (c *curve) slope(_ row, curvature float64, _ []float64, d *derivatives) {
	c.curvature(d, curvature)
}

// intercept is the optional first extra of a loss.
type intercept struct{ count int }

func newIntercept(spec Spec) intercept {
	if spec.Intercept {
		return intercept{1}
	}
	return intercept{}
}

func (c intercept) bias(e []float64) float64 {
	if c.count == 0 {
		return 0
	}
	return e[0]
}

// add gives the intercept its part of F, as a feature that is always 1.
func (c intercept) add(sum, coefficients []float64) {
	if c.count == 1 {
		sum[0] += kernel.Sum(coefficients)
	}
}

func (c intercept) curvature(d *derivatives, h float64) {
	d.touched, d.ss, d.se[0], d.es[0], d.ee[0][0] = c.count, h, h, h, h
}

func interceptName(int) string { return "intercept" }
