package coordinator

import (
	"context"
	"time"

	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
)

// watched tells of each sum that an operator asks for.
type watched struct {
	summer
	operator *operator
	watch    func(sums.Round)
}

// watchedBy leaves the operator as it is if watch is nil.
func (o *operator) watchedBy(watch func(sums.Round)) *operator {
	if watch != nil {
		o.sums = watched{o.sums, o, watch}
	}
	return o
}

func (w watched) sum(ctx context.Context, job *reduce.Job, length, rows int) ([]float64, error) {
	round := sums.Round{Kind: job.Kind, Input: len(job.Input), Length: length, Rows: rows, Began: time.Now()}
	if len(job.Counts) > 0 {
		round.Batch = w.operator.drawn
	}
	sum, err := w.summer.sum(ctx, job, length, rows)
	if round.Ended = time.Now(); err == nil && w.operator.model.Sums[job.Kind].Picks {
		round.Rows = int(sum[length-1])
	}
	w.watch(round)
	return sum, err
}
