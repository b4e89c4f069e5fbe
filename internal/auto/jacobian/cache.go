package jacobian

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// MaxDense bounds a Jacobian that is built column by column: 128 MB, and a second to factorise.
	MaxDense = 4096

	// A Jacobian of at most this many passes is built at once, and anew at every point. A
	// dearer one is built when the products since the last have cost as much.
	cheapPasses = 64
	// A sparse one may take more, as its solves would otherwise take many products too.
	cheapColours = 256

	// A block beside the diagonal costs about this many products, so it is built once the diagonal alone has taken as many.
	blockProducts = 10
	// The batch that asks for the diagonal alone.
	diagonalRows = 1

	// An approximation is stale once x has moved by this share of its length. One that only preconditions lasts longer.
	stale, staleBlock = 0.25, 0.5
	// A batch's Jacobian that resembles J ends a run in fewer steps than these, and with fewer misses. One that has
	// not gets twice the rows, up to so many times those that the operator asks for.
	slowSteps, fewMisses, mostGrowth = 6, 2, 4
	// Above this relative residual a batch's Jacobian will soon be stale, and gets half the rows.
	farResidual = 0.02

	// A trial that contracts less than this has met something that the model lacks.
	poorContraction = 0.5
	// One that contracts more than this would gain little by a better Jacobian.
	goodContraction = 0.1

	// One step down an exponential changes a scale by two thirds.
	steadyScales = 0.1

	// A batch's Jacobian needs several rows for each unknown to resemble the whole.
	rowsPerUnknown, leastRows = 8, 1024
	// One that is built column by column may take this many passes, as more rows save later ones.
	worthPasses = 2
)

// Mode is what the approximation is to J(x).
type Mode int

// In all but the last, it is dense and takes the place of J, so that a solve costs no pass.
const (
	Exact          Mode = iota // J(x) itself, or its block on a working set
	Differenced                // J(x) by finite differences
	Subsampled                 // the Jacobian of a batch, at or near x
	Preconditioner             // a sparse J, a part of J, an older one or none; a solve takes products with J(x)
)

// Whole reports that the approximation is J(x), from every component.
func (m Mode) Whole() bool { return m == Exact || m == Differenced }

// Driver counts and limits the work.
type Driver interface {
	Draw(size int) problem.Batch
	// Repeat does work that was counted before a resume.
	Repeat(work func() error) error
	// Poll fails once the run is cancelled or out of budget.
	Poll() error
}

// History is what the steps so far say of the next linearisation.
type History struct {
	LastStep    []float64
	Contraction float64 // of the last trial
	Stagnant    bool    // the residual is small, and has stopped falling
}

// Cache carries what is known of J from one point to the next.
type Cache struct {
	given, problem *problem.Problem // the second lacks derivatives that have failed
	driver         Driver

	// The approximation is not saved. A resumed run builds it again from builtAt, the batch and the differences' steps.
	near       *approximation
	builtAt    []float64
	rows, draw int // rows is 0 while there is none
	products   int // spent since it was built, or steps in their place
	scattered  int // 1 once J has proved not to lie on a few diagonals
	coupled    int // 1 once its diagonal alone has proved not to serve
	failed     int // 1 if the derivatives at builtAt were not finite, so that differences took their place
	faintRidge int // 1 once blocks have been given up, as they lose the ridge
	refining   int // 1 once it has proved too coarse, so that it only preconditions

	scale       []float64
	basis       problem.Basis
	sparsity    givenPattern
	contraction float64 // of the trial that led to the last point
	colours     int     // of that pattern at the last point; 0 if there is none
	differences differences
	secants     secants
	linear      linsolve.Solver
	scratch     []float64
	block       []float64 // the last of OnBlock
}

