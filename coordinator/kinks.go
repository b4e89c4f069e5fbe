package coordinator

import (
	"context"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/sums"
)

// focuser is the problem, once it has been surveyed, if it has kinks and sums of its own for them.
func (o *operator) focuser() (sums.Focuser, bool) {
	p, ok := o.problem.(sums.Focuser)
	return p, ok && o.problem.(sums.Kinked).HasKinks()
}

// Smooth, Drift and Focus are those of smoothing.Operator. They need the survey.
func (o *operator) Smooth(tau float64) bool { return o.problem.(sums.Smoothable).Smooth(tau) }

func (o *operator) Drift(ctx context.Context, dst, x []float64, batch problem.Batch) error {
	return o.problem.(sums.Smoothable).Drift(dst, x, algorithms.Batch(batch), o.ownTotal(ctx))
}

func (o *operator) Focus(ctx context.Context, x []float64) (rows int, err error) {
	if p, ok := o.focuser(); ok {
		return p.Focus(x, o.ownTotal(ctx))
	}
	return o.Len(), nil
}
