package game_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game"
	"github.com/polyak-solver/polyak/internal/vec"
	"github.com/polyak-solver/polyak/shard"
)

func uniforms(random *rand.Rand, n int, low float64) []float64 {
	v := make([]float64, n)
	for j := range v {
		v[j] = low + (1-low)*random.Float64()
	}
	return v
}

func lines(text string) string { return strings.ReplaceAll(text, "; ", "\n") }

func TestEachKinkIsSmoothed(t *testing.T) {
	const start = randomPreamble + "u, W = var('u', X), var('W', [X, 2]); closed = where(X > 0.6, [inf, 0, inf], 0); "
	losses := []string{
		"abs(X @ u - y)", "maximum(X @ u, a)", "maximum(0, X @ u + b + 0.1)", "minimum(X @ u, u[0] * b + 0.1)", "sum(clip(X * u, -0.1, 0.2))",
		"max(X @ W + [0, 0.1])", "min(tanh(X + u))", "norm(X - u)", "a * sum(max(W, axis=0))", "X @ min(W, axis=1)", "X @ norm(W, axis=1)",
		"abs(maximum(X @ u, 0.1) - norm(X @ W + 1))", "max(abs(X - u))", "maximum(X @ u, -inf) ** 2", "sum(clip(X + u, [-inf, 0, 0], [1, inf, 1]) ** 2)",
		"X @ project(u + X, total=1)", "X @ project(u + X, at_most=1)", "X @ project(u + X, at_most=9)", "X @ project(u, lower=-inf, upper=[0.3, inf, 0.5], total=a)",
		"X @ project(X, upper=1 + u ** 2, total=1 + W[0, 0] ** 2)", "sum(project(u + X, upper=0.4, at_most=inf) ** 2)",
		"max(tanh(X + u) - closed)", "min(X + u + closed)", "sum(minimum(X + u, closed + 0.5) ** 2)", "sum(maximum(X + u - closed, 0) ** 2)",
		"X @ project(u + X, upper=closed + 0.5, total=1)", "sum(maximum(X + u - closed, 0.3) ** 2)", "sum(minimum(X + u + closed, W[:, 0]) ** 2)",
	}
	tables := []*randomTable{newRandomTable(t, false, false), newRandomTable(t, true, true)}
	for k, loss := range losses {
		for _, form := range []string{
			"minimize([u, W], mean(%s) + u @ u + sum(W ** 2))",
			"minimize([u, W], u @ u + sum(W ** 2)); require('r', mean(%s) <= 1)",
			"minimize([u, W], mean(%s) * [1, 2, 3] + abs(u - 0.1) + W @ [1, 2], each=True)",
			"maximize([u, W], mean(%s) * u + W @ [1, 2], owner=[4, 5, 4])",
		} {
			text := fmt.Sprintf(form, loss)
			t.Run(text, func(t *testing.T) {
				g, random := calibrated(t, lines(start+text), tables[k%2].data), rand.New(rand.NewPCG(uint64(k), 1))
				if !g.HasKinks() {
					t.Fatal("it has no kinks")
				}
				checkSmoothed(t, g, uniforms(random, g.Dim(), -1), uniforms(random, g.Dim(), -1), algorithms.Batch{}, steps(0, 1, g.Len()))
			})
		}
	}
}

// bids is a table whose values are stored in as few bytes as round leaves them. Every seventh row bids for nothing.
func bids(t *testing.T, count, options int, density float64, weighted bool, round func(float64) float64) *shard.Dataset {
	random, rows := rand.New(rand.NewPCG(7, 8)), make([]shard.Row, count)
	for i := range rows {
		rows[i] = shard.Row{Values: make([]float64, options), Label: random.NormFloat64(), Weight: 1}
		for j := range options {
			if random.Float64() < density && i%7 != 3 {
				rows[i].Values[j] = round(0.1 + 0.9*random.Float64())
			}
		}
		if weighted {
			rows[i].Weight = 0.5 + random.Float64()
		}
		if density < 1 {
			rows[i] = sparseRow(rows[i])
		}
	}
	return tableOf(t, options, rows)
}

func unrounded(v float64) float64 { return v }

func valuesAt(t *testing.T, g *game.Game, x, v []float64) []float64 {
	t.Helper()
	rows, f := steps(0, 1, g.Len()), make([]float64, len(x))
	objective, err := g.AddObjective(f, x, rows)
	must(t, err)
	floats.Scale(1/float64(len(rows)), f)
	return slices.Concat(f, averageOf(t, g, x, v, rows), []float64{objective / float64(len(rows))})
}

