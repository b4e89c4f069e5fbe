package problems_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/problems"
)

// Murphy, Sherali and Soyster's market.
var fiveFirms = []float64{5000, 1.1, 10, 5, 1.2, 8, 5, 1.1, 6, 5, 1, 4, 5, 0.9, 2, 5, 0.8}

func TestCournotGivesThePublishedEquilibrium(t *testing.T) {
	got := solve(t, market(t, problems.Spec{}, fiveFirms), coordinator.Config{}).X
	if want := []float64{36.932511, 41.818141, 43.706578, 42.659240, 39.178952}; floats.Distance(got, want, math.Inf(1)) > 1e-5 {
		t.Errorf("%v, want %v", got, want)
	}
}

func TestCournotWithExitAndCapacity(t *testing.T) {
	p := market(t, problems.Spec{Upper: []float64{45}}, append(fiveFirms[:len(fiveFirms):len(fiveFirms)], 90, 5, 1.3, 0.1, 50, 1))
	q := solve(t, p, coordinator.Config{}).X
	f := operator(t, p, q)
	if q[5] != 0 || f[5] <= 0 || q[6] != 45 || f[6] >= 0 || floats.Norm(f[:5], 2) > 1e-6 {
		t.Errorf("q = %v, with marginal losses %v", q, f)
	}
}

func TestMatrixGameAgreesWithTheSimplexMethod(t *testing.T) {
	const r, c = 20, 30
	for seed := range uint64(5) {
		m := mat.NewDense(r, c, point(rand.New(rand.NewPCG(seed, 4)), r*c))
		// With positive payoffs, 1/value is the greatest Σy with My ≤ 1 and y ≥ 0.
		constraints, costs, ones := mat.NewDense(r, c+r, nil), make([]float64, c+r), make([]float64, r)
		constraints.Copy(m)
		floats.AddConst(-1, costs[:c])
		for i := range r {
			constraints.Set(i, c+i, 1)
			ones[i] = 1
		}
		best, _, err := lp.Simplex(costs, constraints, ones, 1e-12, nil)
		if err != nil {
			t.Fatal(err)
		}
		metrics := solve(t, matrixGame(t, m), coordinator.Config{}).Metrics
		if value, gap := metrics["value"].(float64), metrics["gap"].(float64); math.Abs(value+1/best) > 1e-6 || gap > 1e-6 {
			t.Errorf("value %g and gap %g, and the LP gives %g", value, gap, -1/best)
		}
	}
}

func TestGroupDROLowersTheWorstGroupsLoss(t *testing.T) {
	encoding, rows := sample.Table(5, 300, 6, 1)
	worst := func(name string) float64 {
		p := build(t, problems.Spec{Name: name, L2: 1e-4, Intercept: true}, encoding, rows)
		return solve(t, p, coordinator.Config{}).Metrics["worst_group_loss"].(float64)
	}
	if robust, plain := worst("group-dro"), worst("logistic"); robust >= plain {
		t.Errorf("%g, and logistic has %g", robust, plain)
	}
}

// With no penalty, the fitted values do not depend on the units or the origin of a column.
func TestAutoIsBlindToUnitsOffsetsAndRedundantColumns(t *testing.T) {
	const d = 9
	for _, name := range []string{"logistic", "least-squares", "auc"} {
		spec := problems.Spec{Name: name, Intercept: name != "auc"}
		encoding, rows := sample.Table(6, 400, d, 1)
		plain := solve(t, build(t, spec, encoding, rows), coordinator.Config{Settings: algorithms.Settings{Tol: 1e-10}})
		_, awkward := sample.Table(6, 400, d, 1)
		for i := range awkward {
			v := awkward[i].Values
			v[4] += 1e4
			floats.Mul(v, floats.LogSpan(make([]float64, d), 1e-6, 1e6))
			awkward[i].Values = append(v, 0, 7, v[2])
		}
		encoding.Features += 3
		result := solve(t, build(t, spec, encoding, awkward), coordinator.Config{Settings: algorithms.Settings{MaxPasses: 150}})
		for i := range rows {
			got, want := margin(awkward[i], result.X)-margin(awkward[0], result.X), margin(rows[i], plain.X)-margin(rows[0], plain.X)
			if math.Abs(got-want) > 1e-3 {
				t.Fatalf("%s, row %d: the margin is %g, want %g", name, i, got, want)
			}
		}
	}
}

func TestTimestampsAndLabelsFarFromZeroAreFitted(t *testing.T) {
	encoding, rows := sample.Table(9, 600, 2, 1)
	for i := range rows {
		rows[i].Values[0], rows[i].Label = 1.7e9+float64(i), 1e9+float64(i)+3*rows[i].Values[1]
	}
	result := solve(t, build(t, problems.Spec{Name: "least-squares", Intercept: true}, encoding, rows), coordinator.Config{})
	if !floats.EqualApprox(result.X[:2], []float64{1, 3}, 1e-4) || result.Metrics["rmse"].(float64) > 1e-3 {
		t.Errorf("x = %v, with %v", result.X, result.Metrics)
	}
}

func TestEachPreconditionerIsChosenBySizeAndReachesTheRoot(t *testing.T) {
	for want, c := range map[string]struct {
		n, d    int
		density float64
	}{"jacobian": {200, 10, 1}, "batch-jacobian": {9000, 300, 1}, "diagonal": {1000, 5000, 0.01}} {
		encoding, rows := sample.Table(7, c.n, c.d, c.density)
		p := build(t, problems.Spec{Name: "logistic", L2: 1e-4, Intercept: true}, encoding, rows)
		result := solve(t, p, coordinator.Config{Settings: algorithms.Settings{MaxPasses: 150}})
		left := floats.Norm(operator(t, p, result.X), 2) / floats.Norm(operator(t, p, make([]float64, p.Dim())), 2)
		if result.Preconditioner != want || left > 1e-6 {
			t.Errorf("%s at %g, want %s", result.Preconditioner, left, want)
		}
	}
}

func TestSeparableDataWithoutAPenaltyGetsAWarning(t *testing.T) {
	encoding, rows := sample.Table(8, 10, 20, 1)
	result, err := coordinator.Solve(t.Context(), build(t, problems.Spec{Name: "logistic"}, encoding, rows), coordinator.Config{})
	if err != nil || len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0], "separable") {
		t.Errorf("%v, %v", result, err)
	}
}
