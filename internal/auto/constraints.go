package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
)

// farthestPush bounds z − y on a set that couples its unknowns, as a multiple of their
// reach. A projection from farther away would lose the digits of y.
const farthestPush = 1e3

// metric returns the scales of J + μD, as far as the set allows. The metric of a projection is their inverse square.
func (s *Solver) metric(mu float64, damping []float64) []float64 {
	metric := slices.Clone(s.scale)
	for j := 0; mu > 0 && j < s.dim; j++ {
		metric[j] = 1 / math.Sqrt(1/(metric[j]*metric[j])+mu*damping[j])
	}
	s.fitToSet(metric, farthestPush, false)
	return metric
}

// fitToSet lowers the scales at which F would push a constrained unknown by more than the
// given multiple of its reach, and gives one scale to a set that projects in no other metric.
func (s *Solver) fitToSet(metric []float64, push float64, boxes bool) {
	sets.Each(s.Set, func(factor sets.Factor) {
		if _, isFree := factor.Set.(sets.Free); isFree || entrywise(factor.Set) && !boxes {
			return
		}
		logs := 0.0
		for j := factor.From; j < factor.To; j++ {
			metric[j] = min(metric[j], math.Sqrt(push*s.reach(j)/math.Abs(s.f[j])))
			logs += math.Log(metric[j])
		}
		switch factor.Set.(type) {
		case sets.Box, sets.Lasso, sets.Simplex, sets.Ball, sets.Penalty:
		default:
			for j := factor.From; j < factor.To; j++ {
				metric[j] = math.Exp(logs / float64(factor.Dim()))
			}
		}
	})
}

// entrywise reports a set that treats each unknown on its own, and exactly.
func entrywise(set sets.Set) bool {
	switch set.(type) {
	case sets.Box, sets.Lasso:
		return true
	}
	return false
}

// forceAt is the part of TᵀF that the constraints do not take up: the natural residual, in the units of F.
func (s *Solver) forceAt(p point) []float64 {
	force := s.toForce(p.f)
	if s.Set == nil {
		return force
	}
	metric := slices.Clone(s.scale)
	s.fitToSet(metric, 1, true)
	steps := times(metric, metric)
	r := s.resolve(metric, minus(p.x, times(steps, force)))
	floats.Add(force, r.normal)
	for j, y := range r.y {
		if y == p.x[j] && math.Abs(force[j]) <= 4*kernel.Epsilon*math.Abs(r.normal[j]) {
			force[j] = 0 // a bound takes up all of it
		}
	}
	return force
}

// resolved is the projection y of some z in a metric, or a penalty's proximal point.
type resolved struct {
	z, y    []float64
	normal  []float64 // (z − y) over the scales squared: a normal of the set at y
	tangent tangent   // the derivative of y with respect to z
}

// resolve takes z over.
func (s *Solver) resolve(metric, z []float64) *resolved {
	r := &resolved{z: z, y: slices.Clone(z), normal: make([]float64, s.dim)}
	sets.Each(s.Set, func(factor sets.Factor) {
		y, scale := factor.Of(r.y), factor.Of(metric)
		part := face{Factor: factor}
		switch set := factor.Set.(type) {
		case sets.Free:
			return
		case sets.Box:
			part.weights = clampToBox(set, y)
		case sets.Lasso:
			part.weights = make([]float64, len(y))
			for j, m := range scale {
				// The normal is exact where z − y would lose it to rounding.
				if y[j], factor.Of(r.normal)[j] = set.Shrink(y[j], m*m), min(max(y[j]/m/m, -set.Weight), set.Weight); y[j] != 0 {
					part.weights[j] = 1
				}
			}
			r.tangent = append(r.tangent, part)
			return
		case sets.Simplex:
			part.weights, part.normal, part.hardness = projectOnSimplex(y, scale, set.Total), scale, 1
		case sets.Ball:
			part.weights, part.normal = projectOnBall(set, y, scale)
			part.hardness = 1
		default:
			part.opaque = projectOpaque(set, y, scale)
		}
		r.tangent = append(r.tangent, part)
		for j := factor.From; j < factor.To; j++ {
			r.normal[j] = (z[j] - r.y[j]) / metric[j] / metric[j]
		}
	})
	return r
}

