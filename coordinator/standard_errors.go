package coordinator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sandwich"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/internal/vec"
)

var allRows algorithms.Batch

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
	errs, sensitivity, err := o.standardErrors(ctx, r)
	evaluations, rounds := o.Spent()
	r.Passes, r.Rounds = r.Passes+float64(evaluations)/float64(o.Len()), r.Rounds+rounds
	if errors.Is(err, sandwich.ErrUnreliable) {
		r.Warnings = append(r.Warnings, "no standard errors: "+err.Error())
		return nil
	} else if err != nil {
		return fmt.Errorf("computing the standard errors: %w", err)
	}
	var undetermined []string
	for j := range r.StandardErrors {
		switch {
		case sensitivity.Held[j]:
		case sensitivity.Undetermined[j]:
			undetermined = append(undetermined, o.Traits().Names(j))
		default:
			r.StandardErrors[j] = errs[j]
		}
	}
	if undetermined != nil {
		r.Warnings = append(r.Warnings, "no standard errors for "+someOf(undetermined)+": the Jacobian is singular, so the rows do not determine them. "+
			"Some columns may add up to others, as those of a category do to the intercept: drop one, or add a ridge")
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

func (o *operator) standardErrors(ctx context.Context, r *Result) ([]float64, *sandwich.Sensitivity, error) {
	if !o.surveyed {
		if err := o.Survey(ctx); err != nil {
			return nil, nil, err
		}
	}
	at := sandwich.Solution{X: r.X, F: make([]float64, o.Dim()), Multipliers: r.Multipliers}
	if at.Set, at.Constraints = o.region(r.Settings); at.Set != nil || len(at.Constraints) > 0 {
		if err := o.Eval(ctx, at.F, at.X, allRows); err != nil {
			return nil, nil, err
		}
	}
	f, can := sandwich.Operator{Eval: func(dst, x []float64) error { return o.Eval(ctx, dst, x, allRows) }}, o.Abilities()
	if can.Multiplier {
		f.Multiply = func(dst, x, v []float64) error { return o.Multiply(ctx, dst, x, v, allRows) }
	} else if can.Scaler {
		at.Units = make([]float64, o.Dim())
		o.Units(at.Units, at.X, math.NaN())
	}
	if can.Linearizer {
		f.Linearize = func(x []float64) (*algorithms.Jacobian, error) { return o.Linearize(ctx, x, allRows, false) }
	}
	sensitivity, err := sandwich.Differentiate(f, at)
	if err != nil {
		return nil, nil, err
	}
	// Row k is what a unit of the k-th term does to x.
	effects := mat.NewDense(o.model.Terms()-1, o.model.Terms()-1, nil)
	effects.Copy(sensitivity.Response)
	if err := o.addEstimates(ctx, effects, at); err != nil {
		return nil, nil, err
	}
	errs, err := o.spread(ctx, effects, at)
	if err == nil && kernel.FirstNonFinite(errs) >= 0 {
		err = sandwich.ErrUnreliable
	}
	return errs, sensitivity, err
}

// spread returns the standard errors of the mean of the rows' terms, times the effects.
func (o *operator) spread(ctx context.Context, effects *mat.Dense, at sandwich.Solution) ([]float64, error) {
	// A row counts by how far its terms lie from their means, which its weight brings in.
	size, _ := effects.Dims()
	means, centre := kernel.Join(at.F, o.constants[:size-o.Dim()]), make([]float64, size)
	for j, ridge := range o.model.Ridge {
		means[j] -= ridge * at.X[j]
	}
	for k, mean := range means {
		floats.AddScaled(centre, -mean, effects.RawRowView(k))
	}
	moments, err := o.total(ctx, sums.Influence, at.X, kernel.Join(effects.RawMatrix().Data, centre), allRows)
	if err != nil {
		return nil, err
	}
	return sandwich.StandardErrors(moments, o.Len()), nil
}

// addEstimates fills in the effects of a game's constant means, after those of F. Each is moved by its own
// standard error either way, which also sees the rows that cross it in a comparison.
func (o *operator) addEstimates(ctx context.Context, effects *mat.Dense, at sandwich.Solution) error {
	p, ok := o.problem.(sums.Estimator)
	if !ok || p.Estimates() == 0 {
		return nil
	}
	dim, size, constants := o.Dim(), o.Dim()+p.Estimates(), o.constants
	own := mat.NewDense(size, size, nil)
	for k := dim; k < size; k++ {
		own.Set(k, k, 1)
	}
	steps, err := o.spread(ctx, own, at)
	if err != nil {
		return err
	}
	defer func() { o.constants = constants }()
	for k, step := range steps[dim:] {
		for _, side := range []float64{-step, step} {
			moved, f := slices.Clone(constants), make([]float64, dim)
			if moved[k] += side; moved[k] == constants[k] {
				break
			}
			if moved, err = p.Recalibrate(moved, k, o.ownTotal(ctx)); err != nil {
				return err
			}
			o.constants = moved
			if err := o.Eval(ctx, f, at.X, allRows); err != nil {
				return err
			}
			for j, entry := range f {
				floats.AddScaled(effects.RawRowView(dim+k), entry/(2*side), effects.RawRowView(j))
			}
		}
	}
	return nil
}
