package game_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/shard"
)

// smallTable has the columns "1" and "2", of means 2.5 and 1, and the label 2·"1" + 1. In row 3, "2" is 0.
func smallTable(t testing.TB) *shard.Dataset {
	return tableOf(t, 2, []shard.Row{{Values: []float64{1, 1}, Label: 3}, {Values: []float64{2, 2}, Label: 5}, {Values: []float64{3, 0}, Label: 7}, {Values: []float64{4, 1}, Label: 9}})
}

// solveText takes "; " for a new line, and gives a small table to a text that reads one.
func solveText(t *testing.T, text string, data *shard.Dataset) (*coordinator.Result, error) {
	t.Helper()
	if data == nil && strings.Contains(text, "column") {
		data = smallTable(t)
	}
	p, err := newProblem(strings.ReplaceAll(text, "; ", "\n"), data)
	must(t, err)
	return coordinator.Solve(t.Context(), p, coordinator.Config{Threads: 1, Settings: algorithms.Settings{MaxPasses: 1500}})
}

func TestNoEquilibrium(t *testing.T) {
	const ramp = "x = var('x', 2100); k = cumsum(x ** 0); "
	for name, c := range map[string]struct{ text, message string }{
		"one player":      {"x = var('x'); minimize(x, 3 * x - x ** 2)", "minimize(x) on line 2 the loss curves down"},
		"on a table":      {"w = var('w'); maximize(w, mean((label() - w * column('1')) ** 2))", "maximize(w) on line 2 the gain curves up"},
		"second player":   {"x, y = var('x'), var('y'); minimize(x, (x - 1) ** 2 + x * y); minimize(y, x * y - y ** 2)", "minimize(y) on line 3"},
		"each":            {"q = var('q', 3); minimize(q, q * (10 - sum(q)), each=True)", "q[0] of minimize(q)"},
		"one of each":     {"q = var('q', 3); minimize(q, [1, -1, 1] * q ** 2 - q, each=True)", "q[1] of minimize(q)"},
		"owner":           {"q = var('q', 3); minimize(q, q ** 2 + 3 * q * q[::-1], owner=[4, 5, 4])", "owner 4 of minimize(q)"},
		"simplex":         {"p = var('p', 3, total=1); maximize(p, sum(p ** 2))", "maximize(p)"},
		"simplex vertex":  {"p = var('p', 2, total=1, start=[0, 1]); minimize(p, sum(p) - p[0] ** 2)", "minimize(p)"},
		"capped sum":      {"p = var('p', 3, total=1, upper=0.5); maximize(p, sum(p ** 2))", "maximize(p)"},
		"on a bound":      {"x = var('x', lower=0, upper=1); minimize(x, -x ** 2)", "minimize(x)"},
		"into a corner":   {"x = var('x', 2, lower=0, upper=1); minimize(x, -x[0] * x[1])", "minimize(x)"},
		"along a bound":   {"x = var('x', 2, lower=[0, -1], upper=1); minimize(x, x[0] - x[1] ** 2)", "minimize(x)"},
		"ball's centre":   {"x = var('x', 2, radius=1); minimize(x, -sum(x ** 2))", "minimize(x)"},
		"ball's surface":  {"x = var('x', 2, radius=1, start=[1, 0]); maximize(x, sum([1, 2] * x ** 2))", "maximize(x)"},
		"requirement":     {"x = var('x', 2); maximize(x, sum(x ** 2)); require('r', sum(x) == 1)", "maximize(x)"},
		"curved boundary": {"x = var('x', 2, start=[1, 0]); minimize(x, x[0]); require('r', sum(x ** 2) == 1)", "minimize(x)"},
		"fixed":           {"x = var('x'); minimize(x, 5 * x * fixed(x) - x ** 2 - x)", "minimize(x)"},
		"saddle":          {"x, y = var('x'), var('y'); minimize([x, y], (x * y - 1) ** 2)", "minimize([x, y])"},
		"wide":            {"x = var('x', 2100); maximize(x, sum((x - 1) ** 2))", "maximize(x)"},
		"wide, in one":    {ramp + "minimize(x, sum(where(k == 1234, -1, 1) * x ** 2))", "minimize(x)"},
		"wide each":       {"q = var('q', 2100); minimize(q, q * (10 - sum(q)), each=True)", "of minimize(q)"},
		"one of many":     {ramp + "minimize(x, where(k == 1234, -2, 1) * x ** 2 + x * sum(x), each=True)", "x[1233] of minimize(x)"},
		"many on a table": {"q = var('q', 300); minimize(q, mean(q * (column('1') - sum(q))), each=True)", "of minimize(q)"},
		"ridge of abs":    {"x = var('x'); minimize(x, x ** 2 - abs(x))", "minimize(x)"},
		"ridge of max":    {"p = var('p', 3, total=1); maximize(p, max(p))", "maximize(p)"},
		"ridge of norm":   {"x = var('x', 2, radius=1); maximize(x, norm(x))", "maximize(x)"},
		"ridge of each":   {"x = var('x', 6); minimize(x, x ** 2 + [1, 1, 1, 1, 1, -1] * abs(x), each=True)", "x[5] of minimize(x)"},
		"kink on a bound": {"x = var('x', lower=0, upper=1); minimize(x, 0.5 * x - abs(x))", "minimize(x)"},
		"other's log":     {"x, y = var('x'), var('y', start=1); minimize(x, x ** 2 + log(y)); minimize(y, (y + 1) ** 2)", "on line 2, it takes the logarithm"},
		"log in a kink":   {"x, y = var('x'), var('y', start=1); minimize(x, x ** 2 + maximum(log(y), 5)); minimize(y, (y + 1) ** 2)", "on line 2, it takes the logarithm"},
		"shallow ridge":   {"x = var('x'); minimize(x, x ** 2 - 0.01 * abs(x))", "minimize(x)"},
		"ridge in rows":   {"x = var('x'); minimize(x, x ** 2 - 0.01 * mean(abs(x * column('1'))))", "minimize(x)"},
		"tied choice":     {"x = var('x', 2); minimize(x, sum(x ** 2) + 0.0125 * sum(x) - 0.01 * mean(max(x * column('1'))))", "minimize(x)"},
		"project in a loss": {
			"x, y = var('x', 2), var('y', start=1); minimize(x, sum(x ** 2) + mean(project([y, 0], total=1, upper=column('2') + y)[0])); minimize(y, y ** 2)",
			"on line 2, in row 3 of the table, no vector",
		},
	} {
		t.Run(name, func(t *testing.T) {
			result, err := solveText(t, c.text, nil)
			if must(t, err); result.Status != algorithms.Stalled || !strings.Contains(result.Message, c.message) {
				t.Errorf("%s at %.4g: %s", result.Status, result.X[:min(len(result.X), 6)], result.Message)
			}
		})
	}
}

