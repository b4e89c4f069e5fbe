package auto

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// A quantity counts as rounding if a change in the last bits of x changes it by this share or more.
const irreproducible = 1.0 / 30

// measure returns the length of an undamped step against the sizes of the unknowns.
//
// The step has two parts. J resists one. The other only the least damping holds back, so its
// length says nothing: it runs along a set of solutions if it is rounding, and is far too short if it is not.
func (s *Solver) measure(step *step) (float64, error) {
	// A Krylov solve for the held part is skipped unless the damping carries this share of the force.
	const leastHeldForce = 1e-3
	sys, length := step.system, largestRatio(s.toX(step.p), s.size)
	if !s.direct() && (length <= s.XTol || s.idle == 0) && s.floor()*inverseNorm(step.p, s.scale) <= leastHeldForce*weightedNorm(s.force, s.scale) {
		return length, nil
	}
	held, err := sys.heldBack(step.p)
	if err != nil {
		return 0, err
	}
	step.resisted = minus(step.p, held)
	resisted, heldLength := largestRatio(s.toX(step.resisted), s.size), largestRatio(s.toX(held), s.size)
	// Each further solve would add the held part again, less what J resists of it.
	again, err := sys.heldBack(held)
	if err != nil {
		return 0, err
	}
	lost := max(1-share(inverseNorm(again, s.scale), inverseNorm(held, s.scale)), 0)
	whole := length + share(heldLength, lost)
	if whole <= s.XTol || resisted > s.XTol && s.idle == 0 {
		return whole, nil
	}

	noise, _, err := s.noise()
	if noise != nil {
		noise, err = sys.respond(noise, assumedEigenvalue)
	}
	if noise == nil {
		return whole, err
	}
	heldNoise, err := sys.heldBack(noise)
	unexplained := share(heldLength, lost) > s.XTol && irreproducible*heldLength > largestRatio(s.toX(heldNoise), s.size)
	// The rounding of J leaks some of the resisted part into the held one, until that is small.
	leak := kernel.Epsilon / s.floor() * (inverseNorm(step.resisted, s.scale) + weightedNorm(s.force, s.scale))
	switch {
	case err != nil:
		return 0, err
	case unexplained && (s.refining == 1 || irreproducible*inverseNorm(held, s.scale) > leak):
		return whole, s.meetFlatDirection(step, lost)
	case unexplained && !s.negligible(s.toX(step.resisted)):
		return whole, nil
	case resisted <= s.XTol:
		return resisted, nil
	}
	return s.withoutNoise(step.resisted, minus(noise, heldNoise), whole), nil
}

// withoutNoise measures a step without the entries that rounding explains, if those are small beside x as a whole.
func (s *Solver) withoutNoise(p, noise []float64, otherwise float64) float64 {
	overall := share(inverseNorm(p, s.scale), inverseNorm(s.toU(s.x), s.scale))
	if s.differenced() {
		overall = 0 // differences show a set of solutions as a slope of rounding's size
	}
	if !(overall <= s.XTol) {
		return otherwise
	}
	rest := s.toX(p)
	for j, change := range s.toX(noise) {
		if irreproducible*math.Abs(rest[j]) <= math.Abs(change) {
			rest[j] = 0
		}
	}
	return max(largestRatio(rest, s.size), overall)
}

// meetFlatDirection deals with a true force along which the Jacobian is all but flat.
func (s *Solver) meetFlatDirection(step *step, resistedShare float64) error {
	if err := s.checkFaded(step); err != nil || resistedShare > contraction {
		return err
	}
	s.refine()
	return nil
}

// refine turns from a Jacobian's matrix to its exact products, if that is still to do. Where J
// is a matrix of squares, its entries lose the slopes below ε that its products keep down to ε².
func (s *Solver) refine() bool {
	if s.refining == 1 || s.Multiply == nil || !s.covers() || s.Set != nil {
		return false
	}
	s.refining, s.plan = 1, nil
	return true
}

// heldBack returns the part of a step that J does not resist, so that only the least damping limits it.
func (sys *system) heldBack(p []float64) ([]float64, error) {
	force, floor := kernel.Vector(sys.dim), sys.floor()
	for j, scale := range sys.scale {
		force[j] = -floor * p[j] / scale / scale
	}
	held, err := sys.respond(force, tightSolve)
	if held == nil {
		return kernel.Join(p), err
	}
	return held, nil
}

// noise is what changes in TᵀF when x changes in its last bits, parted by whether J explains it. It is nil if that is not finite.
func (s *Solver) noise() (noise, explained []float64, err error) {
	const lastBits = 8 * kernel.Epsilon
	near := kernel.Join(s.x)
	for j := range near {
		near[j] *= 1 + lastBits*math.Sin(float64(j+s.idle+1))
	}
	s.repair(near)
	there, err := s.evaluate(near)
	if err != nil || !there.finite() {
		return nil, nil, err
	}
	noise, explained = s.toForce(minus(there.f, s.f)), kernel.Vector(s.dim)
	if !s.differenced() {
		err = s.multiply(explained, s.toU(minus(near, s.x)))
	}
	floats.Sub(noise, explained)
	return noise, explained, err
}
