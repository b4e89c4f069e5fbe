package coordinator

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
)

func (o *operator) Linearize(ctx context.Context, x []float64, batch algorithms.Batch, evaluated bool) (j *algorithms.Jacobian, err error) {
	if p, ok := o.problem.(problems.Linearizer); ok {
		j, err = p.Linearize(x, batch, evaluated, o.ownTotal(ctx))
	} else if o.sumsEntries() {
		j, err = o.sparseJacobian(ctx, x, batch)
	} else {
		j, err = o.denseJacobian(ctx, x, batch)
	}
	if err != nil {
		return nil, err
	}
	if err := j.Check(o.Dim()); err != nil || o.model.Ridge == nil {
		return j, err
	}
	for a, unknown := range j.Block {
		j.Dense[a*len(j.Block)+a] += o.model.Ridge[unknown]
	}
	if j.Sparse != nil {
		j.Sparse = o.withRidge(j.Sparse)
	}
	if len(j.Diagonal) == o.Dim() {
		floats.Add(j.Diagonal, o.model.Ridge)
	}
	return j, nil
}

func (o *operator) withRidge(entries []algorithms.Entry) []algorithms.Entry {
	for unknown, ridge := range o.model.Ridge {
		entries = append(entries, algorithms.Entry{Row: unknown, Column: unknown, Value: ridge})
	}
	return entries
}

// sumsEntries reports that Linearize takes all of J from a SparseDifferentiator.
func (o *operator) sumsEntries() bool {
	own := sums.AbilitiesOf(o.problem)
	return o.model.Offers(sums.Entries) && own.SparseDifferentiator && !own.Linearizer
}

func (o *operator) denseJacobian(ctx context.Context, x []float64, batch algorithms.Batch) (*algorithms.Jacobian, error) {
	sum, err := o.total(ctx, sums.Jacobian, x, nil, batch)
	if err != nil {
		return nil, err
	}
	j := &algorithms.Jacobian{Block: make([]int, len(x)), Dense: kernel.Join(sum)}
	for unknown := range j.Block {
		j.Block[unknown] = unknown
	}
	floats.Scale(1/float64(o.size(batch)), j.Dense)
	return j, nil
}

// sparseJacobian lists the entries by row and column, with a 0 at each other place of the problem's Sparsity.
// Neither they nor the work counted depend on earlier calls, which a resumed run has not made.
func (o *operator) sparseJacobian(ctx context.Context, x []float64, batch algorithms.Batch) (*algorithms.Jacobian, error) {
	for evaluations, rounds := o.evaluations, o.rounds; ; o.evaluations, o.rounds = evaluations, rounds {
		sum, err := o.total(ctx, o.room, x, nil, batch)
		if err != nil {
			return nil, err
		}
		room, err := sums.Roomier(o.room, sum)
		if err != nil {
			return nil, err
		}
		if room == o.room {
			return &algorithms.Jacobian{Sparse: o.onSparsity(sums.Unpack(sum, o.Dim(), 1/float64(o.size(batch)), len(o.model.Ridge)))}, nil
		}
		o.room = room
	}
}

func (o *operator) onSparsity(entries []algorithms.Entry) []algorithms.Entry {
	if o.sparsity == nil {
		o.sparsity = sums.Canonical(slices.Clone(sums.TraitsOf(o.problem).Sparsity), o.Dim())
	}
	if len(o.sparsity) == 0 {
		return entries
	}
	place := func(e algorithms.Entry) int { return e.Row*o.Dim() + e.Column }
	all := make([]algorithms.Entry, 0, len(o.sparsity)+len(o.model.Ridge))
	for _, zero := range o.sparsity {
		for zero.Value = 0; len(entries) > 0 && place(entries[0]) <= place(zero); entries = entries[1:] {
			if e := entries[0]; place(e) == place(zero) {
				zero = e
			} else if e.Value != 0 {
				all = append(all, e)
			}
		}
		all = append(all, zero)
	}
	return append(all, slices.DeleteFunc(entries, func(e algorithms.Entry) bool { return e.Value == 0 })...)
}
