// Package problem is the operator as the parts of auto see it.
package problem

import (
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/vec"
)

// Batch is algorithms.Batch. Its zero value is every component.
type Batch struct {
	Size       int
	Seed, Draw uint64
	Clustered  bool
}

// Problem is an operator, with the fields of algorithms.Traits. A function is nil where
// the operator lacks the interface of that name in package algorithms. No part changes it.
type Problem struct {
	Len, Dim  int
	Region    sets.Region
	Tol, XTol float64
	MaxDense  int     // the most unknowns for which a Jacobian is built column by column
	StartSize float64 // the largest entry of the start
	Seed      uint64
	Names     func(j int) string // of the unknowns, and for a multiplier that of its constraint; may be nil if there is none

	Affine, Smooth, Symmetric, Solvable, SparseJacobian bool
	Ridge                                               []float64
	DiagonalFirst                                       bool
	Rank, JacobianRows, LeastBatch                      int

	Sparsity []sparse.Entry // has no multiplier's row or column

	// Sharp says that J changes over moves far below the size of x, as at a smoothed kink.
	Sharp bool

	// The last unknowns may be multipliers. Border is then all of J in their rows and columns.
	Multipliers int
	Border      []sparse.Entry

	Eval         func(dst, x []float64, batch Batch) (objective float64, err error)
	Multiply     func(dst, x, v []float64, batch Batch) error
	Linearize    func(x []float64, batch Batch, evaluated bool) (*Jacobian, error)
	Blocks       *Blocks
	Precondition func(x, v []float64) error
	Certificate  func(x, f []float64) (float64, error)
	Units        func(dst, x []float64, objective float64)

	// Relative is the residual that Tol bounds.
	Relative func(Point) float64
}

// Point is a feasible X with F there, and the objective or NaN.
type Point struct {
	X, F      []float64
	Objective float64
}

// Finite reports whether F is.
func (p Point) Finite() bool { return kernel.Finite(kernel.Norm(p.F)) }

// Evaluate takes x over. A point that is not finite gets an F that is not either.
func (p *Problem) Evaluate(x []float64) (Point, error) {
	at := Point{X: x, F: kernel.Vector(p.Dim), Objective: math.NaN()}
	if !kernel.Finite(kernel.Norm(x)) {
		at.F[0] = math.Inf(1)
		return at, nil
	}
	var err error
	at.Objective, err = p.Eval(at.F, x, Batch{})
	return at, err
}

// ShortOf evaluates F nearly all the way from x to a point y on the set's boundary, at which F is
// not finite, as a logarithm is not at 0. This is the fraction-to-the-boundary rule of interior methods.
func (p *Problem) ShortOf(x, y []float64) (Point, error) {
	const fraction = 0.99
	return p.Evaluate(vec.Along(y, 1-fraction, vec.Sub(x, y)))
}

// Merit is the objective with the penalties, or NaN if either is unknown.
func (p *Problem) Merit(at Point) float64 { return at.Objective + p.Region.Penalty(at.X) }

// HasDerivatives reports that no finite differences are needed.
func (p *Problem) HasDerivatives() bool { return p.Linearize != nil || p.Multiply != nil }

// OnBatch returns the problem whose components are those of a batch. Its own batches are drawn from all.
func (p *Problem) OnBatch(batch Batch) *Problem {
	within := func(part Batch) Batch {
		if part.Size == 0 {
			return batch
		}
		return part
	}
	inner := *p
	inner.Blocks, inner.DiagonalFirst = nil, false
	inner.Len, inner.JacobianRows = batch.Size, min(p.JacobianRows, batch.Size)
	inner.Eval = func(dst, x []float64, part Batch) (float64, error) { return p.Eval(dst, x, within(part)) }
	if p.Multiply != nil {
		inner.Multiply = func(dst, x, v []float64, part Batch) error { return p.Multiply(dst, x, v, within(part)) }
	}
	if p.Linearize != nil {
		inner.Linearize = func(x []float64, part Batch, _ bool) (*Jacobian, error) { return p.Linearize(x, within(part), false) }
	}
	return &inner
}

// Jacobian is algorithms.Jacobian.
type Jacobian struct {
	Block           []int
	Dense, Diagonal []float64
	Sparse          []sparse.Entry
	Inverse         func(v []float64)
	Basis           Basis
	Excess          float64

	// On is set by a BlockOperator. It sets dst to J by rows, in the Basis, on unknowns that ascend and include every free one.
	On func(dst []float64, unknowns []int) error
}

// Basis is algorithms.Basis.
type Basis interface {
	ToX(u []float64)
	ToU(x []float64)
	Force(f []float64)
}

// Identity is the Basis that changes nothing.
type Identity struct{}

func (Identity) ToX([]float64)   {}
func (Identity) ToU([]float64)   {}
func (Identity) Force([]float64) {}
