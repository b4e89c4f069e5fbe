package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	// A probe goes this many times as far as the linear model needs to turn a force round.
	overshoot = 30
	// It also goes at least this far, relative to x, so that its effect is not rounding.
	audible = 1e3 * kernel.Epsilon
	// A force that changes by less than this multiple of itself has not turned round with any margin.
	turned = 2
)

// modelHolds checks a small step for a Jacobian that is steep only here, as on the side of an
// exponential wall, which one outlying row makes. The step then ends at the wall's foot, and
// the root may be anywhere. Such a wall shows as a force that fades when it should turn round.
func (s *Solver) modelHolds(step *step) (bool, error) {
	if s.Affine || s.steady {
		return true, nil
	}
	p := step.p
	if step.resisted != nil {
		p = step.resisted
	}
	if !s.contracted(p) {
		return false, nil
	}
	if holds, err := s.turnsAlongStep(step, p); !holds {
		return false, err
	}
	return s.yieldsToForce(step)
}

// contracted reports whether what the step itself will miss is within every unknown's tolerance. An unknown
// that is small beside its unit can be within its own tolerance, and still bend F enough to move the others.
func (s *Solver) contracted(p []float64) bool {
	length := 0.0
	for j, scale := range s.scale {
		if math.Abs(p[j]) > audible*math.Abs(s.x[j]) {
			length = max(length, math.Abs(p[j])/scale)
		}
	}
	// Newton's method squares its rate at each step.
	rate := min(share(length, largestRatio(s.toU(s.last), s.scale)), 1)
	return length == 0 || length*rate*rate*largestRatio(s.scale, s.size) <= s.XTol
}

// probe evaluates F at the feasible point nearest x + Tp. It returns no point if that is x, or if F is not finite there.
func (s *Solver) probe(step *step, p []float64) (there point, finite bool, err error) {
	far := along(s.x, 1, s.toX(p))
	if s.projectIn(step.system.metric, far); slices.Equal(far, s.x) {
		return point{}, true, nil
	}
	if there, err = s.evaluate(far); err != nil || !there.finite() {
		return point{}, false, err
	}
	return there, true, nil
}

// settled reports whether each of some unknowns is down to rounding, in its step or in its force.
func (s *Solver) settled(unknowns []int, p []float64) (bool, error) {
	unknowns = slices.DeleteFunc(unknowns, func(j int) bool { return math.Abs(p[j]) <= 4*kernel.Epsilon*math.Abs(s.x[j]) })
	if len(unknowns) == 0 || s.ridgeAbsorbs(unknowns) {
		return true, nil
	}
	noise, explained, err := s.noise()
	if noise == nil {
		return false, err
	}
	return !slices.ContainsFunc(unknowns, func(j int) bool {
		return irreproducible*math.Abs(s.force[j]) > max(math.Abs(noise[j]), math.Abs(explained[j]))
	}), nil
}

// ridgeAbsorbs reports whether the forces on some unknowns are so small that the ridge alone would stop them within the tolerance.
func (s *Solver) ridgeAbsorbs(unknowns []int) bool {
	if s.Ridge == nil {
		return false
	}
	var force, reach float64
	for _, j := range unknowns {
		force = math.Hypot(force, s.force[j]/math.Sqrt(s.Ridge[j]))
	}
	for j, ridge := range s.Ridge {
		if ridge > 0 {
			reach = max(reach, 1/math.Sqrt(ridge)/s.size[j])
		}
	}
	return force*reach <= s.XTol
}

// turnsAlongStep goes far along the step, which should turn every force round.
func (s *Solver) turnsAlongStep(step *step, p []float64) (bool, error) {
	// A smaller share of the largest force may be lost in the others' second-order terms.
	const leastShare = 1e-3
	length := largestRatio(s.toX(p), s.size)
	if length == 0 || overshoot*step.reduction >= 1 { // a loose step need turn no force
		return true, nil
	}
	there, finite, err := s.probe(step, scaled(max(overshoot, audible/length), p))
	if there.x == nil {
		return finite, err
	}
	before, after := times(s.force, s.scale), times(s.forceAt(there), s.scale)
	least := max(leastShare, overshoot*step.reduction) * floats.Norm(before, math.Inf(1))
	var unturned []int
	for j, force := range before {
		blocked := math.Abs(there.x[j]-s.x[j]) < turned*math.Abs(step.y[j]-s.x[j]) // by a constraint
		if fall := 1 - after[j]/force; math.Abs(force) > least && fall > -0.5 && fall < turned && !blocked {
			unturned = append(unturned, j)
		}
	}
	return s.settled(unturned, p)
}

// yieldsToForce moves every unknown the way that its force pulls, and compares with the linear
// model. It finds a wall that the other unknowns' steps would drown.
func (s *Solver) yieldsToForce(step *step) (bool, error) {
	const yielding = 0.5 // of the change that the model expects
	sys := step.system
	pull, move := sys.onTangent(times(s.force, sys.metric)), kernel.Vector(s.dim)
	length := overshoot * max(floats.Norm(pull, math.Inf(1)), largestRatio(step.p, sys.metric))
	for j, m := range sys.metric {
		if pull[j] != 0 {
			// Beyond the tolerance an unknown goes only as far as its own force warrants.
			farthest := max(s.XTol*s.size[j]/m, overshoot*math.Abs(pull[j]), overshoot*math.Abs(step.p[j])/m)
			move[j] = -math.Copysign(min(max(length, audible*math.Abs(s.x[j])/m), farthest), pull[j])
		}
	}
	there, finite, err := s.probe(step, sys.move(move))
	if there.x == nil {
		return finite, err
	}
	expected := kernel.Vector(s.dim)
	if err := s.multiply(expected, s.toU(minus(there.x, s.x))); err != nil {
		return false, err
	}
	expected = sys.onTangent(times(expected, sys.metric))
	var unturned []int
	for j, change := range sys.onTangent(times(s.toForce(minus(there.f, s.f)), sys.metric)) {
		way, force := -math.Copysign(1, pull[j]), math.Abs(pull[j])
		if force > 0 && way*expected[j] > turned*force && way*change < min(yielding*way*expected[j], turned*force) {
			unturned = append(unturned, j)
		}
	}
	return s.settled(unturned, step.p)
}
