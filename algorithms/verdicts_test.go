package algorithms_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

var (
	familySize = flag.Int("kinds", 20, "how many problems of each family to solve")
	firstSeed  = flag.Int("first", 0, "the seed of the first problem")
)

// defaultXTol is the error that "converged" promises.
const defaultXTol = 1e-4

// The verdicts on a run.
const (
	right  = "right"
	wrong  = "WRONG"  // converged, but not to a solution
	denied = "DENIED" // told "no solution", though there is one
	short  = "short"  // stopped, and claimed nothing false
	broken = "BROKEN" // Solve returned an error, or warned of a problem that is monotone
)

// known is a problem and its answer.
type known struct {
	op       algorithms.Operator
	settings settings
	root     []float64                               // nil if there is no solution, or a set of them
	toSet    func(x []float64, unit float64) float64 // the error, where there is a set of them
}

// miss is the error of x in the measure that "converged" promises.
func (k known) miss(x []float64) (worst float64) {
	unit := min(1, max(floats.Norm(x, math.Inf(1)), floats.Norm(k.settings.X0, math.Inf(1)), 1e-300))
	if k.toSet != nil {
		return k.toSet(x, unit)
	}
	for j := range x {
		worst = max(worst, math.Abs(x[j]-k.root[j])/max(math.Abs(k.root[j]), unit))
	}
	return worst
}

type outcome struct {
	seed            int
	verdict, detail string
	passes          float64
}

func (o outcome) isFalse() bool { return o.verdict != right && o.verdict != short }

// judge solves the problem. Any goroutine may call it.
func (k known) judge(t *testing.T, seed int) outcome {
	result, err := algorithms.Solve(t.Context(), k.op, k.settings)
	if err != nil {
		return outcome{seed: seed, verdict: broken, detail: err.Error()}
	}
	o := outcome{seed, short, fmt.Sprintf("after %g passes: %s", result.Passes, result.Message), result.Passes}
	solvable, miss := k.root != nil || k.toSet != nil, math.Inf(1)
	if solvable {
		miss = k.miss(result.X)
		o.detail = fmt.Sprintf("%.2g away %s", miss, o.detail)
	}
	switch converged, refused := result.Status == algorithms.Converged, strings.Contains(result.Message, "no solution"); {
	case converged && !(miss <= defaultXTol):
		o.verdict = wrong
	case refused && solvable:
		o.verdict = denied
	case result.Warnings != nil:
		o.verdict, o.detail = broken, fmt.Sprint(o.detail, " ", result.Warnings)
	case converged || refused:
		o.verdict = right
	}
	return o
}

// inParallel calls do(0) to do(n−1), on every core.
func inParallel(n int, do func(i int)) {
	var next atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				do(i)
			}
		})
	}
	workers.Wait()
}

// tally counts each verdict, and names the first seeds of those that are not right.
func tally(outcomes []outcome) (line string, rightShare float64) {
	seeds, passes := map[string][]int{}, 0.0
	for _, o := range outcomes {
		seeds[o.verdict], passes = append(seeds[o.verdict], o.seed), passes+o.passes
	}
	line = fmt.Sprint(len(seeds[right]), " ", right)
	for _, verdict := range []string{wrong, denied, broken, short} {
		if s := seeds[verdict]; s != nil {
			line += fmt.Sprintf("; %d %s %v", len(s), verdict, s[:min(len(s), 4)])
		}
	}
	n := float64(len(outcomes))
	return fmt.Sprintf("%s; mean passes %.0f", line, passes/n), float64(len(seeds[right])) / n
}

type family struct {
	name       string
	draw       func(*rand.Rand) known
	matrixFree bool
	mayStop    bool // float64 may not resolve the answer, so to stop short is no fault
}

// play fails on any false verdict, and if less than that share is right.
func (f family) play(t *testing.T, seeds int, share float64) {
	if f.matrixFree {
		algorithms.GoMatrixFree(t)
	}
	outcomes := make([]outcome, seeds)
	inParallel(seeds, func(i int) { outcomes[i] = f.draw(seeded(*firstSeed+i)).judge(t, *firstSeed+i) })
	line, rightShare := tally(outcomes)
	t.Logf("%s: %s", f.name, line)
	if !slices.ContainsFunc(outcomes, outcome.isFalse) && (f.mayStop || rightShare >= share) {
		return
	}
	t.Fail()
	shown := map[string]bool{right: true}
	for _, o := range outcomes {
		if !shown[o.verdict] {
			shown[o.verdict] = true
			t.Logf("seed %d is %s, %s", o.seed, o.verdict, o.detail)
		}
	}
}

var usersFamilies = []family{
	{name: "penalty", draw: differenced(stiffPenalty)},
	{name: "penalty-products", draw: stiffPenalty},
	{name: "mixed-stiffness", draw: differenced(mixedPenalty)},
	{name: "squared-hinge", draw: differenced(squaredHinge)},
	{name: "huber", draw: huberRegression},
	{name: "clipped-controls", draw: clippedControls},
	{name: "solved-at-the-start", draw: solvedAtTheStart},
	{name: "dead-zone", draw: deadZone},
	{name: "entropy", draw: entropicTransport},
	{name: "entropy-orthant", draw: gibbs(onOrthant)},
	{name: "entropy-simplex", draw: gibbs(onSimplex)},
	{name: "entropy-plans", draw: gibbs(onPlans), mayStop: true},
	{name: "entropy-rows", draw: gibbs(onRows), mayStop: true},
	{name: "entropy-orthant-differenced", draw: differenced(gibbs(onOrthant)), mayStop: true},
	{name: "entropy-simplex-differenced", draw: differenced(gibbs(onSimplex)), mayStop: true},
	{name: "entropy-plans-differenced", draw: differenced(gibbs(onPlans)), mayStop: true},
	{name: "logit", draw: logitEquilibrium},
	{name: "reciprocal", draw: nearABound(func(v float64) float64 { return -1 / v }, 1e-12)},
	{name: "square-root", draw: nearABound(math.Sqrt, 0)},
	{name: "decimals", draw: decimalTransport},
	{name: "dates", draw: polynomialInDates, mayStop: true},
	{name: "dates-differenced", draw: differenced(polynomialInDates), mayStop: true},
	{name: "warm-lasso", draw: differenced(warmLasso)},
	{name: "warm-lasso-minimizer", draw: warmLasso},
	{name: "constrained-ridge", draw: differenced(constrainedRidge), matrixFree: true},
	{name: "constrained-ridge-products", draw: constrainedRidge, matrixFree: true},
}

// Replay one problem with: go test ./algorithms -run Verdicts/huber -v -first SEED -kinds 1
func TestVerdictsOnUsersOperators(t *testing.T) {
	for _, f := range usersFamilies {
		t.Run(f.name, func(t *testing.T) { f.play(t, *familySize, 0.95) })
	}
}

func TestVerdictsOnALongTrend(t *testing.T) {
	family{name: "trend", draw: trendFilter}.play(t, min(*familySize, 2), 1)
}