func TestEquilibria(t *testing.T) {
	for name, c := range map[string]struct {
		text  string
		want  []float64 // the first entries; a 0 is exact
		warns bool
	}{
		"concave, at a bound":    {text: "x = var('x', lower=0, upper=1); minimize(x, 3 * x - x ** 2)", want: []float64{0}},
		"concave, out of a cone": {text: "x = var('x', 2, lower=0); minimize(x, sum(x ** 2) + 5 * x[0] * x[1])", want: []float64{0, 0}},
		"concave, off a simplex": {text: "p = var('p', 2, total=1); minimize(p, (p[0] - 0.3) ** 2 - 5 * sum(p) ** 2)", want: []float64{0.3, 0.7}},
		"concave, on a ball":     {text: "x = var('x', 2, radius=1, start=[0.1, 0.9]); maximize(x, sum([1, 2] * x ** 2) + x[0])", want: []float64{0.5, math.Sqrt(0.75)}},
		"concave, required away": {text: "x = var('x', 2); maximize(x, x[0] * x[1]); require('r', sum(x) == 2)", want: []float64{1, 1}},
		"concave through fixed":  {text: "x = var('x'); minimize(x, x ** 2 - 5 * x * fixed(x) + 3 * x)", want: []float64{1}, warns: true},
		"prices":                 {text: "a, b = var('a'), var('b'); maximize(a, a * (1 - a + 5 * b)); maximize(b, b * (1 - b + 0.2 * a))", want: []float64{7.0 / 3, 2.2 / 3}, warns: true},
		"quantities":             {text: "q = var('q', 3, lower=0); maximize(q, q * (8 - sum(q)), each=True)", want: []float64{2, 2, 2}},
		"zero sum":               {text: "x, y = var('x'), var('y'); pay = (x - 1) * (y - 2); minimize(x, pay); maximize(y, pay)", want: []float64{1, 2}},
		"wide":                   {text: "q = var('q', 2100); maximize(q, q * (2101 - sum(q)), each=True)", want: []float64{1, 1}},
		"capped sum":             {text: "p = var('p', 3, total=1, upper=0.5); minimize(p, sum((p - [2, 0.2, 0.1]) ** 2))", want: []float64{0.5, 0.3, 0.2}},
		"capped, and required":   {text: "p = var('p', 3, total=1, upper=0.5); minimize(p, sum((p - [2, 0.2, 0.1]) ** 2)); require('r', p[1] <= 0.1)", want: []float64{0.5, 0.1, 0.4}},
		"sum at its most":        {text: "p = var('p', 3, total=0.6, upper=[0.1, 0.2, 0.3]); minimize(p, sum(p ** 2))", want: []float64{0.1, 0.2, 0.3}},
		"bound from a mean":      {text: "x = var('x', lower=mean(column('1'))); minimize(x, x ** 2)", want: []float64{2.5}},
		"total from a mean":      {text: "p = var('p', 2, total=mean(column('1')), upper=2); minimize(p, sum((p - [9, 0]) ** 2))", want: []float64{2, 0.5}},
		"start from a mean":      {text: "x = var('x', start=-mean(column('1'))); minimize(x, (x ** 2 - 4) ** 2)", want: []float64{-2}},
		"nested means":           {text: "a = column('1'); x = var('x'); minimize(x, (x - mean((a - mean(a)) ** 2)) ** 2)", want: []float64{1.25}},
		"lasso":                  {text: "w = var('w', 3); minimize(w, sum((w - [0.2, 2, -0.4]) ** 2) + sum(abs(w)))", want: []float64{0, 1.5, 0}},
		"lasso within bounds":    {text: "w = var('w', 3, lower=0, upper=1); minimize(w, sum((w - [0.2, 2, 1]) ** 2) + sum(abs(w)))", want: []float64{0, 1, 0.5}},
		"kink on a bound":        {text: "x = var('x', 2, lower=0); minimize(x, max(x) - 0.3 * sum(x))", want: []float64{0, 0}},
		"concave, in a valley":   {text: "x = var('x', start=1); minimize(x, 5 * abs(x - 1) - 0.1 * (x - 1) ** 2 + x)", want: []float64{1}},
		"lasso on a table":       {text: "X = columns('x'); w, c = var('w', X), var('c'); minimize([w, c], mean((X @ w + c - label()) ** 2) + sum(abs(w)))", want: []float64{1.6, 0, 2}},
		"dead zone":              {text: "x = var('x'); minimize(x, maximum(abs(x - 50) - 10, 0) + 1e-6 * (x - 55) ** 2)", want: []float64{55}},
		"kinks from afar":        {text: "x = var('x', 2, start=[1e12, -1e12]); minimize(x, abs(x[0] - 3) + 0.5 * abs(x[0] + 1) + abs(x[1] - x[0]))", want: []float64{3, 3}},
		"steep penalty":          {text: "x = var('x', 2, lower=0); minimize(x, [2, 3] @ x + 1e6 * sum(maximum([4 - sum(x), 6 - [1, 3] @ x], 0)))", want: []float64{3, 1}},
		"log of a kink":          {text: "x = var('x', lower=0, start=1000); maximize(x, log(minimum(x, 1)) - 0.1 * x)", want: []float64{1}},
		"guarded log":            {text: "b = column('2'); x = var('x', start=2); minimize(x, x - mean(where(b > 0, log(b * x), 0)))", want: []float64{0.75}},
	} {
		t.Run(name, func(t *testing.T) {
			result, err := solveText(t, c.text, nil)
			must(t, err)
			got := result.X[:len(c.want)]
			if result.Status != algorithms.Converged || !slices.EqualFunc(got, c.want, func(a, b float64) bool { return math.Abs(a-b) <= 2e-4*math.Abs(b) }) {
				t.Errorf("%s at %v, want %v: %s", result.Status, got, c.want, result.Message)
			}
			// On its way, a method may see for itself that a concave loss is not monotone.
			if said := strings.Join(result.Warnings, " "); c.warns != strings.Contains(said, "indefinite") || !c.warns && said != "" && !strings.HasPrefix(name, "concave") {
				t.Errorf("the warnings are %q", result.Warnings)
			}
		})
	}
}

