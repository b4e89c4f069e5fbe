package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
)

const (
	// maxAttempts bounds the trials of one step. By then μ has grown beyond any float's range of steps.
	maxAttempts = 40
	// The Polyak step is taken if the cosine between F(x̂) and x − x̂ is at least this, so that it gains a fair distance.
	leastCosine = 0.3
	// It is not taken if it raises the residual this much, as it does where it lands on an exponential.
	largestRise = 10
)

// point is a feasible x with F(x), and the objective or NaN.
type point struct {
	x, f      []float64
	objective float64
}

// Solver is the method's state. All that outlasts a step is registered, or is rebuilt from what is.
type Solver struct {
	*Problem
	run Run
	dim int
	point

	mu      float64   // the damping, relative to the Jacobian's scales
	forcing float64   // the relative residual at which a Krylov solve stops
	last    []float64 // the step that led to x
	theta   float64   // the contraction of the last trial
	batched int       // 1 once the step on batches is past

	bound   float64 // the certificate at x
	gamma   float64 // of restarted runs
	updates int     // that those have made

	linearization
	watch
	creep
	secants
	plan *step // the step from x, once it is known
}

// New registers a solver's state. x and f are its iterate and F there. The problem is first read by Start or Assess.
func New(problem *Problem, run Run, x, f []float64, kept *state.Registry) *Solver {
	s := &Solver{Problem: problem, run: run, dim: len(x), point: point{x: x, f: f}}
	kept.Scalar("auto/objective", &s.objective)
	kept.Scalar("auto/mu", &s.mu)
	kept.Scalar("auto/forcing", &s.forcing)
	kept.Scalar("auto/theta", &s.theta)
	kept.Scalar("auto/gamma", &s.gamma)
	kept.Count("auto/updates", &s.updates)
	kept.Count("auto/batched", &s.batched)
	s.last = kept.Vector("auto/last_step", s.dim)
	s.linearization.register(kept, s.dim)
	s.watch.register(kept, s.dim)
	s.creep.register(kept, s.dim)
	s.secants.register(kept, s.dim)
	return s
}

// Start begins a run at x, whose F is in f.
func (s *Solver) Start(objective float64) {
	s.objective, s.mu, s.forcing, s.theta = objective, 0, looseSolve, 1
	s.gamma, s.updates, s.batched, s.pairs, s.misses = 1, 0, 0, 0, 0
	clear(s.last)
	s.linearization.reset()
	s.watch.reset()
	s.creep.reset()
}

// Step moves x, after Assess has looked at it.
func (s *Solver) Step() error {
	if s.restarts() {
		return s.restartCycle()
	}
	if sizes := s.batchSizes(); sizes != nil {
		if moved, err := s.stepOnBatches(sizes); moved || err != nil {
			return err
		}
	}
	if s.idle >= s.patience() {
		return s.diagnose(nil)
	}
	var trial point
	for attempt := range maxAttempts {
		step, err := s.nextStep()
		if err != nil {
			return err
		}
		if step.solved && slices.Equal(step.y, s.x) {
			break
		}
		if step.y != nil {
			if trial, err = s.evaluate(step.y); err != nil {
				return err
			}
			if moved, err := s.advance(step, trial); moved || err != nil {
				return err
			}
		}
		s.run.Reject()
		s.dampen(step, attempt)
	}
	return s.diagnose(trial.f)
}

