package auto

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
)

const (
	// Newton's method finds a face within a few steps, or not at all. Where there is
	// no interior path to turn to, it gets more, with a line search.
	fewFaces, manyFaces = 5, 40
	halvings            = 12

	// A step that leaves its face by less than this share of its length has found it.
	faceTolerance = 1e-6
	// A step counts as no longer than this multiple of the residual, or one along a flat direction would excuse anything.
	longStep = 1e3
)

// step solves the linearised problem at x: F + (J + μD)p + normal = 0, with x + p feasible.
type step struct {
	y         []float64 // x + Tp; nil if nothing was found
	p, normal []float64
	mu        float64
	solved    bool    // y is more than a guess
	reduction float64 // of the residual, by the linear solves; 0 if they were direct

	resisted []float64 // p less its part along a set of solutions; nil if that was not measured

	z      []float64 // whose projection is x + p; nil without constraints
	system *system   // on the face of y
}

// nextStep returns the plan, and makes it if need be.
func (s *Solver) nextStep() (_ *step, err error) {
	if s.plan == nil {
		if err := s.linearize(); err != nil {
			return nil, err
		}
		// A solve need not go far beyond the tolerance.
		tolerance := min(max(s.forcing, looseSolve*s.Tol/s.run.Relative(s.x, s.f)), looseSolve)
		if s.refining == 1 {
			tolerance = tightestSolve
		}
		s.plan, err = s.solveLinearized(s.mu, tolerance, nil)
	}
	return s.plan, err
}

// errRenew ends a subproblem whose products have by now paid for a Jacobian.
var errRenew = errors.New("a Jacobian is due")

// subproblem is the linearised problem in the course of being solved.
type subproblem struct {
	*Solver
	mu            float64
	g             []float64 // TᵀF(x)
	metric, shift []float64
	anchor        []float64 // the point towards which the least damping pulls
	initial       float64   // the residual at x
	goal          goal
}

// solveLinearized lets a Krylov solve stop at a share of the residual, whose entries weigh as given, or else by their scales.
func (s *Solver) solveLinearized(mu, tolerance float64, weights []float64) (*step, error) {
	sub := &subproblem{Solver: s, mu: mu, anchor: s.x, g: s.toForce(s.f), metric: s.metric(mu, s.damping), shift: scaled(mu, s.damping)}
	sub.initial = weightedNorm(s.force, sub.metric)
	if sub.goal.length = tolerance * sub.initial; weights != nil {
		sub.goal.weights = scaled(share(sub.initial, weightedNorm(s.force, weights)), weights)
		floats.Div(sub.goal.weights, sub.metric)
	}
	step, err := sub.solve()
	if errors.Is(err, errRenew) {
		if err := s.linearizeAnew(false); err != nil {
			return nil, err
		}
		return s.solveLinearized(mu, tolerance, nil)
	}
	if err != nil || !step.solved || !s.borrows() || s.pairs == 0 {
		return step, err
	}
	return sub.accelerate(step)
}

func (sub *subproblem) solve() (*step, error) {
	if sub.Set == nil {
		return sub.solveFree()
	}
	z := minus(sub.x, times(times(sub.metric, sub.metric), sub.g))
	sets.Each(sub.Set, func(factor sets.Factor) {
		if lasso, is := factor.Set.(sets.Lasso); is {
			// From x itself, the zeros that are pulled hardest are the first to move.
			for j := factor.From; j < factor.To; j++ {
				if z[j] = 0; sub.x[j] != 0 {
					z[j] = sub.x[j] + math.Copysign(lasso.Weight*sub.metric[j]*sub.metric[j], sub.x[j])
				}
			}
		}
		// Where no bound is in the way, x itself is the guess, which takes no product.
		for j := factor.From; j < factor.To; j++ {
			box, isBox := factor.Set.(sets.Box)
			if _, isFree := factor.Set.(sets.Free); isFree || isBox && z[j] >= box.Lower[j-factor.From] && z[j] <= box.Upper[j-factor.From] {
				z[j] = sub.x[j]
			}
		}
	})
	if !sub.hasInterior() {
		return sub.findFace(z, true)
	}
	found, err := sub.findFace(z, false)
	if err != nil || found.solved {
		return found, err
	}
	return sub.followPath()
}

func (sub *subproblem) solveFree() (*step, error) {
	sys, err := sub.newSystem(sub.metric, sub.shift, nil)
	if err != nil {
		return nil, err
	}
	delta, left, err := sys.solve(sub.g, sub.goal)
	if delta == nil {
		return &step{mu: sub.mu}, err
	}
	p := sys.move(delta)
	return &step{y: along(sub.x, 1, sub.toX(p)), p: p, normal: kernel.Vector(sub.dim), mu: sub.mu, solved: true, reduction: share(left, sub.initial), system: sys}, nil
}