func TestNeverConvergedAtAWrongPoint(t *testing.T) {
	for text, want := range map[string]float64{ // the first entry; NaN if there is no solution
		"x = var('x', start=1); minimize(x, (x + 3) ** 2 + log(x))":                              math.NaN(),
		"x = var('x', start=-1); minimize(x, x ** 2 - log(x))":                                   math.Sqrt(0.5),
		"x = var('x', start=1); minimize(x, (x + 1) ** 2 + maximum(log(x), 5))":                  math.NaN(),
		"x = var('x'); minimize(x, sqrt(x ** 2 + 1) - x)":                                        math.NaN(),
		"x = var('x'); minimize(x, exp(x))":                                                      math.NaN(),
		"x = var('x'); minimize(x, x ** 2); require('r', x >= 1); require('s', x <= 0)":          math.NaN(),
		"x = var('x'); minimize(x, abs(x - 1) + 0.1 * x)":                                        1,
		"x = var('x'); minimize(x, maximum(1e9 * (1 - x), 0) + (x - 5) ** 2)":                    5,
		"x = var('x'); minimize(x, maximum(1e9 * (1 - x), 0) + abs(x - 5))":                      5,
		"x = var('x'); minimize(x, mean(abs(x - column('1'))) + 0.1 * x)":                        2,
		"x = var('x', 2); minimize(x, abs(x[0] - x[1]) + 0.1 * abs(sum(x) - 4))":                 2,
		"x = var('x', 2); minimize(x, norm(x) + sum((x - 3) ** 2))":                              3 - math.Sqrt(0.125),
		"x = var('x', 2, lower=0, upper=1); minimize(x, 0.1 * sum(x) - norm(x))":                 1,
		"x = var('x', 3); minimize(x, sum(x ** 2) + abs(x[1]) + abs(x[2]) - 0.1 * abs(x[0]))":    math.NaN(),
		"x = var('x', lower=0, upper=1); minimize(x, x - 2 * maximum(x, 0))":                     1,
		"x = var('x', lower=0, upper=1); minimize(x, 0.1 * (x - 1) ** 2 - 0.5 * x + abs(x))":     0,
		"x = var('x', lower=0, upper=1); minimize(x, 1.5 * x - 2 * maximum(x, 0))":               1,
		"w = var('w', 2); minimize(w, sum((w - 3) ** 2) + sum(abs(w)) + 2 * abs(w)[0])":          1.5,
		"x = var('x', 2, start=[1, 1]); minimize(x, max([x[0], -x[0], x[1] - 3, 2 - 2 * x[1]]))": 0,
	} {
		result, err := solveText(t, text, nil)
		if err == nil && result.Status == algorithms.Converged && !(math.Abs(result.X[0]-want) < 1e-3) {
			t.Errorf("%s\nconverged at %v, want %v", text, result.X, want)
		}
	}
}