func TestAFusedChoiceEqualsThePlainGame(t *testing.T) {
	tables := map[string]*shard.Dataset{
		"dense": bids(t, 300, 6, 1, false, unrounded), "sparse": bids(t, 300, 40, 0.1, true, unrounded), "crowded": bids(t, 300, 21, 1, true, unrounded),
		"float32": bids(t, 50, 9, 1, false, func(v float64) float64 { return float64(float32(v)) }),
		"uint8":   bids(t, 50, 9, 1, true, func(v float64) float64 { return math.Round(255*v) / 255 }),
		"wide":    bids(t, 20, 520, 0.3, false, unrounded),
	}
	// The plain game hides its options in a where. If they have one width, the two agree when smoothed too.
	for loss, oneWidth := range map[string]bool{
		"max({V * p})": false, "max({V[1:] * p[1:]})": false, "max({V[::-1] * p})": false, "-min({-V * exp(p)})": false, "max({(V - 0.3) * p / 2 + V})": false,
		"-min({V + p})": true, "max({V - p})": true, "y * max({V - p}) / 3": true, "p[0] * y - 2 * (1 + y ** 2) * min({p - V ** 2})": true,
		"max({concat(V - p, y)})": true, "max({concat(-0.2, V - p, 2 * p[0] - 1)})": true, "maximum(max({V * p}), 0.6)": false, "maximum(y, max({V - p}))": false,
		"-minimum(min({V + p}), 1 + y)": false, "max({V * p}) - min({V + p})": false, "max({concat(V * p, y * p[0], 0.5)})": false,
		"-min({concat(where(V > 0, V, inf) + p, 1.5)})": true,
	} {
		for name, data := range tables {
			t.Run(name+" "+loss, func(t *testing.T) {
				build := func(open, end string) *game.Game {
					text := "V, y = features(), label(); p = var('p', V); minimize(p, mean(" + strings.NewReplacer("{", open, "}", end).Replace(loss) + ") + p @ p)"
					return calibrated(t, lines(text), data)
				}
				fused, plain, random := build("", ""), build("where(y < 99, ", ", 0)"), rand.New(rand.NewPCG(1, 1))
				if fused.Choices() == 0 || plain.Choices() > 0 {
					t.Fatalf("they have %d and %d choices", fused.Choices(), plain.Choices())
				}
				x, v := uniforms(random, fused.Dim(), 0.5), uniforms(random, fused.Dim(), -1)
				for _, width := range []float64{0, 0.002, 0.3} {
					fused.SetWidths(width)
					plain.SetWidths(width)
					if wrong := disagreement(valuesAt(t, fused, x, v), valuesAt(t, plain, x, v), 1e-11); wrong != "" && (oneWidth || width == 0) {
						t.Fatalf("at the width %v: %s", width, wrong)
					}
				}
				fused.SetWidths(0)
				checkSmoothed(t, fused, x, v, algorithms.Batch{}, steps(0, 1, fused.Len()))
			})
		}
	}
}

func TestDiagonalOfAWideChoice(t *testing.T) {
	for _, loss := range []string{"max(V * p)", "max(V - p)"} {
		g := calibrated(t, lines("V = features(); p = var('p', V); minimize(p, mean("+loss+") + p @ p)"), bids(t, 60, 520, 0.05, true, unrounded))
		total, x := totalOver(g, nil), uniforms(rand.New(rand.NewPCG(1, 1)), g.Dim(), 0.5)
		s, err := g.Survey(total)
		must(t, err)
		s.Smooth(0.1)
		j, err := s.Linearize(x, algorithms.Batch{}, total)
		must(t, err)
		diagonal := make([]float64, len(x))
		for _, e := range j.Sparse {
			if e.Row == e.Column {
				diagonal[e.Row] += e.Value
			}
		}
		for k := 0; k < len(x); k += 37 {
			unit := make([]float64, len(x))
			unit[k] = 1
			if want := averageOf(t, g, x, unit, steps(0, 1, g.Len()))[k]; !(math.Abs(diagonal[k]-want) < 1e-10) {
				t.Errorf("%s: diagonal %d is %v, want %v", loss, k, diagonal[k], want)
			}
		}
	}
}

