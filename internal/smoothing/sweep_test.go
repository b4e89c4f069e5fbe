package smoothing_test

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

var (
	sweep     = flag.Int("sweep", 200, "how many planted games to solve")
	firstSeed = flag.Int("first", 0, "the seed of the first")
)

// xTol is the error that "converged" promises.
const xTol = 1e-4

func (p planted) problem(t *testing.T) (problems.Problem, error) {
	spec := problems.Spec{Name: problems.GameName, Game: &problems.Game{File: "planted.game", Text: p.text}}
	if p.rows == nil {
		return problems.New(spec, nil)
	}
	features := len(p.rows[0]) - 1
	source, err := shard.FromRows(features, listOf(len(p.rows), func(i int) shard.Row { return shard.Row{Values: p.rows[i][:features], Label: p.rows[i][features]} }))
	if err != nil {
		return nil, err
	}
	data, err := shard.Build(t.Context(), source)
	if err != nil {
		return nil, err
	}
	return problems.New(spec, data)
}

// miss is the error of x in the measure that "converged" promises.
func (p planted) miss(x []float64) (worst float64) {
	solution := p.solution
	if p.nearest != nil {
		solution = p.nearest(x)
	}
	for j := range x {
		unit := 1.0
		if p.units != nil {
			unit = p.units[j]
		}
		worst = max(worst, math.Abs(x[j]-solution[j])/max(math.Abs(solution[j]), unit))
	}
	return worst
}

type outcome struct {
	verdict, detail string
	passes          float64
}

func (p planted) judge(t *testing.T) outcome {
	problem, err := p.problem(t)
	if err != nil {
		return outcome{verdict: "BROKEN", detail: err.Error()}
	}
	result, err := coordinator.Solve(t.Context(), problem, coordinator.Config{Threads: 1})
	if err != nil {
		return outcome{verdict: "BROKEN", detail: err.Error()}
	}
	miss := p.miss(result.X)
	o := outcome{"short", fmt.Sprintf("%v: %.2g away after %.0f passes: %s", p.tags, miss, result.Passes, result.Message), result.Passes}
	switch converged := result.Status == algorithms.Converged; {
	case converged && !(miss <= xTol):
		o.verdict = "WRONG"
	case converged:
		o.verdict = "right"
	case strings.Contains(result.Message, "no solution:"), strings.Contains(result.Message, "is no solution"), strings.Contains(result.Message, "no equilibrium"):
		o.verdict = "DENIED"
	}
	return o
}

// The games are regressions, fits under a requirement, rival fits, markets, assignments, norms and medians.
// Run the long sweep with: go test ./internal/smoothing -run PlantedGames -v -sweep 2000
func TestPlantedGames(t *testing.T) {
	games, outcomes := listOf(*sweep, func(k int) planted { return plant(*firstSeed + k) }), make([]outcome, *sweep)
	var solving errgroup.Group
	solving.SetLimit(2)
	for k := range games {
		solving.Go(func() error {
			outcomes[k] = games[k].judge(t)
			return nil
		})
	}
	_ = solving.Wait() // none fails
	count, right, passes := map[string]int{}, map[string]int{}, map[string]float64{}
	for k, o := range outcomes {
		for _, tag := range games[k].tags {
			if count[tag], passes[tag] = count[tag]+1, passes[tag]+o.passes; o.verdict == "right" {
				right[tag]++
			}
		}
		if o.verdict == "short" {
			t.Logf("seed %d is short %s", *firstSeed+k, o.detail)
		} else if o.verdict != "right" {
			t.Errorf("seed %d is %s %s", *firstSeed+k, o.verdict, o.detail)
		}
	}
	for _, tag := range slices.Sorted(maps.Keys(count)) {
		t.Logf("%-22s %d of %d right; mean passes %.0f", tag, right[tag], count[tag], passes[tag]/float64(count[tag]))
	}
	if float64(right["all"]) < 0.98*float64(*sweep) {
		t.Errorf("%d of %d converged, want 98%%", right["all"], *sweep)
	}
}

// It has too many buyers for a dense Jacobian, so its last stages need the forest of ties.
func TestAWideMarket(t *testing.T) {
	if o := marketOf(&drawer{Rand: rand.New(rand.NewPCG(1, 1))}, 520, 6000, 0.02).judge(t); o.verdict != "right" || o.passes > 300 {
		t.Errorf("it is %s, %s", o.verdict, o.detail)
	}
}
