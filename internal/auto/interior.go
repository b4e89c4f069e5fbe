package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
)

const (
	// Mehrotra's method takes 10 to 50 steps on problems of any size.
	maxPathSteps = 100
	// Each step goes this share of the way to the boundary.
	toBoundary = 0.99

	// A constraint is decided once the predictor takes its slack, or its multiplier, below this share.
	decided = 0.1
	// A constraint that is active with no force is never decided, so the face is also tried
	// once the complementarity has fallen this far, and again after each further fall by retryFall.
	undecidedFall, retryFall = 1e-10, 1e-2
)

// hasInterior reports whether every factor of the set is one whose inequalities are known.
func (s *Solver) hasInterior() bool {
	known := true
	sets.Each(s.Set, func(factor sets.Factor) {
		switch factor.Set.(type) {
		case sets.Free, sets.Box, sets.Simplex, sets.Ball:
		default:
			known = false
		}
	})
	return known
}

// bound is sign·(y[unknown] − at) ≥ 0.
type bound struct {
	unknown  int
	sign, at float64
}

// path is a primal-dual interior point of the linearised problem. The slacks and multipliers
// are those of the bounds, and then those of the balls, whose slack is (r² − ‖y − c‖²)/2.
type path struct {
	*subproblem
	y, slack, dual   []float64
	bounds           []bound
	balls, simplices []sets.Factor
}

type pathStep struct{ y, slack, dual []float64 }

// followPath solves the linearised problem by Mehrotra's predictor and corrector, which do
// not care about units. It finishes on the face that it finds, so that zeros are exact.
func (sub *subproblem) followPath() (*step, error) {
	p := sub.newPath()
	value, err := p.model(p.y)
	if err != nil || len(p.slack) == 0 {
		return &step{mu: sub.mu}, err
	}
	first := p.centre(value)
	tried := first
	for range maxPathSteps {
		sys, err := p.barrierSystem()
		if err != nil {
			return nil, err
		}
		gap := p.complementarity(nil, 0)
		predictor, err := p.direction(sys, value, make([]float64, len(p.slack)))
		if err != nil {
			return nil, err
		} else if predictor == nil {
			break
		}
		corrector, err := p.direction(sys, value, p.target(predictor))
		if err != nil {
			return nil, err
		}
		if active, sure := p.active(predictor); gap < retryFall*tried && (sure || gap < undecidedFall*first) {
			if found, err := p.settle(p.onto(active, value)); err != nil || found.solved {
				return found, err
			}
			tried = gap
		}
		if corrector == nil || !(gap > kernel.Epsilon*kernel.Epsilon*first) {
			break
		}
		t := p.longest(corrector)
		floats.AddScaled(p.y, t, corrector.y)
		floats.AddScaled(p.slack, t, corrector.slack)
		floats.AddScaled(p.dual, t, corrector.dual)
		if value, err = p.model(p.y); err != nil {
			return nil, err
		}
	}
	if !kernel.Finite(kernel.Norm(p.y)) || !(p.complementarity(nil, 0) < undecidedFall*first) {
		return &step{mu: sub.mu}, nil
	}
	return sub.finish(sub.resolve(sub.metric, p.y), nil, 0), nil
}

// settle finishes on a face. Where that holds many solutions, the one nearest x may lie
// off it, and then the one nearest the path will do.
func (p *path) settle(z []float64) (*step, error) {
	found, err := p.findFace(slices.Clone(z), false)
	if err != nil || found.solved {
		return found, err
	}
	anchored := *p.subproblem
	anchored.anchor = p.y
	return anchored.findFace(z, false)
}

