package coordinator

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/ability"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// summer adds up a job of the given rows over the whole tree. The sum, of the given
// length, is valid until the next call.
type summer interface {
	sum(ctx context.Context, job *reduce.Job, length, rows int) ([]float64, error)
	activity() Activity
}

// operator is what a method sees of a cluster. It turns each interface of package problems
// into its counterpart in package algorithms, and adds the ridge.
type operator struct {
	model    *sums.Model
	problem  problems.Problem // the model's, or what its survey returned
	surveyed bool
	sums     summer
	sampler  shard.Sampler
	drawn    algorithms.Batch
	counts   []uint32
	job      reduce.Job
	pull     [1024]float64 // the ridge's part of F, a block at a time

	constants []float64 // of a sums.Calibrated problem; zeros until they are found

	room     sums.Kind          // the last that held the sparse Jacobian
	sparsity []algorithms.Entry // the problem's, by row and column

	knownAt, known []float64 // an x, with the sum of F and the objective that came with the survey

	evaluations, rounds int // since Spent was last called
}

func newOperator(m *sums.Model, s summer) *operator {
	shards := len(m.ShardRows)
	return &operator{model: m, problem: m.Problem, sums: s, room: sums.Entries, constants: make([]float64, m.Constants), counts: make([]uint32, shards), job: reduce.Job{Nodes: []reduce.Span{{Hi: shards}}}}
}

func (o *operator) Dim() int { return o.model.Dim() }
func (o *operator) Len() int { return o.model.Len() }

// Abilities are the interfaces of package algorithms that the problem backs.
func (o *operator) Abilities() ability.Set {
	own := sums.AbilitiesOf(o.problem)
	kinked, mayJump := o.problem.(sums.Kinked)
	return ability.Set{
		Multiplier:     o.model.Offers(sums.Product),
		Linearizer:     o.model.Offers(sums.Jacobian) || o.model.Offers(sums.Entries) || own.Linearizer,
		Minimizer:      o.model.Offers(sums.Objective),
		Certifier:      own.Certifier,
		Preconditioner: own.Preconditioner,
		Scaler:         own.Scaler,
		Proximal:       own.Proximal,
		Smoothing:      mayJump && kinked.HasKinks(),
	}
}

func (o *operator) Spent() (evaluations, rounds int) {
	evaluations, rounds, o.evaluations, o.rounds = o.evaluations, o.rounds, 0, 0
	return evaluations, rounds
}

func (o *operator) Traits() algorithms.Traits {
	traits := sums.TraitsOf(o.problem)
	if traits.Ridge == nil {
		traits.Ridge = o.model.Ridge
	}
	if traits.Sparsity != nil {
		traits.Sparsity = o.withRidge(slices.Clip(traits.Sparsity))
	}
	traits.SparseJacobian = traits.SparseJacobian || o.sumsEntries()
	return traits
}

func (o *operator) Survey(ctx context.Context) error {
	surveyor, ok := o.problem.(problems.Surveyor)
	if !ok {
		return nil
	}
	total := o.ownTotal(ctx)
	surveyed, err := surveyor.Survey(func(kind int, input []float64, batch algorithms.Batch) ([]float64, error) {
		sum, err := total(kind, input, batch)
		if err == nil && batch.Size == 0 && o.model.Sums[int(sums.Own)+kind].WithValue {
			o.knownAt, o.known = kernel.Join(input[:o.Dim()]), kernel.Join(sum[:o.Dim()+1])
		}
		return sum, err
	})
	if err == nil {
		o.problem, o.surveyed = surveyed, true
	}
	return err
}

// total returns the raw sum over a batch. The input is x, and v after it.
func (o *operator) total(ctx context.Context, kind sums.Kind, x, v []float64, batch algorithms.Batch) ([]float64, error) {
	if known := o.known; known != nil && batch.Size == 0 && (kind == sums.Value || kind == sums.Objective) {
		if o.known = nil; slices.Equal(x, o.knownAt) {
			return known, nil
		}
	}
	o.job.Kind, o.job.Input, o.job.Counts = kind, append(append(append(kernel.Resize(o.job.Input, len(x)+len(v)+len(o.constants))[:0], x...), v...), o.constants...), nil
	if batch.Size > 0 {
		if batch != o.drawn {
			o.drawn = batch
			design.Counts(&o.sampler, o.counts, o.model.ShardRows, batch)
		}
		o.job.Counts, o.job.Seed, o.job.Draw = o.counts, batch.Seed, batch.Draw
	}
	o.job.Clustered = batch.Clustered
	rows := o.size(batch)
	sum, err := o.sums.sum(ctx, &o.job, o.model.Sums[kind].Length, rows)
	if err == nil && o.model.Sums[kind].Picks {
		rows = int(sum[len(sum)-1])
	}
	if p, ok := o.focuser(); ok {
		rows = min(rows, p.RowsRead())
	}
	o.evaluations, o.rounds = o.evaluations+rows, o.rounds+1
	return sum, err
}

