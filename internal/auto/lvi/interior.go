package lvi

import (
	"math"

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

// path is an interior point of the linearised problem.
type path struct {
	*subproblem
	barrier *sets.Barrier
	at      sets.Interior
	f       []float64 // the subproblem's value there
}

// followPath solves the linearised problem by Mehrotra's predictor and corrector, which do
// not care about units. It finishes on the face that it finds, so that zeros are exact.
func (sub *subproblem) followPath() (*Step, error) {
	p, err := sub.newPath()
	if err != nil || len(p.at.Slack) == 0 {
		return sub.failed(), err
	}
	first := gapOf(p.at)
	tried := first
	for range maxPathSteps {
		gap := gapOf(p.at)
		predictor, corrector, err := p.directions()
		if err != nil {
			return nil, err
		} else if predictor.Y == nil {
			break
		}
		if active, sure := p.active(predictor); gap < retryFall*tried && (sure || gap < undecidedFall*first) {
			if found, err := p.findFace(p.barrier.Onto(p.at, active, p.f, p.metric), false); err != nil || found.Solved() {
				return found, err
			}
			tried = gap
		}
		if corrector.Y == nil || !(gap > kernel.Epsilon*kernel.Epsilon*first) {
			break
		}
		p.at = p.along(p.longest(corrector), corrector)
		if p.f, err = p.value(p.at.Y); err != nil {
			return nil, err
		}
	}
	return sub.failed(), nil
}

// newPath starts as far inside each bound as the largest residual would move that unknown, if there is room.
func (sub *subproblem) newPath() (*path, error) {
	depth := vec.Scaled(vec.MaxAbs(vec.Mul(sub.Residual, sub.metric)), sub.metric)
	barrier, y := sub.Region.Barrier(sub.X, depth)
	f, err := sub.value(y)
	level, limit := barrier.Level(y, f), make([]float64, sub.Dim)
	for j, residual := range level {
		limit[j] = max(math.Abs(residual)*sub.metric[j]*sub.metric[j], sub.Typical(j))
	}
	return &path{sub, barrier, barrier.Centre(y, level, limit), f}, err
}

// gapOf is the mean product of slack and multiplier.
func gapOf(at sets.Interior) float64 { return floats.Dot(at.Slack, at.Dual) / float64(len(at.Slack)) }

func (p *path) along(t float64, d sets.Interior) sets.Interior {
	return sets.Interior{Y: vec.Along(p.at.Y, t, d.Y), Slack: vec.Along(p.at.Slack, t, d.Slack), Dual: vec.Along(p.at.Dual, t, d.Dual)}
}

// longest is the length of step that keeps slacks and multipliers positive.
func (p *path) longest(d sets.Interior) float64 {
	fall := toBoundary
	for k := range d.Slack {
		fall = max(fall, -d.Slack[k]/p.at.Slack[k], -d.Dual[k]/p.at.Dual[k])
	}
	return toBoundary / fall
}

// directions have no Y where the system is singular.
func (p *path) directions() (predictor, corrector sets.Interior, err error) {
	diagonal, metric, tangent := p.barrier.Curvature(p.at, p.metric)
	floats.Add(diagonal, p.shift)
	sys, err := p.nextSystem(metric, diagonal, tangent)
	if err == nil {
		predictor, err = p.direction(sys, make([]float64, len(p.at.Slack)))
	}
	if predictor.Y == nil {
		return predictor, corrector, err
	}
	// The better the predictor did, the nearer to 0 the corrector aims. After a short one the whole second-order term would be far too large.
	gap, t := gapOf(p.at), p.longest(predictor)
	target := vec.Scaled(-t, vec.Mul(predictor.Slack, predictor.Dual))
	floats.AddConst(math.Pow(min(gapOf(p.along(t, predictor))/gap, 1), 3)*gap, target)
	corrector, err = p.direction(sys, target)
	return predictor, corrector, err
}

// direction is the Newton step towards slack·multiplier = target.
func (p *path) direction(sys *linsolve.System, target []float64) (sets.Interior, error) {
	residual, still := p.barrier.Level(p.at.Y, p.f), p.barrier.Change(p.at, target, kernel.Vector(p.Dim))
	p.barrier.AddNormal(residual, p.at.Y, vec.Along(p.at.Dual, 1, still.Dual))
	delta, _, err := sys.Solve(residual, linsolve.Goal{Norm: p.accuracy() * math.Sqrt(gapOf(p.at))})
	if delta == nil {
		return sets.Interior{}, err
	}
	return p.barrier.Change(p.at, target, sys.Step(delta)), nil
}

// accuracy is what a solve may leave, against the root of the complementarity, whose fall it must not undo. The operator's own
// inverse takes many passes for each digit here. It leaves its error in the stiff directions, where a share for each entry does no harm.
func (p *path) accuracy() float64 {
	const inAll, inEach = 1e-3, 1e-2
	if p.Precondition != nil && !p.HasApproximation() {
		return inEach * math.Sqrt(float64(p.Dim))
	}
	return inAll
}

// active is Tapia's indicator: a constraint is active if the predictor takes more of its slack than of its multiplier.
func (p *path) active(predictor sets.Interior) (active []bool, sure bool) {
	sure = true
	for k := range predictor.Slack {
		slack, dual := 1+predictor.Slack[k]/p.at.Slack[k], 1+predictor.Dual[k]/p.at.Dual[k]
		active, sure = append(active, slack < dual), sure && min(math.Abs(slack), math.Abs(dual)) < decided
	}
	return active, sure
}
