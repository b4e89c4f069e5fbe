package algorithms

import (
	"cmp"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/model"
)

// A feature such as a timestamp has a mean so far above its spread that centring its
// second moments leaves only rounding error. Jacobian products cancel less, and give
// those few entries in their place.
const (
	maxOffsets = 16
	cancelled  = 1e-10 // the share of the raw moment below which the centred one is in doubt
	constant   = 1e-18 // and below which the feature counts as constant
)

// largest returns the few features that pass, those of the greatest mean first.
func (l *linearModel) largest(passes func(j int) bool) []int {
	var found []int
	for j := range l.mean {
		if passes(j) {
			found = append(found, j)
		}
	}
	slices.SortStableFunc(found, func(a, b int) int { return cmp.Compare(math.Abs(l.mean[b]), math.Abs(l.mean[a])) })
	return found[:min(len(found), maxOffsets)]
}

// column returns column j of TᵀJT, in l.value.
func (l *linearModel) column(at []float64, j int, batch Batch) ([]float64, error) {
	clear(l.point)
	l.point[j] = 1
	l.toX(l.point, l.point)
	err := l.apply(model.Product, l.value, at, l.point, batch)
	l.force(l.value)
	return l.value, err
}

// fitToDiagonal fits T to the diagonal and the shift columns in l.pair, which were taken at the given point.
func (l *linearModel) fitToDiagonal(at []float64) error {
	diagonal, cross := l.pair[:l.dim], l.pair[l.dim:]
	raw, mass := slices.Clone(diagonal[:len(l.mean)]), l.overShift(cross)
	l.fitDiagonal(diagonal, cross)
	for _, j := range l.largest(func(j int) bool { return mass*l.mean[j]*l.mean[j] > (1-cancelled)*raw[j] }) {
		l.scale[j] = inverseRoot(raw[j])
		column, err := l.column(at, j, Batch{})
		if err != nil {
			return err
		}
		if column[j] > constant {
			l.scale[j] *= inverseRoot(column[j])
		}
	}
	return nil
}

// offsets lists the features whose second moments cannot be centred.
func (l *linearModel) offsets() []int {
	return l.largest(func(j int) bool { return math.Abs(l.mean[j]*l.scale[j]) > 1/math.Sqrt(cancelled) })
}

// centreJacobian brings the dense Jacobian into the scaled coordinates.
func (l *linearModel) centreJacobian() error {
	l.transform(l.jacobian, l.block)
	offsets := l.offsets()
	for _, j := range offsets {
		column, err := l.column(l.builtAt, j, l.jacobianBatch())
		if err != nil {
			return err
		}
		for _, i := range offsets {
			l.jacobian[i*l.block+j] = column[i]
		}
	}
	return nil
}