// New registers a cache's state. Of the problem, it reads only whether there is a Sparsity.
func New(p *problem.Problem, driver Driver, dim int, kept *state.Registry) *Cache {
	c := &Cache{given: p, problem: p, driver: driver, basis: problem.Identity{}}
	c.builtAt, c.scale = kept.Vector("auto/jacobian_at", dim), kept.Vector("auto/scale", dim)
	kept.Count("auto/jacobian_rows", &c.rows)
	kept.Count("auto/jacobian_draw", &c.draw)
	kept.Count("auto/products", &c.products)
	kept.Count("auto/scattered", &c.scattered)
	kept.Count("auto/coupled", &c.coupled)
	kept.Count("auto/failed_derivatives", &c.failed)
	kept.Count("auto/refining", &c.refining)
	kept.Count("auto/faint_ridge", &c.faintRidge)
	c.differences.register(kept, dim, p.Sparsity != nil)
	if dim <= MaxDense {
		c.secants.register(kept, dim)
	}
	return c
}

// Reset forgets all.
func (c *Cache) Reset() {
	clear(c.scale)
	c.problem = c.given
	c.near, c.rows, c.products, c.refining, c.scattered, c.coupled, c.failed = nil, 0, 0, 0, 0, 0, 0
	c.faintRidge = 0
	c.differences.reset()
	c.secants.reset()
}

// Inherit starts from the Jacobian of a smaller batch of the same operator, if that has served well and has about
// the rows that a new one would. It is then renewed as any other, once x has drifted.
func (c *Cache) Inherit(from *Cache) {
	p := from.problem
	if p.Linearize != nil && from.isDense() && from.secants.misses == 0 && from.refining == 0 && c.problem.JacobianRows > 0 && 2*from.rows >= c.problem.JacobianRows {
		c.near, c.basis, c.rows, c.draw = from.near, from.basis, from.rows, from.draw
		copy(c.builtAt, from.builtAt)
	}
}

// Linearize returns the model at a point, which ends the use of any earlier one. It
// renews the approximation if that pays, or if it must be built at that very point.
// Where the operator's derivatives are not finite, it takes differences.
func (c *Cache) Linearize(at problem.Point, history History, mustBeFresh bool) (*Model, error) {
	if c.failed == 1 && !slices.Equal(at.X, c.builtAt) {
		c.problem, c.failed, c.near, c.rows = c.given, 0, nil, 0
	}
	if history.Contraction > poorContraction && !vec.IsZero(history.LastStep) && c.mode(at.X) != Subsampled {
		c.differences.kinked = 1
	}
	m, err := c.linearize(at, history, mustBeFresh)
	if err == nil && m.losesRidge() {
		c.faintRidge, c.near, c.rows = 1, nil, 0
		m, err = c.linearize(at, history, false)
	}
	if !errors.Is(err, errNotFinite) {
		return m, err
	}
	plain := *c.given
	plain.Linearize, plain.Blocks, plain.Multiply, plain.Smooth = nil, nil, nil, false
	c.problem, c.failed, c.near, c.rows, c.basis = &plain, 1, nil, 0, problem.Identity{}
	return c.linearize(at, history, false)
}

func (c *Cache) linearize(at problem.Point, history History, mustBeFresh bool) (*Model, error) {
	m := &Model{Problem: c.problem, Point: at, Scale: c.scale, cache: c, history: history}
	if c.rows > 0 && c.near == nil {
		if err := c.driver.Repeat(func() error { return c.build(at) }); err != nil {
			return nil, err
		}
	}
	if c.diagonalLags(at.X, history) {
		c.dropDiagonal()
	}
	m.Size = sizes(c.problem, at, c.scale)
	c.colours, c.contraction = 0, history.Contraction
	if pattern := c.sparsity.at(c.problem, at.X); pattern != nil {
		c.colours = len(pattern.colours)
	}
	var previous []float64
	rows, due := c.renewal(at)
	if due = due || mustBeFresh; due {
		previous = kernel.Join(c.scale)
		if err := c.renew(m, rows); err != nil {
			return nil, err
		}
	}
	if c.near == nil {
		if err := c.probeScales(m); err != nil {
			return nil, err
		}
	} else if c.adoptScales(m); due && (c.isDense() || c.near.whole) && !c.problem.HasDerivatives() {
		c.differences.measureResolution(m, c.near)
	}
	m.Steady = due && vec.MaxRatio(vec.Sub(c.scale, previous), previous) < steadyScales
	m.Residual = m.ResidualAt(at)
	m.Damping = m.damping()
	return m, nil
}

