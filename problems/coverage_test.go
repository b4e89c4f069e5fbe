package problems_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/problems"
)

var occasions = flag.Int("occasions", 300, "the rows of each simulated table of rivals.game")

func TestTheRivalsIntervalsCoverTheTruth(t *testing.T) {
	const tables, population = 1000, 400_000
	text, err := os.ReadFile("../examples/games/rivals.game")
	if err != nil {
		t.Fatal(err)
	}
	spec, rng := problems.Spec{Name: problems.GameName, Game: &problems.Game{File: "rivals.game", Text: string(text)}}, rand.New(rand.NewPCG(1, 2))
	encoding := schema.Schema{Format: "csv", Layout: schema.Table, Features: 5, Game: true}
	for _, name := range []string{"context_constant", "context_weekend", "context_warmth", "demand_a", "demand_b"} {
		encoding.Columns = append(encoding.Columns, schema.Column{Name: name, Role: schema.Number})
	}
	all := make([]model.Row, population)
	for i := range all {
		weekend, warmth := float64(rng.IntN(7)/5), 18+6*rng.NormFloat64()
		all[i].Values = []float64{1, weekend, warmth, 6 + 2*weekend + 0.1*warmth + rng.NormFloat64(), 9 + 3*weekend - 0.05*warmth + rng.NormFloat64()}
	}
	truth := solveOn(t, spec, stored(t, encoding, all), coordinator.Config{}).X
	covered, drawn := make([]int, len(truth)), make([]model.Row, *occasions)
	for range tables {
		for i := range drawn {
			drawn[i] = all[rng.IntN(population)]
		}
		data := stored(t, encoding, drawn)
		solved := solveOn(t, spec, data, coordinator.Config{StandardErrors: true, Threads: 1})
		for j, x := range solved.X {
			if math.Abs(x-truth[j]) <= 1.96*solved.StandardErrors[j] {
				covered[j]++
			}
		}
		_ = data.Close()
	}
	t.Logf("of %d intervals for each unknown, these cover it: %v", tables, covered)
	for j, count := range covered {
		if count < 930 || count > 970 {
			t.Errorf("unknown %d is covered %d times", j, count)
		}
	}
}
