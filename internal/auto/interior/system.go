package interior

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// The factors have this added to their scaled diagonal. Without pivoting their error is ε over it, so the two are alike.
	firstRegularization = 1e-8
	// GMRES makes up for both, in at most so many steps: a few for a step of the path, and more for a verdict.
	fewRefinements, manyRefinements = 10, 50
	// Rounding may leave this many times ε of the terms.
	roundings = 8
)

// system is J plus a diagonal, on the unknowns that are not fixed. It is solved in the coordinates of its metric.
type system struct {
	entries   []sparse.Entry
	factors   *sparse.LU
	curvature []float64 // that diagonal

	metric          []float64 // 0 for a fixed unknown
	diagonal, shift []float64 // in the metric; the second is regularised
	size            []float64 // of each unknown, and no less than is usual in its scale; 0 if it is fixed
	terms           []float64 // the sizes of those in each entry of F, added up
	weights         []float64 // for which a residual in the metric has norm 1 if it is all rounding
}

func newSystem(m *jacobian.Model, scale, curvature []float64, fixed []bool, regularization float64) *system {
	s := &system{
		curvature: curvature, terms: terms(m, scale), diagonal: vec.Filled(m.Dim, 1), shift: vec.Filled(m.Dim, 1),
		metric: kernel.Vector(m.Dim), size: kernel.Vector(m.Dim), weights: kernel.Vector(m.Dim),
	}
	s.entries, s.factors = m.Nonzeros()
	own := m.Dim - m.Multipliers
	usual, rounding := rootMeanSquare(vec.Div(m.Size[:own], scale[:own])), kernel.Epsilon*math.Sqrt(float64(m.Dim))
	for j, base := range scale {
		if fixed[j] {
			continue
		}
		share := 1 / (1 + curvature[j]*base*base)
		s.metric[j], s.diagonal[j], s.size[j] = base*math.Sqrt(share), curvature[j]*base*base*share, max(math.Abs(m.X[j]), usual*base)
		s.shift[j] = s.diagonal[j] + regularization*share
		s.weights[j] = 1 / max(rounding*(s.terms[j]+curvature[j]*m.Size[j])*s.metric[j], vec.Tiny)
	}
	s.factor()
	return s
}

// terms are at least their scaled mean, as a solve spreads the rounding of dependent rows over all of them.
func terms(m *jacobian.Model, scale []float64) []float64 {
	own, sums := m.Dim-m.Multipliers, kernel.Vector(m.Dim)
	for j, f := range m.F {
		sums[j] = math.Abs(f)
	}
	entries, _ := m.Nonzeros()
	magnitude := kernel.Join(m.Size[:own], m.X[own:])
	for _, e := range entries {
		sums[e.Row] += math.Abs(e.Value * magnitude[e.Column])
	}
	for _, part := range [][2]int{{0, own}, {own, m.Dim}} {
		from, to := part[0], part[1]
		mean := floats.Dot(sums[from:to], scale[from:to]) / float64(to-from)
		for j := from; j < to; j++ {
			sums[j] = max(sums[j], mean/scale[j])
		}
	}
	return sums
}

// factor ends the use of any other system, until that is factorised again.
func (s *system) factor() { s.factors.Factor(s.metric, s.metric, s.shift, 0) }

// times is Jv.
func (s *system) times(v []float64) []float64 {
	product := kernel.Vector(len(v))
	sparse.AddProduct(product, s.entries, v)
	return product
}

// apply works in the metric.
func (s *system) apply(dst, v []float64) {
	for j, entry := range s.times(vec.Mul(v, s.metric)) {
		dst[j] = entry*s.metric[j] + s.diagonal[j]*v[j]
	}
}

// energy is the mean product of a residual with the unknowns' sizes, which has the units of the gap.
func (s *system) energy(residual []float64) (sum float64) {
	for j, entry := range residual {
		sum += math.Abs(entry) * s.size[j]
	}
	return sum / float64(len(residual))
}

func (s *system) roundingEnergy() float64 { return roundings * kernel.Epsilon * s.energy(s.terms) }

// solveOnce is the move that cancels a residual in the regularised system.
func (s *system) solveOnce(residual []float64) []float64 {
	move := vec.Mul(residual, s.metric)
	floats.Scale(-1, move)
	s.factors.Solve(move)
	floats.Mul(move, s.metric)
	return move
}

// nullPart takes out of a move what the system resists. It also returns the last change that this made.
func (s *system) nullPart(move []float64) (null, last []float64) {
	const solves = 4
	null = kernel.Join(move)
	for j, metric := range s.metric {
		if metric == 0 {
			null[j] = 0
		}
	}
	for range solves {
		last = s.solveOnce(vec.Along(s.times(null), 1, vec.Mul(s.curvature, null)))
		floats.Add(null, last)
	}
	return null, last
}

// cancel is the move that cancels a residual, but for about that energy.
func (s *system) cancel(residual []float64, energy float64) []float64 {
	move, _ := s.refine(residual, max(vec.Ratio(energy, s.roundingEnergy()), 1), fewRefinements)
	return move
}

// cancelFully reports whether the move leaves only rounding.
func (s *system) cancelFully(residual []float64) (move []float64, reached bool) {
	return s.refine(residual, 1, manyRefinements)
}

func (s *system) refine(residual []float64, goal float64, steps int) (move []float64, reached bool) {
	b := vec.Mul(residual, s.metric)
	floats.Scale(-1, b)
	move, left := linsolve.Refine(s.apply, s.factors.Solve, b, linsolve.Goal{Norm: goal, Weights: s.weights, Steps: steps})
	floats.Mul(move, s.metric)
	return move, left <= goal
}
