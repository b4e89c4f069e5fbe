package jacobian

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
)

// maxPivoted bounds a sparse Jacobian that is factorised as a dense one. That takes a millisecond,
// and pivots, so that it keeps more digits of a singular or skew J.
const maxPivoted = 256

// approximation is a Jacobian that was built at some point, on some batch.
type approximation struct {
	*problem.Jacobian
	factorable *linsolve.Approximation
	plan       *sparse.LU // for Sparse, unless its factors would be too large
	scale      []float64  // 0 where a row and its column are empty
	whole      bool       // Sparse is all of J at that point
	noise      float64    // if it takes the unknowns to be uncoupled, the sampling error that it avoids; else 0
}

// newApproximation takes over the plan of the last one, if it fits. The last may be nil.
func newApproximation(p *problem.Problem, j *problem.Jacobian, whole bool, last *approximation) *approximation {
	var plan *sparse.LU
	if j.Sparse != nil {
		plan = last.replan(p.Dim, j.Sparse)
	}
	factorable := &linsolve.Approximation{Block: j.Block, Dense: j.Dense, Sparse: plan}
	if whole && p.Dim <= min(maxPivoted, p.MaxDense) {
		entries := j.Sparse
		j = denseJacobian(p.Dim, entries)
		j.Sparse, j.Basis, factorable = entries, problem.Identity{}, &linsolve.Approximation{Block: j.Block, Dense: j.Dense}
	}
	if j.Inverse != nil {
		factorable.Inverse = func(v []float64) error {
			j.Inverse(v)
			return nil
		}
	}
	return &approximation{Jacobian: j, factorable: factorable, plan: plan, whole: whole}
}

// denseJacobian has every unknown in its block.
func denseJacobian(dim int, entries []sparse.Entry) *problem.Jacobian {
	j := &problem.Jacobian{Block: make([]int, dim), Dense: make([]float64, dim*dim)}
	for k := range j.Block {
		j.Block[k] = k
	}
	for _, e := range entries {
		j.Dense[e.Row*dim+e.Column] += e.Value
	}
	return j
}

// replan returns nil if the factors would be too large.
func (a *approximation) replan(dim int, entries []sparse.Entry) *sparse.LU {
	samePlace := func(e, f sparse.Entry) bool { return e.Row == f.Row && e.Column == f.Column }
	switch {
	case a == nil || a.Sparse == nil:
	case a.plan == nil && slices.EqualFunc(a.Sparse, entries, samePlace):
		return nil
	case a.plan != nil && a.plan.SetValues(entries):
		return a.plan
	}
	return sparse.Plan(dim, entries)
}

// entries lists an approximation that is sparse, or dense on every unknown.
func (a *approximation) entries(yield func(sparse.Entry) bool) {
	for _, e := range a.Sparse {
		if !yield(e) {
			return
		}
	}
	for i := 0; i < len(a.Block) && a.Sparse == nil; i++ {
		for j, value := range a.row(i) {
			if !yield(sparse.Entry{Row: i, Column: j, Value: value}) {
				return
			}
		}
	}
}

// times needs an approximation that is dense on every unknown.
func (a *approximation) times(v []float64) []float64 {
	product := make([]float64, len(v))
	for i := range product {
		product[i] = floats.Dot(a.row(i), v)
	}
	return product
}

func (a *approximation) row(i int) []float64 { return a.Dense[i*len(a.Block):][:len(a.Block)] }

// build makes the approximation that the cache's state describes. F is known at a point, which may be builtAt.
func (c *Cache) build(known problem.Point) (err error) {
	p := c.problem
	batch := problem.Batch{Size: c.rows, Seed: p.Seed, Draw: uint64(c.draw)}
	if c.rows == p.Len {
		batch = problem.Batch{}
	}
	var j *problem.Jacobian
	last, whole, noise := c.near, false, 0.0
	c.near = nil
	switch pattern := c.sparsity.at(p, c.builtAt); {
	case c.takesBlocks(c.builtAt):
		j, err = p.Blocks.Linearize(c.builtAt)
	case p.Linearize != nil:
		j, err = p.Linearize(c.builtAt, batch, true)
		whole = err == nil && p.SparseJacobian && c.rows == p.Len && j.Sparse != nil && j.Basis == nil
	case pattern != nil:
		j, whole, err = c.byPattern(pattern, known)
	case p.Dim <= p.MaxDense && !c.seeksDiagonals():
		if c.seeksUncoupled() {
			j, noise, err = c.uncoupled(known, batch)
		}
		if j == nil && err == nil {
			c.coupled = 1
			j, err = c.byColumns(known, batch)
		}
	default:
		j, err = c.byDiagonals(known)
	}
	switch {
	case err != nil:
		return err
	case j == nil:
		c.rows, c.scattered = 0, 1
		return nil
	case !isFinite(j):
		return errNotFinite
	}
	if j.Basis == nil {
		j.Basis = problem.Identity{}
	} else if !p.Region.Unconstrained() && p.Region.Constrains(movedBy(j.Basis, p.Dim), known.X) {
		j = withoutBasis(j, p.Dim)
	}
	c.near, c.basis = newApproximation(p, j, whole, last), j.Basis
	c.near.noise = noise
	return nil
}

