package auto

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/auto/lvi"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

const leastDamping = linsolve.Regularization
const finestDamping, looseSolve, contraction = leastDamping * leastDamping, 0.1, 0.5

const (
	// Where nothing better is known, no eigenvalue of SJS is taken to lie between 0 and this.
	// A Krylov solve is made tight enough that such a one could hide no error above the tolerance.
	assumedEigenvalue = 1e-8
	// Beside a ridge, an unknown that has none is taken to keep this share of its diagonal.
	unridgedShare = 1e-2
	// An exact Newton step doubles the digits, so the one that gave the estimate is taken too, unless it is below this share of the tolerance.
	worthTaking = 0.01
	// No solve aims below this share of the residual. Only one that exhausts its space gets there.
	tightestSolve = 1e-20
)

// Assess looks at x, and offers it as the answer with its estimated error.
func (s *newton) Assess() error {
	relative := s.problem.Relative(s.at)
	if err := s.linearize(); err != nil {
		return err
	}
	s.noteProgress(relative)
	if s.problem.Certificate != nil {
		return nil
	}
	if relative > s.problem.Tol || s.strategy.Mu() > 0 || (s.model.Mode() == jacobian.Subsampled) {
		step, err := s.plannedStep()
		if err != nil {
			return err
		}
		// Damping only shortens a step, so a long one rules out convergence.
		length := math.NaN()
		if step.Solved() {
			length = vec.MaxRatio(vec.Sub(step.Y, s.at.X), s.model.Size)
		}
		if s.strategy.Mu() == 0 && s.model.Mode().Whole() && length > s.problem.XTol {
			s.run.Offer(s.at, length)
		}
		if s.model.Mode() == jacobian.Subsampled {
			length *= max(s.model.Excess(), 1)
		}
		if relative > s.problem.Tol || length > s.problem.XTol {
			return nil
		}
	}
	estimate, err := s.Estimate()
	if err != nil {
		return err
	}
	if estimate <= s.problem.XTol && estimate > worthTaking*s.problem.XTol && s.model.Mode().Whole() && s.finishing == 0 {
		s.finishing = 1
		return nil
	}
	s.run.Offer(s.at, estimate)
	return nil
}

// Estimate returns the estimated error of x: the undamped step to the solution, against the
// sizes of the unknowns. It is NaN if that step cannot be trusted yet. The step becomes the plan.
func (s *newton) Estimate() (float64, error) {
	if s.problem.Certificate != nil {
		return s.problem.Certificate(s.at.X, s.at.F)
	}
	if vec.IsZero(s.at.F) && vec.IsZero(s.strategy.Drift()) {
		return 0, nil
	}
	if err := s.linearize(); err != nil {
		return 0, err
	}
	if vec.IsZero(s.model.Residual) && vec.IsZero(s.strategy.Drift()) {
		return 0, nil
	}
	if s.model.Mode() == jacobian.Subsampled {
		if !s.model.Fresh() && s.model.Excess() > 0 {
			s.plan = nil
			if err := s.relinearize(true); err != nil {
				return 0, err
			}
		}
		if estimate, err := s.boundByBatch(); estimate <= s.problem.XTol || err != nil {
			return estimate, err
		}
		s.jacobian.EndSubsampling()
	}
	s.resisted = nil
	hidden, weights, err := s.hiddenError()
	if err != nil {
		return 0, err
	}
	if weights != nil && hidden <= s.problem.XTol && s.problem.Ridge != nil && floats.Min(s.problem.Ridge) > 0 {
		return hidden, nil // this bound needs no linear model
	}
	step, err := s.solve(lvi.Options{Tolerance: min(max(s.problem.XTol/hidden/2, tightestSolve), looseSolve), Weights: weights})
	if s.plan = nil; err != nil || !step.Solved() {
		return math.NaN(), err
	}
	s.plan = step
	s.strategy.Undamp()
	estimate, err := s.measure(step)
	if err != nil {
		return 0, err
	}
	left := step.Reduction
	if estimate <= s.problem.XTol && s.problem.Multiply != nil && weights != nil && vec.MaxRatio(weights, s.model.Scale) > 2/math.Sqrt(assumedEigenvalue) {
		if left, err = s.trueReduction(step, weights); err != nil {
			return 0, err
		}
	}
	if left > 0 {
		estimate += left * hidden
	}
	if !(estimate <= s.problem.XTol) {
		return estimate, nil
	}
	if err := s.checkFaded(step); err != nil {
		return 0, err
	}
	if holds, err := s.modelHolds(step); !holds {
		return math.NaN(), err
	}
	return estimate, nil
}

