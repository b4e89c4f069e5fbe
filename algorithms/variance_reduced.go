package algorithms

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
)

// renewalPatience is how many anchors may pass with no new best residual.
const renewalPatience = 100

// varianceReduced is vr-polyak-seg: PolyakSEG-LS on F_S(x) − F_S(w) + F(w), whose
// noise vanishes as x and the anchor w near the solution.
//
// Without constraints, the update is taken in the operator's Basis.
type varianceReduced struct {
	*polyakSEG
	basis             Basis
	w, fw, pair       []float64
	correction, point []float64
	best              float64
	sinceBest         int
}

func newVarianceReduced(r *run) method {
	m := &varianceReduced{
		polyakSEG: newStochastic(r, nil, nil),
		w:         r.own.Vector("anchor", r.dim),
		fw:        r.own.Vector("f_anchor", r.dim),
		pair:      make([]float64, 2*r.dim),
	}
	m.correction, m.point, m.evaluate = r.vector(), r.vector(), m.evalCorrected
	r.own.Scalar("best", &m.best)
	r.own.Count("since_best", &m.sinceBest)
	return m
}

func (m *varianceReduced) prepare() error {
	if m.basis = (problem.Identity{}); m.Set != nil {
		return nil
	}
	err := m.survey()
	if m.traits.Basis != nil {
		m.basis = m.traits.Basis
	}
	return err
}

func (m *varianceReduced) start() error {
	copy(m.w, m.x)
	copy(m.fw, m.fx)
	m.best = m.residual
	return m.polyakSEG.start()
}

// evalCorrected is the variance-reduced operator at a point u of the basis.
func (m *varianceReduced) evalCorrected(dst, u []float64, batch Batch) error {
	copy(m.point, u)
	m.basis.ToX(m.point)
	err := m.eval(dst, m.point, batch)
	floats.Add(dst, m.correction)
	m.basis.Force(dst)
	return err
}

func (m *varianceReduced) step() error {
	if m.sinceBest >= renewalPatience {
		return stopf(Stalled, "no progress in %d anchors; try a larger batch, a larger tolerance or method auto", renewalPatience)
	}
	m.batch = m.sample(m.Batch)
	atX, atW := m.pair[:m.dim], m.pair[m.dim:]
	if err := m.evalPair(atX, atW); err != nil {
		return err
	}
	floats.SubTo(m.correction, m.fw, atW)
	floats.AddTo(m.fx, atX, m.correction)
	if err := m.checkFinite(m.fx); err != nil {
		return err
	}
	m.basis.Force(m.fx)
	m.basis.ToU(m.x)
	if err := m.advance(); err != nil {
		return err
	}
	m.basis.ToX(m.x)
	if perAnchor := max(1, m.n/(2*m.Batch)); (m.iterations+1)%perAnchor != 0 {
		return nil
	}
	return m.renew()
}

func (m *varianceReduced) evalPair(atX, atW []float64) error {
	if m.relay != nil {
		return m.spend(m.batch, func() error { return m.relay.EvalPair(m.ctx, m.pair, m.x, m.w, m.batch) })
	}
	if err := m.eval(atX, m.x, m.batch); err != nil {
		return err
	}
	return m.eval(atW, m.w, m.batch)
}

func (m *varianceReduced) renew() error {
	copy(m.w, m.x)
	if err := m.measure(m.fw); err != nil {
		return err
	}
	m.gamma = min(2*m.gamma, 1e100)
	m.sinceBest++
	if m.residual < m.best {
		m.best, m.sinceBest = m.residual, 0
	}
	return nil
}