// advance moves to the trial if it is good, or else takes the Polyak step if the trial allows one.
func (s *Solver) advance(step *step, trial point) (moved bool, err error) {
	if !trial.finite() {
		return false, nil
	}
	s.run.Compare(s.x, trial.x, s.f, trial.f)
	if err := s.checkUnbounded(step, trial); err != nil {
		return false, err
	}
	theta, err := s.contractionOf(step, trial)
	if s.theta = theta; err != nil {
		return false, err
	}
	next, alpha := point{}, math.NaN()
	if s.accepts(step, trial, theta) {
		s.relax(step, theta)
		next, err = s.stretch(step, trial)
	} else if s.borrows() {
		// M may be to blame, so the step is made again with what the trial has shown.
		s.remember(trial)
		return false, nil
	} else {
		s.endCreep()
		if next, alpha, err = s.polyakStep(step, trial); next.x == nil && err == nil {
			next, err = s.shorten(step, trial)
		}
	}
	if next.x == nil || err != nil {
		return false, err
	}
	s.run.Report(1/(step.mu+leastDamping), alpha)
	s.moveTo(next)
	return true, nil
}

// polyakStep projects x onto the halfspace ⟨v, · − x̂⟩ ≤ 0, where v is F(x̂) plus a normal of the
// set. That holds every solution, so x comes no farther from any, in the metric of the damping.
func (s *Solver) polyakStep(step *step, trial point) (next point, alpha float64, err error) {
	v, metric := s.toForce(trial.f), s.metric(step.mu, s.damping)
	floats.Add(v, step.normal)
	gain, norm := -floats.Dot(v, step.p), weightedNorm(v, metric)
	if !(gain > leastCosine*norm*inverseNorm(step.p, metric)) {
		return point{}, math.NaN(), nil
	}
	alpha = gain / norm / norm
	for j, m := range metric {
		v[j] *= -alpha * m * m
	}
	s.basis.ToX(v)
	floats.Add(v, s.x)
	s.projectIn(metric, v)
	if next, err = s.evaluate(v); err != nil || !(weightedNorm(s.forceAt(next), s.scale) <= largestRise*weightedNorm(s.force, s.scale)) {
		return point{}, math.NaN(), err
	}
	return next, alpha, nil
}

// dampen raises μ after a rejected trial, by more each time, and at once to where it shortens the step.
func (s *Solver) dampen(step *step, attempt int) {
	if s.borrows() {
		s.misses, s.plan = s.misses+1, nil
		return
	}
	factor, bite := math.Ldexp(4, attempt), leastDamping
	if step.y != nil {
		metric := inverseRoots(s.damping)
		if curvature := weightedNorm(s.force, metric) / inverseNorm(step.p, metric); kernel.Finite(curvature) {
			bite = max(bite, curvature/8)
		}
	} else {
		bite = 1e-4 // a subproblem that could not be solved needs a fair share of the diagonal
	}
	s.mu, s.plan = factor*max(s.mu, bite), nil
}

// relax lowers μ after a good trial, and the more so the better the linear model held.
func (s *Solver) relax(step *step, theta float64) {
	const least, most = 4, 1e4
	factor := float64(least)
	if theta < contraction {
		factor = min(1/(theta*theta), most)
	}
	if s.mu /= factor; s.mu < leastDamping {
		s.mu = 0
	}
	// Eisenstat and Walker: solve more tightly once the linear solve is what limits a step.
	if s.forcing = looseSolve; theta <= 2*step.reduction {
		s.forcing = max(step.reduction*looseSolve, tightSolve)
	}
}

func (s *Solver) moveTo(next point) {
	s.remember(next)
	floats.SubTo(s.last, next.x, s.x)
	copy(s.x, next.x)
	copy(s.f, next.f)
	s.objective, s.plan, s.current = next.objective, nil, false
	s.run.Offer(s.x, s.f, math.NaN())
}

// evaluate takes x over. A point that is not finite gets an F that is not either.
func (s *Solver) evaluate(x []float64) (point, error) {
	p := point{x: x, f: kernel.Vector(s.dim), objective: math.NaN()}
	if !kernel.Finite(kernel.Norm(x)) {
		p.f[0] = math.Inf(1)
		return p, nil
	}
	var err error
	p.objective, err = s.Eval(p.f, x, Batch{})
	return p, err
}

func (p point) finite() bool { return kernel.Finite(kernel.Norm(p.f)) }
