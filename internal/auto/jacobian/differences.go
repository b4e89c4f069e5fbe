package jacobian

import (
	"math"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// A forward difference is most accurate at 1/√ε times the change that rounding hides.
	bestDifference = 0x1p26
	// It is shortened to this share of the last step, as the size of x says nothing of the
	// length on which F bends, but keeps four digits.
	shareOfStep, leastDifference = 0.01, 1e4

	// Beside a kink it may keep only three.
	leastStraight = 1e3

	// A central difference is best this many times longer, and then gains three digits for twice the passes.
	centralStretch = 400
)

// differences chooses the length of the finite difference for each column of a Jacobian, and for a product.
type differences struct {
	steps      []float64
	resolution []float64 // the change in each unknown that rounding in F hides
	kinked     int       // 1 once a step has failed, which a kink may have caused
	central    int       // 1 once forward differences have proved too coarse
}

func (d *differences) register(kept *state.Registry, dim int, hasPattern bool) {
	if dim <= MaxDense || hasPattern {
		d.steps, d.resolution = kept.Vector("auto/jacobian_steps", dim), kept.Vector("auto/resolution", dim)
	}
	kept.Count("auto/kinked", &d.kinked)
	kept.Count("auto/central", &d.central)
}

func (d *differences) reset() {
	clear(d.resolution)
	d.central, d.kinked = 0, 0
}

// differenceStep chooses a difference from the change that rounding hides, and the length of the last step.
func differenceStep(resolution, lastStep float64) float64 {
	if lastStep == 0 {
		return bestDifference * resolution
	}
	return min(bestDifference*resolution, max(leastDifference*resolution, shareOfStep*lastStep))
}

// lastLength is the last step's largest entry, in scaled coordinates.
func (m *Model) lastLength() float64 {
	if vec.IsZero(m.Scale) {
		return 0
	}
	return vec.MaxRatio(m.history.LastStep, m.Scale)
}

func (d *differences) chooseSteps(m *Model) error {
	length, stretch := m.lastLength(), 1.0
	if m.history.Stagnant {
		d.central = 1
	}
	if d.central == 1 {
		stretch = centralStretch
	}
	for j := range d.steps {
		d.steps[j] = stretch * differenceStep(max(d.resolution[j], kernel.Epsilon*m.Typical(j)), length*m.Scale[j])
	}
	if vec.IsZero(m.Scale) || m.cache.rows < m.Len || d.kinked == 0 {
		return nil
	}
	least := make([]float64, m.Dim)
	for j := range least {
		least[j] = leastStraight * max(d.resolution[j], kernel.Epsilon*m.Typical(j))
	}
	s, err := newStencil(m.Problem, m.X, d.steps, m.Point, problem.Batch{})
	if err != nil {
		return err
	}
	return s.straighten(m.Scale, least)
}

// measureResolution finds, for each unknown, the change that rounding hides in the entries of F that depend on it most.
func (d *differences) measureResolution(m *Model, near *approximation) {
	if d.resolution == nil {
		return
	}
	clear(d.resolution)
	terms := make([]float64, m.Dim)
	for i, f := range m.F {
		terms[i] = math.Abs(f)
	}
	for e := range near.entries {
		terms[e.Row] += math.Abs(e.Value * m.X[e.Column])
	}
	for e := range near.entries {
		j, rowScale := e.Column, near.scale[e.Row]
		noise := kernel.Epsilon * terms[e.Row] * rowScale
		if hidden := noise * near.scale[j] * (math.Abs(e.Value) * rowScale * near.scale[j]); hidden > d.resolution[j] {
			d.resolution[j] = min(hidden, max(m.Typical(j), math.Abs(m.history.LastStep[j])))
		}
	}
}

// productMargins chooses how far each unknown may move in a difference along a vector. With no
// Jacobian to say whose rounding reaches whom, each is taken to suffer that of the smaller unknowns at least.
func (m *Model) productMargins() (margins, least []float64) {
	const farthest = 1e6 // in typical sizes; bounds what F says of the distance while the scales are still a guess
	magnitudes := make([]float64, m.Dim)
	for j, scale := range m.Scale {
		magnitudes[j] = max(math.Abs(m.X[j])/scale, min(math.Abs(m.F[j])*scale, farthest*m.Typical(j)/scale))
	}
	common, length := vec.MedianAbs(magnitudes), m.lastLength()
	least = make([]float64, m.Dim)
	for j, scale := range m.Scale {
		resolution := kernel.Epsilon * max(max(magnitudes[j], common)*scale, m.Typical(j))
		magnitudes[j], least[j] = differenceStep(resolution, length*scale), leastStraight*resolution
	}
	return magnitudes, least
}

// difference sets dst to the change of F along a direction in x.
func (m *Model) difference(dst, direction []float64) (err error) {
	if m.stencil == nil {
		margins, least := m.productMargins()
		if m.stencil, err = newStencil(m.Problem, m.X, margins, m.Point, problem.Batch{}); err != nil {
			return err
		}
		if m.cache.differences.kinked == 1 {
			if err := m.stencil.straighten(m.Scale, least); err != nil {
				return err
			}
		}
	}
	return m.stencil.product(dst, direction)
}
