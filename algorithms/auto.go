package algorithms

import (
	"errors"
	"math"

	"github.com/polyak-solver/polyak/internal/auto"
	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/auto/termination"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/smoothing"
	"github.com/polyak-solver/polyak/internal/state"
)

// estimatePasses is the least that another method may spend on its one error estimate.
// It may also spend as much as its run took.
const estimatePasses = 1000

// maxDense is a variable so that tests can take small problems down the matrix-free path.
var maxDense = jacobian.MaxDense

// autoMethod connects package auto to a run.
type autoMethod struct {
	*run
	problem problem.Problem
	solver  *auto.Solver
}

func newAuto(r *run) method {
	r.answer = r.own.Vector("best", r.dim)
	if abilitiesOf(r.op).Smoothing {
		return newPath(r, r.op.(smoothing.Operator))
	}
	return connectAuto(r, r.x, r.fx, &r.own)
}

func connectAuto(r *run, x, f []float64, kept *state.Registry) *autoMethod {
	r.minimizer = minimizerOf(r.op)
	m := &autoMethod{run: r, problem: problem.Problem{Sparsity: r.traits.Sparsity}}
	if l, ok := r.op.(*lagrangian); ok {
		m.problem.Multipliers = len(l.constraints)
	}
	m.solver = auto.New(&m.problem, m, x, f, kept)
	return m
}

func (m *autoMethod) prepare() error {
	if err := m.survey(); err != nil {
		return err
	}
	m.problem = problem.Problem{
		Len: m.n, Dim: m.dim, Region: sets.NewRegion(m.Set), StartSize: m.startSize, Tol: m.tol(), XTol: m.xtol(), MaxDense: maxDense, Seed: m.Seed, Names: m.traits.Names,
		Affine: m.traits.Affine, Smooth: m.traits.Smooth, Solvable: m.traits.Solvable, Symmetric: m.minimizer != nil || m.traits.Symmetric, SparseJacobian: m.traits.SparseJacobian, Sparsity: m.traits.Sparsity, Ridge: m.traits.Ridge, Rank: m.traits.Rank, JacobianRows: m.traits.JacobianRows, LeastBatch: m.traits.LeastBatch, DiagonalFirst: m.traits.DiagonalFirst,
		Relative: func(at problem.Point) float64 { return ratio(m.naturalResidual(at.X, at.F), m.reference) },
		Eval: func(dst, x []float64, batch problem.Batch) (float64, error) {
			err := m.eval(dst, x, Batch(batch))
			return m.objective, err
		},
	}
	if l, ok := m.op.(*lagrangian); ok {
		m.problem.Multipliers, m.problem.Border = len(l.constraints), l.border(nil)
	}
	m.openDoors()
	return checkPlaces("the operator's sparsity", m.traits.Sparsity, m.dim-m.problem.Multipliers)
}

// openDoors hands over whatever else the operator offers, with its work counted.
func (m *autoMethod) openDoors() {
	p, can := &m.problem, abilitiesOf(m.op)
	if can.Multiplier {
		op := m.op.(Multiplier)
		p.Multiply = func(dst, x, v []float64, batch problem.Batch) error {
			return m.spend(Batch(batch), func() error { return op.Multiply(m.ctx, dst, x, v, Batch(batch)) })
		}
	}
	if can.Linearizer {
		op := m.op.(Linearizer)
		p.Linearize = func(x []float64, batch problem.Batch, evaluated bool) (*problem.Jacobian, error) {
			return m.linearize(op, x, Batch(batch), evaluated)
		}
	}
	p.Blocks = m.blocks()
	if can.Certifier {
		op := m.op.(Certifier)
		p.Certificate = func(x, f []float64) (bound float64, err error) {
			err = m.spend(Batch{}, func() error {
				bound, err = op.Certificate(m.ctx, x, f)
				return err
			})
			return bound, err
		}
	}
	if can.Preconditioner {
		p.Precondition = m.op.(Preconditioner).Precondition
	}
	if can.Scaler {
		p.Units = m.op.(Scaler).Units
	}
}