// projectIn makes x feasible in the given metric. A penalty only has its domain.
func (s *Solver) projectIn(metric, x []float64) {
	if penalty, ok := s.Set.(sets.Penalty); ok {
		penalty.Project(x)
	} else if s.Set != nil {
		y := s.resolve(metric, x).y
		sets.Each(s.Set, func(factor sets.Factor) {
			if _, isLasso := factor.Set.(sets.Lasso); !isLasso {
				copy(factor.Of(x), factor.Of(y))
			}
		})
	}
}

// repair makes a nearly feasible x feasible. It leaves a simplex alone if it can: a projection there would disturb the small entries.
func (s *Solver) repair(x []float64) {
	sets.Each(s.Set, func(factor sets.Factor) {
		part := factor.Of(x)
		if simplex, is := factor.Set.(sets.Simplex); !is || floats.Min(part) < 0 || math.Abs(floats.Sum(part)/simplex.Total-1) > 64*kernel.Epsilon {
			factor.Project(part)
		}
	})
}

// clampToBox returns 1 for each unknown that is free to move.
func clampToBox(box sets.Box, y []float64) (free []float64) {
	free = make([]float64, len(y))
	for j, z := range y {
		if y[j] = min(max(z, box.Lower[j]), box.Upper[j]); y[j] == z && box.Lower[j] < box.Upper[j] {
			free[j] = 1
		}
	}
	return free
}

// projectOnSimplex is Michelot's algorithm with weights. It returns 1 for each unknown in the support.
func projectOnSimplex(y, scale []float64, total float64) (support []float64) {
	support = slices.Repeat([]float64{1}, len(y))
	// The second round takes off what cancellation left of the first.
	for round, shrunk := 0, true; round < 2 || shrunk; round++ {
		excess, weight := -total, 0.0
		for j, inside := range support {
			excess, weight = excess+inside*y[j], weight+inside*scale[j]*scale[j]
		}
		left, largest := 0, -1
		for j := range y {
			if y[j] = support[j] * (y[j] - excess*(scale[j]*scale[j]/weight)); support[j] == 1 {
				if left++; largest < 0 || y[j] > y[largest] {
					largest = j
				}
			}
		}
		shrunk = false
		for j := range y {
			if y[j] < 0 && left > 1 && j != largest {
				y[j], support[j], shrunk, round = 0, 0, true, -1
			}
		}
	}
	for j := range y {
		y[j] = max(y[j], 0)
	}
	return support
}

// projectOnBall finds the multiplier λ of y − c = (z − c)/(1 + λ·scale²) by Newton's method on
// 1/‖y − c‖, which nears it from below. It returns the factors 1/(1 + λ·scale²) and the scaled normal, or nil inside.
func projectOnBall(ball sets.Ball, y, scale []float64) (factors, normal []float64) {
	const maxSteps = 100
	offset := minus(y, ball.Centre)
	if kernel.Norm(offset) <= ball.Radius && ball.Radius > 0 {
		return nil, nil
	}
	factors, normal = make([]float64, len(y)), make([]float64, len(y))
	for lambda, step := 0.0, 0; step < maxSteps && ball.Radius > 0; step++ {
		for j := range y {
			factors[j] = 1 / (1 + lambda*scale[j]*scale[j])
			normal[j] = factors[j] * offset[j]
		}
		length, slope := kernel.Norm(normal), 0.0
		for j, v := range normal {
			slope += (v / length) * (v / length) * scale[j] * scale[j] * factors[j]
		}
		if !(length > ball.Radius*(1+4*kernel.Epsilon)) {
			break
		}
		lambda += (length/ball.Radius - 1) / slope
	}
	floats.AddTo(y, ball.Centre, normal)
	ball.Project(y)
	floats.Mul(normal, scale)
	return factors, normal
}

// projectOpaque serves a user's set or penalty, whose derivative comes from differences.
func projectOpaque(set sets.Set, y, scale []float64) (derivative func(v []float64)) {
	project := set.Project
	if penalty, ok := set.(sets.Penalty); ok {
		steps := times(scale, scale)
		project = func(x []float64) { penalty.Prox(x, steps) }
	}
	z := slices.Clone(y)
	project(y)
	projected, length := slices.Clone(y), max(largestRatio(z, scale), largestRatio(y, scale), math.Sqrt(leastEntry))/bestDifference
	return func(v []float64) {
		largest := floats.Norm(v, math.Inf(1))
		if largest == 0 || !kernel.Finite(largest) {
			return
		}
		moved := make([]float64, len(v))
		for j := range v {
			moved[j] = z[j] + length*(v[j]/largest)*scale[j]
		}
		before := slices.Clone(moved)
		project(moved)
		for j := range v {
			// An entry that keeps its distance from z is free, and keeps all its digits.
			if change := moved[j] - projected[j]; change != before[j]-z[j] {
				v[j] = change / scale[j] / length * largest
			}
		}
	}
}

