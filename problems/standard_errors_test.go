package problems_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/problems"
)

var withErrors = coordinator.Config{StandardErrors: true, Threads: 1, Settings: algorithms.Settings{Tol: 1e-10, XTol: 1e-8}}

func gameOf(text string) problems.Spec {
	return problems.Spec{Name: problems.GameName, Game: &problems.Game{File: "test.game", Text: "X, y = features(), label()\n" + text}}
}

// weightedRows have three features, and labels from 0 to classes − 1.
func weightedRows(classes int) []model.Row {
	rng, rows := rand.New(rand.NewPCG(4, 5)), make([]model.Row, 48)
	for i := range rows {
		v := []float64{rng.NormFloat64(), 1 + rng.NormFloat64(), rng.ExpFloat64()}
		label := min(max(math.Floor(1+0.5*v[0]-0.2*v[1]+rng.NormFloat64()), 0), float64(classes-1))
		rows[i] = model.Row{Values: v, Label: label, Weight: 0.5 + rng.Float64()}
	}
	return rows
}

func fromRows(t *testing.T, spec problems.Spec, rows []model.Row) problems.Problem {
	t.Helper()
	return pose(t, spec, tableOf(t, rows))
}

func standardErrors(t *testing.T, p problems.Problem) *coordinator.Result {
	t.Helper()
	solved, err := coordinator.Solve(t.Context(), p, withErrors)
	if err != nil || solved.Status != algorithms.Converged {
		t.Fatal(solved, err)
	}
	return solved
}

// jackknife is the infinitesimal one: it solves again with each row's weight a little higher and a little lower.
func jackknife(t *testing.T, rows []model.Row, pose func([]model.Row) problems.Problem) []float64 {
	const change = 1e-3
	var variances []float64
	config := withErrors
	config.StandardErrors = false
	for i := range rows {
		var ends [2][]float64
		for side := range ends {
			moved := slices.Clone(rows)
			moved[i].Weight *= 1 + change*float64(2*side-1)
			solved, err := coordinator.Solve(t.Context(), pose(moved), config)
			if err != nil || !(solved.Relative < 1e-8) {
				t.Fatal(solved.Message, err)
			}
			ends[side] = solved.X
		}
		if i == 0 {
			variances = make([]float64, len(ends[0]))
		}
		for j := range variances {
			variances[j] += square((ends[1][j] - ends[0][j]) / (2 * change))
		}
	}
	for j, v := range variances {
		variances[j] = math.Sqrt(v)
	}
	return variances
}

// agree lets an unknown have no standard error only if no row moves it, and returns how many have none.
func agree(t *testing.T, got, want []float64, tolerance float64) (none int) {
	t.Helper()
	for j := range want {
		if math.IsNaN(got[j]) && want[j] < 1e-6 {
			none++
		} else if !(math.Abs(got[j]-want[j]) <= tolerance*want[j]) {
			t.Errorf("unknown %d has the standard error %g, want %g", j, got[j], want[j])
		}
	}
	return none
}

