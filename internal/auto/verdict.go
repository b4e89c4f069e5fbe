package auto

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/lvi"
	"github.com/polyak-solver/polyak/internal/auto/termination"
)

// assess enters x in the records, and offers it with its estimated error.
func (n *newton) assess() error {
	if err := n.linearize(); err != nil {
		return err
	}
	if n.monitor.Note(n.model); n.problem.Certificate != nil {
		return nil
	}
	estimate, err := n.consult(n.monitor.Assess)
	if err == nil && !math.IsNaN(estimate) {
		n.run.Offer(n.at, estimate)
	}
	return err
}

func (n *newton) estimate() (float64, error) {
	if n.problem.Certificate != nil {
		return n.problem.Certificate(n.at.X, n.at.F)
	}
	if err := n.linearize(); err != nil {
		return 0, err
	}
	return n.consult(n.monitor.Estimate)
}

func (n *newton) snapshot(newtonStep *lvi.Step) termination.Snapshot {
	return termination.Snapshot{Model: n.model, Mu: n.strategy.Mu(), LastStep: n.strategy.LastStep(), Fade: n.strategy.Fade(), Next: n.plan, Newton: newtonStep}
}

// consult meets each request of a judge, until it gives an estimate.
func (n *newton) consult(judge func(termination.Snapshot) (termination.Verdict, error)) (float64, error) {
	var newtonStep *lvi.Step
	for {
		verdict, err := judge(n.snapshot(newtonStep))
		if err != nil {
			return 0, err
		}
		switch verdict.Request {
		case termination.Nothing:
			n.notUnique = verdict.NotUnique
			return verdict.Estimate, nil
		case termination.NextStep:
			_, err = n.plannedStep()
		case termination.NewtonStep:
			// The method takes that step next, unless its own has the secants too.
			if newtonStep, err = n.solve(verdict.Options); err == nil && n.model.Mode() != jacobian.Subsampled {
				if n.plan = nil; newtonStep.Solved() {
					n.plan = newtonStep
					n.strategy.Undamp()
				}
			}
		case termination.FreshJacobian:
			n.plan, err = nil, n.relinearize(true)
		case termination.Products:
			if newtonStep = nil; n.jacobian.EndSubsampling() {
				n.plan, err = nil, n.relinearize(false)
			}
		case termination.Afresh:
			newtonStep = nil
		case termination.Refinement:
			n.jacobian.Refine()
			n.plan, newtonStep = nil, nil
		}
		if err != nil {
			return 0, err
		}
	}
}

// giveUp ends a run that can get no further, and says why. It measures the last point, and then the best one.
func (n *newton) giveUp() error {
	estimate, err := n.estimate()
	if err == nil && !(estimate <= n.problem.XTol) {
		if err = n.checkStall(); err == nil && !slices.Equal(n.run.Best(), n.at.X) {
			estimate, err = n.returnToBest()
		}
	}
	if err != nil {
		return err
	}
	n.run.Offer(n.at, estimate)
	return termination.Explain(n.model, estimate)
}

func (n *newton) checkStall() error {
	options := n.strategy.Options(n.model)
	options.Mu = 0
	step, err := n.solve(options)
	if err != nil {
		return err
	}
	return n.monitor.CheckStall(n.snapshot(step))
}

func (n *newton) returnToBest() (estimate float64, err error) {
	if err := n.moveToBest(); err != nil {
		return 0, err
	}
	return n.estimate()
}

func (n *newton) moveToBest() error {
	best, err := n.problem.Evaluate(slices.Clone(n.run.Best()))
	if err == nil {
		n.moveTo(best)
	}
	return err
}
