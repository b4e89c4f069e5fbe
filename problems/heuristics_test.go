package problems_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/problems"
)

// Each row fails without its heuristic, as internal/auto's TestAblation shows.
func TestHeuristics(t *testing.T) {
	for _, c := range []struct {
		heuristic, fit string
		seeds          []uint64
		passes         float64 // for all the seeds together; 0 is any
	}{
		{"no-batches-if-affine", "squares", []uint64{1}, 3.55},     // 3.003, and 4.1902 without
		{"no-batches-if-warm", "warm", []uint64{1}, 4.46},          // 3.82, and 5.2108 without
		{"subsampled-steps", "taller", []uint64{1}, 8.27},          // 5.48, and 12.48 without
		{"half-rows-when-far", "tall-outliers", []uint64{1}, 43.4}, // 41.19, and 45.744 without
		{"renew-subsample", "tall-outliers", []uint64{1}, 68},      // 41.19, and 112.19 without
		{"keep-block", "wide", []uint64{1}, 73.2},                  // 67, and 80 without
		{"renew-block", "very-wide", []uint64{1}, 306},             // 153, and 877 without
		{"same-rows", "groups", []uint64{1}, 0},
		{"forget-stale-secants", "heavy-tails", []uint64{1}, 19.3}, // 13.61, and 27.424 without
		{"levelled-scales", "wide-mixed", []uint64{2}, 60.6},       // 35, and 105 without
		{"many-faces", "sparse-lasso", []uint64{1}, 176},           // 88, and 493 without
		{"long-face-step", "lasso-squares", []uint64{1}, 4.9},      // 3, and 8 without
		{"face-line-search", "sparse-lasso", []uint64{1}, 176},     // 88, and 476 without
		{"face-objective", "lasso", []uint64{3}, 31.3},             // 28, and 35 without
		{"lasso-faces", "sparse-lasso", []uint64{1}, 176},          // 88, and 476 without
		{"armijo", "small-heavy", []uint64{2}, 26.7},               // 23, and 31 without
		{"drift-waits", "small-groups", []uint64{2}, 25.8},         // 23, and 29 without
		{"persisting-entries", "small-separable", []uint64{1, 2}, 0},
		{"excess-before-estimate", "tall-outliers", []uint64{1}, 42.7}, // 41.19, and 44.186 without
		{"subsample-bound", "warm", []uint64{1}, 5.32},                 // 3.82, and 7.4106 without
		{"fresh-subsample", "groups", []uint64{1}, 0},
		{"few-unridged", "very-wide", []uint64{1}, 185}, // 153, and 224 without
		{"solvable", "cvar", []uint64{2}, 51},
		{"fade-null-part", "small-separable", []uint64{1, 2, 3}, 0},
		{"fade-without-traces", "tall-separable", []uint64{1}, 0},
		{"only-walls", "text", []uint64{1}, 246}, // 123, and 665 without
	} {
		t.Run(c.heuristic, func(t *testing.T) {
			passes := 0.0
			for _, seed := range c.seeds {
				p, settings := fits[c.fit].pose(t, seed)
				settings.MaxPasses = 1000
				result, err := coordinator.Solve(t.Context(), p, coordinator.Config{Settings: settings})
				if err != nil {
					t.Fatal(err)
				}
				separable := strings.HasSuffix(c.fit, "-separable")
				if separable != strings.Contains(result.Message, "no solution") || separable == (result.Status == algorithms.Converged) {
					t.Errorf("%s, seed %d: %s", c.fit, seed, result.Message)
				}
				passes += result.Passes
			}
			if c.passes > 0 && passes > c.passes {
				t.Errorf("%s took %g passes, want at most %g", c.fit, passes, c.passes)
			}
		})
	}
}

// fit is a model on a sampled table.
type fit struct {
	spec    problems.Spec
	n, d    int
	density float64
	change  func(rng *rand.Rand, row *model.Row)
	warm    bool // it starts near its answer
}

func ridged(name string, l2 float64) problems.Spec {
	return problems.Spec{Name: name, L2: l2, Intercept: name != "auc"}
}

func heavyTails(_ *rand.Rand, row *model.Row) { row.Values[1] = math.Exp(3 * row.Values[1]) }

// rareColumns makes the later columns smaller, as the rarer words of a text are.
func rareColumns(_ *rand.Rand, row *model.Row) {
	for e, j := range row.Index {
		row.Values[e] *= 30 / math.Sqrt(float64(j+1))
	}
}

func correlated(_ *rand.Rand, row *model.Row) {
	for j := 1; j < len(row.Values); j++ {
		row.Values[j] += 0.9 * row.Values[j-1]
	}
}

func partlySeparable(rng *rand.Rand, row *model.Row) {
	if row.Values[0] = 0; row.Label > 0 && rng.IntN(4) == 0 {
		row.Values[0] = 1
	}
}