// nextSystem is newSystem for one of the many solves that constraints take.
func (sub *subproblem) nextSystem(metric, shift []float64, tangent tangent) (*system, error) {
	if _, due := sub.renewal(); due && !sub.direct() && sub.products > 0 {
		return nil, errRenew
	}
	return sub.newSystem(metric, shift, tangent)
}

// share is part/whole, where 0/0 is 0.
func share(part, whole float64) float64 {
	if part == 0 {
		return 0
	}
	return part / whole
}

// model returns F + (J + μD)(y − x).
func (sub *subproblem) model(y []float64) ([]float64, error) {
	p, value := minus(y, sub.x), kernel.Vector(sub.dim)
	err := sub.multiply(value, p)
	floor := sub.floor()
	for j := range value {
		value[j] += sub.g[j] + sub.shift[j]*p[j] + floor*(y[j]-sub.anchor[j])/sub.scale[j]/sub.scale[j]
	}
	return value, err
}

func (sub *subproblem) residualAt(r *resolved) ([]float64, error) {
	value, err := sub.model(r.y)
	floats.Add(value, r.normal)
	return value, err
}

// findFace is a semismooth Newton method on Robinson's normal map, from z. On a box it is the primal-dual active-set method.
func (sub *subproblem) findFace(z []float64, persist bool) (*step, error) {
	limit := fewFaces
	if persist {
		limit = manyFaces
	}
	at := sub.resolve(sub.metric, z)
	residual, err := sub.residualAt(at)
	for k := 0; k < limit && err == nil; k++ {
		sys, err := sub.nextSystem(sub.metric, sub.shift, at.tangent)
		if err != nil {
			return nil, err
		}
		delta, left, err := sys.solve(residual, sub.goal)
		if delta == nil {
			return &step{mu: sub.mu}, err
		}
		change := times(delta, sub.metric)
		next := sub.resolve(sub.metric, along(at.z, 1, change))
		if sub.onFace(next, along(at.y, 1, sys.move(delta))) {
			return sub.finish(next, sys, left), nil
		}
		before := sub.merit(at, residual)
		for halving := 0; ; halving++ {
			if residual, err = sub.residualAt(next); err != nil {
				return nil, err
			}
			after := sub.merit(next, residual)
			if after < before || after == before && sub.descends() || !persist && after < 10*before {
				break
			}
			if !persist || halving == halvings {
				return &step{mu: sub.mu}, nil
			}
			floats.Scale(0.5, change)
			next = sub.resolve(sub.metric, along(at.z, 1, change))
		}
		at = next
	}
	return &step{mu: sub.mu}, err
}

// descends reports a subproblem that is the minimum of a quadratic and a lasso.
func (sub *subproblem) descends() bool {
	return sub.Symmetric && !sub.hasInterior() && !sub.penalised()
}

// merit is what a line search lowers: the subproblem's objective if it has one, and else its residual.
func (sub *subproblem) merit(r *resolved, residual []float64) float64 {
	if !sub.descends() {
		return weightedNorm(residual, sub.metric)
	}
	return floats.Dot(minus(r.y, sub.x), minus(along(residual, 1, sub.g), r.normal))/2 + sub.lasso(r.y) - sub.lasso(sub.x)
}

// onFace reports whether a projection came out where its derivative said that it would.
func (sub *subproblem) onFace(r *resolved, predicted []float64) bool {
	const lastBits = 8 * kernel.Epsilon
	var defect, length float64
	for _, f := range r.tangent {
		metric, y, missed := f.Of(sub.metric), f.Of(r.y), minus(f.Of(r.y), f.Of(predicted))
		rounding := lastBits * inverseNorm(f.Of(r.z), metric)
		if _, isLasso := f.Set.(sets.Lasso); isLasso {
			y = f.Of(r.z)
		}
		if entrywise(f.Set) {
			for j := range missed {
				missed[j] = max(math.Abs(missed[j])-lastBits*math.Abs(y[j]), 0)
			}
			rounding = 0
		}
		defect = math.Hypot(defect, max(inverseNorm(missed, metric)-rounding, 0))
		length = math.Hypot(length, inverseNorm(minus(f.Of(r.y), f.Of(sub.x)), metric))
	}
	return defect <= faceTolerance*min(length, longStep*sub.initial)
}

func (sub *subproblem) finish(r *resolved, sys *system, left float64) *step {
	p := minus(r.y, sub.x)
	y := kernel.Join(r.y)
	floats.Add(y, minus(sub.toX(p), p)) // the basis moves free unknowns only, so bounds stay exact
	return &step{y: y, p: p, normal: r.normal, mu: sub.mu, solved: sys != nil, reduction: share(left, sub.initial), z: r.z, system: sys}
}
