package interior

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// Each step goes this share of the way to the boundary.
	toBoundary = 0.99
	// Progress is a merit that falls to this share of its record. The method gives up after so many steps without.
	progress, patience = 0.9, 20
	// A step's solve may leave this share of the gap.
	stepAccuracy = 1e-3
	// The step of a nonlinear F is halved at most this often.
	halvings = 30
)

// ErrStuck says that the path leads no further.
var ErrStuck = errors.New("the interior path is stuck")

// side is the bound sign·(x[unknown] − at) ≥ 0.
type side struct {
	unknown  int
	sign, at float64
}

// Path is the state beside x, whose last entries are the multipliers of the linear constraints.
type Path struct {
	slack, dual    []float64 // of each side, and then unused
	record         float64   // of the merit
	extent         float64   // the record of the largest unknown
	idle           int       // steps since either was broken
	regularization float64   // the regularisation of the factors
}

// New registers a path's state.
func New(dim int, kept *state.Registry) *Path {
	p := &Path{slack: kept.Vector("interior/slack", 2*dim), dual: kept.Vector("interior/dual", 2*dim)}
	kept.Scalar("interior/record", &p.record)
	kept.Scalar("interior/extent", &p.extent)
	kept.Scalar("interior/regularization", &p.regularization)
	kept.Count("interior/idle", &p.idle)
	return p
}

// Applies reports whether the method can take a problem with this model.
func Applies(m *jacobian.Model) bool {
	_, factors := m.Nonzeros()
	lower, _ := m.Region.Bounds(m.Dim)
	return m.Multipliers > 0 && factors != nil && lower != nil && !m.Sharp
}

// Iterate is the path at one point, with the Newton system there.
type Iterate struct {
	*jacobian.Model
	path         *Path
	sides        []side
	lower, upper []float64
	slack, dual  []float64

	ownF, scale []float64 // F without the multipliers' terms, and the balanced scales
	system      *system
	predictor   direction
}

// direction is a change of x, with those of the slacks and their multipliers.
type direction struct{ x, slack, dual []float64 }

func (p *Path) at(m *jacobian.Model) *Iterate {
	it := &Iterate{Model: m, path: p}
	it.lower, it.upper = m.Region.Bounds(m.Dim)
	for j, lower := range it.lower {
		for _, s := range [...]side{{j, 1, lower}, {j, -1, it.upper[j]}} {
			if lower < it.upper[j] && kernel.Finite(s.at) {
				it.sides = append(it.sides, s)
			}
		}
	}
	it.slack, it.dual = p.slack[:len(it.sides)], p.dual[:len(it.sides)]
	return it
}

// At factorises the system at the model's point, to which Start or Step has led.
func (p *Path) At(m *jacobian.Model) *Iterate {
	it := p.at(m)
	curvature := kernel.Vector(m.Dim)
	for k, s := range it.sides {
		curvature[s.unknown] += it.dual[k] / it.slack[k]
	}
	it.balance()
	it.system = newSystem(m, it.scale, curvature, it.fixed(), p.regularization)
	gap := floats.Dot(it.slack, it.dual) / float64(max(len(it.slack), 1))
	it.predictor = it.complete(it.system.cancel(m.F, stepAccuracy*gap), kernel.Vector(len(it.sides)))
	return it
}

// own counts the unknowns that are no multipliers.
func (it *Iterate) own() int { return it.Dim - it.Multipliers }

func (it *Iterate) fixed() []bool {
	fixed := make([]bool, it.Dim)
	for j := range fixed {
		fixed[j] = it.lower[j] == it.upper[j]
	}
	return fixed
}

// gap is the mean product of slack and multiplier, after that share of a step.
func (it *Iterate) gap(t float64, d direction) (gap float64) {
	for k, slack := range it.slack {
		gap += (slack + t*d.slack[k]) * (it.dual[k] + t*d.dual[k])
	}
	return gap / float64(max(len(it.slack), 1))
}

// towards is the Newton step for F = Σ sign·dual, with slack·dual = target. What it adds to the
// predictor is left regularised: exact centring would carry x far along a set of solutions.
func (it *Iterate) towards(target []float64) direction {
	push := kernel.Vector(it.Dim)
	for k, s := range it.sides {
		push[s.unknown] -= s.sign * target[k] / it.slack[k]
	}
	move := it.system.solveOnce(push)
	floats.Add(move, it.predictor.x)
	return it.complete(move, target)
}

