package algorithms

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/model"
)

// renewalPatience is how many anchors may pass with no new best residual.
const renewalPatience = 100

// varianceReduced is vr-polyak-seg: PolyakSEG-LS on F_S(x) − F_S(w) + F(w), whose
// noise vanishes as x and the anchor w near the solution.
//
// Where the problem has an intercept, the update is taken with centred features. Uncentred,
// the intercept and the weights can nearly cancel, and that direction sets the rate.
type varianceReduced struct {
	*polyakSEG
	centring          coordinates
	w, fw, pair       []float64
	correction, point []float64
	best              float64
	sinceBest         int
}

func newVarianceReduced(r *run) method {
	m := &varianceReduced{
		polyakSEG: newStochastic(r, nil, nil),
		w:         r.keepVector("anchor", r.dim),
		fw:        r.keepVector("f_anchor", r.dim),
		pair:      make([]float64, 2*r.dim),
	}
	m.correction, m.point, m.evaluate = r.vector(), r.vector(), m.evalCorrected
	if m.centring.scale = slices.Repeat([]float64{1}, r.dim); r.Set == nil && r.structure.Shift != nil {
		m.centring.shift, m.centring.mean = r.structure.Shift, r.keepVector("feature_mean", r.structure.Features)
	}
	r.keepScalar("best", &m.best)
	r.keepCount("since_best", &m.sinceBest)
	return m
}

func (m *varianceReduced) start() error {
	copy(m.w, m.x)
	copy(m.fw, m.fx)
	m.best = m.residual
	if m.centring.shift != nil && m.residual > 0 {
		m.defaultStart(m.point)
		if err := m.apply(model.Diagonal, m.pair, m.point, nil, Batch{}); err != nil {
			return err
		}
		m.centring.fitMean(m.pair[m.dim:])
	}
	return m.polyakSEG.start()
}

// evalCorrected is the variance-reduced operator at a point u of the centred coordinates.
func (m *varianceReduced) evalCorrected(dst, u []float64, batch Batch) error {
	m.centring.toX(m.point, u)
	err := m.eval(dst, m.point, batch)
	floats.Add(dst, m.correction)
	m.centring.force(dst)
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
	m.centring.force(m.fx)
	m.centring.toU(m.x)
	if err := m.advance(); err != nil {
		return err
	}
	m.centring.toX(m.x, m.x)
	if perAnchor := max(1, m.n/(2*m.Batch)); (m.iterations+1)%perAnchor != 0 {
		return nil
	}
	return m.renew()
}

func (m *varianceReduced) evalPair(atX, atW []float64) error {
	if m.rich != nil {
		return m.apply(model.Pair, m.pair, m.x, m.w, m.batch)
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
