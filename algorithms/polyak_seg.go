package algorithms

import (
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// maxIdle is how many batches in a row may be at rounding level before the run stalls.
const maxIdle = 100

// polyakSEG is the paper's PolyakSEG and, with an average, its DecPolyakSEG. Without
// a rule for γ they are PolyakSEG-LS and DecPolyakSEG-LS.
type polyakSEG struct {
	extragradient
	gammaRule    func(normF float64) float64
	mean         *average
	gamma, alpha float64
	idle         int
}

func newStochastic(r *run, rule func(float64) float64, mean *average) *polyakSEG {
	m := &polyakSEG{extragradient: newExtragradient(r), gammaRule: rule, mean: mean}
	r.own.Scalar("gamma", &m.gamma)
	r.own.Scalar("alpha", &m.alpha)
	r.own.Count("idle", &m.idle)
	return m
}

func newPolyakSEG(r *run) method      { return newStochastic(r, r.rule(), nil) }
func newPolyakSEGLS(r *run) method    { return newStochastic(r, nil, nil) }
func newDecPolyakSEG(r *run) method   { return newStochastic(r, r.rule(), r.newAverage()) }
func newDecPolyakSEGLS(r *run) method { return newStochastic(r, nil, r.newAverage()) }

func (m *polyakSEG) start() error {
	m.gamma, m.alpha = m.Gamma, math.Inf(1)
	return nil
}

func (m *polyakSEG) step() error {
	if err := m.evalSample(); err != nil {
		return err
	}
	return m.advance()
}

// evalSample draws S_k, which every evaluation of this update then shares.
func (m *polyakSEG) evalSample() error {
	m.batch = m.sample(m.Batch)
	return m.evalFinite(m.fx, m.x, m.batch)
}

// advance takes the update, given F_S(x) in fx.
func (m *polyakSEG) advance() error {
	if err := m.chooseGamma(); err != nil {
		return err
	}
	alpha, moves := m.polyakStep(m.gamma)
	switch {
	case !moves:
		m.alpha = min(m.alpha, m.gamma)
		m.report(m.gamma, m.alpha)
	case m.mean != nil:
		m.alpha = min(alpha, m.alpha)
		m.update(m.gamma, m.alpha)
	default:
		m.alpha = alpha
		m.update(m.gamma, m.alpha)
	}
	if m.mean != nil {
		m.mean.add(m.xHat, 1)
	}
	return nil
}

// chooseGamma sets γ_k and leaves x̂ and F_S(x̂) for it.
func (m *polyakSEG) chooseGamma() error {
	before, now := 1.0, 1.0 // c_{k−1} and c_k
	if k := float64(m.iterations); m.mean != nil {
		before, now = math.Sqrt(max(k, 1)), math.Sqrt(k+1)
	}
	if m.gammaRule != nil {
		m.gamma = m.gammaRule(kernel.Norm(m.fx)) / now
		return m.extrapolateFinite(m.gamma)
	}
	m.gamma *= before / now
	gamma, err := m.search(m.gamma, m.Critical, func(gamma float64) float64 { return gamma / m.Beta })
	switch {
	case err == nil:
		m.gamma, m.idle = gamma, 0
	case isRounding(err) && m.idle < maxIdle:
		// This batch is solved as far as rounding allows, which says nothing of the
		// others or of γ: treat it as F_S = 0.
		m.idle++
		clear(m.fx)
		clear(m.fHat)
		copy(m.xHat, m.x)
		return nil
	}
	return err
}
