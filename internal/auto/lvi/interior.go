package lvi

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// Mehrotra's method takes 10 to 50 steps on problems of any size.
	maxPathSteps = 100
	// Each step goes this share of the way to the boundary.
	toBoundary = 0.99

	// A constraint is decided once the predictor takes its slack, or its multiplier, below this share.
	decided = 0.1
	// A degenerate constraint is never decided, so the face is also tried once the
	// complementarity has fallen this far, and again after each further fall by retryFall.
	undecidedFall, retryFall = 1e-10, 1e-2
)

// iterate is a primal-dual point, or a change of one.
type iterate struct{ y, slack, dual []float64 }

// path is an interior point of the linearised problem.
type path struct {
	*subproblem
	iterate
	barrier *sets.Barrier
}

// followPath solves the linearised problem by Mehrotra's predictor and corrector, which do
// not care about units. It finishes on the face that it finds, so that zeros are exact.
func (sub *subproblem) followPath() (*Step, error) {
	p := sub.newPath()
	value, err := p.value(p.y)
	if err != nil || len(p.slack) == 0 {
		return sub.failed(), err
	}
	first := p.centre(value)
	tried := first
	for range maxPathSteps {
		gap := p.gap()
		predictor, corrector, err := p.directions(value)
		if err != nil {
			return nil, err
		} else if predictor == nil {
			break
		}
		if active, sure := p.active(predictor); gap < retryFall*tried && (sure || gap < undecidedFall*first) {
			if found, err := p.crossOver(p.barrier.Onto(active, p.y, p.dual, value, p.metric)); err != nil || found.Solved() {
				return found, err
			}
			tried = gap
		}
		if corrector == nil || !(gap > kernel.Epsilon*kernel.Epsilon*first) {
			break
		}
		p.iterate = p.along(p.longest(corrector), corrector)
		if value, err = p.value(p.y); err != nil {
			return nil, err
		}
	}
	if !kernel.Finite(kernel.Norm(p.y)) || !(p.gap() < undecidedFall*first) {
		return sub.failed(), nil
	}
	return sub.stepTo(sub.Region.Prox(sub.metric, p.y), nil, 0), nil
}

// crossOver finishes on a face. Where that holds many solutions, the one nearest x may lie
// off it, and then the one nearest the path will do.
func (p *path) crossOver(z []float64) (*Step, error) {
	found, err := p.findFace(slices.Clone(z), false)
	if err != nil || found.Solved() {
		return found, err
	}
	anchored := *p.subproblem
	anchored.anchor = p.y
	return anchored.findFace(z, false)
}

// newPath starts as far inside each bound as the largest residual would move that unknown, if there is room.
func (sub *subproblem) newPath() *path {
	const leastDepth = 0x1p-26
	depth := vec.Scaled(vec.MaxAbs(vec.Mul(sub.Residual, sub.metric)), sub.metric)
	for j := range depth {
		depth[j] = max(depth[j], leastDepth*sub.Typical(j))
	}
	barrier := sub.Region.Barrier(sub.X, depth)
	return &path{subproblem: sub, barrier: barrier, iterate: iterate{y: barrier.Start, slack: barrier.Slack}}
}

// centre chooses multipliers that outweigh every residual, all with the same product with their slacks, which it returns.
func (p *path) centre(value []float64) float64 {
	level, limit := p.barrier.Level(p.y, value), make([]float64, p.Dim)
	for j, residual := range level {
		limit[j] = max(math.Abs(residual)*p.metric[j]*p.metric[j], p.Typical(j))
	}
	gap := max(p.barrier.Work(level, limit), vec.Tiny)
	p.dual = vec.Div(vec.Filled(len(p.slack), gap), p.slack)
	return gap
}

func (it iterate) along(t float64, d *iterate) iterate {
	return iterate{vec.Along(it.y, t, d.y), vec.Along(it.slack, t, d.slack), vec.Along(it.dual, t, d.dual)}
}

// gap is the mean product of slack and multiplier.
func (it iterate) gap() float64 { return floats.Dot(it.slack, it.dual) / float64(len(it.slack)) }

// longest is the length of step that keeps slacks and multipliers positive.
func (it iterate) longest(d *iterate) float64 {
	fall := toBoundary
	for k := range it.slack {
		fall = max(fall, -d.slack[k]/it.slack[k], -d.dual[k]/it.dual[k])
	}
	return toBoundary / fall
}

// directions are nil where the system is singular.
func (p *path) directions(value []float64) (predictor, corrector *iterate, err error) {
	diagonal, metric, tangent := p.barrier.Curvature(p.y, p.slack, p.dual, p.metric)
	floats.Add(diagonal, p.shift)
	sys, err := p.nextSystem(metric, diagonal, tangent)
	if err != nil {
		return nil, nil, err
	}
	if predictor, err = p.direction(sys, value, make([]float64, len(p.slack))); predictor == nil {
		return nil, nil, err
	}
	// The better the predictor did, the nearer to 0 the corrector aims. After a short one the whole second-order term would be far too large.
	gap, t := p.gap(), p.longest(predictor)
	target := vec.Scaled(-t, vec.Mul(predictor.slack, predictor.dual))
	floats.AddConst(math.Pow(min(p.along(t, predictor).gap()/gap, 1), 3)*gap, target)
	corrector, err = p.direction(sys, value, target)
	return predictor, corrector, err
}

// direction is the Newton step towards slack·multiplier = target.
func (p *path) direction(sys *linsolve.System, value, target []float64) (*iterate, error) {
	// An inexact step must not undo the fall of the complementarity.
	const accuracy = 1e-3
	d := &iterate{slack: p.barrier.Defect(p.y, p.slack)}
	multipliers := func() []float64 { return vec.Div(vec.Sub(target, vec.Mul(p.dual, d.slack)), p.slack) }
	residual := p.barrier.Level(p.y, value)
	p.barrier.SubGradients(residual, p.y, multipliers())
	delta, _, err := sys.Solve(residual, linsolve.Goal{Norm: accuracy * math.Sqrt(p.gap())})
	if delta == nil {
		return nil, err
	}
	d.y = sys.Step(delta)
	p.barrier.AddSlopes(d.slack, p.y, d.y)
	d.dual = vec.Sub(multipliers(), p.dual)
	return d, nil
}

// active is Tapia's indicator: a constraint is active if the predictor takes more of its slack than of its multiplier.
func (it iterate) active(predictor *iterate) (active []bool, sure bool) {
	sure = true
	for k := range it.slack {
		slack, dual := 1+predictor.slack[k]/it.slack[k], 1+predictor.dual[k]/it.dual[k]
		active, sure = append(active, slack < dual), sure && min(math.Abs(slack), math.Abs(dual)) < decided
	}
	return active, sure
}
