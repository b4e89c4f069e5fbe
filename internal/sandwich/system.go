package sandwich

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/vec"
)

// system is the derivative of the natural residual z − P(z − F(z)), where z is x and then the multipliers of
// the linear constraints. In coordinates scaled by S, that is M = SJSΠ + I − Π, with Π the derivative of the
// projection. Adding f to F moves z by −SΠM⁻¹Sf.
type system struct {
	dim     int // of x
	basis   algorithms.Basis
	scale   []float64
	scaled  *mat.Dense // SJS, bordered by the constraints
	tangent sets.Tangent
	atBound []bool
}

// newSystem finds the scales, unless it is given them.
func newSystem(j *jacobian, at Solution, scale []float64) *system {
	dim := len(at.X)
	size := dim + len(at.Constraints)
	s := &system{dim: dim, basis: j.basis, scaled: mat.NewDense(size, size, nil)}
	s.scaled.Copy(j.columns)
	f, lower := kernel.Join(at.F, make([]float64, len(at.Constraints))), make([]float64, len(at.Constraints))
	j.basis.Force(f[:dim])
	for i, c := range at.Constraints {
		row := denseRow(c, dim)
		if f[dim+i] = min(c.Bound-floats.Dot(row, at.X), math.MaxFloat32); c.Equal {
			lower[i] = math.Inf(-1)
		}
		j.basis.Force(row)
		floats.AddScaled(f[:dim], at.Multipliers[i], row)
		for k, a := range row {
			s.scaled.Set(dim+i, k, a)
			s.scaled.Set(k, dim+i, -a)
		}
	}
	set := at.Set
	if set == nil {
		set = algorithms.Free(dim)
	}
	if len(lower) > 0 {
		set = algorithms.Product(set, algorithms.Box(lower, nil))
	}
	z, region := kernel.Join(at.X, at.Multipliers), sets.NewRegion(set)
	if s.scale = scale; scale == nil {
		s.scale = balancingScales(s.scaled)
	}
	region.LimitScale(s.scale, func(int) float64 { return math.Inf(1) }, false)
	s.scaled.Apply(func(k, i int, v float64) float64 { return s.scale[k] * v * s.scale[i] }, s.scaled)
	s.tangent = region.Prox(s.scale, vec.Sub(z, vec.Mul(vec.Mul(s.scale, s.scale), f))).Tangent
	s.atBound = region.AtBound(z)
	return s
}

func denseRow(c algorithms.Constraint, dim int) []float64 {
	row := make([]float64, dim)
	for k, a := range c.Values {
		if c.Index != nil {
			k = c.Index[k]
		}
		row[k] += a
	}
	return row
}

// balancingScales is Ruiz's: the largest entry of each row and column of SJS comes near 1. It starts from the
// diagonal, which alone does not depend on the unknowns' units.
func balancingScales(j *mat.Dense) []float64 {
	const rounds = 12
	size, _ := j.Dims()
	scale := vec.Filled(size, 1)
	for k := range scale {
		if diagonal := math.Abs(j.At(k, k)); diagonal > vec.Tiny {
			scale[k] = 1 / math.Sqrt(diagonal)
		}
	}
	for range rounds {
		largest := make([]float64, size)
		for k := range size {
			for i, v := range j.RawRowView(k) {
				if v = math.Abs(scale[k] * v * scale[i]); v > largest[k] || v > largest[i] {
					largest[k], largest[i] = max(largest[k], v), max(largest[i], v)
				}
			}
		}
		for k, v := range largest {
			if v > 0 {
				scale[k] /= math.Sqrt(v)
			}
		}
	}
	return scale
}

// matrix is M.
func (s *system) matrix() *mat.Dense {
	projector := identity(len(s.scale))
	for k := range s.scale {
		s.tangent.Apply(projector.RawRowView(k))
	}
	m := product(projector, s.scaled)
	m.Sub(m, projector)
	m.Add(m, identity(len(s.scale)))
	return m
}

// confirms plants a step, has the operator say what M makes of it, and checks that the inverse finds it again.
// The step is part random and part along the softest directions, where an error of J counts most.
func (s *system) confirms(inv inverse, d *derivatives) (bool, error) {
	const tolerance = 1e-3
	rng, planted := rand.New(rand.NewPCG(1, 1)), make([]float64, len(s.scale))
	for k := range planted {
		planted[k] = (1 + rng.Float64()) * float64(2*rng.IntN(2)-1)
	}
	if soft := image(planted, inv.matrix); !vec.IsZero(soft) {
		floats.AddScaled(planted, 1/vec.MaxAbs(soft), soft)
	}
	onFace := slices.Clone(planted)
	s.tangent.Apply(onFace)

	// The constraints' part is exact, and only that of x is asked of the operator.
	change, ofMultipliers := image(onFace, s.scaled), slices.Clone(onFace)
	clear(ofMultipliers[:s.dim])
	if err := d.times(change[:s.dim], vec.Mul(onFace, s.scale)[:s.dim]); err != nil {
		return false, err
	}
	floats.Mul(change[:s.dim], s.scale[:s.dim])
	floats.Add(change[:s.dim], image(ofMultipliers, s.scaled)[:s.dim])
	floats.Add(change, vec.Sub(planted, onFace))

	miss := vec.Sub(image(change, inv.matrix), planted)
	if inv.null != nil {
		floats.Add(miss, image(planted, inv.null))
	}
	s.tangent.Apply(miss)
	return kernel.FirstNonFinite(miss) < 0 && vec.MaxAbs(miss) <= tolerance, nil
}

// toX turns a solution of the system into a change of x.
func (s *system) toX(delta []float64) []float64 {
	s.tangent.Apply(delta)
	floats.Mul(delta, s.scale)
	s.basis.ToX(delta[:s.dim])
	return delta[:s.dim]
}

func (s *system) sensitivity(inv inverse) *Sensitivity {
	forces := mat.NewDense(s.dim, len(s.scale), nil)
	for k := range s.dim {
		f := forces.RawRowView(k)
		f[k] = -1
		s.basis.Force(f[:s.dim])
		floats.Mul(f, s.scale)
	}
	moves, result := product(forces, inv.matrix), &Sensitivity{system: s, inverse: inv.matrix, Response: mat.NewDense(s.dim, s.dim, nil), Undetermined: make([]bool, s.dim)}
	for k := range s.dim {
		result.Response.SetRow(k, s.toX(moves.RawRowView(k)))
	}
	const rounding = 1e-9
	if inv.null != nil {
		result.Undetermined = s.movedBy(inv.null, len(s.scale), math.Sqrt(inv.noise))
	}
	for j, moves := range s.movedBy(inv.matrix, s.dim, rounding) {
		result.Held = append(result.Held, s.atBound[j] || !moves && !result.Undetermined[j])
	}
	return result
}

// movedBy marks the unknowns that any of the first rows of a matrix moves by more than that share of their scales.
func (s *system) movedBy(m *mat.Dense, rows int, share float64) []bool {
	moved := make([]bool, s.dim)
	for k := range rows {
		for j, change := range s.toX(slices.Clone(m.RawRowView(k))) {
			moved[j] = moved[j] || math.Abs(change) > share*s.scale[j]
		}
	}
	return moved
}
