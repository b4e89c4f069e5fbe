package algorithms

import "github.com/polyak-solver/polyak/internal/kernel"

// polyakEG is the paper's PolyakEG, with γ from one of its rules.
type polyakEG struct {
	extragradient
	gamma func(normF float64) float64
}

func newPolyakEG(r *run) method { return &polyakEG{newExtragradient(r), r.rule()} }

func (*polyakEG) start() error { return nil }

func (m *polyakEG) step() error {
	gamma := m.gamma(kernel.Norm(m.fx))
	if err := m.extrapolateFinite(gamma); err != nil {
		return err
	}
	m.polyakUpdate(gamma)
	return m.settle()
}

// polyakEGLS is the paper's PolyakEG-LS.
type polyakEGLS struct {
	extragradient
	nu, lambda0, lambda1 float64
	toggle               int
}

func newPolyakEGLS(r *run) method {
	m := &polyakEGLS{extragradient: newExtragradient(r), nu: kernel.LambertW(r.Critical)}
	r.own.Scalar("lambda0", &m.lambda0)
	r.own.Scalar("lambda1", &m.lambda1)
	r.own.Count("toggle", &m.toggle)
	return m
}

func (m *polyakEGLS) start() error {
	m.lambda0, m.lambda1 = m.L0, m.L1
	if m.Gamma > 0 {
		m.lambda0 = m.nu / m.Gamma
	}
	return nil
}

func (m *polyakEGLS) step() error {
	normF := kernel.Norm(m.fx)
	estimate := func() float64 { return m.lambda0 + m.lambda1*normF }
	gamma, err := m.search(m.nu/estimate(), m.Critical, func(float64) float64 {
		// With λ¹ = 0 its turn would change nothing and waste an evaluation.
		if m.toggle == 0 || m.lambda1 == 0 {
			m.lambda0 *= m.Beta - m.lambda0/estimate()
			m.toggle = 1
		} else {
			m.lambda1 *= m.Beta - m.lambda1*normF/estimate()
			m.toggle = 0
		}
		return m.nu / estimate()
	})
	if err != nil {
		return err
	}
	m.polyakUpdate(gamma)
	return m.settle()
}
