package algorithms

import (
	"math"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/smoothing"
)

// pathMethod is auto on an operator with kinks. It connects package smoothing to a run.
type pathMethod struct {
	*autoMethod
	kinks smoothing.Operator
	path  *smoothing.Path
}

func newPath(r *run, kinks smoothing.Operator) method {
	r.minimizer = minimizerOf(r.op)
	m := &pathMethod{autoMethod: &autoMethod{run: r}, kinks: kinks}
	m.path = smoothing.New(&m.problem, m, r.x, r.fx, &r.own)
	return m
}

func (m *pathMethod) start() error  { return m.translate(m.path.Start()) }
func (m *pathMethod) resume() error { return m.translate(m.path.Resume()) }
func (m *pathMethod) assess() error { return m.translate(m.path.Assess()) }
func (m *pathMethod) step() error   { return m.translate(m.path.Step()) }

func (m *pathMethod) translate(err error) error {
	m.preconditioner = m.path.Preconditioner()
	return m.asStop(err)
}

// The methods below complete smoothing.Run.

func (m *pathMethod) Smooth(tau float64) bool { return m.kinks.Smooth(tau) }

func (m *pathMethod) Drift(dst, x []float64, batch problem.Batch) error {
	return m.spend(Batch(batch), func() error { return m.kinks.Drift(m.ctx, dst, x, batch) })
}

func (m *pathMethod) Focus(x []float64) (rows int, err error) {
	err = m.spend(Batch{}, func() error {
		rows, err = m.kinks.Focus(m.ctx, x)
		return err
	})
	return rows, err
}

func (m *pathMethod) Answer(at problem.Point, estimate float64) {
	copy(m.answer, at.X)
	m.smoothing = m.path.Tau()
	if m.residual, m.estimate, m.checkedAt = math.NaN(), estimate, m.evaluations; at.F != nil {
		m.residual = m.naturalResidual(at.X, at.F)
	}
}

func (m *pathMethod) Compete(x []float64, values ...[]float64) {
	terms := kernel.Norm(x)
	for _, f := range values {
		m.reference, terms = max(m.reference, m.naturalResidual(x, f)), max(terms, kernel.Norm(f))
	}
	// A start that solves the smoothed problem by symmetry has only the rounding of a projection for its residual.
	if m.Set != nil && m.reference <= 16*kernel.Epsilon*terms {
		m.reference = terms
	}
}
