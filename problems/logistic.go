package problems

import (
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/score"
)

// logisticLoss is log(1 + exp(−y(s + c))).
type logisticLoss struct {
	intercept
	positive float64
}

func newLogistic(b base) (model.Model, error) {
	c := newIntercept(b.Spec)
	return newLinear(b, logisticLoss{c, b.positive.Value}, c.count, c.count, interceptName).withIntercept(), nil
}

func (l logisticLoss) value(r row, s float64, e, sum []float64) (coefficient, memo float64) {
	y := sign(r.label, l.positive)
	wrong, curvature := score.Sigmoid(-y * (s + l.offset(e)))
	l.add(sum, -y*wrong)
	return -y * wrong, curvature
}

func (l logisticLoss) slope(_ row, curvature float64, _ []float64, d *derivatives) {
	l.curvature(d, curvature)
}