// trueReduction measures the residual of a step with a product. Where an eigenvalue may
// be as small as rounding, a Krylov solve can report a residual that it has not reached.
func (s *newton) trueReduction(step *lvi.Step, weights []float64) (float64, error) {
	residual := kernel.Vector(s.problem.Dim)
	err := s.model.Multiply(residual, step.P)
	floats.Add(residual, s.model.InBasis(s.at.F))
	floats.Add(residual, step.Normal)
	return vec.Ratio(vec.NormMul(residual, weights), vec.NormMul(s.model.Residual, weights)), err
}

// boundByBatch estimates the error with no product, from a batch's Jacobian at x that is known to overstate J by so much at most.
func (s *newton) boundByBatch() (float64, error) {
	if !(s.model.Mode() == jacobian.Subsampled) || s.model.Excess() == 0 || !vec.IsZero(s.strategy.Drift()) && !s.problem.Solvable {
		return math.NaN(), nil
	}
	s.resisted = nil
	step, err := s.solve(lvi.Options{})
	if err != nil || !step.Solved() {
		return math.NaN(), err
	}
	estimate := s.model.Excess() * vec.MaxRatio(s.model.ToX(step.P), s.model.Size)
	if step.Reduction = 1; estimate <= s.problem.XTol {
		if holds, err := s.modelHolds(step); !holds {
			return math.NaN(), err
		}
	}
	return estimate, nil
}

// hiddenError is the largest error that the residual at x could stand for. A linear solve leaves its own
// share of that unseen: the share of the residual, with its entries weighed as returned.
func (s *newton) hiddenError() (hidden float64, weights []float64, err error) {
	if s.model.Mode() != jacobian.Preconditioner {
		return 0, nil, nil
	}
	if s.model.Refining() {
		return vec.NormMul(s.model.Residual, s.model.Scale) / finestDamping * vec.MaxRatio(s.model.Scale, s.model.Size), nil, nil
	}
	if s.model.Excess() > 0 && s.problem.Region.Unconstrained() {
		sys, err := s.model.System(s.model.Scale, nil, nil)
		if err != nil {
			return 0, nil, err
		}
		if sys.Factored() {
			delta := vec.Mul(s.model.Residual, s.model.Scale)
			err := sys.Precondition(delta)
			return s.model.Excess() * vec.MaxRatio(s.model.ToX(sys.Step(delta)), s.model.Size), nil, err
		}
	}
	// If J − diag(floor) is monotone, a residual r stands for an error of at most ‖r/√floor‖/√floor_j in unknown j.
	reach, ridged := kernel.Vector(s.problem.Dim), !vec.IsZero(s.problem.Ridge)
	for j, scale := range s.model.Scale {
		switch {
		case !ridged:
			reach[j] = scale / math.Sqrt(assumedEigenvalue)
		case s.problem.Ridge[j] > 0:
			reach[j] = min(1/math.Sqrt(s.problem.Ridge[j]), scale/math.Sqrt(finestDamping))
		default:
			reach[j] = scale / math.Sqrt(unridgedShare)
		}
	}
	return vec.NormMul(s.model.Residual, reach) * vec.MaxRatio(reach, s.model.Size), reach, nil
}

// A quantity counts as rounding if a change in the last bits of x changes it by this share or more.
const irreproducible = 1.0 / 30