func (it *Iterate) complete(move, target []float64) direction {
	d := direction{move, kernel.Vector(len(target)), kernel.Vector(len(target))}
	for k, s := range it.sides {
		d.slack[k] = s.sign * move[s.unknown]
		d.dual[k] = (target[k]-it.dual[k]*d.slack[k])/it.slack[k] - it.dual[k]
	}
	return d
}

// longest is the share of a step, up to 1, that keeps slacks and multipliers positive.
func (it *Iterate) longest(d direction) float64 {
	fall := toBoundary
	for k, slack := range it.slack {
		if -d.slack[k] > fall*slack {
			fall = -d.slack[k] / slack
		}
		if -d.dual[k] > fall*it.dual[k] {
			fall = -d.dual[k] / it.dual[k]
		}
	}
	return toBoundary / fall
}

// corrector aims the nearer to 0, the better the predictor did. Gondzio's corrections then lengthen it, for a solve each.
func (it *Iterate) corrector() direction {
	const corrections, ambition, spread, leastGap = 2, 0.3, 10, 0.02
	gap, t := it.gap(0, it.predictor), it.longest(it.predictor)
	centre := math.Pow(min(vec.Ratio(it.gap(t, it.predictor), gap), 1), 3) * gap
	if !it.Affine { // Newton's method may lower the residual more slowly than the gap, and x would then jam in a corner
		centre = max(centre, min(gap, leastGap*(it.merit()-gap-it.system.roundingEnergy())))
	}
	target := vec.Scaled(-t, vec.Mul(it.predictor.slack, it.predictor.dual))
	floats.AddConst(centre, target)
	d := it.towards(target)
	for range corrections {
		if t = it.longest(d); t > 1-ambition/3 {
			break
		}
		wanted := min(t+ambition, 1)
		for k := range target {
			product := (it.slack[k] + wanted*d.slack[k]) * (it.dual[k] + wanted*d.dual[k])
			target[k] += max(min(max(product, centre/spread), centre*spread)-product, -centre*spread)
		}
		longer := it.towards(target)
		if !(it.longest(longer) > t) {
			break
		}
		d = longer
	}
	return d
}

// residual is what the bounds' multipliers leave of F.
func (it *Iterate) residual() []float64 {
	residual := kernel.Join(it.F)
	for k, s := range it.sides {
		residual[s.unknown] -= s.sign * it.dual[k]
	}
	return residual
}

// merit bounds the duality gap, in the sizes of this point.
func (it *Iterate) merit() float64 {
	return it.system.energy(it.residual()) + it.gap(0, it.predictor)
}

// note enters a point in the records. The merit rises on the way to a distant solution, so growth counts too.
func (p *Path) note(merit, extent float64) {
	const growth, farthest, lapse, fall, least = 4, 1e20, 6, 1e-3, 1e-14
	if p.idle++; merit < progress*p.record || extent > growth*p.extent && extent < farthest {
		p.record, p.extent, p.idle = merit, max(p.extent, extent), 0
	} else if p.idle%lapse == 0 { // the regularisation may be holding x back
		p.regularization = max(fall*p.regularization, least)
	}
}

// Step returns the next point, and the share of Newton's step that led there.
func (it *Iterate) Step() (next problem.Point, share float64, err error) {
	p, merit := it.path, it.merit()
	p.note(merit, vec.MaxAbs(it.X[:it.own()]))
	d := it.corrector()
	if p.idle > patience || !kernel.Finite(kernel.Norm(d.x)+kernel.Norm(d.dual)) {
		return next, 0, ErrStuck
	}
	share = it.longest(d)
	for range halvings {
		x := vec.Along(it.X, share, d.x)
		it.Region.Repair(x)
		if next, err = it.Evaluate(x); err != nil {
			return next, 0, err
		}
		if next.Finite() && (it.Affine || it.bearable(next, share, merit)) {
			floats.AddScaled(it.slack, share, d.slack)
			floats.AddScaled(it.dual, share, d.dual)
			return next, share, nil
		}
		share /= 2
	}
	return next, 0, ErrStuck
}

// bearable reports that what the linear model has missed is not far more than the step has gained.
func (it *Iterate) bearable(next problem.Point, share, merit float64) bool {
	const most = 10 // a residual may rise for a while, as a line search on it would creep along curved valleys
	miss := vec.Sub(vec.Sub(next.F, it.F), it.system.times(vec.Sub(next.X, it.X)))
	return it.system.energy(miss) <= most*share*merit+it.system.roundingEnergy()
}
