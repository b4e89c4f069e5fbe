package sandwich

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/vec"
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
	x     []float64
	basis algorithms.Basis

	// Differences are taken about centre, from which each unknown may move by its margin and stay feasible.
	centre, margin []float64
	partner        []int // on a simplex, the unknown that gives what this one takes
}

func newDerivatives(op Operator, at Solution) *derivatives {
	const (
		relativeStep = 1e-4
		// A coefficient may be far below its unit only because its column is large.
		smallShare = 1e-3
	)
	d := &derivatives{Operator: op, x: at.X, basis: design.Centring(nil), centre: slices.Clone(at.X), margin: make([]float64, len(at.X))}
	for j, x := range at.X {
		unit := cmp.Or(min(vec.MaxAbs(at.X), 1), 1)
		if at.Units != nil && at.Units[j] > 0 {
			unit = at.Units[j]
		}
		d.margin[j] = relativeStep * max(math.Abs(x), smallShare*unit)
	}
	d.partner = sets.NewRegion(at.Set).MoveInside(d.centre, d.margin)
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
func (d *derivatives) byColumns() (*jacobian, error) {
	dim := len(d.x)
	j := &jacobian{mat.NewDense(dim, dim, nil), d.basis, exactNoise}
	if d.Multiply == nil {
		j.noise = differencedNoise
	}
	for k := range dim {
		direction := make([]float64, dim)
		// A column may be off by the same vector across a simplex, as the face keeps its sum.
		if direction[k] = 1; d.Multiply == nil && d.partner[k] >= 0 {
			direction[d.partner[k]]--
		}
		if err := d.times(j.columns.RawRowView(k), direction, 1); err != nil {
			return nil, err
		}
	}
	return j, nil
}

// times sets dst to TᵀJTu. A difference goes that share of the way to the margins.
func (d *derivatives) times(dst, u []float64, share float64) (err error) {
	v := slices.Clone(u)
	if d.basis.ToX(v); d.Multiply != nil {
		err = d.Multiply(dst, d.x, v)
	} else {
		err = d.difference(dst, v, share)
	}
	d.basis.Force(dst)
	return err
}

func (d *derivatives) difference(dst, v []float64, share float64) error {
	step := math.Inf(1)
	for j, entry := range v {
		if entry != 0 {
			step = min(step, share*d.margin[j]/math.Abs(entry))
		}
	}
	if clear(dst); step == 0 || math.IsInf(step, 1) { // an unknown that its bounds fix, or no direction
		return nil
	}
	behind := make([]float64, len(dst))
	if err := d.Eval(behind, vec.Along(d.centre, -step, v)); err != nil {
		return err
	}
	err := d.Eval(dst, vec.Along(d.centre, step, v))
	floats.Sub(dst, behind)
	floats.Scale(1/(2*step), dst)
	return err
}