func outliers(rng *rand.Rand, row *model.Row) {
	if row.Label > 0 && rng.IntN(1000) == 0 {
		row.Values[0] = 1e9
	}
}

var fits = map[string]fit{
	"small-heavy":     {spec: ridged("logistic", 1e-6), n: 300, d: 30, density: 1, change: heavyTails},
	"small-groups":    {spec: ridged("group-dro", 1e-6), n: 300, d: 30, density: 1, change: heavyTails},
	"cvar":            {spec: problems.Spec{Name: "cvar-dro", Loss: "logistic", Share: 0.1, Nu: 0.01, L2: 1e-4, Intercept: true}, n: 1000, d: 10, density: 1},
	"wide-mixed":      {spec: ridged("least-squares", 1e-4), n: 30, d: 2500, density: 1, change: correlated},
	"small-separable": {spec: ridged("logistic", 0), n: 300, d: 8, density: 1, change: partlySeparable},
	"tall-separable":  {spec: ridged("logistic", 0), n: 80_000, d: 8, density: 1, change: partlySeparable},
	"taller":          {spec: ridged("logistic", 1e-4), n: 300_000, d: 4, density: 1},
	"warm":            {spec: ridged("logistic", 1e-4), n: 80_000, d: 8, density: 1, warm: true},
	"squares":         {spec: ridged("least-squares", 1e-4), n: 30_000, d: 8, density: 1},
	"groups":          {spec: ridged("group-dro", 1e-4), n: 80_000, d: 8, density: 1},
	"heavy-tails":     {spec: ridged("logistic", 1e-4), n: 80_000, d: 8, density: 1, change: heavyTails},
	"tall-outliers":   {spec: ridged("logistic", 1e-4), n: 80_000, d: 8, density: 1, change: outliers},
	"text":            {spec: ridged("logistic", 1e-5), n: 2000, d: 3000, density: 0.01, change: rareColumns},
	"very-wide":       {spec: ridged("logistic", 1e-5), n: 400, d: 17_000, density: 0.005, change: rareColumns},
	"wide":            {spec: ridged("logistic", 1e-4), n: 60, d: 2500, density: 1},
	"lasso":           {spec: problems.Spec{Name: "logistic", Lasso: 1e-3, Intercept: true}, n: 100, d: 200, density: 1, change: correlated},
	"lasso-squares":   {spec: problems.Spec{Name: "least-squares", Lasso: 1e-2, Intercept: true}, n: 50, d: 150, density: 1, change: correlated},
	"sparse-lasso":    {spec: problems.Spec{Name: "logistic", Lasso: 5e-3, Intercept: true}, n: 500, d: 2500, density: 0.02},
}

func (f fit) pose(t *testing.T, seed uint64) (problems.Problem, algorithms.Settings) {
	encoding, rows := sample.Table(seed, f.n, f.d, f.density)
	rng := rand.New(rand.NewPCG(seed, 1))
	for i := 0; f.change != nil && i < f.n; i++ {
		f.change(rng, &rows[i])
	}
	var s algorithms.Settings
	if f.spec.Lasso > 0 { // as the caller's own set, a lasso gets no working sets
		s.Set, f.spec.Lasso = algorithms.Product(algorithms.Lasso(f.d, f.spec.Lasso), algorithms.Free(1)), 0
	}
	p := build(t, f.spec, encoding, rows)
	if f.warm {
		s.X0 = solve(t, p, coordinator.Config{}).X
		s.X0[0] += 1e-4
	}
	return p, s
}

func TestAWideTableGetsABlockOnlyIfItsDiagonalIsSlow(t *testing.T) {
	for want, l2 := range map[string]float64{"diagonal": 10, "block": 1e-4} {
		// Each row has one of a few common columns twice over, nearly, and a few of many rare ones.
		const common, rare, entries = 50, 400, 8
		encoding, rows := sample.Table(1, 70_000, entries, 1)
		encoding.Features = entries * rare
		rng := rand.New(rand.NewPCG(1, 1))
		for i := range rows {
			k, v := rng.Uint32N(common), rows[i].Values
			rows[i].Sparse, rows[i].Index = true, []uint32{2 * k, 2*k + 1}
			v[1] = v[0] + v[1]/float64(k+1)
			for e := uint32(2); e < entries; e++ {
				rows[i].Index = append(rows[i].Index, e*rare+rng.Uint32N(rare))
			}
		}
		if result := solve(t, build(t, ridged("least-squares", l2), encoding, rows), coordinator.Config{}); result.Preconditioner != want {
			t.Errorf("with l2 = %g the preconditioner is %q, want %q", l2, result.Preconditioner, want)
		}
	}
}
