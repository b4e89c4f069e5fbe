package sets

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// interior is a factor whose inequalities are known.
type interior interface {
	// enter adds them to the barrier, and moves its Start inside, by depth if there is room.
	enter(barrier *Barrier, at span, depth []float64)
}

// bound is sign·(y[unknown] − at) ≥ 0.
type bound struct {
	unknown  int
	sign, at float64
}

type placed[S any] struct {
	set S
	span
}

// Barrier is a region as inequalities c_k(y) ≥ 0: first the bounds, and then the balls.
// An interior-point method keeps a slack and a multiplier for each.
type Barrier struct {
	Start, Slack []float64 // a point strictly inside, and c there

	region    Region
	bounds    []bound
	balls     []placed[Ball]
	simplices []placed[Simplex]
}

// HasBarrier reports whether the inequalities of every factor are known.
func (r Region) HasBarrier() bool {
	return !slices.ContainsFunc(r.factors, func(f factor) bool {
		_, known := f.geometry.(interior)
		return !known
	})
}

// Barrier starts near x, about depth inside each bound.
func (r Region) Barrier(x, depth []float64) *Barrier {
	b := &Barrier{Start: slices.Clone(x), region: r}
	for _, f := range r.factors {
		f.geometry.(interior).enter(b, f.span, f.of(depth))
	}
	for _, ball := range b.balls {
		slack, _ := ball.set.slack(ball.of(b.Start))
		b.Slack = append(b.Slack, slack)
	}
	return b
}

func (b *Barrier) addBound(side bound, slack float64) {
	b.bounds, b.Slack = append(b.bounds, side), append(b.Slack, slack)
}

// Level returns f less the constant that each simplex's multiplier takes up.
func (b *Barrier) Level(y, f []float64) []float64 {
	level := slices.Clone(f)
	for _, s := range b.simplices {
		floats.AddConst(-s.set.level(s.of(y), s.of(f)), s.of(level))
	}
	return level
}

// Work is the most that one unknown, or one ball, can gain from f at the Start, if no unknown moves beyond its limit.
func (b *Barrier) Work(f, limit []float64) (work float64) {
	limit = slices.Clone(limit)
	for k, side := range b.bounds {
		limit[side.unknown] = min(limit[side.unknown], b.Slack[k])
	}
	for _, ball := range b.balls {
		work = max(work, kernel.Norm(ball.of(f))*ball.set.Radius)
	}
	for j := range f {
		work = max(work, math.Abs(f[j])*limit[j])
	}
	return work
}

// Curvature is what the barrier adds to J: a diagonal, which it also takes into the scales, and
// a Tangent in those new scales, which keeps the equalities and stiffens each ball's normal.
func (b *Barrier) Curvature(y, slack, dual, scale []float64) (diagonal, newScale []float64, t Tangent) {
	diagonal, newScale = make([]float64, len(y)), make([]float64, len(y))
	for k, side := range b.bounds {
		diagonal[side.unknown] += dual[k] / slack[k]
	}
	for i, ball := range b.balls {
		floats.AddConst(dual[len(b.bounds)+i], ball.of(diagonal))
	}
	for j, s := range scale {
		newScale[j] = 1 / math.Sqrt(1/(s*s)+diagonal[j])
	}
	t = b.region.AffineHull(newScale)
	for i, ball := range b.balls {
		_, gradient := ball.set.slack(ball.of(y))
		floats.Mul(gradient, ball.of(newScale))
		stiffness := dual[len(b.bounds)+i] / slack[len(b.bounds)+i] * floats.Dot(gradient, gradient)
		t = append(t, face{factor: factor{ball.set, ball.span}, normal: gradient, hardness: stiffness / (1 + stiffness)})
	}
	return diagonal, newScale, t
}

// Defect is c(y) − slack. A bound is linear, so its own is always 0.
func (b *Barrier) Defect(y, slack []float64) []float64 {
	defect := make([]float64, len(slack))
	for i, ball := range b.balls {
		c, _ := ball.set.slack(ball.of(y))
		defect[len(b.bounds)+i] = c - slack[len(b.bounds)+i]
	}
	return defect
}

// SubGradients takes Σ weight_k·∇c_k(y) from f.
func (b *Barrier) SubGradients(f, y, weight []float64) {
	for k, side := range b.bounds {
		f[side.unknown] -= side.sign * weight[k]
	}
	for i, ball := range b.balls {
		_, gradient := ball.set.slack(ball.of(y))
		floats.AddScaled(ball.of(f), -weight[len(b.bounds)+i], gradient)
	}
}

// AddSlopes adds ⟨∇c_k(y), d⟩ to each change_k.
func (b *Barrier) AddSlopes(change, y, d []float64) {
	for k, side := range b.bounds {
		change[k] += side.sign * d[side.unknown]
	}
	for i, ball := range b.balls {
		_, gradient := ball.set.slack(ball.of(y))
		change[len(b.bounds)+i] += floats.Dot(gradient, ball.of(d))
	}
}

// Onto returns a z whose proximal point is y moved onto the active constraints, with their multipliers as its normal.
func (b *Barrier) Onto(active []bool, y, dual, f, scale []float64) []float64 {
	y, normal := slices.Clone(y), make([]float64, len(y))
	for k, side := range b.bounds {
		if active[k] {
			y[side.unknown], normal[side.unknown] = side.at, -side.sign*dual[k]
		}
	}
	for _, s := range b.simplices {
		if left := floats.Sum(s.of(y)); left > 0 {
			floats.Scale(s.set.Total/left, s.of(y))
		}
		floats.AddConst(-s.set.level(s.of(y), s.of(f)), s.of(normal))
	}
	for i, ball := range b.balls {
		if k := len(b.bounds) + i; active[k] {
			offset := vec.Sub(ball.of(y), ball.set.Centre)
			floats.Scale(ball.set.Radius/max(kernel.Norm(offset), vec.Tiny), offset)
			floats.AddTo(ball.of(y), ball.set.Centre, offset)
			floats.ScaleTo(ball.of(normal), dual[k], offset)
		}
	}
	floats.Add(y, vec.Mul(normal, vec.Mul(scale, scale)))
	return y
}