// measure returns the length of an undamped step against the sizes of the unknowns.
//
// The step has two parts. J resists one. The other only the least damping holds back, so its
// length says nothing: it runs along a set of solutions if it is rounding, and is far too short if it is not.
func (s *newton) measure(step *lvi.Step) (float64, error) {
	// A Krylov solve for the held part is skipped unless the damping carries this share of the force.
	const leastHeldForce = 1e-3
	sys, length := step.System, vec.MaxRatio(s.model.ToX(step.P), s.model.Size)
	if !(s.model.Mode() != jacobian.Preconditioner) && (length <= s.problem.XTol || s.idle == 0) && s.model.Regularization()*vec.NormDiv(step.P, s.model.Scale) <= leastHeldForce*vec.NormMul(s.model.Residual, s.model.Scale) {
		return length, nil
	}
	held, err := sys.NullPart(step.P)
	if err != nil {
		return 0, err
	}
	s.resisted = vec.Sub(step.P, held)
	resisted, heldLength := vec.MaxRatio(s.model.ToX(s.resisted), s.model.Size), vec.MaxRatio(s.model.ToX(held), s.model.Size)
	// Each further solve would add the held part again, less what J resists of it.
	again, err := sys.NullPart(held)
	if err != nil {
		return 0, err
	}
	lost := max(1-vec.Ratio(vec.NormDiv(again, s.model.Scale), vec.NormDiv(held, s.model.Scale)), 0)
	whole := length + vec.Ratio(heldLength, lost)
	if whole <= s.problem.XTol || resisted > s.problem.XTol && s.idle == 0 {
		return whole, nil
	}

	noise, _, err := s.noise()
	if noise != nil {
		noise, err = sys.Cancel(noise, assumedEigenvalue)
	}
	if noise == nil {
		return whole, err
	}
	heldNoise, err := sys.NullPart(noise)
	unexplained := vec.Ratio(heldLength, lost) > s.problem.XTol && irreproducible*heldLength > vec.MaxRatio(s.model.ToX(heldNoise), s.model.Size)
	// The rounding of J leaks some of the resisted part into the held one, until that is small.
	leak := kernel.Epsilon / s.model.Regularization() * (vec.NormDiv(s.resisted, s.model.Scale) + vec.NormMul(s.model.Residual, s.model.Scale))
	switch {
	case err != nil:
		return 0, err
	case unexplained && (s.model.Refining() || irreproducible*vec.NormDiv(held, s.model.Scale) > leak):
		return whole, s.meetFlatDirection(step, lost)
	case unexplained && !s.model.Negligible(s.model.ToX(s.resisted)):
		return whole, nil
	case resisted <= s.problem.XTol:
		return resisted, nil
	}
	return s.withoutNoise(s.resisted, vec.Sub(noise, heldNoise), whole), nil
}

// withoutNoise measures a step without the entries that rounding explains, if those are small beside x as a whole.
func (s *newton) withoutNoise(p, noise []float64, otherwise float64) float64 {
	overall := vec.Ratio(vec.NormDiv(p, s.model.Scale), vec.NormDiv(s.model.FromX(s.at.X), s.model.Scale))
	if !s.problem.HasDerivatives() {
		overall = 0 // differences show a set of solutions as a slope of rounding's size
	}
	if !(overall <= s.problem.XTol) {
		return otherwise
	}
	rest := s.model.ToX(p)
	for j, change := range s.model.ToX(noise) {
		if irreproducible*math.Abs(rest[j]) <= math.Abs(change) {
			rest[j] = 0
		}
	}
	return max(vec.MaxRatio(rest, s.model.Size), overall)
}

// meetFlatDirection deals with a true force along which the Jacobian is all but flat.
func (s *newton) meetFlatDirection(step *lvi.Step, resistedShare float64) error {
	if err := s.checkFaded(step); err != nil || resistedShare > contraction {
		return err
	}
	s.refine()
	return nil
}

// refine turns from a Jacobian's matrix to its exact products, if that is still to do. Where J
// is a matrix of squares, its entries lose the slopes below ε that its products keep down to ε².
func (s *newton) refine() bool {
	if !s.model.Refinable() {
		return false
	}
	s.jacobian.Refine()
	s.plan = nil
	return true
}

