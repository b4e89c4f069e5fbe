package jacobian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// fineRegularization serves exact products, once a run refines its steps with those, or if a ridge keeps J regular.
	fineRegularization = linsolve.Regularization * linsolve.Regularization

	// GMRES takes a few products less than conjugate gradients, but beyond this many unknowns its basis leaves the cache.
	maxOrthogonalized = 1 << 14
)

// Model is F near a point: F(x + Tp) ≈ F(x) + JTp. T is the problem's basis, and steps, residuals and
// scales are in its coordinates unless they are said to be in x. Its users only read it.
type Model struct {
	*problem.Problem
	problem.Point

	Scale    []float64 // S, for which SJS has entries of order 1
	Size     []float64 // max(|x_j|, unit_j), against which an error in x_j is measured
	Residual []float64 // ResidualAt(x)
	Damping  []float64 // the D of J + μD
	Steady   bool      // J was built here, and its scales are nearly those of the last

	cache   *Cache
	history History
	stencil *stencil // for products by differences
	rough   bool     // see Rough

	block *linsolve.Approximation // see OnBlock
}

// Mode is what the approximation is to J here.
func (m *Model) Mode() Mode { return m.cache.mode(m.X) }

// HasApproximation reports that more is known of J than its products.
func (m *Model) HasApproximation() bool { return m.cache.near != nil }

// Dense reports that the approximation has every entry.
func (m *Model) Dense() bool { return m.cache.isDense() }

// FreeProducts reports that all of J is known here by its nonzeros, so that a Krylov solve takes no pass.
func (m *Model) FreeProducts() bool {
	return m.cache.near != nil && (m.cache.near.whole || m.rough) && m.Fresh() && !m.Refining()
}

// Rough returns the model in which a sparse matrix that was read off F here stands for J, though it may lack
// some entries. Its products take no pass. It is nil if there is none, or if this model's take none either.
func (m *Model) Rough() *Model {
	if near := m.cache.near; near == nil || near.Sparse == nil || m.Linearize != nil || !m.Fresh() || near.whole || m.rough {
		return nil
	}
	rough := *m
	rough.rough = true
	return &rough
}

// Differenced reports that a matrix of finite differences takes the place of J, in products too.
func (m *Model) Differenced() bool {
	return m.Mode() == Differenced || m.FreeProducts() && !m.HasDerivatives()
}

// Nonzeros returns all of J here, with the constraints' border, or nil if it is not known so. The factors are planned
// for it, or nil if they would be too large. Whoever factorises them ends the use of any System.
func (m *Model) Nonzeros() (entries []sparse.Entry, factors *sparse.LU) {
	if near := m.cache.near; near != nil && near.whole && m.Fresh() {
		return near.Sparse, near.plan
	}
	return nil, nil
}

// Fresh reports whether the approximation was built here.
func (m *Model) Fresh() bool { return m.cache.isFresh(m.X) }

// Outdated reports that the products here have by now paid for a better approximation.
func (m *Model) Outdated() bool {
	_, due := m.cache.renewal(m.Point)
	return due && m.Mode() == Preconditioner && m.cache.products > 0
}

// Patience is the most products that a step's solve should take before a better approximation is due, or 0 for any number.
func (m *Model) Patience() int {
	if !m.cache.triesDiagonal() {
		return 0
	}
	return max(blockProducts-m.cache.products, 1)
}

// Refining reports that solves use exact products, down to the square of rounding error.
func (m *Model) Refining() bool { return m.cache.refining == 1 }

// Refinable reports whether Cache.Refine would help.
func (m *Model) Refinable() bool {
	return !m.Refining() && m.Problem.Multiply != nil && m.Dense() && m.Region.Unconstrained()
}

// Excess is the most by which the approximation overstates J, or 0 if that is not known.
func (m *Model) Excess() float64 {
	if m.cache.near == nil {
		return 0
	}
	return m.cache.near.Excess
}

// Regularization is what every solve adds to the diagonal of SJS.
func (m *Model) Regularization() float64 {
	if m.Refining() || m.cache.isPartial() && !vec.IsZero(m.Ridge) {
		return fineRegularization
	}
	return linsolve.Regularization
}

// System is J + diag(shift) on a face. It ends the use of any earlier one.
func (m *Model) System(metric, shift []float64, tangent sets.Tangent) (*linsolve.System, error) {
	c := m.cache
	matrix := linsolve.Matrix{
		Scale: m.Scale, Regularization: m.Regularization(), Approximation: new(linsolve.Approximation),
		Definite: m.Symmetric && (c.isPartial() || m.FreeProducts()) && m.Dim > maxOrthogonalized, FreeProducts: m.FreeProducts(),
	}
	if m.block != nil {
		matrix.Approximation = m.block
	} else if c.preconditions() {
		matrix.Approximation = c.near.factorable
	} else if m.Precondition != nil {
		matrix.Approximation.Inverse = func(v []float64) error { return m.Precondition(m.X, v) }
	}
	if m.Mode() == Preconditioner {
		matrix.Multiply = m.Multiply
	}
	return c.linear.System(matrix, metric, shift, tangent), c.driver.Poll()
}

