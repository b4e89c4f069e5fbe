package algorithms

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	firstMu = 1e-2
	leastMu = 1e-13

	looseSolve   = 0.1  // GMRES stops at this share of the residual
	tightSolve   = 1e-4 // and at this one where products are free, or loose solves have stopped helping
	keepFactor   = 0.9  // a trial that cuts the record residual by this is kept as it is
	proximalSlop = 0.5  // the relative error at which a proximal step is good enough to project on

	// A line search ends after this many trials. Those that overshoot by far count a fifth.
	newtonTrials = 8

	refitPatience = 12 // iterations without progress, after which the coordinates are fitted anew
)

// trial is a point z of the normal map and what follows from it. Without
// constraints z is y.
type trial struct {
	z, y, f []float64 // y = P(z), f = F(y)
	v       []float64 // Tᵀf + T⁻¹(z − y): an element of F + N_C at y, in scaled coordinates
}

// auto is an inexact proximal Newton method after Solodov and Svaiter.
//
// Damped Newton steps solve v(z) + μ(y − x) = 0 around the iterate x. A trial that sets
// a record residual becomes x. Any other moves x only by the Polyak step onto the
// halfspace ⟨v, · − y⟩ ≤ 0, which holds every solution.
type auto struct {
	*linearModel
	krylov    gmres
	now, next trial
	g, p, dp  []float64

	mu, record          float64
	scaledReference     float64
	bestResidual, merit float64
	milestone           float64
	sinceMilestone      int
	slow                int // 1 if the last step cut the residual by less than Newton's method should
	inner, failures     int
	fittedResidual      float64 // the scaled residual where the coordinates were last fitted
	weightShare         float64 // of the first scaled residual
	fittedMerit         float64
}

func newAuto(r *run) method {
	m := &auto{linearModel: newLinearModel(r), g: r.vector(), p: r.vector()}
	r.answer = r.keepVector("best", r.dim)
	m.now = trial{y: r.keepVector("y", r.dim), f: r.fx, v: r.vector()}
	m.next = trial{y: r.vector(), f: r.vector(), v: r.vector()}
	m.now.z, m.next.z = m.now.y, m.next.y
	if r.Set != nil {
		m.now.z, m.next.z, m.dp = r.keepVector("z", r.dim), r.vector(), r.vector()
	}
	r.keepScalar("mu", &m.mu)
	r.keepScalar("record", &m.record)
	r.keepScalar("scaled_reference", &m.scaledReference)
	r.keepScalar("best_residual", &m.bestResidual)
	r.keepScalar("merit", &m.merit)
	r.keepScalar("milestone", &m.milestone)
	r.keepCount("since_milestone", &m.sinceMilestone)
	r.keepScalar("weight_share", &m.weightShare)
	r.keepCount("slow", &m.slow)
	r.keepCount("inner", &m.inner)
	r.keepCount("failures", &m.failures)
	r.keepScalar("fitted_residual", &m.fittedResidual)
	r.keepScalar("fitted_merit", &m.fittedMerit)
	return m
}

func (m *auto) start() error {
	if m.residual == 0 {
		return nil
	}
	if err := m.chooseCoordinates(); err != nil {
		return err
	}
	m.scaledReference = m.scaledResidual(m.x, m.fx)
	// Labels far from 0 put nearly all of the residual on the intercept.
	for _, k := range m.shift {
		m.work[k] = 0
	}
	m.weightShare = kernel.Norm(m.work) / m.scaledReference
	if m.fDefault != nil {
		m.defaultStart(m.p)
		m.scaledReference = max(m.scaledReference, m.scaledResidual(m.p, m.fDefault))
	}
	m.merit, m.milestone, m.fittedMerit = math.Inf(1), math.Inf(1), math.Inf(1)
	m.reach, m.fittedResidual = m.scaledReference, m.scaledReference
	m.restartAtX()
	m.record = kernel.Norm(m.now.v)
	m.mu = max(firstMu*m.scaled, leastMu)
	return nil
}

// needsRefit reports whether the run is held up, perhaps by scales that suit only
// the place where they were fitted. It says so again only after some progress.
func (m *auto) needsRefit() bool {
	if m.structure.HasDiagonal || m.structure.Constant || !(m.merit < 0.99*m.fittedMerit) {
		return false
	}
	return m.sinceMilestone >= refitPatience || m.scaledResidual(m.now.y, m.now.f) < 1e-9*m.fittedResidual && m.mu == leastMu && m.slow == 1
}

