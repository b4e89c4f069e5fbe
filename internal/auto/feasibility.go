package auto

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/auto/interior"
	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/auto/termination"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/state"
)

// checkFeasibility returns a Stop if no x meets the linear constraints. It finds their least violation,
// which takes no pass. What is left of that is Farkas's certificate.
func checkFeasibility(m *jacobian.Model, run Run) error {
	const maxSteps = 100
	x := make([]float64, m.Dim)
	m.Region.Repair(x)
	p := leastViolation(m)
	n := newNewton(p, batchRun{run, x}, x, make([]float64, m.Dim), new(state.Registry))
	start, err := p.Evaluate(slices.Clone(x))
	if err != nil {
		return err
	}
	n.start(math.NaN())
	n.moveTo(start)
	path := interior.New(m.Dim, new(state.Registry))
	for k := 0; k < maxSteps && err == nil; k++ {
		var next problem.Point
		if err = n.linearize(); err != nil || !interior.Applies(n.model) {
			break
		} else if k == 0 {
			next, err = path.Start(n.model)
		} else {
			next, _, err = path.At(n.model).Step()
		}
		if err == nil {
			n.moveTo(next)
			clear(next.X[:m.Dim-m.Multipliers])
			err = cmp.Or(run.Poll(), termination.CheckCertificates(m, next.X))
		}
	}
	if errors.Is(err, interior.ErrStuck) {
		return nil
	}
	return err
}

// leastViolation has no F of its own, and lets each constraint give way in proportion to its multiplier.
func leastViolation(m *jacobian.Model) *problem.Problem {
	own, entries := m.Dim-m.Multipliers, slices.Clone(m.Border)
	bounds := kernel.Join(make([]float64, own), m.F[own:])
	for _, e := range m.Border {
		if e.Row >= own {
			bounds[e.Row] -= e.Value * m.X[e.Column]
		}
	}
	for j := own; j < m.Dim; j++ {
		entries = append(entries, sparse.Entry{Row: j, Column: j, Value: 1 / (m.Scale[j] * m.Scale[j])})
	}
	return &problem.Problem{
		Len: 1, Dim: m.Dim, Region: m.Region, Multipliers: m.Multipliers, Border: m.Border, Affine: true, SparseJacobian: true, StartSize: 1,
		Relative: func(problem.Point) float64 { return 1 },
		Eval: func(dst, x []float64, _ problem.Batch) (float64, error) {
			copy(dst, bounds)
			sparse.AddProduct(dst, entries, x)
			return math.NaN(), nil
		},
		Linearize: func([]float64, problem.Batch, bool) (*problem.Jacobian, error) {
			return &problem.Jacobian{Sparse: entries}, nil
		},
	}
}
