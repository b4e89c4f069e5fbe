package coordinator_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

var kinkedGames = map[string]string{
	"quantile": "w, c = var('w', X), var('c'); miss = label() - X @ w - c; minimize([w, c], mean(maximum(0.9 * miss, -0.1 * miss)))",
	"market":   "p = var('p', X, lower=0, upper=1, start=1); minimize(p, mean(max(X * p)) - sum([0.05, 0.1, 0.15, 0.4] * log(p)))",
	// A total with bounds goes through the Lagrangian.
	"capped sum": "w = var('w', X, total=1, upper=0.4); minimize(w, mean(abs(label() - X @ w)))",
}

// forEachKinkedGame has enough rows that the path takes batches, and then working sets.
func forEachKinkedGame(t *testing.T, test func(t *testing.T, p problems.Problem, data *shard.Dataset)) {
	random, rows := rand.New(rand.NewPCG(1, 2)), make([]shard.Row, 30_000)
	for i := range rows {
		x := []float64{random.Float64(), random.Float64(), random.Float64(), random.Float64()}
		rows[i] = shard.Row{Values: x, Label: 0.6*x[0] + 0.2*x[1] + 0.15*x[2] + 0.05*x[3] + 0.3*random.NormFloat64()}
	}
	dir := t.TempDir()
	must(shard.Write(t.Context(), must(shard.FromRows(4, rows)), dir, 7))
	data := must(shard.Open(dir))
	t.Cleanup(func() { _ = data.Close() })
	for name, text := range kinkedGames {
		game := &problems.Game{File: "g", Text: strings.ReplaceAll("X = features(); "+text, "; ", "\n")}
		t.Run(name, func(t *testing.T) {
			test(t, must(problems.New(problems.Spec{Name: problems.GameName, Game: game}, data)), data)
		})
	}
}

// outcome is all that must not depend on the cluster, or on a resume.
func outcome(r *coordinator.Result) string {
	return fmt.Sprintln(r.Status, r.X, "τ", r.Smoothing, "iterations", r.Iterations, "passes", r.Passes, "rounds", r.Rounds, r.Message, r.Summary)
}

func TestKinksGiveTheSameBitsOnAnyCluster(t *testing.T) {
	forEachKinkedGame(t, func(t *testing.T, p problems.Problem, data *shard.Dataset) {
		want := must(coordinator.Solve(t.Context(), p, coordinator.Config{Threads: 1}))
		if want.Status != algorithms.Converged || !(want.Smoothing > 0) || want.Passes > float64(want.Rounds)/2 {
			t.Errorf("it should converge, mostly on few rows: %s", outcome(want))
		}
		for _, cluster := range [][2]int{{1, 2}, {2, 1}, {5, 1}} {
			t.Run(fmt.Sprint(cluster), func(t *testing.T) {
				bed := newTestbed(t, 0)
				bed.serve(data, "", cluster[0], cluster[1])
				if got := must(coordinator.Solve(t.Context(), p, bed.config("", cluster[0], algorithms.Settings{}))); outcome(got) != outcome(want) {
					t.Errorf("got  %swant %s", outcome(got), outcome(want))
				}
			})
		}
	})
}

func TestKinksResumeAtEveryUpdate(t *testing.T) {
	forEachKinkedGame(t, func(t *testing.T, p problems.Problem, _ *shard.Dataset) {
		want := must(coordinator.Solve(t.Context(), p, coordinator.Config{Threads: 1}))
		config := coordinator.Config{Threads: 1, Checkpoint: filepath.Join(t.TempDir(), "checkpoint"), Resume: true}
		var got *coordinator.Result
		for config.Settings.MaxIter = 1; config.Settings.MaxIter <= want.Iterations; config.Settings.MaxIter++ {
			got = must(coordinator.Solve(t.Context(), p, config))
		}
		if outcome(got) != outcome(want) || got.ResumedAt != want.Iterations-1 {
			t.Errorf("after a resume at %d\ngot  %swant %s", got.ResumedAt, outcome(got), outcome(want))
		}
	})
}

func TestAPathCutShortClaimsNothingFalse(t *testing.T) {
	forEachKinkedGame(t, func(t *testing.T, p problems.Problem, _ *shard.Dataset) {
		want := must(coordinator.Solve(t.Context(), p, coordinator.Config{Threads: 1, Settings: algorithms.Settings{XTol: 1e-7}}))
		whole := must(coordinator.Solve(t.Context(), p, coordinator.Config{Threads: 1}))
		var limits []algorithms.Settings
		for k := 1; k < whole.Iterations; k += 5 {
			limits = append(limits, algorithms.Settings{MaxIter: k}, algorithms.Settings{MaxPasses: (whole.Passes - 2) * float64(k) / float64(whole.Iterations)})
		}
		for _, limit := range limits {
			got, wrongBy := must(coordinator.Solve(t.Context(), p, coordinator.Config{Threads: 1, Settings: limit})), 0.0
			for j, entry := range want.X {
				wrongBy = max(wrongBy, math.Abs(got.X[j]-entry))
			}
			const slack = 10
			if got.Status != algorithms.Budget || strings.Contains(got.Message, "equilibrium") || strings.Contains(got.Message, "NaN") || wrongBy > slack*got.EstimatedError {
				t.Errorf("within %d updates or %.3g passes it is wrong by %.2g, and estimates %.2g: %s", limit.MaxIter, limit.MaxPasses, wrongBy, got.EstimatedError, outcome(got))
			}
		}
	})
}

func TestThePapersMethodsTakeKinksAsTheyAre(t *testing.T) {
	// The steps stay clear of the kink, so only smoothing would let them feel it.
	build := func(loss string) problems.Problem {
		game := &problems.Game{File: "g", Text: "x = var('x', start=0.1)\nminimize(x, x ** 2 + " + loss + ")"}
		return must(problems.New(problems.Spec{Name: problems.GameName, Game: game}, nil))
	}
	for _, method := range []string{"polyak-eg-ls", "dec-polyak-seg-ls", "vr-polyak-seg"} {
		config := coordinator.Config{Settings: algorithms.Settings{Method: method, MaxIter: 3}}
		got, want := must(coordinator.Solve(t.Context(), build("abs(x - 9)"), config)), must(coordinator.Solve(t.Context(), build("9 - x"), config))
		if !slices.Equal(got.X, want.X) {
			t.Errorf("%s gives %v, and without the kink %v", method, got.X, want.X)
		}
		config.Settings.MaxIter = 300
		if got = must(coordinator.Solve(t.Context(), build("abs(x - 9)"), config)); got.Smoothing != 0 || !math.IsNaN(got.EstimatedError) {
			t.Errorf("%s estimates %v: %s", method, got.EstimatedError, outcome(got))
		}
	}
}
