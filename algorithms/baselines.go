package algorithms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
)

// plainEG is Korpelevich's EG: PolyakEG with α = γ.
type plainEG struct{ polyakEG }

func newEG(r *run) method { return &plainEG{polyakEG{newExtragradient(r), r.rule()}} }

func (m *plainEG) step() error {
	gamma := m.gamma(kernel.Norm(m.fx))
	if err := m.extrapolateFinite(gamma); err != nil {
		return err
	}
	m.update(gamma, gamma)
	return m.settle()
}

// plainSEG is same-sample SEG and SEG-LS: PolyakSEG with α = γ. With decreasing steps
// it returns the average of the x̂_k.
type plainSEG struct{ *polyakSEG }

func newSEG(r *run) method {
	var mean *average
	if r.Decreasing {
		mean = r.newAverage()
	}
	return plainSEG{newStochastic(r, r.rule(), mean)}
}

func newSEGLS(r *run) method { return plainSEG{newStochastic(r, nil, nil)} }

func (m plainSEG) step() error {
	if err := m.evalSample(); err != nil {
		return err
	}
	if err := m.chooseGamma(); err != nil {
		return err
	}
	m.update(m.gamma, m.gamma)
	if m.mean != nil {
		m.mean.add(m.xHat, 1)
	}
	return nil
}

// adaptive is what the baselines of Antonakopoulos and others share: every
// evaluation draws its own batch, and γ = (γ₀⁻² + D)^(−1/2).
type adaptive struct {
	extragradient
	mean *average
	d    float64
}

func newAdaptive(r *run) *adaptive {
	m := &adaptive{extragradient: newExtragradient(r), mean: r.newAverage()}
	r.own.Scalar("d", &m.d)
	return m
}

func (m *adaptive) gamma() float64 { return 1 / math.Hypot(1/m.Gamma, math.Sqrt(m.d)) }

// probe sets x̂ = x − γg for the g in fx, evaluates there and adds to D. It returns the γ that it used.
func (m *adaptive) probe() (float64, error) {
	gamma := m.gamma()
	m.batch = m.sample(m.Batch)
	if err := m.extrapolateFinite(gamma); err != nil {
		return 0, err
	}
	change := m.distance(m.fHat, m.fx)
	m.d += change * change
	return gamma, nil
}

// adaProx is S-AdaProx. It returns the γ-weighted average of the x̂_k.
type adaProx struct{ *adaptive }

func newAdaProx(r *run) method { return adaProx{newAdaptive(r)} }

func (adaProx) start() error { return nil }

func (m adaProx) step() error {
	if err := m.evalFinite(m.fx, m.x, m.sample(m.Batch)); err != nil {
		return err
	}
	gamma, err := m.probe()
	if err != nil {
		return err
	}
	m.update(gamma, gamma)
	m.mean.add(m.xHat, gamma)
	return nil
}

// dualAveraging is SDualExtra and, reusing the last F(x̂) as g, SOptDualAve.
type dualAveraging struct {
	*adaptive
	optimistic bool
	anchor, y  []float64
}

func newDual(r *run, optimistic bool) method {
	return &dualAveraging{newAdaptive(r), optimistic, r.own.Vector("anchor", r.dim), r.own.Vector("dual", r.dim)}
}

func newDualExtra(r *run) method  { return newDual(r, false) }
func newOptDualAve(r *run) method { return newDual(r, true) }

func (m *dualAveraging) start() error {
	copy(m.anchor, m.x)
	return nil
}

func (m *dualAveraging) step() error {
	if !m.optimistic || m.iterations == 0 {
		if err := m.evalFinite(m.fx, m.x, m.sample(m.Batch)); err != nil {
			return err
		}
	}
	gamma, err := m.probe()
	if err != nil {
		return err
	}
	floats.Sub(m.y, m.fHat)
	copy(m.fx, m.fHat)
	sets.Step(m.Set, floats.AddScaledTo(m.x, m.anchor, m.gamma(), m.y), m.gamma()*float64(m.iterations+1))
	m.report(gamma, math.NaN())
	m.mean.add(m.xHat, 1)
	return nil
}
