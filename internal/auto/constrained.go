package auto

import (
	"errors"
	"math"

	"github.com/polyak-solver/polyak/internal/auto/interior"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/auto/termination"
	"github.com/polyak-solver/polyak/internal/state"
)

// The phases of a run with linear constraints. Their numbers are stored.
const (
	undecided = iota
	onPath
	leftToNewton // from the start
	takenOver    // by the Newton loop, once the path was stuck
)

// A path that is stuck is left to the Newton loop if it has at most this many unknowns. Each step there may follow a whole path.
const maxTakenOver = 512

// constrained follows an interior path where that applies, and leaves the rest to the Newton loop.
type constrained struct {
	newton  *newton
	path    *interior.Path // nil without linear constraints
	phase   int
	iterate *interior.Iterate // at x, while on the path
}

func (c *constrained) register(n *newton, kept *state.Registry) {
	if c.newton = n; n.problem.Multipliers > 0 {
		c.path = interior.New(len(n.at.X), kept)
		kept.Count("interior/phase", &c.phase)
	}
}

func (c *constrained) reset() { c.phase = undecided }

func (c *constrained) leads() bool { return c.path != nil && c.phase <= onPath }

// overrule takes back the Newton loop's word that there is no solution, if the path has looked for a proof and found none.
func (c *constrained) overrule(err error) error {
	if stop := new(termination.Stop); c.phase == takenOver && c.newton.problem.Affine && errors.As(err, &stop) && stop.Kind == termination.NoSolution {
		return termination.Explain(c.newton.model, math.NaN())
	}
	return err
}

// assess reports false if x is for the Newton loop to judge.
func (c *constrained) assess() (leads bool, err error) {
	if !c.leads() {
		return false, nil
	}
	n := c.newton
	if err := n.linearize(); err != nil {
		return false, err
	}
	// Inside the bounds no residual could compare with that of a start which is exactly a solution.
	if !interior.Applies(n.model) || c.phase == undecided && n.problem.Relative(n.at) == 0 {
		c.phase = leftToNewton
	}
	if c.phase != onPath {
		return c.leads(), nil
	}
	c.iterate = c.path.At(n.model)
	verdict, err := c.iterate.Assess()
	n.notUnique = verdict.NotUnique
	n.run.Offer(verdict.At, verdict.Estimate)
	return true, err
}

func (c *constrained) step() (err error) {
	n, share := c.newton, math.NaN()
	var next problem.Point
	if c.phase == undecided {
		next, err = c.path.Start(n.model)
	} else {
		next, share, err = c.iterate.Step()
	}
	if errors.Is(err, interior.ErrStuck) {
		return c.leave()
	} else if err != nil {
		return err
	}
	c.phase = onPath
	n.run.Compare(n.at, next)
	n.run.Report(math.NaN(), share)
	n.moveTo(next)
	return nil
}

// leave returns to the best point of a path that is stuck. It ends the run unless the Newton loop may yet do better.
func (c *constrained) leave() error {
	n := c.newton
	if err := n.moveToBest(); err != nil {
		return err
	}
	if err := n.linearize(); err != nil {
		return err
	}
	if err := checkFeasibility(n.model, n.run); err != nil {
		return err
	}
	if c.phase = takenOver; n.problem.Dim > maxTakenOver {
		return termination.Explain(n.model, math.NaN())
	}
	return nil
}
