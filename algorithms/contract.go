package algorithms

import (
	"context"

	"github.com/polyak-solver/polyak/internal/ability"
	"github.com/polyak-solver/polyak/internal/smoothing"
)

// An Operator may also implement any of the interfaces in this file. None is needed, and
// each makes auto faster or its verdict sharper. J is the Jacobian of F. No method may
// keep its arguments or change x.

// Describer tells what holds at every x.
type Describer interface {
	Traits() Traits
}

// Traits are the facts about F that take no computing. The zero value claims nothing.
type Traits struct {
	Start []float64          // the default start, before projection; nil is the origin
	Set   Set                // the feasible set, unless Settings has one
	Names func(j int) string // of the unknowns, for results

	Constraints []Constraint // unless Settings has some

	Affine bool      // J does not depend on x
	Smooth bool      // F has no kink, or only the slight ones of single rows in a long sum
	Ridge  []float64 // J − diag(Ridge) is still monotone
	Rank   int       // bounds that of J − diag(Ridge); 0 does not

	// SparseJacobian says that a Linearizer gives all of J by its nonzeros, so that products with it need no pass.
	SparseJacobian bool
	// Sparsity lists the places where J may be nonzero; the values do not count. Without a Linearizer, differences then go by colours.
	Sparsity  []Entry
	Symmetric bool // J is, though there may be no Minimizer

	JacobianRows int   // the batch worth spending on one Jacobian; 0 is every component
	LeastBatch   int   // a smaller uniform batch would miss components that matter
	Basis        Basis // coordinates that suit the methods with no Jacobian

	// DiagonalFirst says that a Linearizer answers a batch of one with the diagonal of all of J, and no block. That is tried first.
	DiagonalFirst bool

	Solvable   bool   // a solution is known to exist
	NoSolution string // advice for a run that finds that F has no root
}

// Basis is a change of variables x = Tu, such as one that centres a table's columns.
// T may move only unknowns that have neither a constraint nor a ridge. Each method works in place.
type Basis interface {
	ToX(u []float64)   // Tu
	ToU(x []float64)   // T⁻¹x
	Force(f []float64) // Tᵀf, which is F in u
}

// Multiplier gives Jacobian products, which otherwise come from finite differences.
type Multiplier interface {
	// Multiply sets dst to the mean of J_i(x)v over the batch.
	Multiply(ctx context.Context, dst, x, v []float64, batch Batch) error
}

// Linearizer gives the Jacobian of a batch, or a part of it.
type Linearizer interface {
	// Linearize returns a Jacobian that it does not touch again. If F was evaluated at x on
	// all components, it may use what that showed to choose as many better ones.
	Linearize(ctx context.Context, x []float64, batch Batch, evaluated bool) (*Jacobian, error)
}

// Preconditioner gives an approximate inverse of J, for an operator with no Jacobian.
type Preconditioner interface {
	// Precondition replaces v by about J(x)⁻¹v. It must be linear in v.
	Precondition(x, v []float64) error
}

// Minimizer says that F is the gradient of an objective, and so that J is symmetric.
type Minimizer interface {
	// Objective is Eval that also returns the objective's mean over the batch.
	Objective(ctx context.Context, dst, x []float64, batch Batch) (float64, error)
}

// Certifier bounds how far x is from a solution, as a relative duality gap does.
type Certifier interface {
	// Certificate takes the place of the estimated error, and must meet Tol too. f is F(x).
	Certificate(ctx context.Context, x, f []float64) (float64, error)
}

// Scaler gives the units in which errors are measured.
type Scaler interface {
	// Units sets dst[j] to the size below which x[j] counts as 0. The objective at x
	// is NaN unless there is a Minimizer.
	Units(dst, x []float64, objective float64)
}

// Proximal adds a convex penalty g, whose proximal map takes the place of a projection.
// It cannot be combined with a Set: make that part of g.
type Proximal interface {
	// Prox replaces x by the y that minimises g(y) + Σ (y_j − x_j)²/(2·step_j). With steps
	// of 0 that is the nearest point at which g is finite.
	Prox(x, step []float64)
}

// relay is an Operator that stands for a problem elsewhere. It has every method above, and
// says which of them the problem backs. It counts its own work, as one call may take several rounds.
type relay interface {
	ability.Adapter
	Survey(ctx context.Context) error
	EvalPair(ctx context.Context, dst, x, w []float64, batch Batch) error
	Spent() (evaluations, rounds int)
}

// abilitiesOf lists the optional interfaces by which op may be used. A relay's may change with its survey.
func abilitiesOf(op Operator) (can ability.Set) {
	if r, ok := op.(relay); ok {
		return r.Abilities()
	}
	_, can.Multiplier = op.(Multiplier)
	_, can.Linearizer = op.(Linearizer)
	_, can.Minimizer = op.(Minimizer)
	_, can.Certifier = op.(Certifier)
	_, can.Preconditioner = op.(Preconditioner)
	_, can.Scaler = op.(Scaler)
	_, can.Proximal = op.(Proximal)
	_, can.Smoothing = op.(smoothing.Operator)
	return can
}

// minimizerOf is nil unless op has an objective.
func minimizerOf(op Operator) Minimizer {
	if !abilitiesOf(op).Minimizer {
		return nil
	}
	return op.(Minimizer)
}

func traitsOf(op Operator) Traits {
	if d, ok := op.(Describer); ok {
		return d.Traits()
	}
	return Traits{}
}
