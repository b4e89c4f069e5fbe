package termination

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/auto/lvi"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// A Krylov solve is made tight enough that the least eigenvalue of SJS could hide no error above the tolerance.
	// Where nothing better is known, that is taken to be the first of these until a test refutes it, and then the second.
	likelyEigenvalue, leastEigenvalue = 1e-4, 1e-8
	// A few unknowns that lack the ridge of the others, such as an intercept, are taken to keep this share of their diagonal.
	unridgedShare, fewUnridged = 1e-2, 0.1
	// A solve for the estimate stops between these shares of the residual. Only one that exhausts its space gets to the second.
	loosestSolve, tightestSolve = 0.1, 1e-20
	// One that must show the soft directions in a miss or in rounding stops here.
	softSolve = 1e-3

	// An estimate below this is validated whatever the tolerance, so that a false one never displaces a good answer.
	alwaysValidated = 1e-4
)

// estimate validates an estimate that is within the tolerance only if it is ready to count.
func (j *judge) estimate(ready func(estimate float64) bool) (Verdict, error) {
	if j.Mode() == jacobian.Subsampled {
		return j.boundBySubsample()
	}
	hidden, weights, err := j.residualBound()
	if err != nil {
		return unknown, err
	}
	if weights != nil && hidden <= j.XTol && j.Ridge != nil && floats.Min(j.Ridge) > 0 {
		return Verdict{Estimate: hidden}, nil // this bound needs no linear model
	}
	if j.Newton == nil {
		options := lvi.Options{Tolerance: min(max(j.XTol/hidden/2, tightestSolve), loosestSolve), Weights: weights}
		return Verdict{Estimate: math.NaN(), Request: NewtonStep, Options: options}, nil
	}
	if !j.Newton.Solved() {
		return unknown, nil
	}
	step, err := j.splitStep()
	if err != nil || step.hidesError {
		return j.unresolved(), err
	}
	left, err := j.unsolvedShare(step.length, weights)
	estimate := step.length + left*hidden
	switch {
	case err != nil || !(estimate <= max(j.XTol, alwaysValidated)):
		return Verdict{Estimate: estimate}, err
	case j.Newton.Partial || estimate <= j.XTol && !ready(estimate):
		return unknown, nil
	}
	if err := j.checkFade(); err != nil {
		return unknown, err
	}
	_, needsTest := j.unridgedEigenvalue()
	return j.validate(estimate, step.resisted, weights != nil && needsTest)
}

// boundBySubsample estimates the error from a batch's Jacobian. If that is known to overstate J by so much at most, it takes no pass.
func (j *judge) boundBySubsample() (Verdict, error) {
	switch {
	case j.Fade != nil && !j.Solvable:
		return request(Products), nil
	case j.Excess() == 0 && j.plantable():
		return j.boundByPlanting()
	case j.Excess() == 0 || !j.Smooth && !j.Affine:
		return request(Products), nil
	case !j.Fresh():
		return request(FreshJacobian), nil
	case j.Newton == nil:
		return request(NewtonStep), nil
	case !j.Newton.Solved():
		return request(Products), nil
	}
	// Where the scales still change, x may be on an exponential, which one outlying row makes. The step then ends at its foot.
	switch estimate := j.Excess() * j.Error(j.Newton.P); {
	case !(estimate <= j.XTol):
		return request(Products), nil
	case j.Affine || j.Steady:
		return Verdict{Estimate: estimate}, nil
	}
	return unknown, nil
}

// residualBound is the largest error that the residual at x could stand for. A Krylov solve leaves its own
// share of that unseen: the share of the residual, with its entries weighed as returned.
func (j *judge) residualBound() (bound float64, weights []float64, err error) {
	switch {
	case j.Mode() != jacobian.Preconditioner || vec.IsZero(j.Residual) && vec.IsZero(j.Size): // at the origin, nothing has a size yet
		return 0, nil, nil
	case j.Refining():
		return j.Norm(j.Residual) / j.Regularization() * vec.MaxRatio(j.Scale, j.Size), nil, nil
	case j.Excess() > 0 && j.Region.Unconstrained():
		sys, err := j.System(j.Scale, nil, nil)
		if err != nil {
			return 0, nil, err
		}
		if sys.Factored() {
			p, err := approximateStep(sys, j.Residual)
			return j.Excess() * j.Error(p), nil, err
		}
	}
	// If J − diag(floor) is monotone, a residual r stands for an error of at most ‖r/√floor‖/√floor_j in unknown j.
	weights = kernel.Vector(j.Dim)
	unridged, _ := j.unridgedEigenvalue()
	for k, scale := range j.Scale {
		if weights[k] = scale / math.Sqrt(unridged); j.Ridge != nil && j.Ridge[k] > 0 {
			weights[k] = min(1/math.Sqrt(j.Ridge[k]), scale/linsolve.Regularization)
		}
	}
	return vec.NormMul(j.Residual, weights) * vec.MaxRatio(weights, j.Size), weights, nil
}

// unridgedEigenvalue is the least that SJS is taken to have on the unknowns without a ridge.
func (j *judge) unridgedEigenvalue() (least float64, needsTest bool) {
	switch {
	case j.Multipliers == 0 && j.Ridge != nil && float64(floats.Count(func(r float64) bool { return r == 0 }, j.Ridge)) <= fewUnridged*float64(j.Dim):
		return unridgedShare, false
	case j.Dense():
		return leastEigenvalue, false // the factors show a solve every soft direction
	}
	return *j.eigenvalue, true
}

// unrecovered tests the eigenvalue that a Krylov solve has assumed. It plants a random error, solves for it as
// tightly as that eigenvalue asks, and returns what is left of it, or nil if that is next to nothing.
func (j *judge) unrecovered(width float64) ([]float64, error) {
	sys, planted := j.Newton.System, j.randomMove(width)
	change, err := j.expect(j.ToX(planted))
	if err != nil {
		return nil, err
	}
	// Any one direction holds about one entry's worth of a random vector.
	found, err := sys.Cancel(vec.Scaled(-1, change), *j.eigenvalue/math.Sqrt(float64(j.Dim)))
	if found == nil {
		return planted, err
	}
	left := vec.Sub(planted, found)
	if vec.NormDiv(left, j.Scale)*math.Sqrt(float64(j.Dim)) <= modelError*vec.NormDiv(planted, j.Scale) {
		return nil, nil
	}
	return left, nil
}

// approximateStep is M⁻¹r on the system's face, for its approximation M. It takes no pass.
func approximateStep(sys *linsolve.System, residual []float64) ([]float64, error) {
	delta := vec.Mul(residual, sys.Metric())
	err := sys.Precondition(delta)
	return sys.Step(delta), err
}

// unsolvedShare is the share of the residual that the Newton step leaves. Where an eigenvalue may be as
// small as rounding, a Krylov solve can report one that it has not reached, so a product measures it.
func (j *judge) unsolvedShare(length float64, weights []float64) (float64, error) {
	if !(length <= j.XTol) || j.Problem.Multiply == nil || weights == nil || vec.MaxRatio(weights, j.Scale) <= 2/math.Sqrt(leastEigenvalue) {
		return j.Newton.Reduction, nil
	}
	left := kernel.Vector(j.Dim)
	err := j.Multiply(left, j.Newton.P)
	floats.Add(left, j.InBasis(j.F))
	floats.Add(left, j.Newton.Normal)
	return vec.Ratio(vec.NormMul(left, weights), vec.NormMul(j.Residual, weights)), err
}