// A steep penalty throws x far out, where the gentle slope back must still count.
func TestAGentleSlopeBesideASteepPenalty(t *testing.T) {
	for weight := 1.0; weight <= 1e11; weight *= 10 {
		for _, start := range []float64{0, 3, -40, 1e4} {
			for _, gentle := range []string{"abs(x - 5)", "maximum(x - 5, 0.5 * (5 - x))", "mean(abs(x - 5 + 0 * column('1')))"} {
				text := fmt.Sprintf("x = var('x', start=%g); minimize(x, maximum(%g * (1 - x), 0) + %s)", start, weight, gentle)
				result, err := solveText(t, text, nil)
				if must(t, err); result.Status == algorithms.Converged != (math.Abs(result.X[0]-5) < 1e-3) && (result.Status == algorithms.Converged || weight < 1e4) {
					t.Errorf("%s\n%s at %v", text, result.Status, result.X)
				}
			}
		}
	}
}

func TestValuesThatAreNotFinite(t *testing.T) {
	for text, want := range map[string][]string{
		"x = var('x', start=1); r = x / column('2'); minimize(x, mean(r ** 2))":                                    {":2", "row 3", "divides by 0"},
		"x = var('x', start=1); r = log(x * column('2')); minimize(x, mean(r ** 2))":                               {":2", "row 3", "logarithm"},
		"x = var('x', 2); p = project(x, total=1, upper=column('2')); balance(x, x - mean(p))":                     {":2", "row 3", "project"},
		"x = var('x'); r = log(column('2')); m = mean(r); minimize(x, (x - m) ** 2)":                               {":2", "row 3", "logarithm"},
		"x = var('x'); r = log(column('2')); minimize(x, mean((x - label()) ** 2 + r))":                            {":2", "at the start", "row 3", "logarithm"},
		"x = var('x', 2); r = sqrt(column('2') - [0.5, 0]); minimize(x, x @ x + mean(max(r + x)))":                 {":2", "row 3", "root of a negative"},
		"x = var('x', 2); r = [1, 2] / column('2'); minimize(x, x @ x + mean(max(r * x)))":                         {":2", "row 3", "divides by 0"},
		"x = var('x', 2); r = log(column('2') * [1, 2]); minimize(x, x @ x + mean(max(r + x)))":                    {":2", "row 3", "logarithm"},
		"x = var('x', 2); r = log(column('2')); minimize(x, x @ x - mean(r * max(columns('x') * x)))":              {":2", "row 3", "logarithm"},
		"x = var('x', 2); r = sqrt(column('2') - 1); minimize(x, x @ x + mean(maximum(max(columns('x') * x), r)))": {":2", "row 3", "root of a negative"},
		"x = var('x', 2); r = log(x - 1); minimize(x, x @ x + mean(max(columns('x') * r)))":                        {":2", "logarithm"},
		"x = var('x'); r = log(x); minimize(x, x - r)":                                                             {":2", "at the start", "logarithm"},
		"a = column('1'); x = var('x', lower=mean(a), upper=1); minimize(x, x ** 2)":                               {":2", "bounds 2.5 and 1"},
		"a = column('1'); x = var('x', 2, total=mean(a), upper=1); minimize(x, sum(x ** 2))":                       {":2", "cannot add up to 2.5"},
		"x = var('x'); m = mean(column('1') * 4e307); minimize(x, (x - 1 / m) ** 2)":                               {":2"},
		"x = var('x'); r = sqrt(1 - mean(column('1'))); minimize(x, mean((x - r * label()) ** 2))":                 {":2", "root of a negative"},
	} {
		result, err := solveText(t, text, nil)
		if !errors.Is(err, coordinator.ErrInvalid) {
			t.Errorf("%s\ngives %v, %s: %s", text, err, result.Status, result.Message)
		} else if slices.ContainsFunc(want, func(part string) bool { return !strings.Contains(err.Error(), part) }) {
			t.Errorf("%s\ngives %v, want %q", text, err, want)
		}
	}
}

