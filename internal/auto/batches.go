package auto

import (
	"errors"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/auto/termination"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// The first batch has enough rows for each unknown that its root resembles that of F.
	firstRowsPerUnknown, leastBatch = 16, 1024
	// Each batch is this many times the last, and so halves the error.
	batchGrowth = 4
	// The last is this many times smaller than n. From there on a pass gains more than a larger batch.
	lastBatch = 16
	// The earlier ones are no more than this many, as each costs a few rounds.
	earlierBatches = 2

	maxBatchSteps = 8
	// A start whose relative residual is below this is likely as good as a batch's root.
	warmStart = 0.1
)

// batches makes the first step, by Newton's method on batches that grow.
type batches struct {
	problem *problem.Problem
	run     Run
	done    int // 1 once that step is past
}

func (b *batches) register(p *problem.Problem, run Run, kept *state.Registry) {
	b.problem, b.run = p, run
	kept.Count("auto/batched", &b.done)
}

func (b *batches) reset() { b.done = 0 }

// sizes lists the batches, if their step is still to come and they pay.
func (b *batches) sizes(at problem.Point) (sizes []int) {
	p := b.problem
	solvedAtOnce := p.Affine && p.Linearize != nil && (p.JacobianRows == 0 || p.JacobianRows >= p.Len)
	if b.done == 1 || solvedAtOnce || p.Certificate != nil || !(p.Relative(at) > max(warmStart, p.Tol)) {
		return nil
	}
	for size := p.Len / lastBatch; size >= max(firstRowsPerUnknown*p.Dim, leastBatch, p.LeastBatch) && len(sizes) <= earlierBatches; size /= batchGrowth {
		sizes = slices.Insert(sizes, 0, size)
	}
	return sizes
}

// solve returns where the batches lead, if F as a whole is the better for it.
func (b *batches) solve(start problem.Point, sizes []int) (problem.Point, error) {
	b.done = 1
	p, x := b.problem, slices.Clone(start.X)
	var last *newton
	for _, size := range sizes {
		inner := newNewton(p.OnBatch(b.run.Draw(size)), batchRun{b.run, x}, x, make([]float64, p.Dim), new(state.Registry))
		objective, err := inner.problem.Eval(inner.at.F, x, problem.Batch{})
		if err != nil || !inner.at.Finite() {
			return problem.Point{}, err
		}
		if inner.start(objective); last != nil {
			inner.jacobian.Inherit(last.jacobian)
		}
		last = inner
		if err := solveBatch(inner, start.X); errors.As(err, new(*termination.Stop)) {
			return problem.Point{}, nil // a batch may have no root where F has one
		} else if err != nil {
			return problem.Point{}, err
		}
	}
	next, err := p.Evaluate(x)
	if err != nil {
		return problem.Point{}, err
	}
	better := p.Merit(next) < p.Merit(start)
	if math.IsNaN(p.Merit(start)) {
		better = p.Relative(next) < p.Relative(start)
	}
	if !better || !next.Finite() {
		b.run.Reject(1)
		return problem.Point{}, nil
	}
	return next, nil
}

// solveBatch steps towards the root of a batch, until what is left is within that root's own error.
func solveBatch(n *newton, start []float64) error {
	// In scaled coordinates that root is off by about this share of the way that x has come.
	samplingError := math.Sqrt(float64(n.problem.Dim) / float64(n.problem.Len))
	length := func(move []float64) float64 { return vec.NormDiv(n.model.FromX(move), n.model.Scale) }
	for range maxBatchSteps {
		if err := n.step(); err != nil {
			return err
		}
		left := n.strategy.Contraction() * length(n.strategy.LastStep())
		if n.strategy.Mu() == 0 && left <= samplingError*length(vec.Sub(n.at.X, start)) {
			break
		}
	}
	return nil
}

// batchRun counts the work on a batch, and takes nothing that it finds for a fact about F.
type batchRun struct {
	Run
	x []float64
}

func (batchRun) Offer(problem.Point, float64) {}
func (batchRun) Compare(_, _ problem.Point)   {}
func (r batchRun) Best() []float64            { return r.x }
