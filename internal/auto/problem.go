// Package auto is the default method: a proximal Newton method that judges a step by its
// correction, with the Polyak step as its safeguard. docs/methods.md tells the whole.
//
//	auto.go, trial.go, creep.go              the loop, and what becomes of a trial
//	batches.go, secants.go                   how mini-batches spare passes
//	stop.go, rounding.go, walls.go           the rule for "converged"
//	stall.go                                 when to give up, and what to say
//	jacobian.go, scales.go, differences.go   the linearisation and its preconditioners
//	subproblem.go, interior.go               the linearised problem, with constraints.go
//	system.go, krylov.go                     the linear solver
//	restarts.go                              the first-order method for what cannot be factorised
package auto

import (
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/sparse"
)

// Batch is algorithms.Batch. Its zero value is every component.
type Batch struct {
	Size       int
	Seed, Draw uint64
}

// Problem is an operator, with the fields of algorithms.Traits. A function is nil where
// the operator lacks the interface of that name in package algorithms.
type Problem struct {
	Len       int
	Set       sets.Set
	Tol, XTol float64
	MaxDense  int // the most unknowns for which a Jacobian is built column by column
	Seed      uint64

	Affine, Symmetric, Solvable    bool
	Ridge                          []float64
	Rank, JacobianRows, LeastBatch int

	// The last unknowns may be multipliers. Border is then all of J in their rows and columns.
	Multipliers int
	Border      []sparse.Entry

	Eval         func(dst, x []float64, batch Batch) (objective float64, err error)
	Multiply     func(dst, x, v []float64, batch Batch) error
	Linearize    func(x []float64, batch Batch, evaluated bool) (*Jacobian, error)
	Precondition func(x, v []float64) error
	Certificate  func(x, f []float64) (float64, error)
	Units        func(dst, x []float64, objective float64)
}

// Jacobian is algorithms.Jacobian.
type Jacobian struct {
	Block           []int
	Dense, Diagonal []float64
	Sparse          []sparse.Entry
	Inverse         func(v []float64)
	Basis           Basis
	Excess          float64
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

// Run is the driver, which counts, limits and records.
type Run interface {
	Draw(size int) Batch
	// Repeat does work that was counted before a resume.
	Repeat(work func() error) error
	// Poll fails once the run is cancelled or out of budget.
	Poll() error
	StartSize() float64
	Relative(x, f []float64) float64

	// Offer proposes an answer, with its estimated error or NaN. Best is the best so far.
	Offer(x, f []float64, estimate float64)
	Best() []float64

	Report(gamma, alpha float64)
	Reject()
	// Compare shows two values of F, which may be evidence that it is not monotone.
	Compare(x, y, fx, fy []float64)
}

// Stop is the error by which the method gives up.
type Stop struct {
	Kind  StopKind
	Cause string
}

// StopKind sorts the reasons to give up.
type StopKind int

// The kinds.
const (
	Stalled StopKind = iota
	NoSolution
	NotFinite
)

func (s *Stop) Error() string { return s.Cause }