var errNotFinite = errors.New("the Jacobian is not finite")

func isFinite(j *problem.Jacobian) bool {
	return kernel.FirstNonFinite(j.Dense) < 0 && kernel.FirstNonFinite(j.Diagonal) < 0 &&
		!slices.ContainsFunc(j.Sparse, func(e sparse.Entry) bool { return !kernel.Finite(e.Value) })
}

// source reads J at builtAt. It takes the differences' steps over.
func (c *Cache) source(steps []float64, known problem.Point, batch problem.Batch) (columnSource, error) {
	if c.problem.Multiply != nil {
		return exactProducts{c.problem, batch, c.builtAt}, nil
	}
	s, err := newStencil(c.problem, c.builtAt, steps, known, batch)
	s.central = c.differences.central == 1
	return s, err
}

// byPattern builds a sparse Jacobian from one product, or one difference, for each colour.
func (c *Cache) byPattern(pattern *pattern, known problem.Point) (_ *problem.Jacobian, whole bool, err error) {
	steps := slices.Clone(c.differences.steps)
	if steps == nil {
		steps = c.uniformSteps()
	}
	source, err := c.source(steps, known, problem.Batch{})
	if err != nil {
		return nil, false, err
	}
	entries, err := byColours(c.problem, pattern, source)
	s, differenced := source.(*stencil)
	return &problem.Jacobian{Sparse: entries}, !differenced || !s.strayed, err
}

// byColumns builds a dense Jacobian from one product, or one difference, for each unknown.
func (c *Cache) byColumns(known problem.Point, batch problem.Batch) (*problem.Jacobian, error) {
	p := c.problem
	j := denseJacobian(p.Dim, p.Border)
	source, err := c.source(slices.Clone(c.differences.steps), known, batch)
	if err != nil {
		return nil, err
	}
	values, own := make([]float64, p.Dim), p.Dim-p.Multipliers
	for k := range own {
		if err := source.fill([]column{{k, j.Block, values}}); err != nil {
			return nil, err
		}
		for i, entry := range values[:own] {
			j.Dense[i*p.Dim+k] = entry
		}
	}
	return j, nil
}

// movedBy marks the unknowns that a basis changes.
func movedBy(basis problem.Basis, dim int) []bool {
	probe, moved := make([]float64, dim), make([]bool, dim)
	for j := range probe {
		probe[j] = 1 + math.Sin(float64(j))/2
	}
	image := slices.Clone(probe)
	basis.ToX(image)
	for j := range probe {
		moved[j] = image[j] != probe[j]
	}
	return moved
}

// withoutBasis returns T⁻ᵀJT⁻¹ on the block, for a set that constrains what T moves.
func withoutBasis(j *problem.Jacobian, dim int) *problem.Jacobian {
	size := len(j.Block)
	plain := &problem.Jacobian{Block: j.Block, Dense: kernel.Vector(size * size), Diagonal: j.Diagonal, Sparse: j.Sparse, Basis: problem.Identity{}}
	inverse, unit, product := kernel.Vector(size*size), make([]float64, dim), kernel.Vector(size)
	for a, unknown := range j.Block {
		clear(unit)
		unit[unknown] = 1
		j.Basis.ToU(unit)
		for b, other := range j.Block {
			inverse[a*size+b] = unit[other]
		}
	}
	for b := range size {
		for i := range product {
			product[i] = floats.Dot(j.Dense[i*size:][:size], inverse[b*size:][:size])
		}
		for a := range size {
			plain.Dense[a*size+b] = floats.Dot(inverse[a*size:][:size], product)
		}
	}
	return plain
}
