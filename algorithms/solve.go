package algorithms

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// checkEvery is the passes between two residual checks of a mini-batch method, so
// that checks take at most a fifth of the work.
const checkEvery = 4

// Solve runs a method on op. Stopping short of the tolerance is no error: read
// Result.Status. With bad settings the Result is nil. If ctx ends or op fails, the
// error comes with the Result of the last whole update.
func Solve(ctx context.Context, op Operator, settings Settings) (*Result, error) {
	r, err := newRun(ctx, op, settings)
	if err != nil {
		return nil, err
	}
	entry, _ := findMethod(r.Method)
	m := entry.build(r)
	if r.Resume != nil {
		if err := r.load(r.Resume); err != nil {
			return nil, err
		}
	} else if err := r.begin(m); err != nil {
		return r.finish(err)
	}
	r.budgeted = true
	err = r.iterate(m)
	r.budgeted = false

	// The work of an update that was cut short still counts.
	evaluations, rounds := r.evaluations, r.rounds
	r.rollBack()
	r.evaluations, r.rounds = evaluations, rounds
	result, err := r.finish(err)
	result.State = r.saved
	return result, err
}

// begin measures the reference residual and leaves F(x) in r.fx.
func (r *run) begin(m method) error {
	r.defaultStart(r.x)
	if r.X0 != nil {
		if err := r.eval(r.fx, r.x, Batch{}); err != nil {
			return err
		}
		if atDefault := r.naturalResidual(r.x, r.fx); kernel.Finite(atDefault) {
			r.reference, r.fDefault = atDefault, slices.Clone(r.fx)
		}
		copy(r.x, r.X0)
		r.project(r.x)
	}
	copy(r.answer, r.x)
	if err := r.measure(r.fx); err != nil {
		return err
	}
	r.reference = max(r.reference, r.residual)
	err := m.start()
	r.fDefault = nil
	return err
}

// iterate returns nil on convergence, and otherwise the reason to stop.
func (r *run) iterate(m method) error {
	for {
		r.snapshot()
		if r.Observe != nil {
			r.Observe(r.progress())
		}
		if r.converged() {
			return nil
		}
		if r.Save != nil {
			if err := r.Save(r.saved); err != nil {
				return err
			}
		}
		if r.MaxIter != 0 && r.iterations >= r.MaxIter {
			return stopf(Budget, "reached the limit of %d iterations", max(r.MaxIter, 0))
		}
		r.residual = math.NaN()
		if err := m.step(); err != nil {
			return err
		}
		r.iterations++
		if !kernel.Finite(kernel.Norm(r.x)) {
			return stopf(Diverged, "x overflowed in update %d; try a smaller step or a line search", r.iterations)
		}
		if math.IsNaN(r.residual) && r.evaluations-r.checkedAt >= checkEvery*r.n {
			if err := r.measure(r.work); err != nil {
				return err
			}
		}
		if r.relative() > 1e100 {
			return stopf(Diverged, "the residual grew %.1e-fold; try a smaller step or a line search", r.relative())
		}
	}
}

func (r *run) tol() float64 { return max(r.Tol, 0) }

func (r *run) converged() bool { return r.relative() <= r.tol() && r.scaled <= r.tol() }

func (r *run) relative() float64 { return ratio(r.residual, r.reference) }

// ratio is a/b, with 0/0 = 0.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}

func (r *run) checkBudget() error {
	if r.MaxPasses > 0 && r.passes() >= r.MaxPasses {
		return stopf(Budget, "reached the limit of %g passes", r.MaxPasses)
	}
	if r.MaxTime > 0 && time.Since(r.began) >= r.MaxTime {
		return stopf(Budget, "reached the time limit of %v", r.MaxTime)
	}
	return nil
}

func (r *run) finish(cause error) (*Result, error) {
	var short *stop
	if errors.As(cause, &short) && math.IsNaN(r.residual) && r.iterations > 0 {
		if err := r.measure(r.work); err != nil && short.status != Diverged {
			cause = err
		}
	}
	result := &Result{Progress: r.progress(), Preconditioner: r.preconditioner}
	if r.worstCosine < 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"F is not monotone: at two of the points visited, ⟨F(x) − F(y), x − y⟩ = %.2g·‖F(x) − F(y)‖‖x − y‖. "+
				"No guarantee holds; check the signs (a maximiser takes minus its gradient)", r.worstCosine))
	}
	switch {
	case r.converged():
		result.Status = Converged
		result.Message = fmt.Sprintf("relative residual %.3g ≤ tolerance %g", r.relative(), r.tol())
	case errors.As(cause, &short):
		result.Status, result.Message = short.status, r.shortfall()+short.cause
	case r.ctx.Err() != nil:
		result.Status, result.Message = Interrupted, context.Cause(r.ctx).Error()
		return result, context.Cause(r.ctx)
	default:
		result.Status, result.Message = Failed, cause.Error()
		return result, cause
	}
	return result, nil
}

func (r *run) shortfall() string {
	switch {
	case r.relative() > r.tol():
		return fmt.Sprintf("relative residual %.3g > tolerance %g: ", r.relative(), r.tol())
	case r.scaled > r.tol():
		return fmt.Sprintf("relative residual %.3g, but %.3g in scaled coordinates > tolerance %g: ", r.relative(), r.scaled, r.tol())
	}
	return ""
}

func (r *run) progress() Progress {
	return Progress{
		Iterations: r.iterations, Passes: r.passes(), Rounds: r.rounds, Rejected: r.rejected,
		Gamma: r.reportedGamma, Alpha: r.reportedAlpha,
		X: r.answer, Iterate: r.x,
		Residual: r.residual, Relative: r.relative(),
	}
}
