// Package lvi solves the linearised variational inequality, whose solution is the Newton step:
//
//	F + (J + μD)p + normal = 0, with x + p feasible and the normal one of the set there.
//
// Under a penalty, the normal is a subgradient. It tries an active-set method first (active_set.go). If that does not settle
// in a few steps, boxes, simplices, balls and lassos follow an interior path (interior.go). A lasso with more features than
// rows is solved on a few unknowns at a time (working_set.go). The package keeps nothing between calls.
package lvi

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/vec"
)

// Options say which step is wanted.
type Options struct {
	Mu float64
	// A Krylov solve stops at this share of the residual, whose entries weigh as given, or else by their scales.
	Tolerance float64
	Weights   []float64
	// Secants lets those of a subsampled model correct the step.
	Secants bool
}

// Step is the solution, if one was found.
type Step struct {
	Y         []float64 // x + Tp; nil if nothing was found
	P, Normal []float64
	Mu        float64
	Reduction float64          // of the residual, by the linear solves; 0 if they were direct
	System    *linsolve.System // on the face of Y
	Partial   bool             // more unknowns would move than its working set held

	Z []float64 // whose proximal point is x + p; nil without constraints
}

// Solved reports that there is a Y.
func (s *Step) Solved() bool { return s.System != nil }

// ErrOutdated ends a solve whose products have by now paid for a better approximation of J.
var ErrOutdated = errors.New("a new Jacobian is due")

// subproblem is the linearised problem in the course of being solved.
type subproblem struct {
	*jacobian.Model
	mu            float64
	constant      []float64 // TᵀF(x)
	metric, shift []float64
	initial       float64 // the norm of the residual at x
	goal          linsolve.Goal
}

// Solve returns a Step even where it finds no Y.
func Solve(m *jacobian.Model, o Options) (*Step, error) {
	sub := subproblem{Model: m, mu: o.Mu, constant: m.InBasis(m.F), metric: m.Metric(o.Mu), shift: vec.Scaled(o.Mu, m.Damping)}
	sub.initial = vec.NormMul(m.Residual, sub.metric)
	if sub.goal.Norm = o.Tolerance * sub.initial; o.Weights != nil {
		sub.goal.Weights = vec.Scaled(vec.Ratio(sub.initial, vec.NormMul(m.Residual, o.Weights)), o.Weights)
		floats.Div(sub.goal.Weights, sub.metric)
	}
	sub.goal.Steps = m.Patience()
	step, err := sub.solve()
	// A solve that was cut short still makes a step, but no estimate.
	if err == nil && sub.goal.Steps > 0 && !o.Secants && step.Reduction > o.Tolerance && m.Outdated() {
		return nil, ErrOutdated
	}
	if err != nil || !step.Solved() || !o.Secants {
		return step, err
	}
	corrected := sub
	if corrected.constant, err = m.SecantCorrected(step.P, step.System); corrected.constant == nil {
		return step, err
	}
	return corrected.solve()
}

func (sub *subproblem) solve() (*Step, error) {
	if sub.Region.Unconstrained() {
		return sub.solveFree()
	}
	if sub.ByBlocks() {
		return sub.solveByWorkingSets()
	}
	z, err := sub.guess()
	if err != nil {
		return nil, err
	}
	// Under a lasso few unknowns move, so that many faces cost less than one interior step.
	interior := sub.Region.HasBarrier()
	step, err := sub.findFace(z, !interior || sub.Region.Penalized())
	if err != nil || step.Solved() || !interior {
		return step, err
	}
	return sub.followPath()
}

// guess returns where the search for a face begins. If a rough model can make that search at no pass, it is where that ends.
func (sub *subproblem) guess() ([]float64, error) {
	rough := *sub
	if rough.Model = sub.Rough(); rough.Model != nil {
		if step, err := rough.solve(); err != nil {
			return nil, err
		} else if step.Solved() {
			return step.Z, nil
		}
	}
	return sub.Region.Guess(sub.X, sub.constant, sub.metric), nil
}

func (sub *subproblem) failed() *Step { return &Step{Mu: sub.mu} }

func (sub *subproblem) solveFree() (*Step, error) {
	sys, err := sub.System(sub.metric, sub.shift, nil)
	if err != nil {
		return nil, err
	}
	delta, left, err := sys.Solve(sub.constant, sub.goal)
	if delta == nil {
		return sub.failed(), err
	}
	p := sys.Step(delta)
	return &Step{Y: vec.Along(sub.X, 1, sub.ToX(p)), P: p, Normal: kernel.Vector(sub.Dim), Mu: sub.mu, Reduction: vec.Ratio(left, sub.initial), System: sys}, nil
}

// nextSystem makes one of the many systems that constraints take.
func (sub *subproblem) nextSystem(metric, shift []float64, tangent sets.Tangent) (*linsolve.System, error) {
	if sub.Outdated() {
		return nil, ErrOutdated
	}
	return sub.System(metric, shift, tangent)
}

// value returns F + (J + μD)(y − x), with the regularisation.
func (sub *subproblem) value(y []float64) ([]float64, error) {
	p, value := vec.Sub(y, sub.X), kernel.Vector(sub.Dim)
	err := sub.Multiply(value, p)
	regularization := sub.Regularization()
	for j, scale := range sub.Scale {
		value[j] += sub.constant[j] + sub.shift[j]*p[j] + regularization*p[j]/scale/scale
	}
	return value, err
}

func (sub *subproblem) stepTo(at *sets.Projection, sys *linsolve.System, left float64) *Step {
	p := vec.Sub(at.Y, sub.X)
	y := kernel.Join(at.Y)
	floats.Add(y, vec.Sub(sub.ToX(p), p)) // the basis moves free unknowns only, so bounds stay exact
	return &Step{Y: y, P: p, Normal: at.Normal, Mu: sub.mu, Reduction: vec.Ratio(left, sub.initial), Z: at.Z, System: sys}
}