// noise is what changes in TᵀF when x changes in its last bits, parted by whether J explains it. It is nil if that is not finite.
func (s *newton) noise() (noise, explained []float64, err error) {
	const lastBits = 8 * kernel.Epsilon
	near := kernel.Join(s.at.X)
	for j := range near {
		near[j] *= 1 + lastBits*math.Sin(float64(j+s.idle+1))
	}
	s.problem.Region.Repair(near)
	there, err := s.problem.Evaluate(near)
	if err != nil || !there.Finite() {
		return nil, nil, err
	}
	noise, explained = s.model.InBasis(vec.Sub(there.F, s.at.F)), kernel.Vector(s.problem.Dim)
	if !(!s.problem.HasDerivatives()) {
		err = s.model.Multiply(explained, s.model.FromX(vec.Sub(near, s.at.X)))
	}
	floats.Sub(noise, explained)
	return noise, explained, err
}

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
func (s *newton) modelHolds(step *lvi.Step) (bool, error) {
	if s.problem.Affine || s.model.Steady {
		return true, nil
	}
	p := step.P
	if s.resisted != nil {
		p = s.resisted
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
func (s *newton) contracted(p []float64) bool {
	length := 0.0
	for j, scale := range s.model.Scale {
		if math.Abs(p[j]) > audible*math.Abs(s.at.X[j]) {
			length = max(length, math.Abs(p[j])/scale)
		}
	}
	// Newton's method squares its rate at each step.
	rate := min(vec.Ratio(length, vec.MaxRatio(s.model.FromX(s.strategy.LastStep()), s.model.Scale)), 1)
	return length == 0 || length*rate*rate*vec.MaxRatio(s.model.Scale, s.model.Size) <= s.problem.XTol
}

// probe evaluates F at the feasible point nearest x + Tp. It returns no point if that is x, or if F is not finite there.
func (s *newton) probe(step *lvi.Step, p []float64) (there problem.Point, finite bool, err error) {
	far := vec.Along(s.at.X, 1, s.model.ToX(p))
	if s.problem.Region.Project(step.System.Metric(), far); slices.Equal(far, s.at.X) {
		return problem.Point{}, true, nil
	}
	if there, err = s.problem.Evaluate(far); err != nil || !there.Finite() {
		return problem.Point{}, false, err
	}
	return there, true, nil
}

// settled reports whether each of some unknowns is down to rounding, in its step or in its force.
func (s *newton) settled(unknowns []int, p []float64) (bool, error) {
	unknowns = slices.DeleteFunc(unknowns, func(j int) bool { return math.Abs(p[j]) <= 4*kernel.Epsilon*math.Abs(s.at.X[j]) })
	if len(unknowns) == 0 || s.ridgeAbsorbs(unknowns) {
		return true, nil
	}
	noise, explained, err := s.noise()
	if noise == nil {
		return false, err
	}
	return !slices.ContainsFunc(unknowns, func(j int) bool {
		return irreproducible*math.Abs(s.model.Residual[j]) > max(math.Abs(noise[j]), math.Abs(explained[j]))
	}), nil
}

// ridgeAbsorbs reports whether the forces on some unknowns are so small that the ridge alone would stop them within the tolerance.
func (s *newton) ridgeAbsorbs(unknowns []int) bool {
	if s.problem.Ridge == nil {
		return false
	}
	var force, reach float64
	for _, j := range unknowns {
		force = math.Hypot(force, s.model.Residual[j]/math.Sqrt(s.problem.Ridge[j]))
	}
	for j, ridge := range s.problem.Ridge {
		if ridge > 0 {
			reach = max(reach, 1/math.Sqrt(ridge)/s.model.Size[j])
		}
	}
	return force*reach <= s.problem.XTol
}

// turnsAlongStep goes far along the step, which should turn every force round.
func (s *newton) turnsAlongStep(step *lvi.Step, p []float64) (bool, error) {
	// A smaller share of the largest force may be lost in the others' second-order terms.
	const leastShare = 1e-3
	length := vec.MaxRatio(s.model.ToX(p), s.model.Size)
	if length == 0 || overshoot*step.Reduction >= 1 { // a loose step need turn no force
		return true, nil
	}
	there, finite, err := s.probe(step, vec.Scaled(max(overshoot, audible/length), p))
	if there.X == nil {
		return finite, err
	}
	before, after := vec.Mul(s.model.Residual, s.model.Scale), vec.Mul(s.model.ResidualAt(there), s.model.Scale)
	least := max(leastShare, overshoot*step.Reduction) * floats.Norm(before, math.Inf(1))
	var unturned []int
	for j, force := range before {
		blocked := math.Abs(there.X[j]-s.at.X[j]) < turned*math.Abs(step.Y[j]-s.at.X[j]) // by a constraint
		if fall := 1 - after[j]/force; math.Abs(force) > least && fall > -0.5 && fall < turned && !blocked {
			unturned = append(unturned, j)
		}
	}
	return s.settled(unturned, p)
}

// yieldsToForce moves every unknown the way that its force pulls, and compares with the linear
// model. It finds a wall that the other unknowns' steps would drown.
func (s *newton) yieldsToForce(step *lvi.Step) (bool, error) {
	const yielding = 0.5 // of the change that the model expects
	sys := step.System
	pull, move := sys.OnFace(vec.Mul(s.model.Residual, sys.Metric())), kernel.Vector(s.problem.Dim)
	length := overshoot * max(floats.Norm(pull, math.Inf(1)), vec.MaxRatio(step.P, sys.Metric()))
	for j, m := range sys.Metric() {
		if pull[j] != 0 {
			// Beyond the tolerance an unknown goes only as far as its own force warrants.
			farthest := max(s.problem.XTol*s.model.Size[j]/m, overshoot*math.Abs(pull[j]), overshoot*math.Abs(step.P[j])/m)
			move[j] = -math.Copysign(min(max(length, audible*math.Abs(s.at.X[j])/m), farthest), pull[j])
		}
	}
	there, finite, err := s.probe(step, sys.Step(move))
	if there.X == nil {
		return finite, err
	}
	expected := kernel.Vector(s.problem.Dim)
	if err := s.model.Multiply(expected, s.model.FromX(vec.Sub(there.X, s.at.X))); err != nil {
		return false, err
	}
	expected = sys.OnFace(vec.Mul(expected, sys.Metric()))
	var unturned []int
	for j, change := range sys.OnFace(vec.Mul(s.model.InBasis(vec.Sub(there.F, s.at.F)), sys.Metric())) {
		way, force := -math.Copysign(1, pull[j]), math.Abs(pull[j])
		if force > 0 && way*expected[j] > turned*force && way*change < min(yielding*way*expected[j], turned*force) {
			unturned = append(unturned, j)
		}
	}
	return s.settled(unturned, step.P)
}

const (
	// Progress is a residual that falls to this share of its record.
	progress = 0.9
	// A run stalls after this many steps without progress. Where F saturates, the residual
	// can stand still for dozens. Steps that are all rounding get a few tries at a luckier last bit.
	longPatience, shortPatience = 50, 8

	// An estimate, or a certificate, that stalls below this is put down to rounding whatever the tolerance.
	roundingLevel, nearlyCertified = 1e-10, 1e-4

	// A step of this many times the size of x, along which F keeps this share of its pull, shows that there is no root.
	unboundedStep, unboundedPull = 1e6, 0.99
)

// watch keeps the records by which progress is judged.
type watch struct {
	record, lowest float64   // of the relative residual, and of the objective
	milestone      []float64 // the force at the last progress, which is weighed anew in each step's scales
	idle           int       // steps since
	resisted       []float64
	finishing      int // 1 once the tolerances have been met
}

func (w *watch) register(kept *state.Registry, dim int) {
	kept.Scalar("auto/record", &w.record)
	kept.Scalar("auto/lowest", &w.lowest)
	kept.Count("auto/idle", &w.idle)
	kept.Count("auto/finishing", &w.finishing)
	w.milestone = kept.Vector("auto/milestone", dim)
}

func (w *watch) reset() { w.record, w.lowest, w.idle, w.finishing = math.Inf(1), math.Inf(1), 0, 0 }

func (s *newton) noteProgress(relative float64) {
	const clearFall = 1e-6 // of the objective, far above its rounding error
	s.idle++
	if relative < progress*s.record || vec.NormMul(s.model.Residual, s.model.Scale) < progress*vec.NormMul(s.milestone, s.model.Scale) ||
		s.at.Objective < s.lowest-clearFall*math.Abs(s.at.Objective) {
		s.idle, s.record, s.lowest = 0, min(s.record, relative), min(s.lowest, s.at.Objective)
		copy(s.milestone, s.model.Residual)
	}
}

func (s *newton) patience() int {
	if s.model.Negligible(s.strategy.LastStep()) || !vec.IsZero(s.strategy.Drift()) && s.record < leastDamping && s.stillCreeping() {
		return shortPatience
	}
	return longPatience
}

// checkUnbounded ends a run on a trial that shows every solution to lie absurdly far away. By
// monotonicity they all lie beyond a trial at which F still pulls onwards.
func (s *newton) checkUnbounded(step *lvi.Step, trial problem.Point) error {
	length := 0.0
	for j := range trial.X {
		length = max(length, math.Abs(trial.X[j]-s.at.X[j])/s.model.Typical(j))
	}
	pull := -floats.Dot(s.model.InBasis(trial.F), step.P) - floats.Dot(step.Normal, step.P)
	if step.Mu > 0 || length < unboundedStep || step.System == nil || !(pull > 0) {
		return nil
	}
	// F is flat along the step if it still pulls as it did at x, or as the least damping alone would make it.
	scaledLength := vec.NormDiv(step.P, s.model.Scale)
	same := func(other float64) bool { return pull > unboundedPull*other && pull*unboundedPull < other }
	if !same(-floats.Dot(s.model.Residual, step.P)) || scaledLength < unboundedStep*vec.NormMul(s.model.Residual, s.model.Scale) {
		if !same(s.model.Regularization() * scaledLength * scaledLength) {
			return nil
		}
		held, err := step.System.NullPart(step.P)
		if err != nil || vec.NormDiv(held, s.model.Scale) < unboundedPull*scaledLength {
			return err
		}
	}
	if s.refine() || s.problem.Solvable {
		return nil
	}
	return &Stop{NoSolution, fmt.Sprintf("there seems to be no solution: F stays the same along a step of %.0e times the size of x", length)}
}

// diagnose ends a run that can get no further, and says why. It measures the last point, and
// then the best one. lastTrial is F at the last trial, if that was rejected.
func (s *newton) diagnose(lastTrial []float64) error {
	if j := kernel.FirstNonFinite(lastTrial); j >= 0 {
		return &Stop{NotFinite, fmt.Sprintf("F is not finite (entry %d is %g) at every point tried near x; check the operator", j, lastTrial[j])}
	}
	s.idle++
	estimate, err := s.Estimate()
	if best := s.run.Best(); err == nil && !(estimate <= s.problem.XTol) && !floats.Equal(best, s.at.X) {
		var there problem.Point
		if there, err = s.problem.Evaluate(slices.Clone(best)); err == nil {
			s.moveTo(there)
			estimate, err = s.Estimate()
		}
	}
	if err != nil {
		return err
	}
	s.run.Offer(s.at, estimate)
	if s.problem.Certificate != nil && estimate <= nearlyCertified {
		return &Stop{Stalled, fmt.Sprintf("rounding error allows no better than a certified error of %.1e; try a larger tolerance", estimate)}
	}
	if estimate <= max(s.problem.XTol, roundingLevel) {
		return &Stop{Stalled, fmt.Sprintf("rounding error allows no smaller residual, but the answer is right to an estimated error of %.1e; try a larger tolerance", estimate)}
	}
	if s.problem.Relative(s.at) <= s.problem.Tol && s.stillCreeping() && !s.problem.Solvable {
		return errFaded
	}
	if math.IsInf(estimate, 1) && !s.model.Refining() && !s.problem.Solvable {
		return &Stop{NoSolution, "there seems to be no solution: part of F stays the same wherever x goes"}
	}
	if s.problem.Solvable {
		return &Stop{Stalled, "the steps have stopped making progress: the problem is too ill-conditioned for float64, or all but nonsmooth; look for outliers and for nearly equal columns, or regularise or smooth more"}
	}
	return &Stop{Stalled, "the steps have stopped making progress. F may have no root, or be too ill-conditioned for float64; try regularisation, bounds or another start"}
}

// checkFaded ends a run whose creep led to no root: F has sunk below its rounding error, and so has J along the way that x came.
func (s *newton) checkFaded(step *lvi.Step) error {
	if vec.IsZero(s.strategy.Drift()) || s.problem.Solvable {
		return nil
	}
	held, err := step.System.NullPart(s.model.FromX(s.strategy.Drift()))
	if err != nil || vec.MaxRatio(s.model.ToX(held), s.model.Size) < vec.MaxRatio(s.strategy.Drift(), s.model.Size)/2 {
		return err
	}
	return errFaded
}

var errFaded = &Stop{NoSolution, "there seems to be no solution: F fades towards 0 as x grows without bound"}

// stillCreeping reports whether the unknown that crept the most is still drawn the same way, by a step that counts.
func (s *newton) stillCreeping() bool {
	if vec.IsZero(s.strategy.Drift()) || s.plan == nil || !s.plan.Solved() {
		return false
	}
	most := vec.MaxRatio(s.strategy.Drift(), s.model.Size)
	for j, crept := range s.strategy.Drift() {
		if math.Abs(crept)/s.model.Size[j] == most {
			return math.Copysign(1, crept)*(s.plan.Y[j]-s.at.X[j]) > s.problem.XTol*s.model.Size[j]
		}
	}
	return false
}

// Stop is the error by which the method gives up.
type Stop struct {
	Kind  StopKind
	Cause string
}

// StopKind sorts the reasons to give up.
type StopKind int

// The kinds.
const (
	Stalled StopKind = iota
	NoSolution
	NotFinite
)

func (s *Stop) Error() string { return s.Cause }