// Multiply sets dst to TᵀJTv. That takes a pass only ByBlocks, or in the mode Preconditioner without FreeProducts.
func (m *Model) Multiply(dst, v []float64) error {
	c := m.cache
	switch norm := kernel.Norm(v); {
	case norm == 0 || !kernel.Finite(norm):
		copy(dst, v)
		return nil
	case m.Mode() != Preconditioner && !m.ByBlocks():
		copy(dst, c.near.times(v))
		return nil
	case m.FreeProducts():
		multiplySparse(dst, c.near.Sparse, v)
		return nil
	}
	c.products++
	c.scratch = append(c.scratch[:0], v...)
	c.basis.ToX(c.scratch)
	var err error
	if m.Problem.Multiply != nil {
		err = m.Problem.Multiply(dst, m.X, c.scratch, problem.Batch{})
	}
	if m.Problem.Multiply == nil || err == nil && kernel.FirstNonFinite(dst) >= 0 {
		err = m.difference(dst, c.scratch)
	}
	c.basis.Force(dst)
	return err
}

func transformed(transform func([]float64), v []float64) []float64 {
	image := kernel.Join(v)
	transform(image)
	return image
}

// InBasis returns Tᵀf.
func (m *Model) InBasis(f []float64) []float64 { return transformed(m.cache.basis.Force, f) }

// ToX returns Tp.
func (m *Model) ToX(p []float64) []float64 { return transformed(m.cache.basis.ToX, p) }

// FromX returns T⁻¹d.
func (m *Model) FromX(d []float64) []float64 { return transformed(m.cache.basis.ToU, d) }

// ResidualAt is the part of TᵀF that the constraints and penalties do not take up: the natural residual, in the units of F.
func (m *Model) ResidualAt(at problem.Point) []float64 {
	residual := m.InBasis(at.F)
	if m.Region.Unconstrained() {
		return residual
	}
	p := m.Projection(at)
	floats.Add(residual, p.Normal)
	for j, y := range p.Y {
		if y == at.X[j] && math.Abs(residual[j]) <= 4*kernel.Epsilon*math.Abs(p.Normal[j]) {
			residual[j] = 0 // a bound takes up all of it
		}
	}
	return residual
}

// Projection is the proximal step from a point, which gives its natural residual. Its length is about the size of x at most.
func (m *Model) Projection(at problem.Point) *sets.Projection {
	metric := slices.Clone(m.Scale)
	m.Region.LimitScale(metric, m.scaleMoving(1), true)
	return m.Region.Prox(metric, vec.Sub(at.X, vec.Mul(vec.Mul(metric, metric), m.InBasis(at.F))))
}

// Norm is the scaled length of a residual.
func (m *Model) Norm(residual []float64) float64 { return vec.NormMul(residual, m.Scale) }

// Error is the length of a step in the measure that XTol bounds.
func (m *Model) Error(p []float64) float64 { return vec.MaxRatio(m.ToX(p), m.Size) }

// Negligible reports whether a move in x is a thousand times within the tolerance.
func (m *Model) Negligible(move []float64) bool {
	return vec.MaxRatio(move, m.Size) <= max(m.XTol/1e3, 16*kernel.Epsilon)
}

// Typical is how far unknown j may be expected to move: its size, or 1 where it has none yet.
func (m *Model) Typical(j int) float64 {
	if m.Size[j] > 0 {
		return m.Size[j]
	}
	return 1
}

// scaleMoving gives the scale at which F moves an unknown by that many times its typical size.
func (m *Model) scaleMoving(sizes float64) func(j int) float64 {
	return func(j int) float64 { return math.Sqrt(sizes * m.Typical(j) / math.Abs(m.F[j])) }
}

// Metric returns the scales of J + μD, as far as the set allows.
func (m *Model) Metric(mu float64) []float64 {
	// A projection from more sizes away would lose the digits of its result.
	const farthest = 1e3
	metric := slices.Clone(m.Scale)
	for j := 0; mu > 0 && j < m.Dim; j++ {
		metric[j] = 1 / math.Sqrt(1/(metric[j]*metric[j])+mu*m.Damping[j])
	}
	m.Region.LimitScale(metric, m.scaleMoving(farthest), false)
	return metric
}

// damping follows the Jacobian's scales, but is never so small that μ = 1 would let a residual move its
// unknown beyond its typical size: where F saturates, J says nothing of how far that is safe.
func (m *Model) damping() []float64 {
	damping := kernel.Vector(m.Dim)
	for j, scale := range m.Scale {
		damping[j] = max(1/(scale*scale), math.Abs(m.Residual[j])/m.Typical(j))
	}
	return damping
}

func sizes(p *problem.Problem, at problem.Point, scale []float64) []float64 {
	// Multipliers say nothing of the size of x, but must lend it one where constraints hold it at the origin.
	const lent = 1e-4
	size, first := kernel.Vector(p.Dim), p.Dim-p.Multipliers
	floats.AddConst(min(1, max(vec.MaxAbs(at.X[:first]), p.StartSize, lent*min(1, vec.MaxAbs(at.X)))), size)
	if p.Units != nil {
		p.Units(size, at.X, at.Objective)
	}
	// A multiplier's unit depends on how its row was scaled. It is the size of the other unknowns, in the Jacobian's scales.
	if first < p.Dim && !vec.IsZero(scale) && !vec.IsZero(at.X) {
		floats.ScaleTo(size[first:], vec.MaxRatio(at.X, scale), scale[first:])
	}
	for j, unit := range size {
		if size[j] = math.Abs(at.X[j]); unit > size[j] && kernel.Finite(unit) {
			size[j] = unit
		}
	}
	return size
}