func (c *Cache) mode(x []float64) Mode {
	switch {
	case c.byBlocks():
		return Exact
	case !c.isDense() || c.refining == 1:
		return Preconditioner
	case c.rows < c.problem.Len && c.secants.misses < maxMisses:
		return Subsampled
	case c.rows < c.problem.Len || !c.isFresh(x):
		return Preconditioner
	case c.problem.HasDerivatives():
		return Exact
	}
	return Differenced
}

// isDense reports whether the approximation is dense on every unknown.
func (c *Cache) isDense() bool { return c.near != nil && len(c.near.Block) == c.problem.Dim }

// isPartial reports an approximation that leaves part of J to exact products.
func (c *Cache) isPartial() bool {
	return c.near != nil && !c.isDense() && !c.byBlocks() && c.problem.Multiply != nil
}

// preconditions reports an approximation that can be solved with. A sparse one may have no factors.
func (c *Cache) preconditions() bool {
	return c.near != nil && (c.near.Sparse == nil || c.near.plan != nil)
}

// isFresh reports whether the approximation was built at x, or might as well have been.
func (c *Cache) isFresh(x []float64) bool { return c.problem.Affine || slices.Equal(x, c.builtAt) }

// renewal says whether to build an approximation now, and from how many rows.
func (c *Cache) renewal(at problem.Point) (rows int, due bool) {
	p := c.problem
	if due, decides := c.blockRenewal(at.X); decides {
		return p.Len, due
	}
	if wanted, isSparse := c.sparseRenewal(); isSparse {
		return p.Len, wanted && (c.rows < p.Len || !c.isFresh(at.X))
	}
	passesPerRow := 1 / float64(p.Len)
	rows = p.JacobianRows
	if p.Linearize == nil {
		passesPerRow, rows = float64(p.Dim-p.Multipliers)/float64(p.Len), max(rowsPerUnknown*p.Dim, leastRows, worthPasses*p.Len/p.Dim)
	}
	if p.Linearize != nil && rows < p.Len && !p.Affine && p.Relative(at) > farResidual {
		rows -= rows / 2
	}
	if rows = max(rows, c.rows); rows == 0 || rows > p.Len {
		rows = p.Len
	}
	cost := passesPerRow * float64(rows)
	paidFor := float64(c.products) > max(cost, 2)
	switch {
	case c.triesDiagonal():
		return c.diagonalRenewal(at.X, rows, paidFor)
	case p.Linearize == nil && p.Dim > p.MaxDense:
		return p.Len, false
	case c.rows == 0:
		return rows, cost <= cheapPasses || paidFor
	case c.isFresh(at.X):
		return min(2*rows, p.Len), paidFor && c.rows < p.Len
	case c.lacksRows(at.X):
		return min(2*rows, p.Len), true
	case c.mode(at.X) == Subsampled:
		return rows, c.drift(at.X) > stale
	case p.Sharp && p.Linearize != nil && rows == p.Len:
		return rows, true
	case c.near.Inverse != nil:
		return rows, paidFor && c.drift(at.X) > stale
	case c.isPartial():
		return rows, paidFor && c.drift(at.X) > staleBlock
	}
	return rows, paidFor || rows == p.Len && cost <= cheapPasses
}

// grows reports a batch's Jacobian that is cheap enough to be given more rows when it proves poor.
func (c *Cache) grows() bool { return c.problem.Linearize != nil && !c.problem.Sharp }

// lacksRows reports that the steps by a batch's Jacobian are slow or fail, and that twice the rows are still affordable.
func (c *Cache) lacksRows(x []float64) bool {
	affordable := c.mode(x) == Subsampled && c.grows() && 2*c.rows <= mostGrowth*c.problem.JacobianRows
	return affordable && (c.products >= slowSteps && c.contraction > goodContraction || c.secants.misses >= fewMisses)
}