// newPath starts as far inside each bound as the largest force would move that unknown, if there is room.
func (sub *subproblem) newPath() *path {
	p := &path{subproblem: sub, y: slices.Clone(sub.x)}
	push := floats.Norm(times(sub.force, sub.metric), math.Inf(1))
	sets.Each(sub.Set, func(factor sets.Factor) {
		y := factor.Of(p.y)
		switch set := factor.Set.(type) {
		case sets.Box:
			for k := range y {
				j, lower, upper := factor.From+k, set.Lower[k], set.Upper[k]
				margin := min(max(push*sub.metric[j], sub.reach(j)/bestDifference), (upper-lower)/4)
				y[k] = min(max(y[k], lower+margin), upper-margin)
				for _, b := range []bound{{j, 1, lower}, {j, -1, upper}} {
					if margin > 0 && kernel.Finite(b.at) {
						p.bounds, p.slack = append(p.bounds, b), append(p.slack, max(b.sign*(y[k]-b.at), margin/2))
					}
				}
			}
		case sets.Simplex:
			for k := range y {
				y[k] = (y[k] + set.Total/float64(len(y))) / 2
				p.bounds, p.slack = append(p.bounds, bound{factor.From + k, 1, 0}), append(p.slack, y[k])
			}
			p.simplices = append(p.simplices, factor)
		case sets.Ball:
			if (sets.Ball{Centre: set.Centre, Radius: set.Radius / 2}).Project(y); set.Radius > 0 {
				p.balls = append(p.balls, factor)
			}
		}
	})
	for _, ball := range p.balls {
		_, slack := p.ballAt(ball)
		p.slack = append(p.slack, slack)
	}
	return p
}

// ballAt returns the gradient and the value of a ball's slack.
func (p *path) ballAt(factor sets.Factor) (gradient []float64, slack float64) {
	ball := factor.Set.(sets.Ball)
	gradient = minus(ball.Centre, factor.Of(p.y))
	distance := kernel.Norm(gradient)
	return gradient, (ball.Radius - distance) * (ball.Radius + distance) / 2
}

// level takes off each simplex the constant that its multiplier absorbs.
func (p *path) level(value []float64) []float64 {
	level := slices.Clone(value)
	for _, simplex := range p.simplices {
		floats.AddConst(-floats.Dot(simplex.Of(value), simplex.Of(p.y))/simplex.Set.(sets.Simplex).Total, simplex.Of(level))
	}
	return level
}

// centre chooses multipliers that outweigh every force, all with the same product with their slacks, which it returns.
func (p *path) centre(value []float64) float64 {
	level, gap := p.level(value), leastEntry
	nearest := slices.Repeat([]float64{math.Inf(1)}, p.dim)
	for k, b := range p.bounds {
		nearest[b.unknown] = min(nearest[b.unknown], p.slack[k])
	}
	for _, ball := range p.balls {
		gap = max(gap, kernel.Norm(ball.Of(level))*ball.Set.(sets.Ball).Radius)
	}
	for j, force := range level {
		gap = max(gap, math.Abs(force)*min(nearest[j], max(math.Abs(force)*p.metric[j]*p.metric[j], p.reach(j))))
	}
	for _, slack := range p.slack {
		p.dual = append(p.dual, gap/slack)
	}
	return gap
}

// complementarity is the mean product of slack and multiplier, after a step of length t if there is one.
func (p *path) complementarity(d *pathStep, t float64) float64 {
	if d == nil {
		return floats.Dot(p.slack, p.dual) / float64(len(p.slack))
	}
	return floats.Dot(along(p.slack, t, d.slack), along(p.dual, t, d.dual)) / float64(len(p.slack))
}

// barrierSystem adds the barrier's curvature to J, and takes it into the scales.
func (p *path) barrierSystem() (*system, error) {
	barrier, metric := make([]float64, p.dim), make([]float64, p.dim)
	for k, b := range p.bounds {
		barrier[b.unknown] += p.dual[k] / p.slack[k]
	}
	for k, ball := range p.balls {
		floats.AddConst(p.dual[len(p.bounds)+k], ball.Of(barrier))
	}
	for j, m := range p.metric {
		metric[j] = 1 / math.Sqrt(1/(m*m)+barrier[j])
	}
	tangent := p.equalities(metric)
	for k, ball := range p.balls {
		gradient, _ := p.ballAt(ball)
		floats.Mul(gradient, ball.Of(metric))
		stiffness := p.dual[len(p.bounds)+k] / p.slack[len(p.bounds)+k] * floats.Dot(gradient, gradient)
		tangent = append(tangent, face{Factor: ball, normal: gradient, hardness: stiffness / (1 + stiffness)})
	}
	floats.Add(barrier, p.shift)
	return p.nextSystem(metric, barrier, tangent)
}

