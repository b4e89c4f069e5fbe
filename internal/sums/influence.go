package sums

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sandwich"
	"github.com/polyak-solver/polyak/problems"
)

// Estimator is a Calibrated problem whose first constants are means over the rows, and so have a sampling error of their own.
type Estimator interface {
	Estimates() int
	// Thresholds marks the estimates that decide on which side of a comparison rows fall.
	Thresholds() []bool
	// HasEstimatedBounds reports that the feasible set depends on the estimates.
	HasEstimatedBounds() bool
	// RowTerms returns a function for one thread. That gives each row its F_i and then its terms of those means,
	// all times its weight. The rows' terms are stride apart.
	RowTerms(x []float64) func(terms []float64, rows []int, stride int) error
	// Recalibrate returns the constants, with those found anew that may depend on the changed one.
	Recalibrate(constants []float64, changed int, total problems.Total) ([]float64, error)
}

// Terms is how many numbers a row's influence is made from: its F_i, its terms of any estimates, and last its weight.
func (m *Model) Terms() int {
	if p, ok := m.Problem.(Estimator); ok {
		return m.Dim() + p.Estimates() + 1
	}
	return m.Dim() + 1
}

// listInfluence adds a sum that takes x, and a matrix by which each row's terms are multiplied. It adds up
// the products, which have an entry for each term but the weight, as sandwich.SpreadOf needs them.
func (m *Model) listInfluence() {
	dim, terms := m.Dim(), m.Terms()
	if terms > sandwich.MaxDim+1 {
		return
	}
	m.Sums = append(m.Sums, make([]problems.Sum, int(Influence)-len(m.Sums))...)
	m.Sums = append(m.Sums, problems.Sum{Input: dim + terms*(terms-1), Length: 3 * (terms - 1), Add: func(sum, input []float64, rows []int) error {
		const blockRows = 128
		product, block := kernel.NewProduct(input[dim:], terms-1), make([]float64, blockRows*terms)
		setTerms := m.rowTerms(input[:dim:dim])
		for some := range slices.Chunk(rows, blockRows) {
			clear(block)
			if err := cmp.Or(m.setWeights(block[terms-1:], some, terms), setTerms(block, some, terms)); err != nil {
				return err
			}
			product.Apply(block[:len(some)*terms], func(k int, influence []float64) {
				floats.Add(sum[:len(influence)], influence)
				kernel.MulAdd(sum[terms-1:][:terms-1], influence, influence)
				floats.AddScaled(sum[2*(terms-1):], float64(model.Mix(uint64(some[k]))>>63)*2-1, influence)
			})
		}
		return nil
	}})
}

// rowTerms asks any other problem for one row at a time.
func (m *Model) rowTerms(x []float64) func(terms []float64, rows []int, stride int) error {
	if p, ok := m.Problem.(Estimator); ok {
		return p.RowTerms(x)
	}
	return func(terms []float64, rows []int, stride int) (err error) {
		for k := 0; k < len(rows) && err == nil; k++ {
			err = m.Add(terms[k*stride:][:len(x):len(x)], x, rows[k:k+1:k+1])
		}
		return err
	}
}

// setWeights scales them so that their mean over the table is 1.
func (m *Model) setWeights(dst []float64, rows []int, stride int) error {
	for k := range rows {
		dst[k*stride] = 1
	}
	if m.Data == nil || !m.Data.Schema.Weighted() {
		return nil
	}
	done, perWeight := 0, float64(m.Len())/m.Data.Schema.TotalWeight
	return design.Walk(m.Data, rows, func(part design.Part) error {
		for _, i := range part.Rows {
			dst[done*stride], done = part.Weights[i]*perWeight, done+1
		}
		return nil
	})
}
