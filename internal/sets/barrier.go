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
	// enter adds them to the barrier, and moves y inside, by depth if there is room.
	enter(barrier *Barrier, at span, y, depth []float64)
}

// bound is sign·(y[unknown] − at) ≥ 0.
type bound struct {
	unknown   int
	sign, at  float64
	leastRoom float64 // its slack at the start, where rounding would hide that
}

// absolute is weight·|y[unknown]|. It has two slacks, whose difference is y, and two multipliers, which add up to twice the weight.
type absolute struct {
	unknown int
	weight  float64
}

type placed[S any] struct {
	set S
	span
}

// Barrier is a region as inequalities, for an interior-point method.
type Barrier struct {
	region    Region
	bounds    []bound
	balls     []placed[Ball]
	absolutes []absolute
	simplices []placed[Simplex]
}

// Interior is a point inside a Barrier, or a change of one. It has a slack and a
// multiplier for each bound, then for each ball, and then two for each absolute value.
type Interior struct{ Y, Slack, Dual []float64 }

func (b *Barrier) ballAt(i int) int     { return len(b.bounds) + i }
func (b *Barrier) absoluteAt(i int) int { return len(b.bounds) + len(b.balls) + 2*i }

// HasBarrier reports whether the inequalities of every factor are known.
func (r Region) HasBarrier() bool {
	return !slices.ContainsFunc(r.factors, func(f factor) bool {
		_, known := f.geometry.(interior)
		return !known
	})
}

// Barrier also returns a point near x that is about depth inside each bound.
func (r Region) Barrier(x, depth []float64) (b *Barrier, y []float64) {
	b, y = &Barrier{region: r}, slices.Clone(x)
	for _, f := range r.factors {
		f.geometry.(interior).enter(b, f.span, f.of(y), f.of(depth))
	}
	return b, y
}

// Level returns f less the constant that each simplex's multiplier takes up.
func (b *Barrier) Level(y, f []float64) []float64 {
	level := slices.Clone(f)
	for _, s := range b.simplices {
		floats.AddConst(-s.set.level(s.of(y), s.of(f)), s.of(level))
	}
	return level
}

// Centre gives y multipliers that outweigh the levelled f, if no unknown moves beyond
// its limit. All have about the same product with their slacks.
func (b *Barrier) Centre(y, f, limit []float64) Interior {
	at, limit, gap := Interior{Y: y}, slices.Clone(limit), vec.Tiny
	for _, side := range b.bounds {
		slack := max(side.sign*(y[side.unknown]-side.at), side.leastRoom)
		at.Slack, limit[side.unknown] = append(at.Slack, slack), min(limit[side.unknown], slack)
	}
	for _, ball := range b.balls {
		slack, _ := ball.set.slack(ball.of(y))
		at.Slack, gap = append(at.Slack, slack), max(gap, kernel.Norm(ball.of(f))*ball.set.Radius)
	}
	for j := range f {
		gap = max(gap, math.Abs(f[j])*limit[j])
	}
	for _, a := range b.absolutes {
		gap = max(gap, a.weight*math.Abs(y[a.unknown]))
	}
	at.Dual = vec.Div(vec.Filled(len(at.Slack), gap), at.Slack)
	for _, a := range b.absolutes {
		at.Slack = append(at.Slack, gap/a.weight+max(y[a.unknown], 0), gap/a.weight+max(-y[a.unknown], 0))
		at.Dual = append(at.Dual, a.weight, a.weight)
	}
	return at
}

// Curvature is what the barrier adds to J: a diagonal, which it also takes into the scales, and
// a Tangent in those new scales, which keeps the equalities and stiffens each ball's normal.
func (b *Barrier) Curvature(at Interior, scale []float64) (diagonal, newScale []float64, t Tangent) {
	diagonal, newScale = make([]float64, len(scale)), make([]float64, len(scale))
	for k, side := range b.bounds {
		diagonal[side.unknown] += at.Dual[k] / at.Slack[k]
	}
	for i, ball := range b.balls {
		floats.AddConst(at.Dual[b.ballAt(i)], ball.of(diagonal))
	}
	for i, a := range b.absolutes {
		diagonal[a.unknown] = at.stiffness(b.absoluteAt(i))
	}
	for j, s := range scale {
		newScale[j] = 1 / math.Sqrt(1/(s*s)+diagonal[j])
	}
	t = b.region.AffineHull(newScale)
	for i, ball := range b.balls {
		_, gradient := ball.set.slack(ball.of(at.Y))
		floats.Mul(gradient, ball.of(newScale))
		stiffness := at.Dual[b.ballAt(i)] / at.Slack[b.ballAt(i)] * floats.Dot(gradient, gradient)
		t = append(t, face{factor: factor{ball.set, ball.span}, normal: gradient, hardness: stiffness / (1 + stiffness)})
	}
	return diagonal, newScale, t
}

