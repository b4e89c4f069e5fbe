// Package sandwich gives the sampling error of a solution, whose covariance is J⁻¹ΣJ⁻ᵀ/n if the rows are a sample.
//
// Row i moves the solution by its influence ψ_i = −J⁻¹F_i, over n. This package finds the matrix that turns
// F_i into ψ_i, and the workers add up the squares of the ψ_i (sums.Influence). Σ itself is never formed: in
// a table with large offsets it would lose twice as many digits.
//
//	jacobian.go   J, from the problem, its products or differences
//	system.go     J on the face of the feasible set where the solution lies
//	inverse.go    its inverse, and the directions in which it has none
//
// Every matrix here is stored so that row k is the image of the k-th unit vector.
package sandwich

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
)

// MaxDim bounds the unknowns and the constraints together, as J is inverted densely.
const MaxDim = 2048

// ErrUnreliable means that no Jacobian could be found whose inverse agrees with F.
var ErrUnreliable = errors.New("F has a kink at the answer, or its Jacobian there is too close to singular")

// Operator is F on all rows.
type Operator struct {
	Eval      func(dst, x []float64) error
	Multiply  func(dst, x, v []float64) error                 // may be nil
	Linearize func(x []float64) (*algorithms.Jacobian, error) // may be nil
}

// Solution is a root of an Operator, or a solution of its variational inequality.
type Solution struct {
	X, F        []float64
	Units       []float64 // below which an unknown counts as 0; nil if they are not known
	Set         algorithms.Set
	Constraints []algorithms.Constraint
	Multipliers []float64 // of those
}

// Sensitivity is how a solution moves when a small vector is added to F.
type Sensitivity struct {
	Response     *mat.Dense // row k is the change of x for each unit added to entry k of F
	Held         []bool     // by a bound or by the constraints
	Undetermined []bool     // J is singular in a direction that moves it
}

// Differentiate finds the sensitivity of a solution. It trusts a Jacobian only once F has confirmed its inverse,
// so one that is merely a good preconditioner is replaced by products or differences.
func Differentiate(op Operator, at Solution) (*Sensitivity, error) {
	d := newDerivatives(op, at)
	for _, find := range []func() (*jacobian, error){d.linearized, d.byColumns} {
		j, err := find()
		if err != nil {
			return nil, err
		} else if j == nil {
			continue
		}
		sys := newSystem(j, at)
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

// StandardErrors takes the sums over n rows of their influences, followed by those of the squares.
func StandardErrors(moments []float64, n int) []float64 {
	errs, rows := make([]float64, len(moments)/2), float64(n)
	for j := range errs {
		errs[j] = math.Sqrt(max(moments[len(errs)+j]-moments[j]*moments[j]/rows, 0)) / rows
	}
	return errs
}
