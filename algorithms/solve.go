package algorithms

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// checkEvery is the passes between two residual checks of a mini-batch method, so
// that checks take at most a fifth of the work.
const checkEvery = 4

// Solve runs a method on op. Stopping short of the tolerance is no error: read
// Result.Status. With bad settings, or the finished state of another operator, the Result is nil.
// If ctx ends or op fails, the error comes with the Result of the last whole update.
func Solve(ctx context.Context, op Operator, settings Settings) (*Result, error) {
	if settings.Constraints == nil {
		settings.Constraints = traitsOf(op).Constraints
	}
	if len(settings.Constraints) > 0 {
		return solveConstrained(ctx, op, settings)
	}
	r, err := newRun(ctx, op, settings)
	if err != nil {
		return nil, err
	}
	entry, _ := findMethod(r.Method)
	m := entry.build(r)
	r.shared.Expose(r.saved)
	r.own.Expose(r.saved)
	whole := false
	if r.Resume != nil {
		if whole, err = r.load(r.Resume); err != nil {
			return nil, err
		}
	}
	if err := r.begin(m, whole); errors.Is(err, errOtherOperator) {
		return nil, err
	} else if err != nil {
		return r.finish(m, err)
	}
	r.budgeted = true
	err = r.iterate(m)
	r.budgeted = false

	// An update that was cut short is undone, but its work still counts. A judge's answer is whole at all times.
	if _, judges := m.(judge); !judges {
		evaluations, rounds := r.evaluations, r.rounds
		r.shared.RollBack()
		r.own.RollBack()
		r.evaluations, r.rounds = evaluations, rounds
	}
	result, err := r.finish(m, err)
	result.State = r.saved
	return result, err
}

// begin brings the method to where it can step, with F(x) in r.fx.
func (r *run) begin(m method, resumed bool) error {
	if resumed {
		return r.resume(m)
	}
	if _, judges := m.(judge); judges {
		// First, as a survey may bring F at the start with it.
		if err := r.survey(); err != nil {
			return err
		}
	}
	if r.Resume != nil {
		copy(r.x, r.answer)
	} else if err := r.chooseStart(); err != nil {
		return err
	}
	copy(r.answer, r.x)
	if err := r.measure(r.fx); err != nil {
		return err
	}
	if r.Resume == nil || r.reference == 0 {
		r.reference = max(r.reference, r.residual)
	}
	r.estimate, r.startSize = math.NaN(), floats.Norm(r.x, math.Inf(1))
	if p, ok := m.(preparer); ok {
		if err := p.prepare(); err != nil {
			return err
		}
	}
	return m.start()
}

// chooseStart sets x. The residual at the default start is a reference even if X0 replaces it.
func (r *run) chooseStart() error {
	if r.defaultStart(r.x); r.X0 == nil {
		return nil
	}
	if err := r.eval(r.fx, r.x, Batch{}); err != nil {
		return err
	}
	if atDefault := r.naturalResidual(r.x, r.fx); kernel.Finite(atDefault) {
		r.reference = atDefault
	}
	copy(r.x, r.X0)
	r.project(r.x)
	return nil
}

// iterate returns nil on convergence, and otherwise the reason to stop.
func (r *run) iterate(m method) error {
	for {
		r.shared.Snapshot()
		r.own.Snapshot()
		if j, ok := m.(judge); ok {
			if err := j.assess(); err != nil {
				return err
			}
		}
		if r.Observe != nil {
			r.Observe(r.progress())
		}
		if r.converged(m) {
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
		if _, judges := m.(judge); !judges {
			r.residual = math.NaN()
		}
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

func (r *run) converged(m method) bool {
	_, judges := m.(judge)
	return r.relative() <= r.tol() && (!judges || r.estimate <= r.xtol())
}

// xtol bounds the estimated error. A certificate is a kind of residual, so it meets Tol too.
func (r *run) xtol() float64 {
	if abilitiesOf(r.op).Certifier {
		return min(r.XTol, r.tol())
	}
	return r.XTol
}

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

func (r *run) finish(m method, cause error) (*Result, error) {
	var short *stop
	if errors.As(cause, &short) && math.IsNaN(r.residual) && r.iterations > 0 {
		if err := r.measure(r.work); err != nil && short.status != Diverged {
			cause = err
		}
	}
	converged := r.converged(m)
	if _, judges := m.(judge); converged && !judges {
		if err := r.estimateOnce(); err != nil {
			converged, cause = false, err
		}
	}
	result := &Result{Progress: r.progress(), Preconditioner: r.preconditioner, Smoothing: r.smoothing}
	if r.worstCosine < 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"F is not monotone: at two of the points visited, ⟨F(x) − F(y), x − y⟩ = %.2g·‖F(x) − F(y)‖‖x − y‖. "+
				"No guarantee holds; check the signs (a maximiser takes minus its gradient)", r.worstCosine))
	}
	switch {
	case converged:
		result.Status, result.NotUnique = Converged, r.notUnique
		result.Message = fmt.Sprintf("relative residual %.3g ≤ tolerance %g", r.relative(), r.tol())
		r.qualify(result)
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

// qualify adds the estimated error to the verdict on a run that has converged.
func (r *run) qualify(result *Result) {
	const advice = ": the answer may be wrong. Use method auto, or a smaller tolerance"
	switch {
	case r.estimate <= r.XTol:
		result.Message += fmt.Sprintf(", estimated error %.2g ≤ %g", r.estimate, r.XTol)
	case math.IsNaN(r.estimate):
		result.Warnings = append(result.Warnings, "the residual is small, but the error could not be estimated"+advice)
	default:
		result.Warnings = append(result.Warnings, fmt.Sprintf("the residual is small, but the estimated error is %.3g > %g", r.estimate, r.XTol)+advice)
	}
}

func (r *run) shortfall() string {
	switch {
	case r.relative() > r.tol():
		return fmt.Sprintf("relative residual %.3g > tolerance %g: ", r.relative(), r.tol())
	case r.estimate > r.xtol():
		return fmt.Sprintf("relative residual %.3g, but estimated error %.3g > %g: ", r.relative(), r.estimate, r.xtol())
	case r.relative() <= r.tol():
		return fmt.Sprintf("relative residual %.3g, but the error could not be estimated: ", r.relative())
	}
	return ""
}

func (r *run) progress() Progress {
	return Progress{
		Iterations: r.iterations, Passes: r.passes(), Rounds: r.rounds, Rejected: r.rejected,
		Gamma: r.reportedGamma, Alpha: r.reportedAlpha,
		X: r.answer, Iterate: r.x,
		Residual: r.residual, Relative: r.relative(), EstimatedError: r.estimate,
	}
}