// stiffness is the change of an absolute value's subgradient with y.
func (at Interior) stiffness(k int) float64 {
	return 1 / (at.Slack[k]/at.Dual[k] + at.Slack[k+1]/at.Dual[k+1])
}

// Change is the Newton step towards slack·multiplier = target that goes with a change of y.
func (b *Barrier) Change(at Interior, target, dy []float64) Interior {
	d := Interior{Y: dy, Slack: make([]float64, len(target)), Dual: make([]float64, len(target))}
	for k, side := range b.bounds {
		d.Slack[k] = side.sign * dy[side.unknown]
	}
	for i, ball := range b.balls {
		slack, gradient := ball.set.slack(ball.of(at.Y))
		d.Slack[b.ballAt(i)] = slack - at.Slack[b.ballAt(i)] + floats.Dot(gradient, ball.of(dy))
	}
	for k := range b.absoluteAt(0) {
		d.Dual[k] = (target[k]-at.Dual[k]*d.Slack[k])/at.Slack[k] - at.Dual[k]
	}
	for i, a := range b.absolutes {
		k := b.absoluteAt(i)
		d.Dual[k+1] = (at.Y[a.unknown] + dy[a.unknown] - target[k]/at.Dual[k] + target[k+1]/at.Dual[k+1]) * at.stiffness(k)
		d.Dual[k] = -d.Dual[k+1]
		for _, k := range []int{k, k + 1} {
			d.Slack[k] = (target[k]-at.Slack[k]*d.Dual[k])/at.Dual[k] - at.Slack[k]
		}
	}
	return d
}

// AddNormal adds to f the normal, or the subgradient, that the multipliers make at y.
func (b *Barrier) AddNormal(f, y, dual []float64) {
	for k, side := range b.bounds {
		f[side.unknown] -= side.sign * dual[k]
	}
	for i, ball := range b.balls {
		_, gradient := ball.set.slack(ball.of(y))
		floats.AddScaled(ball.of(f), -dual[b.ballAt(i)], gradient)
	}
	for i, a := range b.absolutes {
		f[a.unknown] += (dual[b.absoluteAt(i)+1] - dual[b.absoluteAt(i)]) / 2
	}
}

// Onto returns a z whose proximal point is y moved onto the active constraints, with their multipliers as its normal.
func (b *Barrier) Onto(at Interior, active []bool, f, scale []float64) []float64 {
	y, normal := slices.Clone(at.Y), make([]float64, len(f))
	for k, side := range b.bounds {
		if active[k] {
			y[side.unknown], normal[side.unknown] = side.at, -side.sign*at.Dual[k]
		}
	}
	for _, s := range b.simplices {
		if left := floats.Sum(s.of(y)); left > 0 {
			floats.Scale(s.set.Total/left, s.of(y))
		}
		floats.AddConst(-s.set.level(s.of(y), s.of(f)), s.of(normal))
	}
	for i, ball := range b.balls {
		if k := b.ballAt(i); active[k] {
			offset := vec.Sub(ball.of(y), ball.set.Centre)
			floats.Scale(ball.set.Radius/max(kernel.Norm(offset), vec.Tiny), offset)
			floats.AddTo(ball.of(y), ball.set.Centre, offset)
			floats.ScaleTo(ball.of(normal), at.Dual[k], offset)
		}
	}
	for i, a := range b.absolutes {
		if k, j := b.absoluteAt(i), a.unknown; active[k] && active[k+1] {
			y[j], normal[j] = 0, (at.Dual[k+1]-at.Dual[k])/2
		} else {
			normal[j] = math.Copysign(a.weight, y[j])
		}
	}
	floats.Add(y, vec.Mul(normal, vec.Mul(scale, scale)))
	return y
}