// refit starts afresh at the current trial. The scaled relative residual carries over.
func (m *auto) refit() error {
	copy(m.x, m.now.y)
	relative := m.scaledResidual(m.x, m.fx) / m.scaledReference
	if err := m.chooseCoordinates(); err != nil {
		return err
	}
	m.fittedResidual, m.fittedMerit = m.scaledResidual(m.x, m.fx), m.merit
	if reference := m.fittedResidual / relative; reference > 0 && kernel.Finite(reference) {
		m.scaledReference = reference
	}
	m.restartAtX()
	m.record, m.reach, m.mu = kernel.Norm(m.now.v), m.fittedResidual, firstMu
	m.sinceMilestone, m.inner, m.failures = 0, 0, 0
	return nil
}

// restartAtX makes x, with F(x) in fx, the current trial.
func (m *auto) restartAtX() {
	copy(m.now.y, m.x)
	copy(m.now.z, m.x)
	m.normalMap(&m.now)
	m.consider(&m.now)
}

func (m *auto) normalMap(t *trial) {
	copy(t.v, t.f)
	m.force(t.v)
	if m.Set != nil {
		m.toU(floats.SubTo(m.work, t.z, t.y))
		floats.Add(t.v, m.work)
	}
}

// scaledResidual is the natural residual in scaled coordinates.
func (m *auto) scaledResidual(y, f []float64) float64 {
	copy(m.work, f)
	m.force(m.work)
	if m.Set != nil {
		m.toX(m.work, m.work)
		naturalMap(m.Set, m.work, y, m.work)
		m.toU(m.work)
	}
	return kernel.Norm(m.work)
}

// consider makes a trial the answer if it is the nearest yet to meeting every tolerance.
func (m *auto) consider(t *trial) {
	residual := m.naturalResidual(t.y, t.f)
	scaled := ratio(m.scaledResidual(t.y, t.f), m.scaledReference)
	if scaled < 0.99*m.milestone {
		m.milestone, m.sinceMilestone = scaled, 0
	}
	if m.structure.Gap != nil {
		scaled = max(scaled, m.structure.Gap(t.y, t.f))
	}
	if merit := max(ratio(residual, m.reference), scaled); merit < m.merit {
		if merit < 0.9*m.merit {
			m.sinceMilestone = 0
		}
		m.merit, m.bestResidual, m.scaled = merit, residual, scaled
		copy(m.answer, t.y)
	}
	m.residual = m.bestResidual
}

// proximalResidual sets g = v + μT⁻¹(y − x), leaves T⁻¹(y − x) in work, and returns ‖g‖.
func (m *auto) proximalResidual(t *trial) float64 {
	m.toU(floats.SubTo(m.work, t.y, m.x))
	return kernel.Norm(floats.AddScaledTo(m.g, t.v, m.mu, m.work))
}

func (m *auto) step() error {
	if err := m.newtonStep(); err != nil || !m.converged() {
		return err
	}
	// The tolerance is met, so a stop in an extra step is no failure.
	for extra := 0; m.wantsPolish(extra); extra++ {
		var short *stop
		if err := m.newtonStep(); errors.As(err, &short) {
			break
		} else if err != nil {
			return err
		}
	}
	return nil
}

// wantsPolish reports whether a converged run should take a further step, because its
// reference residual says little of the digits of x.
func (m *auto) wantsPolish(taken int) bool {
	if m.structure.Polish {
		return taken == 0
	}
	return taken < 8 && m.weightShare < 0.01 && m.scaled > max(m.tol()*m.weightShare, 1e-15)
}

func (m *auto) newtonStep() error {
	m.residual = m.bestResidual
	if m.needsRefit() {
		if err := m.refit(); err != nil {
			return err
		}
	}
	if err := m.checkProgress(); err != nil {
		return err
	}
	m.sinceMilestone++
	m.normalMap(&m.now)
	if m.failures >= 3 {
		return m.extragradientStep()
	}
	before := m.proximalResidual(&m.now)
	if err := m.newtonDirection(); err != nil {
		return err
	}
	t, err := m.backtrack(before)
	if err != nil {
		return err
	}
	m.report(1/m.mu, math.NaN())
	if t == 0 {
		m.failures++
		m.stale = 1
		m.mu = max(30*m.mu, 1e-6)
		return nil
	}
	m.failures = 0
	m.accept(t)
	m.mu = max(m.mu, leastMu)
	return nil
}

func (m *auto) checkProgress() error {
	patience := 50
	if m.Set != nil {
		patience = 300 // the residual can stand still while the active set is being found
	}
	if m.scaledResidual(m.now.y, m.now.f) < 1e-13*m.fittedResidual && m.merit < 1e-9 {
		patience = 5
	}
	switch {
	case m.sinceMilestone < patience:
		return nil
	case m.merit < 1e-9:
		return stopf(Stalled, "rounding error allows no better; try a tolerance above %.1e", m.merit)
	}
	return stopf(Stalled, "no progress in %d iterations. F may have no root, or not be monotone and continuous; "+
		"try regularisation, bounds or another start", patience)
}

