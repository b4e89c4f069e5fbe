package coordinator

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/internal/verify"
)

// screenedRows is the batch on which the claims of a longer sum are tried first. A sparse Jacobian needs every row.
const screenedRows = 1 << 16

// doubted reports whether a user's problem claims anything that verify tests. A Go problem with
// only a Differentiator or a Minimizer may rest on a rough one, and is left to problems.Check.
func (o *operator) doubted() bool {
	m, traits := o.model, o.model.Traits()
	claims := m.Offers(sums.Entries) || traits.Sparsity != nil || traits.Symmetric
	return m.Name == "custom" && claims || m.Name == "exec" && (claims || m.Offers(sums.Objective))
}

func (o *operator) verifyAtStart(ctx context.Context, settings *algorithms.Settings) error {
	if !o.doubted() {
		return nil
	}
	x := kernel.Vector(o.Dim())
	if copy(x, o.model.Traits().Start); settings.X0 != nil {
		copy(x, settings.X0)
	}
	return o.verifyNear(ctx, x, settings.Set, "near the start")
}

// verifyNear makes a false claim the user's error. Its passes are not the method's, and go uncounted.
func (o *operator) verifyNear(ctx context.Context, x []float64, set algorithms.Set, where string) error {
	if !o.doubted() || kernel.FirstNonFinite(x) >= 0 {
		return nil
	}
	// The method surveys for itself, and counts that.
	own := newOperator(o.model, o.sums)
	own.room = o.room
	if err := own.Survey(ctx); err != nil {
		return err
	}
	var batch algorithms.Batch
	if traits := own.Traits(); o.Len() > screenedRows && !traits.SparseJacobian && traits.Sparsity == nil {
		batch.Size = screenedRows
	}
	err := verify.Near(own.claims(ctx, x, set, batch), x)
	if errors.As(err, new(*verify.Fault)) && batch.Size > 0 {
		err = verify.Near(own.claims(ctx, x, set, algorithms.Batch{}), x)
	}
	if o.room = own.room; errors.As(err, new(*verify.Fault)) {
		if o.Len() > 1 {
			where += fmt.Sprintf(", in the mean over %d rows", o.Len())
		}
		return invalidError{fmt.Errorf("%s, %w", where, err)}
	}
	return err
}

func (o *operator) claims(ctx context.Context, x []float64, set algorithms.Set, batch algorithms.Batch) verify.Claims {
	traits, can := o.Traits(), o.Abilities()
	c := verify.Claims{Names: traits.Names, Sparsity: traits.Sparsity, Symmetric: traits.Symmetric}
	c.F = func(x []float64) ([]float64, error) {
		f := kernel.Vector(len(x))
		return f, o.Eval(ctx, f, x, batch)
	}
	if set != nil {
		c.Project = set.Project
	} else if can.Proximal {
		c.Project = func(x []float64) { o.Prox(x, make([]float64, len(x))) }
	}
	if can.Scaler {
		c.Units = make([]float64, len(x))
		o.Units(c.Units, x, math.NaN())
	}
	if can.Minimizer {
		c.Objective = func(x []float64) (float64, error) { return o.Objective(ctx, kernel.Vector(len(x)), x, batch) }
	}
	// A problem's own Linearizer may give only a stand-in.
	if can.Linearizer && !sums.AbilitiesOf(o.problem).Linearizer {
		c.Jacobian = func(x []float64) ([]algorithms.Entry, error) {
			j, err := o.Linearize(ctx, x, batch, false)
			if err != nil {
				return nil, err
			}
			for k, value := range j.Dense {
				if value != 0 {
					j.Sparse = append(j.Sparse, algorithms.Entry{Row: k / len(x), Column: k % len(x), Value: value})
				}
			}
			return j.Sparse, nil
		}
	}
	return c
}