func (m *autoMethod) linearize(op Linearizer, x []float64, batch Batch, evaluated bool) (*problem.Jacobian, error) {
	var j *Jacobian
	err := m.spend(batch, func() (err error) {
		j, err = op.Linearize(m.ctx, x, batch, evaluated)
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := j.Check(m.dim); err != nil {
		return nil, err
	}
	return &problem.Jacobian{Block: j.Block, Dense: j.Dense, Diagonal: j.Diagonal, Sparse: j.Sparse, Inverse: j.Inverse, Basis: j.Basis, Excess: j.Excess}, nil
}

func (m *autoMethod) start() error {
	m.solver.Start(m.objective)
	return nil
}

func (m *autoMethod) assess() error { return m.translate(m.solver.Assess()) }
func (m *autoMethod) step() error   { return m.translate(m.solver.Step()) }

func (m *autoMethod) translate(err error) error {
	m.preconditioner, m.notUnique = m.solver.Preconditioner(), m.solver.NotUnique()
	return m.asStop(err)
}

func (m *autoMethod) asStop(err error) error {
	switch stall := new(termination.Stop); {
	case !errors.As(err, &stall):
		return err
	case stall.Kind == termination.NotFinite:
		return stopf(Diverged, "%s", stall.Cause)
	case stall.Kind == termination.NoSolution && m.traits.NoSolution != "":
		return stopf(Stalled, "%s; %s", stall.Cause, m.traits.NoSolution)
	case stall.Kind == termination.NoSolution:
		return stopf(Stalled, "%s; check the constraints, or try regularisation", stall.Cause)
	default:
		return stopf(Stalled, "%s", stall.Cause)
	}
}

// The methods below are auto.Run.

func (m *autoMethod) Draw(size int) problem.Batch    { return problem.Batch(m.sample(size)) }
func (m *autoMethod) Repeat(work func() error) error { return m.repeat(work) }
func (m *autoMethod) Poll() error                    { return m.poll() }
func (m *autoMethod) Report(gamma, alpha float64)    { m.report(gamma, alpha) }
func (m *autoMethod) Reject(trials int)              { m.rejected += trials }
func (m *autoMethod) Compare(a, b problem.Point)     { m.watchMonotone(a.X, b.X, a.F, b.F) }

// Offer makes x the answer if it is the best yet. A small error counts first, and then a small
// residual. Points with a small residual go by their error, and the others by their residual.
func (m *autoMethod) Offer(at problem.Point, estimate float64) {
	residual := m.naturalResidual(at.X, at.F)
	small, wasSmall := ratio(residual, m.reference) <= m.tol(), m.relative() <= m.tol()
	better := residual <= m.residual
	if near, wasNear := estimate <= m.XTol, m.estimate <= m.XTol; near != wasNear {
		better = near || small && !wasSmall
	} else if small && wasSmall {
		better = math.IsNaN(m.estimate) || estimate <= m.estimate
	}
	if better {
		copy(m.answer, at.X)
		m.residual, m.estimate = residual, estimate
	}
}

func (m *autoMethod) Best() []float64 { return m.answer }

// estimateOnce measures the error of another method's answer, as auto would.
func (r *run) estimateOnce() error {
	if abilitiesOf(r.op).Smoothing {
		return nil // where F jumps, a Newton step says nothing
	}
	r.MaxPasses, r.MaxTime, r.budgeted = r.passes()+max(r.passes(), estimatePasses), 0, true
	x, f := append([]float64(nil), r.answer...), r.vector()
	m := connectAuto(r, x, f, new(state.Registry))
	err := m.prepare()
	if err == nil {
		err = r.eval(f, x, Batch{})
	}
	if err == nil {
		m.solver.Start(r.objective)
		r.estimate, err = m.solver.Estimate()
	}
	if short := new(stop); errors.As(m.translate(err), &short) {
		r.estimate, err = math.NaN(), nil
	}
	r.preconditioner = ""
	return err
}
