package sim

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

const rowsPerShard = 2

var (
	errChanged = errors.New("the shard was changed")
	errCrashed = errors.New("the program crashed")
)

// toy is one machine's copy of a problem, and its sums.Store.
type toy struct {
	shards, dim int
	hidden      []bool // by shard; nil sees all

	sums []problems.Sum // in place of its own, if not nil

	spoilt  int  // the shard whose file is overwritten, or −1
	midSum  bool // that will happen while it is read
	noticed bool
}

func (t *toy) Has(i int) bool { return t.hidden == nil || !t.hidden[i] }

func (t *toy) Shard(i int) (*shard.Shard, error) {
	if i == t.spoilt && t.noticed || !t.Has(i) {
		return nil, &model.ShardError{Shard: i, Err: errChanged}
	}
	return nil, nil
}

func (t *toy) Revision(i int) int {
	if i != t.spoilt || t.midSum {
		return 0
	}
	t.noticed = true
	return 1
}

// add touches a few entries for each row, by amounts of very different sizes.
func (t *toy) add(sum, input []float64, rows []int) error {
	i := rows[0] / rowsPerShard
	if _, err := t.Shard(i); err != nil {
		return err
	}
	if i == t.spoilt {
		sum[0], t.midSum = 1, false
	}
	for _, row := range rows {
		for k := range 3 {
			key := model.Mix(uint64(3*row + k))
			sum[int(key>>40)%len(sum)*min(k, 1)] += math.Ldexp(input[int(key>>20)%len(input)], int(key%40)-20)
		}
	}
	return nil
}

func (t *toy) model() *sums.Model {
	full := func(sum, input []float64, rows []int) error {
		floats.AddScaled(sum, float64(rows[0]+1)/7, input[:len(sum)])
		return t.add(sum, input, rows)
	}
	m := &sums.Model{Identity: model.Identity{Name: "toy", Fingerprint: "toy"}, Store: t, ShardRows: slices.Repeat([]int{rowsPerShard}, t.shards), Sums: t.sums}
	if m.Sums == nil {
		m.Sums = []problems.Sum{{Input: t.dim, Length: t.dim, Add: full}, {Input: 2 * t.dim, Length: t.dim, Add: t.add}}
	}
	return m
}

// progress is a run's state, and so its checkpoint. Each sum decides the next.
type progress struct {
	step int
	x    []float64
}

func (t *toy) start() progress {
	x := make([]float64, 2*t.dim)
	for j := range x {
		x[j] = math.Sqrt(float64(j + 2))
	}
	return progress{x: x}
}

// job is a full pass for a dense sum or, every third step if batches are wanted, a batch for a sparse one.
func (t *toy) job(p progress, batches bool) *reduce.Job {
	job := &reduce.Job{Input: p.x[:t.dim], Nodes: []reduce.Span{{Hi: t.shards}}}
	if batches && p.step%3 == 2 {
		job.Kind, job.Input, job.Counts, job.Draw = sums.Pair, p.x, make([]uint32, t.shards), uint64(p.step)
		new(shard.Sampler).Counts(job.Counts, slices.Repeat([]int{rowsPerShard}, t.shards), 2*t.shards, 0, job.Draw)
	}
	return job
}

func (p progress) next(sum []float64) progress {
	x := slices.Clone(p.x)
	x[p.step%len(x)] = 1 + math.Abs(math.Mod(sum[0], 1))
	return progress{p.step + 1, x}
}

// calm gives the sums of the run in one process, as they are asked for.
type calm struct {
	toy
	engine *reduce.Engine
	sum    []float64
}

func newCalm(shards, dim int) *calm {
	c := &calm{toy: toy{shards: shards, dim: dim, spoilt: -1}}
	c.engine = reduce.NewEngine(c.model(), 1)
	return c
}

func (c *calm) agrees(job *reduce.Job, sum []float64) bool {
	c.sum = kernel.Resize(c.sum, len(sum))
	return c.engine.Sum(context.Background(), c.sum, job) == nil &&
		slices.EqualFunc(sum, c.sum, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) })
}
