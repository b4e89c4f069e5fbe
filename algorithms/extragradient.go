package algorithms

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
)

// A line search gives up after this many trials, or once γ has shrunk by this factor.
const (
	maxTrials = 2000
	maxShrink = 1e-100
)

// errRounding means that x̂ is too close to x for the critical condition to say anything.
var errRounding = stopf(Stalled, "the steps are down to rounding error; try a larger tolerance")

// extragradient holds the two halves of an update from run.x, with F(x) in run.fx.
// With a feasible set they are the projected forms, which reduce to the paper's.
type extragradient struct {
	*run
	xHat, fHat []float64
	batch      Batch
	evaluate   func(dst, x []float64, batch Batch) error // run.eval, unless the method changes the operator
}

func newExtragradient(r *run) extragradient {
	return extragradient{run: r, xHat: r.vector(), fHat: r.vector(), evaluate: r.eval}
}

// extrapolate sets x̂ = x − γF(x) and evaluates F there.
func (e *extragradient) extrapolate(gamma float64) error {
	floats.AddScaledTo(e.xHat, e.x, -gamma, e.fx)
	if !kernel.Finite(kernel.Norm(e.xHat)) {
		e.fHat[0] = math.Inf(1)
		return nil
	}
	sets.Step(e.Set, e.xHat, gamma)
	if err := e.evaluate(e.fHat, e.xHat, e.batch); err != nil {
		return err
	}
	if e.batch.Size == 0 {
		e.watchMonotone(e.x, e.xHat, e.fx, e.fHat)
	}
	return nil
}

// extrapolateFinite is extrapolate for a γ that cannot be taken back.
func (e *extragradient) extrapolateFinite(gamma float64) error {
	if err := e.extrapolate(gamma); err != nil {
		return err
	}
	return e.checkFinite(e.fHat)
}

func (e *extragradient) distance(a, b []float64) float64 {
	return kernel.Norm(floats.SubTo(e.work, a, b))
}

// critical is ‖F(x̂) − F(x)‖ ≤ A‖F(x)‖. It is false for a NaN.
func (e *extragradient) critical(gamma, a float64) bool {
	change := e.distance(e.fHat, e.fx)
	if e.Set != nil {
		return gamma*change <= a*e.distance(e.x, e.xHat)
	}
	return change <= a*kernel.Norm(e.fx)
}

// search returns the first γ of gamma, shrink(gamma), … that meets the critical condition.
func (e *extragradient) search(gamma, a float64, shrink func(gamma float64) float64) (float64, error) {
	least := gamma * maxShrink
	for trial := 1; ; trial++ {
		if err := e.extrapolate(gamma); err != nil {
			return 0, err
		}
		if e.critical(gamma, a) {
			return gamma, nil
		}
		e.rejected++
		rounding := e.distance(e.x, e.xHat) <= 16*kernel.Epsilon*kernel.Norm(e.x)
		if rounding || trial == maxTrials || gamma < least {
			switch err := e.checkFinite(e.fHat); {
			case err != nil:
				return 0, err
			case rounding:
				return 0, errRounding
			}
			return 0, stopf(Stalled, "%d trials down to γ = %.3g all failed the critical condition; F may be discontinuous here", trial, gamma)
		}
		gamma = shrink(gamma)
	}
}

// polyakStep is α = ⟨F(x̂), x − x̂⟩/‖F(x̂)‖². It reports false where the denominator is 0.
func (e *extragradient) polyakStep(gamma float64) (float64, bool) {
	d, factor := e.fHat, 1.0
	if e.Set != nil {
		d, factor = e.work, gamma
		for j := range d {
			d[j] = e.x[j] - e.xHat[j] - gamma*(e.fx[j]-e.fHat[j])
		}
	}
	norm := kernel.Norm(d)
	if norm < 1e-300 {
		return 0, false
	}
	// Dividing first keeps the product clear of overflow and underflow.
	inner, inverse := 0.0, 1/norm
	for j, dj := range d {
		inner += dj * inverse * (e.x[j] - e.xHat[j])
	}
	return factor * inner / norm, true
}

// update sets x to x − αF(x̂).
func (e *extragradient) update(gamma, alpha float64) {
	floats.AddScaled(e.x, -alpha, e.fHat)
	sets.Step(e.Set, e.x, alpha)
	e.report(gamma, alpha)
}

// polyakUpdate is the deterministic update, where F(x̂) = 0 makes x̂ the solution.
func (e *extragradient) polyakUpdate(gamma float64) {
	if alpha, ok := e.polyakStep(gamma); ok {
		e.update(gamma, alpha)
		return
	}
	copy(e.x, e.xHat)
	e.report(gamma, gamma)
}

// settle ends a deterministic update: it measures the new x, unless that is the old one.
func (e *extragradient) settle() error {
	if floats.Equal(e.x, e.saved["x"]) {
		return stopf(Stalled, "the update no longer changes x; try a larger tolerance, or another step")
	}
	return e.measure(e.fx)
}

func isRounding(err error) bool { return errors.Is(err, errRounding) }
