package algorithms_test

import (
	"flag"
	"maps"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
)

var sweepSize = flag.Int("sweep", 1200, "how many planted problems to solve")

// pose chooses by the seed what the solver is told of the problem.
func (p *planted) pose(seed int) known {
	k := known{op: p, settings: settings{Set: p.set, X0: p.x0, Constraints: p.constraints}, root: p.rootX}
	if seed%4 >= 2 {
		k.op, p.traits = differentiated{p}, append(p.traits, "derivatives")
		if seed%8 >= 4 && !p.is("kink") && !p.is("stiff kinks") && !p.is("saturation") {
			p.traits = append(p.traits, "declared smooth")
		}
	} else if seed%8 == 0 {
		k.op, p.traits = sampled{p}, append(p.traits, "batches")
	}
	return k
}

// The problems have changed units, shifts, far and warm starts, outlying rows, ridges, lassos, redundant constraints, stiff kinks,
// logarithms near a bound and saturation. They run dense, matrix-free and on batches, with and without derivatives.
// Run the whole sweep with: go test ./algorithms -run Planted -v -sweep 10000
// Replay one problem with: go test ./algorithms -run Planted -v -first SEED -sweep 1
func TestAutoFindsPlantedRoots(t *testing.T) {
	outcomes, problems := make([]outcome, *sweepSize), make([]*planted, *sweepSize)
	var polyakRuns atomic.Int64
	for parity, path := range []string{"dense", "matrix-free"} {
		t.Run(path, func(t *testing.T) {
			if path == "matrix-free" {
				algorithms.GoMatrixFree(t)
			}
			inParallel(*sweepSize, func(i int) {
				seed := *firstSeed + i
				if seed&1 != parity {
					return
				}
				p, tookPolyak := plant(seed), false
				k := p.pose(seed)
				k.settings.Observe = func(at algorithms.Progress) { tookPolyak = tookPolyak || at.Alpha > 0 }
				p.traits = append(p.traits, path)
				if problems[i], outcomes[i] = p, k.judge(t, seed); tookPolyak {
					polyakRuns.Add(1)
				}
			})
		})
	}
	logSweep(t, problems, outcomes)
	line, rightShare := tally(outcomes)
	t.Logf("all %d: %s; %d took a Polyak step", *sweepSize, line, polyakRuns.Load())
	if slices.ContainsFunc(outcomes, outcome.isFalse) {
		t.Error("some verdicts are false")
	}
	if rightShare < 0.99 {
		t.Errorf("%.1f%% converged: it must be 99%%", 100*rightShare)
	}
	if int(polyakRuns.Load()) < *sweepSize/100 {
		t.Error("under 1% took a Polyak step")
	}
}

// logSweep shows a replayed problem, or else the first few of each fault and a tally by trait.
func logSweep(t *testing.T, problems []*planted, outcomes []outcome) {
	replay := len(outcomes) == 1
	seen, byTrait := map[string]int{}, map[string][]outcome{}
	for i, o := range outcomes {
		if seen[o.verdict]++; replay || o.verdict != right && seen[o.verdict] <= 5 {
			t.Logf("seed %d, dim %d, %q is %s, %s", o.seed, problems[i].Dim(), problems[i].traits, o.verdict, o.detail)
		}
		for _, trait := range problems[i].traits {
			byTrait[trait] = append(byTrait[trait], o)
		}
	}
	if replay {
		return
	}
	for _, trait := range slices.Sorted(maps.Keys(byTrait)) {
		line, _ := tally(byTrait[trait])
		t.Logf("%-18s %5d: %s", trait, len(byTrait[trait]), line)
	}
}
