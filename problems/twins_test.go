package problems_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// A built-in's twin is the same problem, written as a game.

const cournotTwin = `cost, scale, beta = columns("cost_*"), columns("scale_*"), columns("beta_*")
q = var("q", cost, lower=0, start=1)
price = (column("demand") / sum(q)) ** (1 / column("elasticity"))
profit = q * (price - cost) - scale * (q / scale) ** (1 + 1 / beta) * beta / (1 + beta)
maximize(q, mean(profit), each=True)`

var twinLosses = map[string]string{"logistic": "softplus(s) - y * s", "least-squares": "(s - y) ** 2 / 2", "poisson": "exp(s) - y * s"}

func twins(name string) []problems.Spec {
	spec, text := problems.Spec{Name: name}, cournotTwin
	if loss, ok := twinLosses[name]; ok {
		spec.L2, spec.Intercept = 1e-5, true
		text = fmt.Sprintf(`X, y = features(), label()
w, c = var("w", X), var("c")
s = X @ w + c
minimize([w, c], mean(%s) + %g / 2 * sum(w ** 2))`, loss, spec.L2)
	}
	return []problems.Spec{spec, {Name: problems.GameName, Game: &problems.Game{File: "twin.game", Text: text}}}
}

func stored(t testing.TB, encoding schema.Schema, rows []model.Row) *shard.Dataset {
	data, err := shard.Build(t.Context(), sample.Rows(encoding, rows))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = data.Close() })
	return data
}

// labelled has labels of 0 and 1, which suit every loss.
func labelled(t testing.TB, n, features int, fill func(*rand.Rand, *model.Row)) *shard.Dataset {
	encoding, _ := sample.Table(1, 2, features, 1)
	encoding.Groups, encoding.Classes = nil, []schema.Class{{Name: "0"}, {Name: "1", Value: 1}}
	rng, rows := rand.New(rand.NewPCG(1, 2)), make([]model.Row, n)
	truth := point(rng, features)
	floats.AddConst(-0.7, truth)
	for i := range rows {
		if fill(rng, &rows[i]); margin(rows[i], truth) > rng.NormFloat64() {
			rows[i].Label = 1
		}
		encoding.Classes[int(rows[i].Label)].Count++
	}
	return stored(t, encoding, rows)
}

// denseTable has a rare flag in each of its first few columns.
func denseTable(t testing.TB, n, features, flags int) *shard.Dataset {
	return labelled(t, n, features, func(rng *rand.Rand, row *model.Row) {
		row.Values = make([]float64, features)
		for j := range row.Values {
			if j >= flags {
				row.Values[j] = float64(float32(rng.NormFloat64() + 0.3))
			} else if rng.IntN(2000) == 0 {
				row.Values[j] = 1
			}
		}
	})
}

// wideTable has a few common columns, which come in pairs, and many rare ones.
func wideTable(t testing.TB, n, features int) *shard.Dataset {
	return labelled(t, n, features, func(rng *rand.Rand, row *model.Row) {
		for range 12 {
			j := uint32(math.Pow(float64(features), rng.Float64())) - 1
			if row.Index = append(row.Index, j); rng.IntN(10) > 0 && j < 200 {
				row.Index = append(row.Index, j^1)
			}
		}
		slices.Sort(row.Index)
		row.Index = slices.Compact(row.Index)
		row.Sparse, row.Values = true, slices.Repeat([]float64{1}, len(row.Index))
	})
}

func marketTable(t testing.TB, n, firms int, layout schema.Layout) *shard.Dataset {
	names := []string{"demand", "elasticity"}
	for j := 1; j <= firms; j++ {
		names = append(names, fmt.Sprint("cost_", j), fmt.Sprint("scale_", j), fmt.Sprint("beta_", j))
	}
	encoding := schema.Schema{Layout: layout, Features: len(names)}
	for _, name := range names {
		encoding.Columns = append(encoding.Columns, schema.Column{Name: name, Role: schema.Number})
	}
	rng, rows := rand.New(rand.NewPCG(1, 2)), make([]model.Row, n)
	for i := range rows {
		for j := range names {
			typical := fiveFirms[min(j, 2+(j+13)%15)]
			rows[i].Values = append(rows[i].Values, typical*(0.95+0.1*rng.Float64()))
		}
	}
	return stored(t, encoding, rows)
}