// face is the derivative of one set's projection, in scaled coordinates:
// W − hardness·Waaᵀ W/(aᵀWa), where W is the diagonal of the weights and a the normal.
type face struct {
	sets.Factor
	weights  []float64 // nil is all 1
	normal   []float64 // nil is none
	hardness float64
	opaque   func(v []float64) // takes the place of all that
}

// tangent is a symmetric map with eigenvalues in [0, 1]. It is the identity outside its faces.
type tangent []face

func (t tangent) apply(all []float64) {
	for _, f := range t {
		v := f.Of(all)
		if f.opaque != nil {
			f.opaque(v)
			continue
		}
		if f.weights != nil {
			floats.Mul(v, f.weights)
		}
		if f.normal == nil {
			continue
		}
		weighted := f.normal
		if f.weights != nil {
			weighted = times(f.normal, f.weights)
		}
		if length := floats.Dot(f.normal, weighted); length > 0 {
			floats.AddScaled(v, -f.hardness*floats.Dot(f.normal, v)/length, weighted)
		}
	}
}

// diagonal returns the map's weights, and reports whether those are all of it.
func (t tangent) diagonal(dim int) (weights []float64, whole bool) {
	weights, whole = slices.Repeat([]float64{1}, dim), true
	for _, f := range t {
		copy(f.Of(weights), f.weights)
		whole = whole && f.normal == nil && f.opaque == nil
	}
	return weights, whole
}

// lasso is the value of the set's Lasso factors at x.
func (s *Solver) lasso(x []float64) (penalty float64) {
	sets.Each(s.Set, func(factor sets.Factor) {
		if lasso, is := factor.Set.(sets.Lasso); is {
			penalty += lasso.Weight * floats.Norm(factor.Of(x), 1)
		}
	})
	return penalty
}

// equalities is the tangent that keeps each simplex's sum and each fixed unknown.
func (s *Solver) equalities(metric []float64) (t tangent) {
	sets.Each(s.Set, func(factor sets.Factor) {
		switch set := factor.Set.(type) {
		case sets.Box:
			t = append(t, face{Factor: factor, weights: clampToBox(set, slices.Clone(factor.Of(s.x)))})
		case sets.Simplex:
			t = append(t, face{Factor: factor, normal: factor.Of(metric), hardness: 1})
		case sets.Ball:
			if set.Radius == 0 {
				t = append(t, face{Factor: factor, weights: make([]float64, factor.Dim())})
			}
		}
	})
	return t
}

// heldAtBounds marks the unknowns that F presses against a bound.
func (s *Solver) heldAtBounds() []bool {
	held := make([]bool, s.dim)
	sets.Each(s.Set, func(factor sets.Factor) {
		x, f := factor.Of(s.x), factor.Of(s.f)
		switch set := factor.Set.(type) {
		case sets.Box:
			for j := range x {
				held[factor.From+j] = x[j] == set.Lower[j] && f[j] > 0 || x[j] == set.Upper[j] && f[j] < 0
			}
		case sets.Simplex:
			level := floats.Dot(x, f) / set.Total
			for j := range x {
				held[factor.From+j] = x[j] == 0 && f[j] > level
			}
		}
	})
	return held
}

// constrains reports whether the set cares about an unknown that the basis moves.
func (s *Solver) constrains(basis Basis) bool {
	if s.Set == nil {
		return false
	}
	probe := make([]float64, s.dim)
	for j := range probe {
		probe[j] = 1 + math.Sin(float64(j))/2
	}
	moved := slices.Clone(probe)
	basis.ToX(moved)
	for _, far := range []float64{-1e100, 1e100} {
		z := slices.Clone(s.x)
		for j := range z {
			if moved[j] != probe[j] {
				z[j] = far
			}
		}
		y := slices.Clone(z)
		sets.Step(s.Set, y, math.Abs(far))
		for j := range z {
			if moved[j] != probe[j] && y[j] != far {
				return true
			}
		}
	}
	return false
}