// direction is the Newton step towards slack·multiplier = target. It is nil if the system is singular.
func (p *path) direction(sys *system, value, target []float64) (*pathStep, error) {
	// An inexact step must not undo the fall of the complementarity.
	const accuracy = 1e-3
	force := p.level(value)
	d := &pathStep{slack: make([]float64, len(p.slack)), dual: make([]float64, len(p.slack))}
	for k, b := range p.bounds {
		force[b.unknown] -= b.sign * target[k] / p.slack[k]
	}
	gradients := make([][]float64, len(p.balls))
	for i, ball := range p.balls {
		k, slack := len(p.bounds)+i, 0.0
		gradients[i], slack = p.ballAt(ball)
		d.slack[k] = slack - p.slack[k]
		floats.AddScaled(ball.Of(force), -(target[k]-p.dual[k]*d.slack[k])/p.slack[k], gradients[i])
	}
	delta, _, err := sys.solve(force, goal{length: accuracy * math.Sqrt(p.complementarity(nil, 0))})
	if delta == nil {
		return nil, err
	}
	d.y = sys.move(delta)
	for k, b := range p.bounds {
		d.slack[k] = b.sign * d.y[b.unknown]
	}
	for i, ball := range p.balls {
		d.slack[len(p.bounds)+i] += floats.Dot(gradients[i], ball.Of(d.y))
	}
	for k := range d.dual {
		d.dual[k] = (target[k]-p.dual[k]*d.slack[k])/p.slack[k] - p.dual[k]
	}
	return d, nil
}

// target is Mehrotra's aim for the corrector: the better the predictor did, the nearer to 0.
func (p *path) target(predictor *pathStep) []float64 {
	gap, t := p.complementarity(nil, 0), p.longest(predictor)
	centring := math.Pow(min(p.complementarity(predictor, t)/gap, 1), 3)
	// After a short predictor the whole second-order term would be far too large.
	target := scaled(-t, times(predictor.slack, predictor.dual))
	floats.AddConst(centring*gap, target)
	return target
}

// longest is the length of step that keeps slacks and multipliers positive.
func (p *path) longest(d *pathStep) float64 {
	fall := toBoundary
	for k := range p.slack {
		fall = max(fall, -d.slack[k]/p.slack[k], -d.dual[k]/p.dual[k])
	}
	return toBoundary / fall
}

// active is Tapia's indicator: a constraint is active if the predictor takes more of its slack than of its multiplier.
func (p *path) active(predictor *pathStep) (active []bool, sure bool) {
	sure = true
	for k := range p.slack {
		slack, dual := 1+predictor.slack[k]/p.slack[k], 1+predictor.dual[k]/p.dual[k]
		active, sure = append(active, slack < dual), sure && min(math.Abs(slack), math.Abs(dual)) < decided
	}
	return active, sure
}

// onto returns a z whose projection is y moved onto the active constraints, with their multipliers as its normal.
func (p *path) onto(active []bool, value []float64) []float64 {
	y, normal := slices.Clone(p.y), make([]float64, p.dim)
	for k, b := range p.bounds {
		if active[k] {
			y[b.unknown], normal[b.unknown] = b.at, -b.sign*p.dual[k]
		}
	}
	for _, simplex := range p.simplices {
		total := simplex.Set.(sets.Simplex).Total
		if left := floats.Sum(simplex.Of(y)); left > 0 {
			floats.Scale(total/left, simplex.Of(y))
		}
		floats.AddConst(-floats.Dot(simplex.Of(value), simplex.Of(y))/total, simplex.Of(normal))
	}
	for i, factor := range p.balls {
		if k, ball := len(p.bounds)+i, factor.Set.(sets.Ball); active[k] {
			offset := minus(factor.Of(y), ball.Centre)
			floats.Scale(ball.Radius/max(kernel.Norm(offset), leastEntry), offset)
			floats.AddTo(factor.Of(y), ball.Centre, offset)
			floats.ScaleTo(factor.Of(normal), p.dual[k], offset)
		}
	}
	floats.Add(y, times(normal, times(p.metric, p.metric)))
	return y
}