// In each game the unused side is NaN or infinite, and enters a product with a matrix.
func TestWhereLeaksNothingFromAProduct(t *testing.T) {
	const start = "v = var('v', 2); A = [[1, 2], [inf - inf, inf]]; never = mean(column('1')) > 9; "
	for text, want := range map[string][]float64{
		"minimize(v, v @ v + sum(where([1, 0], A @ v, 0)))":                                                          {-0.5, -1},
		"minimize(v, v @ v + sum(where([1, 0], v @ transpose(A), 0)))":                                               {-0.5, -1},
		"minimize(v, v @ v + sum(where([1, 0], A @ v - 6, 0) ** 2))":                                                 {1, 2},
		"minimize(v, v @ v + sum(where([1, 0], A[:, :1] @ v[:1], 0)) - v[1])":                                        {-0.5, 0.5},
		"minimize(v, v @ v + mean(sum(where([1, 0], A @ (v * column('1')), 0))))":                                    {-1.25, -2.5},
		"minimize(v, sum((v + 1) ** 2) + sum(where(never, [[1, 2], [3, 4]] @ log(v), 0)))":                           {-1, -1},
		"W = var('W', [2, 2]); minimize([v, W], sum((v + 1) ** 2) + sum(W ** 2) + sum(where(never, W @ log(v), 0)))": {-1, -1, 0, 0, 0, 0},
	} {
		if result, err := solveText(t, start+text, nil); err != nil {
			t.Errorf("%s: %v", text, err)
		} else if wrong := disagreement(result.X, want, 1e-6); wrong != "" || result.Status != algorithms.Converged {
			t.Errorf("%s: %s, %s", text, result.Status, wrong)
		}
	}
	if _, err := solveText(t, start+"minimize(v, v @ v + sum(A @ v))", nil); !errors.Is(err, coordinator.ErrInvalid) {
		t.Errorf("a NaN that is used gives %v", err)
	}
}