func (o *operator) size(batch algorithms.Batch) int { return cmp.Or(batch.Size, o.Len()) }

func (o *operator) ownTotal(ctx context.Context) problems.Total {
	return func(kind int, input []float64, batch algorithms.Batch) ([]float64, error) {
		if own := o.model.Sums[sums.Own:min(len(o.model.Sums), int(sums.Entries))]; kind < 0 || kind >= len(own) || own[kind].Length == 0 || len(input)+len(o.constants) != own[kind].Input {
			return nil, fmt.Errorf("the problem asks for its sum %d with an input of %d entries, and its Sums list no such one", kind, len(input))
		}
		return o.total(ctx, sums.Own+sums.Kind(kind), input, nil, batch)
	}
}

// mean sets dst to the mean of a sum, plus the ridge's part at x.
func (o *operator) mean(dst, sum, x []float64, batch algorithms.Batch) {
	kernel.Binary(kernel.Mul, dst, sum[:len(dst)], []float64{1 / float64(o.size(batch))})
	for lo, ridge := 0, o.model.Ridge; lo < len(ridge); lo += len(o.pull) {
		hi := min(lo+len(o.pull), len(ridge))
		kernel.Binary(kernel.Chain, o.pull[:hi-lo], ridge[lo:hi], x[lo:hi])
		kernel.Binary(kernel.Add, dst[lo:hi], dst[lo:hi], o.pull[:hi-lo])
	}
}

func (o *operator) ridgeObjective(x []float64) (objective float64) {
	for j, ridge := range o.model.Ridge {
		objective += ridge * x[j] * x[j] / 2
	}
	return objective
}

func (o *operator) Eval(ctx context.Context, dst, x []float64, batch algorithms.Batch) error {
	if p, ok := o.focuser(); ok {
		_, err := p.Evaluate(dst, x, batch, o.ownTotal(ctx))
		return err
	}
	sum, err := o.total(ctx, sums.Value, x, nil, batch)
	if err == nil {
		o.mean(dst, sum, x, batch)
	}
	return err
}

func (o *operator) EvalPair(ctx context.Context, dst, x, w []float64, batch algorithms.Batch) error {
	sum, err := o.total(ctx, sums.Pair, x, w, batch)
	if o.evaluations += o.size(batch); err == nil {
		o.mean(dst[:len(x)], sum, x, batch)
		o.mean(dst[len(x):], sum[len(x):], w, batch)
	}
	return err
}

func (o *operator) Objective(ctx context.Context, dst, x []float64, batch algorithms.Batch) (float64, error) {
	if p, ok := o.focuser(); ok {
		return p.Evaluate(dst, x, batch, o.ownTotal(ctx))
	}
	sum, err := o.total(ctx, sums.Objective, x, nil, batch)
	if err != nil {
		return 0, err
	}
	o.mean(dst, sum, x, batch)
	return sum[len(x)]/float64(o.size(batch)) + o.ridgeObjective(x), nil
}

func (o *operator) Multiply(ctx context.Context, dst, x, v []float64, batch algorithms.Batch) error {
	sum, err := o.total(ctx, sums.Product, x, v, batch)
	if err == nil {
		o.mean(dst, sum, v, batch)
	}
	return err
}

func (o *operator) Certificate(ctx context.Context, x, f []float64) (float64, error) {
	return o.problem.(problems.Certifier).Certificate(x, f, o.ownTotal(ctx))
}

func (o *operator) Precondition(x, v []float64) error {
	return o.problem.(algorithms.Preconditioner).Precondition(x, v)
}

func (o *operator) Units(dst, x []float64, objective float64) {
	o.problem.(algorithms.Scaler).Units(dst, x, objective-o.ridgeObjective(x))
}

func (o *operator) Prox(x, step []float64) { o.problem.(algorithms.Proximal).Prox(x, step) }
