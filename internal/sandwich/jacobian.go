package sandwich

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
)

// Below these, an eigenvalue of the scaled Jacobian cannot be told from 0.
const exactNoise, differencedNoise = 1e-12, 1e-7

// jacobian is TᵀJT.
type jacobian struct {
	columns *mat.Dense
	basis   algorithms.Basis // T
	noise   float64
}

// derivatives asks an operator about J at a solution.
type derivatives struct {
	Operator
	x           []float64
	basis       algorithms.Basis
	differences *differences // nil if there are products
}

func newDerivatives(op Operator, at Solution) *derivatives {
	d := &derivatives{Operator: op, x: at.X, basis: design.Centring(nil)}
	if op.Multiply == nil {
		d.differences = newDifferences(op.Eval, at)
	}
	return d
}

// linearized is nil unless the operator gives all of J. Its basis is kept in any case.
func (d *derivatives) linearized() (*jacobian, error) {
	if d.Linearize == nil {
		return nil, nil
	}
	own, err := d.Linearize(d.x)
	if err != nil {
		return nil, err
	}
	if own.Basis != nil {
		d.basis = own.Basis
	}
	dim := len(d.x)
	j := &jacobian{mat.NewDense(dim, dim, nil), d.basis, exactNoise}
	switch {
	case len(own.Block) == dim:
		j.columns.Copy(mat.NewDense(dim, dim, own.Dense).T())
	case own.Sparse != nil:
		for _, e := range own.Sparse {
			j.columns.RawRowView(e.Column)[e.Row] += e.Value
		}
	default:
		return nil, nil
	}
	return j, nil
}

// byColumns takes a product, or a central difference, for each unknown.
func (d *derivatives) byColumns() (j *jacobian, err error) {
	dim := len(d.x)
	j = &jacobian{mat.NewDense(dim, dim, nil), d.basis, exactNoise}
	if d.differences != nil {
		j.basis, j.noise, d.basis = design.Centring(nil), differencedNoise, design.Centring(nil)
	}
	for k := 0; k < dim && err == nil; k++ {
		if column := j.columns.RawRowView(k); d.differences != nil {
			err = d.differences.column(column, k)
		} else {
			column[k] = 1
			err = d.times(column, column)
		}
	}
	return j, err
}

// byShorterSteps is for an F that bends the same way on both sides, so that a long step looked straight. It is nil with products.
func (d *derivatives) byShorterSteps() (*jacobian, error) {
	const shortening = 1e-3
	if d.differences == nil {
		return nil, nil
	}
	for k := range d.differences.steps {
		d.differences.steps[k] *= shortening
	}
	return d.byColumns()
}

// times sets dst, which may be u, to TᵀJTu.
func (d *derivatives) times(dst, u []float64) (err error) {
	v := slices.Clone(u)
	if d.basis.ToX(v); d.differences != nil {
		err = d.differences.along(dst, v)
	} else {
		err = d.Multiply(dst, d.x, v)
	}
	d.basis.Force(dst)
	return err
}