func TestOffsetColumn(t *testing.T) {
	const offset = 1e9
	random, rows := rand.New(rand.NewPCG(5, 6)), make([]shard.Row, 200)
	for i := range rows {
		a, b := math.Round(100*random.NormFloat64()), random.NormFloat64()
		rows[i] = shard.Row{Values: []float64{offset + a, b}, Label: 0.02*a - 3*b + 1}
	}
	for _, loss := range []string{"(X @ w + c - label()) ** 2", "softplus(label() - X @ w - c) + softplus(c + X @ w - label())"} {
		result, err := solveText(t, "X = features(); w, c = var('w', X), var('c'); minimize([w, c], mean("+loss+"))", tableOf(t, 2, rows))
		must(t, err)
		if x := result.X; result.Status != algorithms.Converged || disagreement([]float64{50 * x[0], x[1], x[2] + offset*x[0]}, []float64{1, -3, 1}, 1e-4) != "" {
			t.Errorf("%s\n%s at %v: %s", loss, result.Status, x, result.Message)
		}
	}
}

func TestWorkLimits(t *testing.T) {
	data := smallTable(t)
	for text, want := range map[string]string{
		"x = var('x', 300000); r = tanh(x * column('1')); minimize(x, mean(sum(r * exp(r) * softplus(r) / sigmoid(r))))": "numbers for each row",
		"W = var('W', [2, 4200]); minimize(W, mean(logsumexp(columns('x') @ W)))":                                        "products with the table's columns",
		"W = var('W', [600, 600]); minimize(W, sum(W @ W @ W @ W @ W))":                                                  "operations apart from the rows",
		"q = var('q', 20000); minimize(q, q * cumsum(q), each=True)":                                                     "sweep of its own",
	} {
		if _, err := newProblem(strings.ReplaceAll(text, "; ", "\n"), data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %q", text, err, want)
		}
	}
}
