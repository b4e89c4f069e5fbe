package coordinator_test

import (
	"cmp"
	"math/rand/v2"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

func TestASortedTableGivesItsJacobianFromFewShardsOnlyIfThoseAreTypical(t *testing.T) {
	if os.Getenv("POLYAK_TEST_FULL") == "" {
		t.Skip("writes 2,048 files: set POLYAK_TEST_FULL=1")
	}
	const n, shards = 1 << 20, 1024
	root := []float64{2, -3, 0.5}
	rng, rows := rand.New(rand.NewPCG(1, 2)), make([]shard.Row, n)
	for i := range rows {
		rows[i].Values = []float64{(float64(i) - n/2) / n, rng.NormFloat64(), 0}
	}
	for name, c := range map[string]struct {
		third     func(i int) float64
		clustered bool
	}{
		"a trend":                     {func(int) float64 { return rng.NormFloat64() }, true},
		"a category between two runs": {func(i int) float64 { return float64(1 - min(i/(n/shards)%16/4, 1)) }, false},
	} {
		for i := range rows {
			rows[i].Values[2] = c.third(i)
			rows[i].Label = floats.Dot(rows[i].Values, root)
		}
		source, err := shard.FromRows(len(root), rows)
		dir := t.TempDir()
		if err == nil {
			_, err = shard.Write(t.Context(), source, dir, shards)
		}
		data, openErr := shard.Open(dir)
		if err = cmp.Or(err, openErr); err != nil {
			t.Fatal(err)
		}
		problem, err := problems.New(problems.Spec{Name: "least-squares"}, data)
		if err != nil {
			t.Fatal(err)
		}
		clustered := 0 // rounds, of which the first is the check
		observe := func(r coordinator.Round) {
			if r.Batch.Clustered {
				clustered++
			}
		}
		result, err := coordinator.Solve(t.Context(), problem, coordinator.Config{ObserveRound: observe})
		if err != nil || result.Status != algorithms.Converged || !floats.EqualApprox(result.X, root, 1e-5) {
			t.Fatalf("%s: %+v, %v", name, result, err)
		}
		if clustered == 0 || (clustered > 1) != c.clustered {
			t.Errorf("%s: %d rounds were clustered", name, clustered)
		}
		if err := data.Close(); err != nil {
			t.Error(err)
		}
	}
}
