package problems

import (
	"fmt"

	"github.com/polyak-solver/polyak/internal/model"
)

// robustLoss is n((s − z)² − λ(z − y)²), minimised over v and maximised over the
// row's own z. The mean over rows is the paper's robust least-squares game.
type robustLoss struct{ n, lambda float64 }

func newRobustLS(b base) (model.Model, error) {
	b.info.Constant = true
	name := func(k int) string { return fmt.Sprint("z", k+1) }
	return newLinear(b, robustLoss{float64(b.Len()), b.Lambda}, b.Len(), 0, name), b.needNumericLabel()
}

func (l robustLoss) value(r row, s float64, z, sum []float64) (coefficient, memo float64) {
	coefficient = 2 * l.n * (s - z[r.index])
	sum[r.index] += coefficient + 2*l.n*l.lambda*(z[r.index]-r.label)
	return coefficient, 0
}

func (l robustLoss) slope(r row, _ float64, _ []float64, d *derivatives) {
	d.touched, d.slot[0] = 1, r.index
	d.ss, d.se[0], d.es[0], d.ee[0][0] = 2*l.n, -2*l.n, 2*l.n, 2*l.n*(l.lambda-1)
}

func (robustLoss) offset([]float64) float64 { return 0 }
