package algorithms_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

func (m *membrane) check(t *testing.T, op algorithms.Operator, s settings, passes float64) {
	t.Helper()
	result := converge(t, op, s)
	if miss := floats.Distance(result.X, m.root, math.Inf(1)); miss > 1e-4 || result.Passes > passes {
		t.Errorf("%g from the root after %g passes with the preconditioner %q", miss, result.Passes, result.Preconditioner)
	}
}

func TestASparseJacobianSolvesAnObstacleProblemInFewPasses(t *testing.T) {
	for name, shape := range map[string]membrane{
		"floor":      {width: 70, height: 70, floor: true},
		"both, wind": {width: 30, height: 30, floor: true, roof: true, exponential: true, wind: 30, shuffled: true},
		"string":     {width: 5000, height: 1, floor: true},
	} {
		m := shape.plant()
		t.Run(name+"/sparsity", func(t *testing.T) { m.check(t, m.withSparsity(), settings{}, 80) })
		t.Run(name+"/jacobian", func(t *testing.T) { m.check(t, m.withJacobian(), settings{}, 25) })
	}
}

func TestColoursLeaveOutTheConstraints(t *testing.T) {
	m := membrane{width: 20, height: 20, floor: true}.plant()
	mean := algorithms.Constraint{Values: slices.Repeat([]float64{1}, m.Dim()), Bound: floats.Sum(m.root), Equal: true}
	floats.AddConst(3, m.load)                                                              // which the multiplier takes up
	m.check(t, m.withSparsity(), settings{Constraints: []algorithms.Constraint{mean}}, 200) // its row alone would need 400 colours
}

func TestASparsityThatLacksEntriesGivesNoWrongAnswer(t *testing.T) {
	m := membrane{width: 12, height: 12, floor: true}.plant()
	for _, every := range []int{1, 3, 50} {
		told := *m
		for k, e := range m.linear {
			if e.Row == e.Column || k/2%every != 0 {
				told.traits.Sparsity = append(told.traits.Sparsity, e)
			}
		}
		result := solve(t, &told, settings{MaxPasses: 2000})
		if miss := floats.Distance(result.X, m.root, math.Inf(1)); result.Status == algorithms.Converged && miss > 2e-4 {
			t.Errorf("without one entry in %d: converged %g from the root", every, miss)
		}
	}
}

func TestASparsityOutsideTheUnknownsIsRefused(t *testing.T) {
	m := membrane{width: 3, height: 1}.plant()
	m.traits.Sparsity = []algorithms.Entry{{Row: 1, Column: 3}}
	for _, constraints := range [][]algorithms.Constraint{nil, {{Values: []float64{1, 1, 1}}}} {
		if _, err := algorithms.Solve(t.Context(), m, settings{Constraints: constraints}); err == nil || !strings.Contains(err.Error(), "row 1 and column 3") {
			t.Errorf("got %v", err)
		}
	}
}

func TestBoundsKeepAPreconditionerUseful(t *testing.T) {
	for _, c := range []struct {
		membrane
		passes float64
	}{
		{membrane{width: 2000, height: 1}, 100},
		{membrane{width: 2000, height: 1, floor: true}, 250},
		{membrane{width: 50, height: 50, floor: true}, 250},
		{membrane{width: 50, height: 50, floor: true, shuffled: true}, 700}, // J lies on no few diagonals
	} {
		t.Run(fmt.Sprint(c.width, "x", c.height, "/", c.floor, "/", c.shuffled), func(t *testing.T) {
			m := c.plant()
			m.check(t, m.withInverse(), settings{}, c.passes)
		})
	}
}

func TestARunOnASparseJacobianResumesToTheSameBits(t *testing.T) {
	for name, op := range map[string]algorithms.Operator{
		"sparsity": membrane{width: 4200, height: 1, roof: true}.plant().withSparsity(), // too large for a dense Jacobian
		"jacobian": membrane{width: 12, height: 12, floor: true}.plant().withJacobian(),
		"inverse":  membrane{width: 24, height: 24, floor: true}.plant().withInverse(),
	} {
		whole := converge(t, op, settings{})
		for stop := 1; stop < whole.Iterations; stop++ {
			resumed := solve(t, op, settings{Resume: solve(t, op, settings{MaxIter: stop}).State})
			if !slices.Equal(resumed.X, whole.X) || resumed.Passes != whole.Passes {
				t.Errorf("%s, stopped after %d: %g away after %g passes, want %g", name, stop, distance(resumed.X, whole.X), resumed.Passes, whole.Passes)
			}
		}
	}
}