func TestAWorkingSetStandsForAllRows(t *testing.T) {
	const tau = 1e-3
	for loss, narrows := range map[string]bool{
		"mean(abs(V @ p - y))": true, "mean(maximum(0.9 * (y - V @ p), 0.1 * (V @ p - y)))": true, "mean(max(V * p)) - sum(log(p))": true,
		"-mean(min(V + p)) + norm(p)": true, "mean(max(V[:2] * p[:2]) + abs(V @ p - y) + y * p[0])": true, "mean(maximum(abs(V @ p - y), 1))": true,
		"mean(max([V @ p, y, -V @ p]))": true,
		// In these a row's part of F changes between its kinks.
		"mean(maximum(V @ p - y, 0) ** 2)": false, "mean(max(V * exp(p)))": false, "mean(norm(V - p))": false, "p[0] * mean(max(V * p))": false,
		"mean(abs(V @ maximum(p, 0.7) - y))": false, "mean(max(V * minimum(p, 0.7)))": false, "mean(abs(V @ p - y) + V @ abs(p - 0.7))": false,
	} {
		for _, density := range []float64{1, 0.4} {
			t.Run(fmt.Sprint(loss, density), func(t *testing.T) {
				g := calibrated(t, lines("V, y = features(), label(); p = var('p', V, start=1); minimize(p, "+loss+")"), bids(t, 2000, 5, density, density < 1, unrounded))
				total, anchor := totalOver(g, nil), []float64{0.7, 0.9, 0.6, 0.8, 0.5}
				s, err := g.Survey(total)
				must(t, err)
				x := vec.Along(anchor, tau, []float64{1, -1, 0.5, 0.3, -0.7})
				// all is F, the drift, J·x by a product and by the Jacobian, and the objective.
				all := func() []float64 {
					s.Smooth(tau / 2)
					f, drift := make([]float64, len(x)), make([]float64, len(x))
					objective, err := s.Evaluate(f, x, algorithms.Batch{}, total)
					must(t, cmp.Or(err, s.Drift(drift, x, algorithms.Batch{}, total)))
					j, err := s.Linearize(x, algorithms.Batch{}, total)
					must(t, err)
					return slices.Concat(f, drift, averageOf(t, g, x, x, steps(0, 1, g.Len())), jacobianTimes(j, x), []float64{objective})
				}
				want := all()
				s.Smooth(tau)
				rows, err := s.Focus(anchor, total)
				if must(t, err); narrows != (rows < g.Len()) {
					t.Errorf("it reads %d rows", rows)
				}
				if wrong := disagreement(all(), want, 1e-11); wrong != "" {
					t.Error(wrong)
				}
				_, err = s.Focus(nil, total)
				if must(t, err); !slices.Equal(all(), want) {
					t.Error("the bits differ on all rows again")
				}
			})
		}
	}
}

// Most rows take two whole options, so their level is arbitrary. The loss is convex, and its J must show that at any τ.
func TestAProjectionOnItsBoundsAddsNoCurvature(t *testing.T) {
	g := calibrated(t, lines("V = features(); p = var('p', V); shown = project(8 * (V - p), at_most=2, upper=1); "+
		"minimize(p, mean(sum((V - p) * shown - shown ** 2 / 16)))"), bids(t, 200, 4, 1, false, unrounded))
	x, v, rows := []float64{0.01, 0.02, 0.03, 0.04}, []float64{1, -1, 2, 0.5}, steps(0, 1, g.Len())
	want := averageOf(t, g, x, v, rows)
	for _, width := range []float64{1e-6, 1e-8, 1e-10} {
		g.SetWidths(width)
		if wrong := disagreement(averageOf(t, g, x, v, rows), want, 1e-4); wrong != "" {
			t.Errorf("at the width %v: %s", width, wrong)
		}
	}
}

func TestRoundingIsNoSpread(t *testing.T) {
	for _, text := range []string{
		"W, q = var('W', 3, start=0.1), var('q'); minimize([W, q], max(W * q))",
		"W, q = var('W', 7, total=1), var('q'); minimize([W, q], max(W * q))",
		"x, y = var('x', start=0.1), var('y', start=3); minimize([x, y], maximum(x * y, x * y / 3 + x * y / 1.5))",
	} {
		g := calibrated(t, lines(text), nil)
		s, err := g.Survey(totalOver(g, nil))
		must(t, err)
		if s.Smooth(1); g.ConstantValues()[0] < 1e-3 {
			t.Errorf("%s\nhas the width %v", text, g.ConstantValues()[0])
		}
	}
}

func TestATiedRowCountsOnce(t *testing.T) {
	data := tableOf(t, 2, []shard.Row{
		{Values: []float64{1, 1}, Label: 2, Weight: 9}, {Values: []float64{2, 2}, Weight: 9}, {Values: []float64{1, 2}, Label: 3, Weight: 9},
		{Values: []float64{1, 3}, Weight: 1}, {Values: []float64{4, 3}, Weight: 1}, {Values: []float64{5, 3}, Weight: 1},
	})
	for loss, want := range map[string]int{"max(V * p)": 2, "abs(V @ p - label())": 2, "max(V * p) + abs(V @ p - label())": 3} {
		g := calibrated(t, lines("V = features(); p = var('p', V); minimize(p, mean("+loss+"))"), data)
		s, err := g.Survey(totalOver(g, nil))
		must(t, err)
		s.Smooth(1e-4)
		if got, _, err := s.Ties([]float64{1, 1}, totalOver(g, nil)); err != nil || got != want {
			t.Errorf("%s: %d rows are tied, want %d (%v)", loss, got, want, err)
		}
	}
}
