package problems_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// counted has features in mixed units, and labels from 0 to classes − 1 that the first few of them predict.
func counted(t *testing.T, n, features, classes int) *shard.Dataset {
	rng, rows := rand.New(rand.NewPCG(5, 5)), make([]shard.Row, n)
	for i := range rows {
		values := make([]float64, features)
		for j := range values {
			values[j] = rng.NormFloat64() * math.Pow(3, float64(j%4))
		}
		level := float64(classes) / (1 + math.Exp(values[0]+values[1]/3+rng.NormFloat64()))
		rows[i] = shard.Row{Values: values, Label: math.Floor(level), Group: int32(i % 2)}
	}
	source, err := shard.FromRows(features, rows)
	if err != nil {
		t.Fatal(err)
	}
	data, err := shard.Build(t.Context(), source)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = data.Close() })
	return data
}

func pose(t *testing.T, spec problems.Spec, data *shard.Dataset) problems.Problem {
	p, err := problems.New(spec, data)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// F is held to its formula elsewhere, so this checks the optimality conditions of the penalty.
func TestALassoMeetsItsConditionsWithExactZeros(t *testing.T) {
	const lasso = 0.15
	for _, shape := range [][2]int{{300, 12}, {40, 120}} {
		for name, classes := range map[string]int{"logistic": 2, "least-squares": 9, "auc": 2, "group-dro": 2, "poisson": 9, "multinomial": 3, "cvar-dro": 2} {
			spec := problems.Spec{Name: name, L2: 1e-3, Lasso: lasso, Intercept: name != "auc"}
			if name == "cvar-dro" {
				spec.Loss, spec.Share, spec.Nu = "logistic", 0.3, 1
			}
			p := pose(t, spec, counted(t, shape[0], shape[1], classes))
			x := solve(t, p, coordinator.Config{Settings: algorithms.Settings{Tol: 1e-10}}).X
			f, zeros := operator(t, p, x), 0
			for j, w := range x[:shape[1]] {
				if w == 0 {
					zeros++
				}
				if w == 0 && math.Abs(f[j]) > lasso+1e-7 || w != 0 && math.Abs(f[j]+math.Copysign(lasso, w)) > 1e-7 {
					t.Errorf("%s %v: w[%d] = %g, with the force %g", name, shape, j, w, f[j])
				}
			}
			if zeros == 0 || zeros == shape[1] {
				t.Errorf("%s %v: %d zeros", name, shape, zeros)
			}
		}
	}
}

func TestTheOtherMethodsTakeALassoToo(t *testing.T) {
	p := pose(t, problems.Spec{Name: "least-squares", L2: 1, Lasso: 0.5, Intercept: true}, counted(t, 200, 3, 9))
	want := solve(t, p, coordinator.Config{}).X
	for _, method := range []string{"polyak-eg-ls", "vr-polyak-seg"} {
		got := solve(t, p, coordinator.Config{Settings: algorithms.Settings{Method: method, Tol: 1e-8, MaxPasses: 1e5}}).X
		if !floats.EqualApprox(got, want, 1e-5) || slices.Index(got, 0) != slices.Index(want, 0) {
			t.Errorf("%s: %v, want %v", method, got, want)
		}
	}
}

// With two classes, the weights of each are half those of logistic at half the ridge.
func TestMultinomialOnTwoClassesIsLogistic(t *testing.T) {
	data := counted(t, 500, 6, 2)
	want := solve(t, pose(t, problems.Spec{Name: "logistic", L2: 0.05, Intercept: true}, data), coordinator.Config{}).X
	floats.Scale(0.5, want)
	got := solve(t, pose(t, problems.Spec{Name: "multinomial", L2: 0.1, Intercept: true}, data), coordinator.Config{}).X
	if floats.Scale(-1, got[:7]); !floats.EqualApprox(got, slices.Concat(want, want), 1e-6) {
		t.Errorf("%v, want twice %v", got, want)
	}
}

func TestManyClassesTakeABlockEachAndResume(t *testing.T) {
	data := counted(t, 3000, 20, 36)
	spec := problems.Spec{Name: "multinomial", L2: 1e-3, Intercept: true}
	want := solve(t, pose(t, spec, data), coordinator.Config{Threads: 1})
	intercepts := 0.0
	for j := 20; j < len(want.X); j += 21 {
		intercepts += want.X[j]
	}
	if want.Preconditioner != "block" || want.Passes > 120 || math.Abs(intercepts) > 1e-9 {
		t.Errorf("%s, %g passes, and the intercepts add up to %g", want.Preconditioner, want.Passes, intercepts)
	}
	config := coordinator.Config{Checkpoint: t.TempDir() + "/checkpoint", Settings: algorithms.Settings{MaxIter: 3}}
	if _, err := coordinator.Solve(t.Context(), pose(t, spec, data), config); err != nil {
		t.Fatal(err)
	}
	if config.Resume, config.Settings.MaxIter = true, 0; !slices.Equal(solve(t, pose(t, spec, data), config).X, want.X) {
		t.Error("the bits differ after a resume")
	}
}

// With the whole of the rows as its share, the adversary has no choice.
func TestCVaROnEveryRowIsTheMeanLoss(t *testing.T) {
	for loss, classes := range map[string]int{"logistic": 2, "least-squares": 9} {
		data := counted(t, 300, 5, classes)
		want := solve(t, pose(t, problems.Spec{Name: loss, L2: 0.01, Intercept: true}, data), coordinator.Config{}).X
		got := solve(t, pose(t, problems.Spec{Name: "cvar-dro", Loss: loss, Share: 1, Nu: 0.1, L2: 0.01, Intercept: true}, data), coordinator.Config{}).X
		if !floats.EqualApprox(got[:6], want, 1e-5) {
			t.Errorf("%s: %v, want %v", loss, got, want)
		}
	}
}

func TestPoissonRefusesANegativeCountInShards(t *testing.T) {
	for _, n := range []int{3, 20_000} {
		rows := make([]shard.Row, n)
		for i := range rows {
			rows[i] = shard.Row{Values: []float64{1}, Label: float64(n - 2 - i)}
		}
		source, _ := shard.FromRows(1, rows)
		data, _ := shard.Build(t.Context(), source)
		p, err := problems.New(problems.Spec{Name: "poisson"}, data)
		if err == nil {
			_, err = coordinator.Solve(t.Context(), p, coordinator.Config{})
		}
		if _ = data.Close(); err == nil || !strings.Contains(err.Error(), "must not be negative") {
			t.Errorf("%d rows: %v", n, err)
		}
	}
}