func TestStandardErrorsAgreeWithTheJackknife(t *testing.T) {
	const squares = "minimize(w, mean((X @ w - y) ** 2))"
	for name, c := range map[string]struct {
		spec          problems.Spec
		classes, none int
		tolerance     float64
	}{
		"ridge":       {problems.Spec{Name: "least-squares", Intercept: true, L2: 0.3}, 4, 0, 1e-4},
		"logistic":    {problems.Spec{Name: "logistic", Intercept: true, L2: 0.01}, 2, 0, 1e-4},
		"poisson":     {problems.Spec{Name: "poisson"}, 4, 0, 1e-4},
		"multinomial": {problems.Spec{Name: "multinomial", Intercept: true, L2: 0.01}, 3, 0, 1e-4},
		"cvar-dro":    {problems.Spec{Name: "cvar-dro", Intercept: true, L2: 0.01, Loss: "least-squares", Share: 0.5, Nu: 1}, 4, 0, 1e-3},
		"two players": {gameOf(`a, b = var("a", X), var("b", X)
minimize(a, mean(softplus(X @ a - y) + (X @ a) * (X @ b)) + sum((a - 1) ** 2))
maximize(b, mean((X @ a + y) * (X @ b) - (X @ b) ** 2))`), 4, 0, 1e-4},
		"a matrix": {gameOf(`W = var("W", [3, 2])
minimize(W, mean(logsumexp(X @ W) - y * (X @ W)[0] / 3) + sum(W ** 2))`), 4, 0, 1e-4},
		"a best option taken as given": {gameOf(`w = var("w", X)
minimize(w, sum((w - 1) ** 2) + sum(w) * fixed(mean(max(X * w))) / 9)`), 4, 0, 1e-4},
		"a bound":          {gameOf(`w = var("w", X, upper=[0.1, 9, 9])` + "\n" + squares), 4, 1, 1e-4},
		"a simplex":        {gameOf(`w = var("w", X, total=0.05)` + "\n" + squares), 4, 1, 1e-4},
		"a ball":           {gameOf(`w = var("w", X, radius=0.3)` + "\n" + squares), 4, 0, 1e-4},
		"a sum and bounds": {gameOf(`w = var("w", X, total=0.5, lower=-1, upper=0.2)` + "\n" + squares), 4, 1, 1e-4},
		"requirements":     {gameOf(`w = var("w", X)` + "\n" + squares + "\n" + `require("low", mean(X @ w) <= 0.2)` + "\n" + `require("slack", w[0] <= 9)`), 4, 0, 1e-4},
		"a constant mean":  {gameOf(`m = var("m")` + "\nminimize(m, (m - mean(y)) ** 2)"), 4, 0, 1e-4},
		"a ratio of raw moments": {gameOf(`b, x = var("b"), X[0] + 2000
minimize(b, (b - (mean(x * y) - mean(x) * mean(y)) / (mean(x * x) - mean(x) ** 2)) ** 2)`), 4, 0, 1e-2},
		"standardised": {gameOf(`w = var("w", X)
Z = (X - mean(X)) / sqrt(mean((X - mean(X)) ** 2))
minimize(w, mean((Z @ w - y) ** 2))`), 4, 0, 1e-4},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rows, pose := weightedRows(c.classes), func(rows []model.Row) problems.Problem { return fromRows(t, c.spec, rows) }
			if none := agree(t, standardErrors(t, pose(rows)).StandardErrors, jackknife(t, rows, pose), c.tolerance); none != c.none {
				t.Errorf("%d unknowns have none, want %d", none, c.none)
			}
		})
	}
}

// bareRegression has F alone, as a user's operator may.
type bareRegression struct {
	rows   []model.Row
	traits algorithms.Traits
}

func (p bareRegression) Dim() int                  { return len(p.rows[0].Values) }
func (p bareRegression) Len() int                  { return len(p.rows) }
func (p bareRegression) Traits() algorithms.Traits { return p.traits }

func (p bareRegression) Add(sum, x []float64, rows []int) error {
	for _, i := range rows {
		row := p.rows[i]
		for j, v := range row.Values {
			sum[j] += row.Weight * (math.Sinh(margin(row, x)) - row.Label) * v
		}
	}
	return nil
}

func TestStandardErrorsByDifferencesAgreeWithTheJackknife(t *testing.T) {
	for name, traits := range map[string]algorithms.Traits{
		"free":      {},
		"a box":     {Set: algorithms.Box([]float64{0, 0.3, 0}, nil)},
		"a simplex": {Set: algorithms.Simplex(3)},
		"a ball":    {Set: algorithms.Ball(make([]float64, 3), 0.3)},
		"constraints": {Constraints: []algorithms.Constraint{
			{Values: []float64{1, 1, 0}, Bound: 0.1}, {Values: []float64{2, 2, 0}, Bound: 0.2}, {Index: []int{2}, Values: []float64{1}, Bound: 9}, {Values: []float64{1, 0, 1}, Bound: math.Inf(1)},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rows, pose := weightedRows(4), func(rows []model.Row) problems.Problem { return bareRegression{rows, traits} }
			agree(t, standardErrors(t, pose(rows)).StandardErrors, jackknife(t, rows, pose), 1e-3)
		})
	}
}

