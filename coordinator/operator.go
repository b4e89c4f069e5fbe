package coordinator

import (
	"context"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/shard"
)

// summer adds up a job of the given rows over the whole tree. The sum, of the given
// length, is valid until the next call.
type summer interface {
	sum(ctx context.Context, job *reduce.Job, length, rows int) ([]float64, error)
	activity() Activity
}

// operator is what a method sees of a cluster.
type operator struct {
	model   model.Model
	sums    summer
	sampler shard.Sampler
	drawn   algorithms.Batch
	counts  []uint32
	job     reduce.Job
}

func newOperator(m model.Model, sums summer) *operator {
	shards := len(m.Info().ShardRows)
	return &operator{model: m, sums: sums, counts: make([]uint32, shards), job: reduce.Job{Nodes: []reduce.Span{{Hi: shards}}}}
}

func (o *operator) Dim() int                   { return o.model.Dim() }
func (o *operator) Len() int                   { return o.model.Len() }
func (o *operator) Structure() model.Structure { return o.model.Info().Structure }

func (o *operator) Eval(ctx context.Context, dst, x []float64, batch algorithms.Batch) error {
	return o.Apply(ctx, model.Value, dst, x, nil, batch)
}

func (o *operator) Apply(ctx context.Context, kind model.Kind, dst, x, v []float64, batch algorithms.Batch) error {
	sum, rows, err := o.total(ctx, kind, x, v, batch)
	if err != nil {
		return err
	}
	if kind == model.Pair {
		o.model.Finish(model.Value, dst[:len(x)], sum[:len(sum)/2], x, nil, rows)
		o.model.Finish(model.Value, dst[len(x):], sum[len(sum)/2:], v, nil, rows)
		return nil
	}
	o.model.Finish(kind, dst, sum, x, v, rows)
	return nil
}

// total returns the raw sum over a batch, and how many rows that has.
func (o *operator) total(ctx context.Context, kind model.Kind, x, v []float64, batch algorithms.Batch) ([]float64, int, error) {
	o.job.Kind, o.job.X, o.job.V, o.job.Counts = kind, x, v, nil
	rows := o.Len()
	if batch.Size > 0 {
		if batch != o.drawn {
			o.drawn = batch
			o.sampler.Counts(o.counts, o.model.Info().ShardRows, batch.Size, batch.Seed, batch.Draw)
		}
		o.job.Counts, o.job.Seed, o.job.Draw, rows = o.counts, batch.Seed, batch.Draw, batch.Size
	}
	sum, err := o.sums.sum(ctx, &o.job, reduce.SumLen(o.model, kind), rows)
	return sum, rows, err
}
