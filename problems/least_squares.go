package problems

import "github.com/polyak-solver/polyak/internal/model"

// squaredLoss is ½(s + c − y)².
type squaredLoss struct{ intercept }

func newLeastSquares(b base) (model.Model, error) {
	c := newIntercept(b.Spec)
	b.info.Constant = true
	return newLinear(b, squaredLoss{c}, c.count, c.count, interceptName).withIntercept(), b.needNumericLabel()
}

func (l squaredLoss) value(r row, s float64, e, sum []float64) (coefficient, memo float64) {
	miss := s + l.offset(e) - r.label
	l.add(sum, miss)
	return miss, 0
}

func (l squaredLoss) slope(_ row, _ float64, _ []float64, d *derivatives) { l.curvature(d, 1) }
