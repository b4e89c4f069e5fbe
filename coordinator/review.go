package coordinator

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
)

// What games and the built-in problems need beyond the interfaces of package problems.
type (
	// faultFinder says why F or a loss is not finite at the start.
	faultFinder interface {
		FaultAtStart(x []float64, total problems.Total) error
	}
	// reviewer may object that a root of F is no equilibrium.
	reviewer interface {
		Review(x []float64, total problems.Total) (objection, warning string, err error)
	}
	// fadeFinder may object that what seems a set of solutions is only where F has faded to 0.
	fadeFinder interface {
		Faded(x []float64, total problems.Total) (objection string, err error)
	}
)

// asInvalid marks a mistake in a game's text, or in its data, as the user's.
func asInvalid(err error) error {
	if errors.As(err, new(*syntax.Error)) {
		return invalidError{err}
	}
	return err
}

// calibrate finds the problem's constants, if it has any. A resumed run has counted that work already.
func (o *operator) calibrate(ctx context.Context, resumed bool) error {
	p, ok := o.problem.(sums.Calibrated)
	if !ok || p.Constants() == 0 {
		return nil
	}
	constants, err := p.Calibrate(o.ownTotal(ctx))
	if err != nil {
		return asInvalid(err)
	}
	if o.constants, o.problem = constants, p.WithConstants(constants); resumed {
		o.Spent()
	}
	return nil
}

// faultAtStart finds a loss that had no value at the start, though F had one.
// That takes a pass, so it waits until the review has objected.
func (o *operator) faultAtStart(ctx context.Context, x0 []float64) error {
	traits := o.Traits()
	start := slices.Clone(traits.Start)
	if copy(start, x0); x0 != nil && traits.Set != nil {
		traits.Set.Project(start)
	}
	return asInvalid(o.problem.(faultFinder).FaultAtStart(start, o.ownTotal(ctx)))
}

// review lets a problem overrule the method's verdict. x0 is nil for the game's own start.
func (o *operator) review(ctx context.Context, solved *algorithms.Result, x0 []float64) error {
	if p, ok := o.problem.(faultFinder); ok && solved.Status == algorithms.Diverged && solved.Iterations == 0 {
		return asInvalid(p.FaultAtStart(solved.X, o.ownTotal(ctx)))
	}
	if p, ok := o.problem.(fadeFinder); ok && solved.Status == algorithms.Converged && solved.NotUnique {
		objection, err := p.Faded(solved.X, o.ownTotal(ctx))
		if objection != "" {
			solved.Status, solved.Message, solved.NotUnique = algorithms.Stalled, objection, false
		}
		return err
	}
	if _, is := o.model.Problem.(sums.Saddle); !is || solved.Status == algorithms.Diverged {
		return nil
	}
	if !o.surveyed {
		if err := o.Survey(ctx); err != nil {
			return err
		}
	}
	objection, warning, err := o.problem.(reviewer).Review(solved.X, o.ownTotal(ctx))
	if objection != "" && err == nil {
		err = o.faultAtStart(ctx, x0)
	}
	switch {
	case err != nil:
		return err
	case objection != "" && solved.Status == algorithms.Converged:
		solved.Status, solved.Message = algorithms.Stalled, objection
	case objection != "":
		solved.Message += ". Also, " + objection
	case solved.Status == algorithms.Converged:
		// The method's own warning says that no guarantee holds, which the review has just looked into.
		if k := slices.IndexFunc(solved.Warnings, func(w string) bool { return strings.HasPrefix(w, "F is not monotone") }); k >= 0 {
			solved.Warnings = slices.Delete(solved.Warnings, k, k+1)
			if warning == "" {
				warning = "the game is not monotone between two of the points visited, so there may be other equilibria"
			}
		}
		if warning != "" {
			solved.Warnings = append(solved.Warnings, warning)
		}
	}
	return nil
}