func solveOn(t testing.TB, spec problems.Spec, data *shard.Dataset, config coordinator.Config) *coordinator.Result {
	p, err := problems.New(spec, data)
	if err != nil {
		t.Fatal(err)
	}
	result, err := coordinator.Solve(t.Context(), p, config)
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != "converged" {
		t.Errorf("%s is %s after %g passes: %s", spec.Name, result.Status, result.Passes, result.Message)
	}
	return result
}

// Without the draws or the head, each of these takes more passes than it is allowed.
func TestGamesDrawRowsAndTakeAHeadAsBuiltInsDo(t *testing.T) {
	for name, c := range map[string]struct {
		data   *shard.Dataset
		passes float64 // as a multiple of the built-in's
	}{
		"skewed": {denseTable(t, 100_000, 100, 10), 1.3},
		"short":  {denseTable(t, 30_000, 400, 0), 1.8},
		"wide":   {wideTable(t, 100_000, 50_000), 1.3},
	} {
		specs := twins("logistic")
		want, got := solveOn(t, specs[0], c.data, coordinator.Config{}), solveOn(t, specs[1], c.data, coordinator.Config{Threads: 1})
		if off := floats.Distance(got.X, want.X, math.Inf(1)); off > 1e-2 || got.Passes > c.passes*want.Passes {
			t.Errorf("%s: off by %g after %g passes, and the built-in takes %g", name, off, got.Passes, want.Passes)
		}
		config := coordinator.Config{Threads: 3, Checkpoint: t.TempDir() + "/checkpoint", Settings: algorithms.Settings{MaxPasses: got.Passes / 2}}
		p, _ := problems.New(specs[1], c.data)
		if _, err := coordinator.Solve(t.Context(), p, config); err != nil {
			t.Fatal(err)
		}
		if config.Resume, config.Settings.MaxPasses = true, 0; !slices.Equal(solveOn(t, specs[1], c.data, config).X, got.X) {
			t.Errorf("%s: the bits differ on three threads, through a resume", name)
		}
	}
}

// BenchmarkTwins tells whether a built-in could be defined in the language at no loss.
func BenchmarkTwins(b *testing.B) {
	compare := func(b *testing.B, name string, tables ...*shard.Dataset) {
		for k, spec := range twins(name) {
			b.Run(name+"/"+spec.Name, func(b *testing.B) {
				for b.Loop() {
					b.ReportMetric(solveOn(b, spec, tables[k], coordinator.Config{Threads: 1}).Passes, "passes")
				}
			})
		}
	}
	losses := func(b *testing.B, data *shard.Dataset) {
		for _, name := range []string{"logistic", "least-squares", "poisson"} {
			compare(b, name, data, data)
		}
	}
	b.Run("tall", func(b *testing.B) { losses(b, denseTable(b, 200_000, 50, 0)) })
	b.Run("skewed", func(b *testing.B) { losses(b, denseTable(b, 100_000, 100, 10)) })
	b.Run("short", func(b *testing.B) { losses(b, denseTable(b, 30_000, 400, 0)) })
	b.Run("wide", func(b *testing.B) { losses(b, wideTable(b, 100_000, 50_000)) })
	for _, size := range [][2]int{{50_000, 5}, {5000, 50}, {200, 300}} {
		b.Run(fmt.Sprint(size[1], " firms"), func(b *testing.B) {
			compare(b, "cournot", marketTable(b, size[0], size[1], schema.Scenarios), marketTable(b, size[0], size[1], schema.Table))
		})
	}
}

func TestCournotTakesItsColumnsInAnyOrderAndCase(t *testing.T) {
	for firms := 1; firms <= 5; firms += 2 {
		values := fiveFirms[:2+3*firms]
		want := market(t, problems.Spec{}, values)
		encoding := want.(problems.Stored).Dataset().Schema
		columns, row := encoding.Columns, model.Row{}
		encoding.Columns = nil
		for _, k := range rand.New(rand.NewPCG(1, 1)).Perm(len(values)) {
			encoding.Columns = append(encoding.Columns, schema.Column{Name: strings.ToUpper(columns[k].Name), Role: schema.Number})
			row.Values = append(row.Values, values[k])
		}
		got, q := build(t, problems.Spec{Name: "cournot"}, encoding, []model.Row{row}), point(rand.New(rand.NewPCG(2, 2)), firms)
		if err := problems.Check(got, q); err != nil || !slices.Equal(operator(t, got, q), operator(t, want, q)) {
			t.Errorf("%d firms: F is %v, want %v (%v)", firms, operator(t, got, q), operator(t, want, q), err)
		}
	}
}