// newtonDirection solves ((J + μ)D + I − D)p = −g and turns p into a step in x.
func (m *auto) newtonDirection() error {
	now := &m.now
	if err := m.refresh(now.y); err != nil {
		return err
	}
	floats.Scale(-1, m.g)
	var onFace func([]float64)
	if m.Set != nil {
		// On the boundary the derivative has two sides: take the one that z is pushed to.
		m.toX(m.p, m.g)
		onFace = tangent(m.Set, floats.AddScaledTo(m.p, now.z, 1e-7, m.p))
	}
	multiply := func(dst, p []float64) error {
		dp := p
		if onFace != nil {
			dp = m.dp
			copy(dp, p)
			onFace(dp)
		}
		if err := m.multiply(dst, now.y, now.f, dp); err != nil {
			return err
		}
		floats.AddScaled(dst, m.mu, dp)
		if onFace != nil {
			floats.Add(dst, floats.SubTo(dp, p, dp))
		}
		return nil
	}
	tol := looseSolve
	if m.local(now.y) || m.sinceMilestone > 3 {
		tol = tightSolve
	}
	products, err := m.krylov.solve(m.p, m.g, tol, multiply, m.inverse(now.y, m.mu, onFace))
	if products > m.tolerableProducts() {
		m.stale = 1
	}
	m.toX(m.p, m.p)
	return err
}

// tolerableProducts is the length of a GMRES solve beyond which a new preconditioner pays.
func (m *auto) tolerableProducts() int {
	if !m.structure.Exact {
		return max(3, m.dim*m.rows/m.n/3)
	}
	return 3
}

// backtrack leaves in next the first trial z + tp that helps, and returns t, or 0 if none does.
func (m *auto) backtrack(before float64) (float64, error) {
	next, t := &m.next, 1.0
	for left := 5 * newtonTrials; left > 0; left-- {
		after := math.NaN()
		if floats.AddScaledTo(next.z, m.now.z, t, m.p); kernel.Finite(kernel.Norm(next.z)) {
			copy(next.y, next.z)
			m.project(next.y)
			if err := m.eval(next.f, next.y, Batch{}); err != nil {
				return 0, err
			}
			m.watchMonotone(m.now.y, next.y, m.now.f, next.f)
			m.normalMap(next)
			m.consider(next)
			after = m.proximalResidual(next)
			if after < (1-1e-3*t)*before || kernel.Norm(next.v) <= keepFactor*m.record || m.converged() {
				return t, nil
			}
		}
		m.rejected++
		if t /= 2; !(after < 4*before) {
			t /= 4
		} else {
			left -= 4
		}
	}
	return 0, nil
}

// accept moves to the trial in next, reached with step length t, and adapts μ.
func (m *auto) accept(t float64) {
	previous, norm := kernel.Norm(m.now.v), kernel.Norm(m.next.v)
	copy(m.now.z, m.next.z)
	copy(m.now.y, m.next.y)
	copy(m.now.f, m.next.f)
	if m.slow = 0; norm > 2*looseSolve*previous {
		m.slow = 1
	}
	slop := m.proximalResidual(&m.next)
	switch {
	case norm <= keepFactor*m.record:
		copy(m.x, m.now.y)
		m.record, m.inner = norm, 0
		m.reach = math.Sqrt(norm) * math.Sqrt(m.fittedResidual)
		m.mu *= min(norm/previous, 1) / (2 * t)
	case slop <= proximalSlop*max(norm, m.mu*kernel.Norm(m.work)):
		alpha := -floats.Dot(m.next.v, m.work) / norm / norm
		m.toX(m.p, m.next.v)
		floats.AddScaled(m.x, -alpha, m.p)
		m.project(m.x)
		m.report(1/m.mu, alpha)
		if m.inner < 3 {
			m.mu /= 4
		}
		m.inner = 0
	default:
		if m.inner++; m.inner%8 == 0 || t < 0.1 {
			m.mu *= 3
		}
	}
}

// extragradientStep is the last resort: one PolyakEG-LS step, which needs no Jacobian.
func (m *auto) extragradientStep() error {
	copy(m.x, m.now.y) // F is known there, and finite
	e := extragradient{run: m.run, xHat: m.next.y, fHat: m.next.f, evaluate: m.eval}
	widest := floats.Max(m.scale)
	gamma, err := e.search(widest*widest, 0.8, func(gamma float64) float64 { return gamma / 4 })
	if err != nil {
		return err
	}
	e.polyakUpdate(gamma)
	if err := m.evalFinite(m.fx, m.x, Batch{}); err != nil {
		return err
	}
	m.restartAtX()
	m.failures, m.inner = 0, 0
	m.mu = min(m.mu, 1e-2*widest*widest/gamma)
	return nil
}
