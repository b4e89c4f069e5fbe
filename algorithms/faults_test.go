package algorithms_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
)

// ridged is an affine operator that declares its ridge.
type ridged struct {
	algorithms.Operator
	ridge []float64
}

func (r ridged) Traits() algorithms.Traits { return algorithms.Traits{Affine: true, Ridge: r.ridge} }

// Nearly parallel constraints leave the multipliers a soft direction, of which the ridge says nothing.
func TestARidgeDoesNotVouchForMultipliers(t *testing.T) {
	algorithms.GoMatrixFree(t)
	const dim = 20
	for _, angle := range []float64{1e-1, 1e-2, 3e-3, 1e-3} {
		for seed := range 8 {
			rng := seeded(seed)
			m, root, multipliers := monotoneMatrix(rng, dim, 3, 0.1, 0, 1), gaussian(rng, dim), gaussian(rng, 2)
			first := gaussian(rng, dim)
			rows := [][]float64{first, floats.AddScaledTo(make([]float64, dim), first, angle, gaussian(rng, dim))}
			op := algorithms.Func(dim, func(dst, x []float64) {
				around(m, root)(dst, x)
				for i, row := range rows {
					floats.AddScaled(dst, -multipliers[i], row)
				}
			})
			var s settings
			for _, row := range rows {
				s.Constraints = append(s.Constraints, algorithms.Constraint{Values: row, Bound: floats.Dot(row, root), Equal: true})
			}
			result, worst := converge(t, ridged{op, slices.Repeat([]float64{1}, dim)}, s), 0.0
			got := slices.Concat(result.X, result.Multipliers)
			for j, want := range slices.Concat(root, multipliers) {
				worst = max(worst, math.Abs(got[j]-want)/max(1, math.Abs(want)))
			}
			if !(worst <= max(10*result.EstimatedError, 1e-7)) {
				t.Errorf("angle %g, seed %d: estimated %.2g for an error of %.2g", angle, seed, result.EstimatedError, worst)
			}
		}
	}
}

// spoiled is a Linearizer whose matrix has some bad entries.
type spoiled struct {
	algorithms.Operator
	dense []float64
}

func (s spoiled) Linearize(context.Context, []float64, algorithms.Batch, bool) (*algorithms.Jacobian, error) {
	return &algorithms.Jacobian{Block: []int{0, 1, 2}, Dense: slices.Clone(s.dense)}, nil
}

func TestAJacobianThatIsNotFiniteStillGivesTheRoot(t *testing.T) {
	// The last unknown is so soft that the residual alone would pass a wrong answer.
	m, root := mat.NewDense(3, 3, []float64{2, 1, 0, -1, 1, 0, 0, 0, 1e-8}), []float64{1, -2, 3}
	for _, bad := range []float64{math.NaN(), math.Inf(1)} {
		for _, places := range [][]int{{0}, {1}, {8}, {6, 7, 8}, {0, 1, 2, 3, 4, 5, 6, 7, 8}} {
			for _, set := range []algorithms.Set{nil, algorithms.Box([]float64{-5, -5, -5}, nil)} {
				op := spoiled{algorithms.Func(3, around(m, root)), slices.Clone(m.RawMatrix().Data)}
				for _, k := range places {
					op.dense[k] = bad
				}
				if result := converge(t, op, settings{Set: set}); !(distance(result.X, root) < 1e-3) {
					t.Errorf("%g at %v: %s at %v", bad, places, result.Status, result.X)
				}
			}
		}
	}
}
