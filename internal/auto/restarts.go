package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/auto/termination"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// The paper's A. γ grows a little with each update, and falls by much when a trial fails.
	critical, gammaGrowth, gammaFall = 0.9, 1.02, 0.7

	// The average is restarted once its certificate has fallen to this share, or once it has
	// taken this share of all updates, after Applegate and others.
	restartFall, restartShare = 0.3, 0.36
	// A certificate costs about one update, so it is taken this seldom.
	certifyEvery = 20
)

// restarts is the paper's PolyakEG-LS, restarted from its average.
type restarts struct {
	problem *problem.Problem
	run     Run
	gamma   float64
	updates int
	bound   float64 // the certificate at x
}

func (r *restarts) register(p *problem.Problem, run Run, kept *state.Registry) {
	r.problem, r.run = p, run
	kept.Scalar("auto/gamma", &r.gamma)
	kept.Count("auto/updates", &r.updates)
}

func (r *restarts) reset() { r.gamma, r.updates = 1, 0 }

// needed reports a problem for which the Newton step is out of reach: constraints, which take
// dozens of linear solves, and nothing to factorise. A certificate makes up for the lost estimate.
func (r *restarts) needed() bool {
	p := r.problem
	return p.Certificate != nil && !p.Region.Unconstrained() && p.Linearize == nil && p.Precondition == nil && p.Dim > p.MaxDense
}

// cycle runs from a point until the next restart, and returns the α-weighted average of its x̂.
func (r *restarts) cycle(at problem.Point) (problem.Point, error) {
	mean, weight := make([]float64, r.problem.Dim), 0.0
	for updates := 1; ; updates++ {
		xHat, alpha, err := r.extrapolate(at)
		if err != nil {
			return problem.Point{}, err
		}
		if !(alpha > 0) {
			return problem.Point{}, &termination.Stop{Kind: termination.Stalled, Cause: "the steps are down to rounding error; try a larger tolerance"}
		}
		weight += alpha
		floats.AddScaled(mean, alpha/weight, vec.Sub(xHat.X, mean))
		if updates%certifyEvery == 0 {
			if average, bound, err := r.certify(slices.Clone(mean)); err != nil {
				return problem.Point{}, err
			} else if bound <= restartFall*r.bound || float64(updates) > restartShare*float64(r.updates+updates) {
				r.updates += updates
				r.run.Report(r.gamma, alpha)
				return average, nil
			}
		}
		if at, err = r.proximalStep(at.X, alpha, xHat.F); err != nil {
			return problem.Point{}, err
		}
	}
}

func (r *restarts) proximalStep(x []float64, length float64, f []float64) (problem.Point, error) {
	next := vec.Along(x, -length, f)
	r.problem.Region.Step(next, length)
	return r.problem.Evaluate(next)
}

func (r *restarts) certify(x []float64) (at problem.Point, bound float64, err error) {
	r.problem.Region.Repair(x)
	if at, err = r.problem.Evaluate(x); err == nil {
		bound, err = r.problem.Certificate(at.X, at.F)
	}
	return at, bound, err
}

// extrapolate searches for a γ that meets the critical condition, and returns x̂ with the Polyak step α.
func (r *restarts) extrapolate(at problem.Point) (xHat problem.Point, alpha float64, err error) {
	for r.gamma *= gammaGrowth; r.gamma > math.SmallestNonzeroFloat64; r.gamma *= gammaFall {
		if xHat, err = r.proximalStep(at.X, r.gamma, at.F); err != nil {
			break
		}
		moved, change := vec.Sub(at.X, xHat.X), vec.Sub(at.F, xHat.F)
		if r.gamma*kernel.Norm(change) <= critical*kernel.Norm(moved) {
			d := vec.Along(moved, -r.gamma, change)
			return xHat, r.gamma * floats.Dot(moved, d) / floats.Dot(d, d), nil
		}
		r.run.Reject(1)
	}
	return problem.Point{}, 0, err
}
