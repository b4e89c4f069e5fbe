package problems_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/problems"
)

const tallRows, tallColumns = 150_000, 12

// newtonStep is J⁻¹F of logistic regression with an intercept, from the formulas.
func newtonStep(t *testing.T, rows []model.Row, x []float64, l2 float64) []float64 {
	d := len(x)
	j, f := mat.NewSymDense(d, nil), mat.NewVecDense(d, nil)
	for _, row := range rows {
		a := mat.NewVecDense(d, append(slices.Clone(row.Values), 1))
		wrong := 1 / (1 + math.Exp(row.Label*floats.Dot(a.RawVector().Data, x)))
		f.AddScaledVec(f, -row.Label*wrong/float64(len(rows)), a)
		j.SymRankOne(j, wrong*(1-wrong)/float64(len(rows)), a)
	}
	for k := range d - 1 {
		f.SetVec(k, f.AtVec(k)+l2*x[k])
		j.SetSym(k, k, j.At(k, k)+l2)
	}
	if err := f.SolveVec(j, f); err != nil {
		t.Fatal(err)
	}
	return f.RawVector().Data
}

func TestTallTablesOfManyKindsTakeFewPasses(t *testing.T) {
	for name, c := range map[string]struct {
		change func(rows []model.Row)
		passes float64
	}{
		"plain": {func([]model.Row) {}, 8},
		"sorted by label": {func(rows []model.Row) {
			slices.SortStableFunc(rows, func(a, b model.Row) int { return cmp.Compare(a.Label, b.Label) })
		}, 8},
		"a rare column": {func(rows []model.Row) {
			for i := range rows {
				if rows[i].Values[3] = 0; i%20_000 == 7 {
					rows[i].Values[3] = 1000
				}
			}
		}, 20},
		"heavy tails": {func(rows []model.Row) {
			for i := range rows {
				rows[i].Values[1] = math.Exp(3 * rows[i].Values[1])
			}
		}, 40},
	} {
		encoding, rows := sample.Table(1, tallRows, tallColumns, 1)
		c.change(rows)
		p := build(t, problems.Spec{Name: "logistic", L2: 1e-4, Intercept: true}, encoding, rows)
		result := solve(t, p, coordinator.Config{})
		for j, step := range newtonStep(t, rows, result.X, 1e-4) {
			if math.Abs(step) > 1e-4*max(math.Abs(result.X[j]), 1) {
				t.Errorf("%s: x[%d] = %g is off by %g", name, j, result.X[j], step)
			}
		}
		if result.Passes > c.passes || result.Preconditioner != "batch-jacobian" {
			t.Errorf("%s: %g passes with %s", name, result.Passes, result.Preconditioner)
		}
	}
}

// A batch has a few rows of each flag, and those are separable.
func TestRareFlagsWithNoRidgeAreNotLeftToBatches(t *testing.T) {
	encoding, rows := sample.Table(4, tallRows, tallColumns, 1)
	rng := rand.New(rand.NewPCG(2, 2))
	for i := range rows {
		for j := range 6 {
			if rows[i].Values[j] = 0; rng.IntN(5000) == 0 {
				rows[i].Values[j] = 1
			}
		}
	}
	result := solve(t, build(t, problems.Spec{Name: "logistic", Intercept: true}, encoding, rows), coordinator.Config{})
	if step := floats.Norm(newtonStep(t, rows, result.X, 0), 2); !(step < 1e-2) || result.Passes > 16 {
		t.Errorf("off by %g after %g passes", step, result.Passes)
	}
}

func TestTwoPassesComeCloseToTheBestLoss(t *testing.T) {
	encoding, rows := sample.Table(2, tallRows, tallColumns, 1)
	p := build(t, problems.Spec{Name: "logistic", L2: 1e-4, Intercept: true}, encoding, rows)
	early, err := coordinator.Solve(t.Context(), p, coordinator.Config{Settings: algorithms.Settings{MaxPasses: 2}})
	if err != nil {
		t.Fatal(err)
	}
	if got, best := early.Metrics["log_loss"].(float64), solve(t, p, coordinator.Config{}).Metrics["log_loss"].(float64); got > 1.01*best {
		t.Errorf("the loss is %g, and the best is %g", got, best)
	}
}

// The rows of the Jacobian are drawn by weight here, and the first step is on batches.
func TestBatchesGiveTheSameBitsOnAnyThreadsAndThroughResumes(t *testing.T) {
	encoding, rows := sample.Table(3, tallRows, tallColumns, 1)
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range rows {
		rows[i].Values[0] *= math.Exp(3 * rng.NormFloat64())
	}
	for _, name := range []string{"logistic", "auc", "group-dro"} {
		fresh := func() problems.Problem {
			return build(t, problems.Spec{Name: name, L2: 1e-4, Intercept: name != "auc"}, encoding, rows)
		}
		want := solve(t, fresh(), coordinator.Config{Threads: 1})
		for _, passes := range []float64{2.05, 3, want.Passes - 2, want.Passes - 1} {
			config := coordinator.Config{Threads: 3, Checkpoint: t.TempDir() + "/checkpoint", Settings: algorithms.Settings{MaxPasses: passes}}
			if _, err := coordinator.Solve(t.Context(), fresh(), config); err != nil {
				t.Fatal(err)
			}
			config.Resume, config.Settings.MaxPasses = true, 0
			if got := solve(t, fresh(), config); !slices.Equal(got.X, want.X) {
				t.Errorf("%s, resumed after %g passes: %v, want %v", name, passes, got.X, want.X)
			}
		}
	}
}
