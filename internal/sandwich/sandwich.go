// Package sandwich gives the sampling error of a solution, whose covariance is J⁻¹ΣJ⁻ᵀ/n if the rows are a sample.
//
// Row i moves the solution by its influence ψ_i = −J⁻¹F_i, over n. This package finds the matrix that turns
// F_i into ψ_i, and the workers add up the squares of the ψ_i (sums.Influence). Σ itself is never formed: in
// a table with large offsets it would lose twice as many digits.
//
//	jacobian.go   J, from the problem, its products or differences
//	differences.go  the steps of those
//	system.go     J on the face of the feasible set where the solution lies
//	inverse.go    its inverse, and the directions in which it has none
//
// Every matrix here is stored so that row k is the image of the k-th unit vector.
package sandwich

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// MaxDim bounds the unknowns and the constraints together, as J is inverted densely.
const MaxDim = 2048

// ErrUnreliable means that no Jacobian could be found whose inverse agrees with F.
var ErrUnreliable = errors.New("the Jacobian at the answer is too close to singular, or F has a kink there")

// Operator is F on all rows.
type Operator struct {
	Eval      func(dst, x []float64) error
	Multiply  func(dst, x, v []float64) error                 // may be nil
	Linearize func(x []float64) (*algorithms.Jacobian, error) // may be nil
}

// Solution is a root of an Operator, or a solution of its variational inequality.
type Solution struct {
	X, F        []float64
	Set         algorithms.Set
	Constraints []algorithms.Constraint
	Multipliers []float64 // of those
}

// Sensitivity is how a solution moves when a small vector is added to F.
type Sensitivity struct {
	Response     *mat.Dense // row k is the change of x for each unit added to entry k of F
	Held         []bool     // by a bound or by the constraints
	Undetermined []bool     // J is singular in a direction that moves it

	system  *system
	inverse *mat.Dense
}

// Differentiate finds the sensitivity of a solution. It trusts a Jacobian only once F has confirmed its inverse,
// so one that is merely a good preconditioner is replaced by products or differences.
func Differentiate(op Operator, at Solution) (*Sensitivity, error) {
	d := newDerivatives(op, at)
	var scale []float64
	for _, find := range []func() (*jacobian, error){d.linearized, d.byColumns, d.byShorterSteps} {
		j, err := find()
		if err != nil {
			return nil, err
		} else if j == nil {
			continue
		}
		sys := newSystem(j, at, scale)
		if d.differences == nil {
			scale = sys.scale // those of the products alone would blow up the rounding in a constant column
		}
		inverse, ok := invert(sys.matrix(), j.noise)
		if !ok {
			continue
		}
		if ok, err = sys.confirms(inverse, d); ok || err != nil {
			return sys.sensitivity(inverse), err
		}
	}
	return nil, ErrUnreliable
}

// Miss is how far x must move from y to make up for what J did not foresee of the change of F on the way there.
func (s *Sensitivity) Miss(x, y, change []float64) []float64 {
	sys := s.system
	u, seen := kernel.Join(vec.Sub(y, x), make([]float64, len(sys.scale)-sys.dim)), slices.Clone(change)
	sys.basis.ToU(u[:sys.dim])
	sys.basis.Force(seen)
	rest := vec.Sub(vec.Mul(seen, sys.scale[:sys.dim]), image(vec.Div(u, sys.scale), sys.scaled)[:sys.dim])
	return sys.toX(image(kernel.Join(rest, u[sys.dim:]), s.inverse))
}

// Spread is what the rows' influences come to.
type Spread struct {
	Mean, StandardErrors []float64
	Draw                 []float64 // a change of the solution such as another sample would bring
}

// SpreadOf takes three sums over n rows: of their influences, of the squares, and of the influences with random signs.
func SpreadOf(sums []float64, n int) Spread {
	size, rows := len(sums)/3, float64(n)
	s := Spread{Mean: vec.Scaled(1/rows, sums[:size]), Draw: vec.Scaled(1/rows, sums[2*size:])}
	for j, mean := range s.Mean {
		s.StandardErrors = append(s.StandardErrors, math.Sqrt(max(sums[size+j]/rows-mean*mean, 0)/rows))
	}
	return s
}
