package auto

import (
	"errors"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/auto/globalize"
	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/auto/lvi"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/auto/termination"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

// maxAttempts bounds the trials of one step. By then μ has grown beyond any float's range of steps.
const maxAttempts = 40

// newton is the damped Newton method: a point, and the parts.
type newton struct {
	problem *problem.Problem
	run     Run
	at      problem.Point

	jacobian *jacobian.Cache
	strategy *globalize.Strategy
	monitor  *termination.Monitor

	model *jacobian.Model // the last that was made
	fresh bool            // it belongs to x
	plan  *lvi.Step       // the step from x, once it is known

	notUnique bool // by the last verdict
}

func newNewton(p *problem.Problem, run Run, x, f []float64, kept *state.Registry) *newton {
	n := &newton{problem: p, run: run, at: problem.Point{X: x, F: f}}
	kept.Scalar("auto/objective", &n.at.Objective)
	n.jacobian, n.strategy = jacobian.New(p, run, len(x), kept), globalize.New(len(x), kept)
	n.monitor = termination.New(len(x), kept)
	return n
}

func (n *newton) start(objective float64) {
	n.at.Objective, n.plan, n.fresh = objective, nil, false
	n.jacobian.Reset()
	n.strategy.Reset()
	n.monitor.Reset()
}

// step moves x.
func (n *newton) step() error {
	if n.monitor.Stalled(n.snapshot(nil)) {
		return n.giveUp()
	}
	var trial problem.Point
	for attempt := range maxAttempts {
		step, err := n.plannedStep()
		if err != nil {
			return err
		}
		if step.Solved() && slices.Equal(step.Y, n.at.X) {
			break
		}
		if step.Y != nil {
			if trial, err = n.try(step); err != nil {
				return err
			}
			if moved, err := n.advance(step, trial); moved || err != nil {
				return err
			}
		}
		n.run.Reject(1)
		if n.plan = nil; n.model.Mode() == jacobian.Subsampled {
			n.fresh = !n.jacobian.CountMiss()
		} else {
			n.strategy.Dampen(n.model, step, attempt)
		}
	}
	if err := termination.CheckTrial(trial.F); err != nil {
		return err
	}
	return n.giveUp()
}

// try evaluates F at the end of a step, or just short of it if that is on a boundary where F is not finite.
func (n *newton) try(step *lvi.Step) (problem.Point, error) {
	trial, err := n.problem.Evaluate(step.Y)
	if err == nil && !trial.Finite() && !vec.IsZero(step.Normal) {
		return n.problem.ShortOf(n.at.X, step.Y)
	}
	return trial, err
}

// advance moves to the point that the trial leads to, if there is one.
func (n *newton) advance(step *lvi.Step, trial problem.Point) (moved bool, err error) {
	if !trial.Finite() {
		return false, nil
	}
	if err := n.monitor.CheckStep(n.snapshot(nil), step); err != nil {
		return false, err
	}
	n.run.Compare(n.at, trial)
	outcome, err := n.strategy.Decide(globalize.Trial{Model: n.model, Step: step, End: trial, Progress: globalize.Progress{Idle: n.monitor.Idle(), Record: n.monitor.Record()}})
	if n.run.Reject(outcome.Rejected); err != nil {
		return false, err
	}
	if outcome.Next.X == nil {
		n.jacobian.AddSecant(n.at, trial)
		return false, nil
	}
	n.run.Report(1/(step.Mu+linsolve.Regularization), outcome.Alpha)
	n.moveTo(outcome.Next)
	return true, nil
}

func (n *newton) moveTo(next problem.Point) {
	n.jacobian.AddSecant(n.at, next)
	n.strategy.Moved(n.at.X, next.X)
	copy(n.at.X, next.X)
	copy(n.at.F, next.F)
	n.at.Objective, n.plan, n.fresh = next.Objective, nil, false
	n.run.Offer(n.at, math.NaN())
}

func (n *newton) linearize() error {
	if n.fresh {
		return nil
	}
	return n.relinearize(false)
}

func (n *newton) relinearize(mustBeFresh bool) (err error) {
	history := jacobian.History{LastStep: n.strategy.LastStep(), Contraction: n.strategy.Contraction(), Stagnant: n.monitor.Idle() >= 2 && n.problem.Relative(n.at) <= n.problem.Tol}
	n.model, err = n.jacobian.Linearize(n.at, history, mustBeFresh)
	n.fresh = err == nil
	return err
}

func (n *newton) plannedStep() (_ *lvi.Step, err error) {
	if n.plan == nil {
		if err := n.linearize(); err != nil {
			return nil, err
		}
		n.plan, err = n.solve(n.strategy.Options(n.model))
	}
	return n.plan, err
}

func (n *newton) solve(options lvi.Options) (*lvi.Step, error) {
	step, err := lvi.Solve(n.model, options)
	if errors.Is(err, lvi.ErrOutdated) {
		if err := n.relinearize(false); err != nil {
			return nil, err
		}
		options.Weights = nil
		return n.solve(options)
	}
	return step, err
}
