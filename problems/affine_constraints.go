package problems

import (
	"cmp"
	"strconv"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/schema"
)

// constraintsOf names each row as the user numbered it.
func constraintsOf(stored *schema.Constraints) (all []algorithms.Constraint, err error) {
	err = stored.Each(func(columns []int, values []float64, bound float64) {
		name, row, equal := "A_eq[", len(all), len(all) < stored.Equalities
		if !equal {
			name, row = "A_ub[", row-stored.Equalities
		}
		all = append(all, algorithms.Constraint{Index: columns, Values: values, Bound: bound, Equal: equal, Name: name + strconv.Itoa(row) + "]"})
	})
	return all, err
}

// constrainedAffine is a dense affine that gives J by its nonzeros, as the constraints beside it are given.
type constrainedAffine struct{ affine }

// Sums has one, by which the coordinator fetches M.
func (p *constrainedAffine) Sums() []Sum {
	return []Sum{{Length: p.dim * p.dim, Add: p.AddJacobian}}
}

func (p *constrainedAffine) Survey(total Total) (_ Problem, err error) {
	surveyed := *p
	surveyed.traits.Symmetric, err = isSymmetric(p, p.dim, total)
	return &surveyed, err
}

func (p *constrainedAffine) Linearize(_ []float64, batch algorithms.Batch, _ bool, total Total) (*algorithms.Jacobian, error) {
	sum, err := total(0, nil, batch)
	if err != nil {
		return nil, err
	}
	j, rows := &algorithms.Jacobian{Sparse: []algorithms.Entry{}}, float64(cmp.Or(batch.Size, p.Len()))
	for k, value := range sum {
		if value != 0 {
			j.Sparse = append(j.Sparse, algorithms.Entry{Row: k / p.dim, Column: k % p.dim, Value: value / rows})
		}
	}
	return j, nil
}
