package coordinator_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

func TestAWideLassoGivesTheSameBitsOnAClusterAndThroughAResume(t *testing.T) {
	for _, data := range []*shard.Dataset{table(t, 1, 120, 400, 1), table(t, 2, 150, 2500, 0.02)} {
		for _, name := range []string{"least-squares", "logistic"} {
			t.Run(fmt.Sprint(name, data.Rows), func(t *testing.T) {
				p := must(problems.New(problems.Spec{Name: name, Lasso: 1e-3, Intercept: true}, data))
				want := must(coordinator.Solve(t.Context(), p, coordinator.Config{Threads: 1}))
				if want.Status != algorithms.Converged || want.Preconditioner != "working-set" {
					t.Fatalf("%s, by %s", want.Message, want.Preconditioner)
				}
				bed := newTestbed(t, 0)
				bed.serve(data, "", 3, 2)
				got := must(coordinator.Solve(t.Context(), p, bed.config("", 3, algorithms.Settings{})))
				if !slices.Equal(got.X, want.X) || got.Passes != want.Passes {
					t.Errorf("on a cluster it differs, with %g passes for %g", got.Passes, want.Passes)
				}
				config := coordinator.Config{Checkpoint: filepath.Join(t.TempDir(), "checkpoint"), Resume: true}
				for config.Settings.MaxIter = 1; config.Settings.MaxIter <= want.Iterations; config.Settings.MaxIter++ {
					got = must(coordinator.Solve(t.Context(), p, config))
				}
				if !slices.Equal(got.X, want.X) || got.Passes != want.Passes {
					t.Errorf("resumed it differs, with %g passes for %g", got.Passes, want.Passes)
				}
			})
		}
	}
}