func TestStandardErrorsAreBlindToOffsetsAndRedundantColumns(t *testing.T) {
	spec, rows := problems.Spec{Name: "logistic", Intercept: true}, weightedRows(2)
	want := standardErrors(t, fromRows(t, spec, rows)).StandardErrors
	for i, row := range rows {
		v := row.Values
		rows[i].Values = []float64{v[0] + 1e8, 1e-9 * v[1], v[2], 2 * v[2], 0, 0.7}
	}
	solved, err := coordinator.Solve(t.Context(), fromRows(t, spec, rows), coordinator.Config{StandardErrors: true})
	if err != nil {
		t.Fatal(err)
	}
	agree(t, solved.StandardErrors, []float64{want[0], 1e9 * want[1], 0, 0, 0, 0, 0}, 1e-3)
	if len(solved.Warnings) == 0 || !strings.Contains(solved.Warnings[0], "for 3, 4, 5, 6, intercept: the Jacobian is singular") {
		t.Errorf("the warnings are %q", solved.Warnings)
	}
}

func TestStandardErrorsWarnWhereFewRowsMakeTheJacobian(t *testing.T) {
	rng, rows := rand.New(rand.NewPCG(1, 2)), make([]model.Row, 2000)
	for i := range rows {
		rows[i] = model.Row{Values: []float64{1}, Label: rng.NormFloat64()}
	}
	for width, warns := range map[string]bool{"1": false, "1e-6": true} {
		huber := gameOf(`m = var("m")` + "\nbalance(m, mean(clip((m - y) / " + width + ", -1, 1)) - 0.1002)")
		if warnings := standardErrors(t, fromRows(t, huber, rows)).Warnings; strings.Contains(strings.Join(warnings, ""), "of m may be far off") != warns {
			t.Errorf("a width of %s gets %q", width, warnings)
		}
	}
}

func TestATotalFromAMeanGetsAWarning(t *testing.T) {
	game := gameOf(`w = var("w", X, total=mean(y))` + "\nminimize(w, mean((X @ w - y) ** 2))")
	if warnings := standardErrors(t, fromRows(t, game, weightedRows(4))).Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "write it with require") {
		t.Errorf("the warnings are %q", warnings)
	}
}

// The share of a normal sample above its own mean has the variance (1/4 − 1/2π)/n.
func TestAThresholdsOwnErrorCounts(t *testing.T) {
	rng, rows := rand.New(rand.NewPCG(1, 2)), make([]model.Row, 40_000)
	for i := range rows {
		rows[i] = model.Row{Values: []float64{1}, Label: rng.NormFloat64()}
	}
	got := standardErrors(t, fromRows(t, gameOf(`m = var("m")`+"\nbalance(m, m - mean(y > mean(y)))"), rows)).StandardErrors
	agree(t, got, []float64{math.Sqrt((0.25 - 0.5/math.Pi) / float64(len(rows)))}, 0.03)
}

func TestStandardErrorsAreRefusedWhereTheyDoNotHold(t *testing.T) {
	rows := weightedRows(2)
	for _, c := range []struct {
		problem problems.Problem
		want    string
	}{
		{fromRows(t, problems.Spec{Name: "logistic", Lasso: 0.1}, rows), "lasso"},
		{fromRows(t, gameOf(`w = var("w", X)`+"\nminimize(w, mean((X @ w - y) ** 2) + sum(abs(w)))"), rows), "lasso"},
		{fromRows(t, gameOf(`w = var("w", X)`+"\nminimize(w, mean(abs(X @ w - y)))"), rows), "kinks"},
		{bareRegression{rows: rows[:1]}, "only one component"},
		{bareRegression{rows: slices.Repeat([]model.Row{{Values: make([]float64, 2049)}}, 2)}, "allows 2048 unknowns"},
	} {
		if _, err := coordinator.Solve(t.Context(), c.problem, withErrors); !errors.Is(err, coordinator.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	short := coordinator.Config{StandardErrors: true, Settings: algorithms.Settings{MaxIter: 1}}
	if solved, err := coordinator.Solve(t.Context(), bareRegression{rows: rows}, short); err != nil || !math.IsNaN(solved.StandardErrors[0]) || !slices.Contains(solved.Warnings, "no standard errors: the run did not converge") {
		t.Errorf("a run that stopped short has %v, %q, %v", solved.StandardErrors, solved.Warnings, err)
	}
}
