package coordinator

import (
	"context"
	"time"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/reduce"
)

// Round is one sum that a solve asked for.
type Round struct {
	Kind          uint32           // as the protocol numbers it; 0 is F
	Batch         algorithms.Batch // zero for all rows
	Input, Length int              // the entries that were broadcast, and those of the sum
	Rows          int              // that went into it
	Began, Ended  time.Time
}

// watched tells of each sum that an operator asks for.
type watched struct {
	summer
	operator *operator
	watch    func(Round)
}

// watchedBy leaves the operator as it is if watch is nil.
func (o *operator) watchedBy(watch func(Round)) *operator {
	if watch != nil {
		o.sums = watched{o.sums, o, watch}
	}
	return o
}

func (w watched) sum(ctx context.Context, job *reduce.Job, length, rows int) ([]float64, error) {
	round := Round{Kind: uint32(job.Kind), Input: len(job.Input), Length: length, Rows: rows, Began: time.Now()}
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
