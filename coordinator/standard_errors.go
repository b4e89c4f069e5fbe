package coordinator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/sandwich"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/internal/vec"
)

// region is the set and the constraints in force. A game knows its own only once it has its constants.
func (o *operator) region(settings algorithms.Settings) (set algorithms.Set, constraints []algorithms.Constraint) {
	if set = settings.Set; set == nil {
		set = o.Traits().Set
	}
	if constraints = settings.Constraints; constraints == nil {
		constraints = o.Traits().Constraints
	}
	return set, constraints
}

// checkStandardErrors refuses, before the solve, a problem that can have none.
func (o *operator) checkStandardErrors(settings algorithms.Settings) error {
	set, constraints := o.region(settings)
	switch can, size := o.Abilities(), o.model.Terms()-1+len(constraints); {
	case can.Proximal || sets.NewRegion(set).Penalized():
		return errors.New("standard errors do not hold with a lasso, which chooses the unknowns from the same rows: solve again without it, on the columns that it kept and preferably on other rows")
	case can.Smoothing:
		return errors.New("standard errors need a smooth F, and this problem has kinks, where F jumps: round them off (softplus for maximum, logsumexp for max, a larger --nu), or solve resampled tables")
	case o.Len() == 1:
		return errors.New("standard errors come from how the rows differ, and this problem has only one component")
	case size > sandwich.MaxDim:
		return fmt.Errorf("standard errors need the whole Jacobian, which allows %d unknowns, constraints and constant means: this problem has %d", sandwich.MaxDim, size)
	}
	return nil
}

// addStandardErrors leaves NaN, and a warning, wherever there is none. Its work counts in the result.
func (o *operator) addStandardErrors(ctx context.Context, r *Result) error {
	r.StandardErrors = vec.Filled(o.model.Unknowns(), math.NaN())
	if r.Status != algorithms.Converged {
		r.Warnings = append(r.Warnings, "no standard errors: the run did not converge")
		return nil
	}
	o.Spent()
	found, err := o.measureSampling(ctx, r)
	evaluations, rounds := o.Spent()
	r.Passes, r.Rounds = r.Passes+float64(evaluations)/float64(o.Len()), r.Rounds+rounds
	if errors.Is(err, sandwich.ErrUnreliable) {
		r.Warnings = append(r.Warnings, "no standard errors: "+err.Error())
		return nil
	} else if err != nil {
		return fmt.Errorf("computing the standard errors: %w", err)
	}
	var undetermined, bent []string
	for j := range r.StandardErrors {
		switch {
		case found.Held[j]:
		case found.Undetermined[j]:
			undetermined = append(undetermined, o.Traits().Names(j))
		default:
			if r.StandardErrors[j] = found.StandardErrors[j]; found.bent[j] {
				bent = append(bent, o.Traits().Names(j))
			}
		}
	}
	if undetermined != nil {
		r.Warnings = append(r.Warnings, "no standard errors for "+someOf(undetermined)+": the Jacobian is singular, or nearly, so the rows do not determine them. "+
			"Some columns may add up to others, as those of a category do to the intercept: drop one, or add a ridge")
	}
	if bent != nil {
		r.Warnings = append(r.Warnings, "the standard errors of "+someOf(bent)+" may be far off: F is far from linear within their intervals, as when few rows decide them or F has kinks")
	}
	if p, ok := o.problem.(sums.Estimator); ok && p.HasEstimatedBounds() {
		r.Warnings = append(r.Warnings, "the standard errors take a bound or a total that comes from a mean as known: write it with require, and its sampling error will count")
	}
	if free := len(slices.DeleteFunc(slices.Clone(r.StandardErrors), math.IsNaN)); o.Len() <= free {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the standard errors may be far too small: %d rows are too few for %d unknowns", o.Len(), free))
	}
	return nil
}

func someOf(names []string) string {
	const listed = 6
	if len(names) <= listed {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:listed], ", "), len(names)-listed)
}
