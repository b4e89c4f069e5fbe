package auto

import (
	"errors"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/state"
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

// batchSizes lists the batches on which the first step runs, if it is still to come and they pay.
func (s *Solver) batchSizes() (sizes []int) {
	solvedAtOnce := s.Affine && s.Linearize != nil && (s.JacobianRows == 0 || s.JacobianRows >= s.Len)
	if s.batched == 1 || solvedAtOnce || s.Certificate != nil || !(s.run.Relative(s.x, s.f) > max(warmStart, s.Tol)) {
		return nil
	}
	for size := s.Len / lastBatch; size >= max(firstRowsPerUnknown*s.dim, leastBatch, s.LeastBatch) && len(sizes) <= earlierBatches; size /= batchGrowth {
		sizes = slices.Insert(sizes, 0, size)
	}
	return sizes
}

// stepOnBatches runs the method on batches that grow, and moves to where that ends if F as a whole is the better for it.
func (s *Solver) stepOnBatches(sizes []int) (moved bool, err error) {
	s.batched = 1
	x, found := slices.Clone(s.x), new(linearization)
	for _, size := range sizes {
		if found, err = s.solveBatch(x, s.run.Draw(size), found); errors.As(err, new(*Stop)) {
			return false, nil // a batch may have no root where F has one
		} else if err != nil {
			return false, err
		}
	}
	next, err := s.evaluate(x)
	if err != nil {
		return false, err
	}
	better := next.objective+s.lasso(next.x) < s.objective+s.lasso(s.x)
	if math.IsNaN(s.objective) || s.penalised() {
		better = s.run.Relative(next.x, next.f) < s.run.Relative(s.x, s.f)
	}
	if !better || !next.finite() {
		s.run.Reject()
		return false, nil
	}
	s.moveTo(next)
	return true, nil
}

// inherit takes over the last batch's Jacobian if it was built column by column, which costs more than many steps.
func (s *Solver) inherit(from *linearization) {
	if s.Linearize != nil || from.standIn == nil {
		return
	}
	s.standIn, s.rows, s.draw, s.central, s.products = &standIn{Jacobian: from.standIn.Jacobian}, from.rows, from.draw, from.central, 0
	copy(s.builtAt, from.builtAt)
	copy(s.builtSteps, from.builtSteps)
	copy(s.resolution, from.resolution)
}

// solveBatch moves x towards the root of a batch, until what is left is within that root's own error.
func (s *Solver) solveBatch(x []float64, batch Batch, earlier *linearization) (*linearization, error) {
	inner := New(s.onBatch(batch), &batchRun{s.run, x}, x, make([]float64, s.dim), new(state.Registry))
	objective, err := inner.Eval(inner.f, x, Batch{})
	if err != nil {
		return nil, err
	}
	if !inner.finite() {
		return nil, &Stop{Kind: NotFinite}
	}
	inner.Start(objective)
	inner.batched = 1
	inner.inherit(earlier)
	noise := math.Sqrt(float64(s.dim) / float64(batch.Size))
	for range maxBatchSteps {
		if err := inner.Step(); err != nil {
			return nil, err
		}
		// In scaled coordinates a batch's root is off by about noise times the way that x has come.
		left := inner.theta * inverseNorm(inner.toU(inner.last), inner.scale)
		if inner.mu == 0 && left <= noise*inverseNorm(inner.toU(minus(x, s.x)), inner.scale) {
			break
		}
	}
	if inner.rows == batch.Size {
		inner.draw = int(batch.Draw)
	}
	return &inner.linearization, nil
}

// onBatch returns the problem whose components are those of a batch. Its own batches are drawn from all.
func (p *Problem) onBatch(batch Batch) *Problem {
	within := func(part Batch) Batch {
		if part.Size == 0 {
			return batch
		}
		return part
	}
	inner := *p
	inner.Len, inner.JacobianRows = batch.Size, min(p.JacobianRows, batch.Size)
	inner.Eval = func(dst, x []float64, part Batch) (float64, error) { return p.Eval(dst, x, within(part)) }
	if p.Multiply != nil {
		inner.Multiply = func(dst, x, v []float64, part Batch) error { return p.Multiply(dst, x, v, within(part)) }
	}
	if p.Linearize != nil {
		inner.Linearize = func(x []float64, part Batch, _ bool) (*Jacobian, error) { return p.Linearize(x, within(part), false) }
	}
	return &inner
}

// batchRun counts the work on a batch, and takes nothing that it finds for a fact about F.
type batchRun struct {
	Run
	x []float64
}

func (r *batchRun) Offer(_, _ []float64, _ float64) {}
func (r *batchRun) Best() []float64                 { return r.x }
func (r *batchRun) Compare(_, _, _, _ []float64)    {}