// countStep enters a further step by a batch's Jacobian. If those stay slow with all the rows that it can have, it only preconditions.
func (c *Cache) countStep(from []float64) {
	if !c.grows() || c.isFresh(from) {
		return
	}
	if c.products++; c.products >= mostGrowth*slowSteps {
		c.EndSubsampling()
	}
}

// triesDiagonal reports that the operator's block has not yet proved to be needed.
func (c *Cache) triesDiagonal() bool {
	p := c.problem
	return p.DiagonalFirst && p.Linearize != nil && p.Region.Unconstrained() && c.rows <= diagonalRows && p.Len > diagonalRows
}

// diagonalRenewal turns to the block, of so many rows, once the diagonal has proved slow.
func (c *Cache) diagonalRenewal(x []float64, blockRows int, paidFor bool) (rows int, due bool) {
	if c.products >= blockProducts {
		return blockRows, true
	}
	return diagonalRows, c.rows == 0 || c.drift(x) > staleBlock && paidFor
}

// sparseRenewal says whether J is taken by its nonzeros, and if so whether a new point is worth new ones.
func (c *Cache) sparseRenewal() (wanted, isSparse bool) {
	switch p := c.problem; {
	case p.Linearize != nil:
		return true, p.SparseJacobian
	case c.colours > 0:
		return c.colours <= cheapColours || c.products > c.colours, true
	default:
		return c.products > maxColours || c.near != nil && !p.Region.Unconstrained(), c.seeksDiagonals()
	}
}

// seeksDiagonals reports whether J is worth reading off its diagonals, where it may lie. The operator's own
// inverse serves as well, but not beside bounds, of which it knows nothing.
func (c *Cache) seeksDiagonals() bool {
	p := c.problem
	wanted := p.Dim > p.MaxDense
	if p.Precondition != nil {
		wanted = !p.Region.Unconstrained() && p.Dim >= maxColours*colourShare
	}
	return wanted && p.Linearize == nil && c.scattered == 0
}

// drift is how far x has moved since the approximation was built, against its own length.
func (c *Cache) drift(x []float64) float64 {
	if c.problem.Affine {
		return 0
	}
	length := func(v []float64) float64 {
		c.basis.ToU(v)
		return vec.NormDiv(v, c.scale)
	}
	c.scratch = kernel.Resize(c.scratch, len(x))
	moved := length(floats.SubTo(c.scratch, x, c.builtAt))
	return vec.Ratio(moved, length(append(c.scratch[:0], x...)))
}

func (c *Cache) renew(m *Model, rows int) error {
	// The same rows serve again, so that only x changes the scales.
	if rows < c.problem.Len && rows != c.rows {
		c.draw = int(c.driver.Draw(rows).Draw)
	}
	if c.lacksRows(m.X) {
		c.secants.reset()
	}
	c.rows, c.products = rows, 0
	if c.secants.pairs > 0 && c.drift(m.X) > stale {
		c.secants.pairs = 0
	}
	copy(c.builtAt, m.X)
	if !c.problem.HasDerivatives() && (m.Dim <= m.MaxDense || c.colours > 0) {
		if err := c.differences.chooseSteps(m); err != nil {
			return err
		}
	}
	return c.build(m.Point)
}

// Refine turns from a Jacobian's matrix to its exact products. Where J is a matrix
// of squares, its entries lose the slopes below ε that its products keep down to ε².
func (c *Cache) Refine() { c.refining = 1 }

// Name is the result's word for the approximation.
func (c *Cache) Name() string {
	switch {
	case c.problem.Precondition != nil && !c.preconditions():
		return "own"
	case c.near == nil:
		return "none"
	case c.byBlocks():
		return "working-set"
	case c.near.plan != nil:
		return "sparse"
	case c.isUncoupled():
		return "diagonal"
	case !c.problem.HasDerivatives() && c.isDense():
		return "finite-difference"
	case c.near.Inverse != nil:
		return "block"
	case len(c.near.Block) == 0:
		return "diagonal"
	case !c.isDense():
		return "block"
	case c.rows < c.problem.Len:
		return "batch-jacobian"
	}
	return "jacobian"
}
