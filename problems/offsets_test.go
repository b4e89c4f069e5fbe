package problems_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

var tight = coordinator.Config{Settings: algorithms.Settings{Tol: 1e-11}}

func tableOf(t *testing.T, rows []shard.Row) *shard.Dataset {
	t.Helper()
	source, err := shard.FromRows(len(rows[0].Values), rows)
	if err != nil {
		t.Fatal(err)
	}
	data, err := shard.Build(t.Context(), source)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = data.Close() })
	return data
}

func TestAnInterceptAloneHasItsClosedForm(t *testing.T) {
	// The larger table draws the rows of its Jacobian.
	for _, n := range []int{40, 70_000} {
		rng, rows, plain := rand.New(rand.NewPCG(1, 2)), make([]shard.Row, n), make([]shard.Row, n)
		var mass, labels, offsets, exposure float64
		for i := range rows {
			r := shard.Row{Label: float64(rng.IntN(3) % 2), Weight: 0.5 + rng.Float64(), Offset: 8 + rng.NormFloat64()}
			mass, labels, offsets, exposure = mass+r.Weight, labels+r.Weight*r.Label, offsets+r.Weight*r.Offset, exposure+r.Weight*math.Exp(r.Offset)
			rows[i], plain[i] = r, shard.Row{Label: r.Label, Weight: r.Weight}
		}
		odds := math.Log(labels / (mass - labels))
		for name, c := range map[string]struct {
			rows []shard.Row
			want []float64
		}{
			"poisson": {rows, []float64{math.Log(labels / exposure)}}, "least-squares": {rows, []float64{(labels - offsets) / mass}},
			"logistic": {plain, []float64{odds}}, "multinomial": {plain, []float64{-odds / 2, odds / 2}},
		} {
			p := pose(t, problems.Spec{Name: name, L2: 1, Lasso: 1, Intercept: true}, tableOf(t, c.rows))
			if x := solve(t, p, tight).X; !floats.EqualApprox(x, c.want, 1e-6) {
				t.Errorf("%s on %d rows: got %v, want %v", name, n, x, c.want)
			}
		}
	}
}

// withOffsets has features far from 0, so that they are centred, and labels of 0 and 1.
func withOffsets(n, features int) []shard.Row {
	rng, rows := rand.New(rand.NewPCG(3, 4)), make([]shard.Row, n)
	for i := range rows {
		r := shard.Row{Values: make([]float64, features), Offset: rng.NormFloat64(), Group: int32(i % 2)}
		for j := range r.Values {
			r.Values[j] = 100 + rng.NormFloat64()
		}
		if r.Values[0]-100+r.Offset+2*rng.NormFloat64() > 0 {
			r.Label = 1
		}
		rows[i] = r
	}
	return rows
}

func TestAMultipleOfAFeatureInTheOffsetComesOffItsWeight(t *testing.T) {
	rows := withOffsets(300, 3)
	moved := slices.Clone(rows)
	for i := range moved {
		moved[i].Offset += 0.02 * rows[i].Values[1]
	}
	for _, spec := range []problems.Spec{
		{Name: "logistic", Intercept: true}, {Name: "least-squares", Intercept: true}, {Name: "poisson", Intercept: true},
		{Name: "group-dro", Intercept: true}, {Name: "auc"}, {Name: "robust-ls", Lambda: 3},
		{Name: "cvar-dro", Intercept: true, Loss: "logistic", Share: 0.8, Nu: 1}, {Name: "cvar-dro", Intercept: true, Loss: "least-squares", Share: 0.5},
	} {
		before, after := solve(t, pose(t, spec, tableOf(t, rows)), tight), solve(t, pose(t, spec, tableOf(t, moved)), tight)
		if after.X[1] += 0.02; !floats.EqualApprox(after.X[:3], before.X[:3], 1e-4) {
			t.Errorf("%+v: got %v, want %v", spec, after.X[:3], before.X[:3])
		}
		for name, value := range before.Metrics {
			if want, ok := value.(float64); ok && math.Abs(after.Metrics[name].(float64)-want) > 1e-4 {
				t.Errorf("%+v: %s is %v, and was %g", spec, name, after.Metrics[name], want)
			}
		}
	}
}

func TestAHugeOffsetCostsLeastSquaresNoDigits(t *testing.T) {
	rows := withOffsets(200, 3)
	plain := slices.Clone(rows)
	for i := range rows {
		rows[i].Offset = math.Round(1e13 * rows[i].Offset)
		rows[i].Label, plain[i].Offset = rows[i].Label+rows[i].Offset, 0
	}
	spec := problems.Spec{Name: "least-squares", Intercept: true}
	if got, want := solve(t, pose(t, spec, tableOf(t, rows)), tight).X, solve(t, pose(t, spec, tableOf(t, plain)), tight).X; !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAWideLassoWithOffsetsMeetsItsConditions(t *testing.T) {
	const features, lasso = 150, 0.05
	rows := withOffsets(50, features)
	x := solve(t, pose(t, problems.Spec{Name: "logistic", Lasso: lasso, Intercept: true}, tableOf(t, rows)), tight).X
	gradient := make([]float64, features)
	for _, r := range rows {
		r.AddTo(gradient, (1/(1+math.Exp(-r.Dot(x)-x[features]-r.Offset))-r.Label)/float64(len(rows)))
	}
	for j, g := range gradient {
		if math.Abs(g) > lasso+1e-6 || x[j] != 0 && math.Abs(g+math.Copysign(lasso, x[j])) > 1e-6 {
			t.Errorf("w[%d] = %g, with the gradient %g", j, x[j], g)
		}
	}
}

func TestOnlyTheFeaturesMakeClassesSeparable(t *testing.T) {
	spec, rows := problems.Spec{Name: "logistic", Intercept: true}, withOffsets(100, 2)
	for i := range rows {
		rows[i].Offset = 6*rows[i].Label - 3
	}
	if result := solve(t, pose(t, spec, tableOf(t, rows)), tight); result.Metrics["accuracy"] != 1.0 {
		t.Errorf("the offsets give the classes away, and the metrics are %v", result.Metrics)
	}
	encoding, few := sample.Table(8, 10, 20, 1)
	for i := range few {
		encoding.OffsetName, few[i].Offset = "offset", -3*few[i].Label
	}
	result, err := coordinator.Solve(t.Context(), build(t, spec, encoding, few), coordinator.Config{})
	if err != nil || result.Status != algorithms.Stalled || len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0], "separable") {
		t.Errorf("%v, %v", result, err)
	}
}

// From a start where the loss is flat, one step can carry a weight to where its rows underflow.
func TestARareFeatureWithNoCountsHasNoSolutionWhateverTheOffsets(t *testing.T) {
	for seed := range uint64(60) {
		rng, rows := rand.New(rand.NewPCG(seed, 1)), make([]shard.Row, 60)
		for i := range rows {
			offset := 4 * rng.NormFloat64()
			rows[i] = shard.Row{Values: []float64{0}, Offset: offset - 20, Label: math.Floor(2 * rng.Float64() * math.Exp(offset))}
			if i < 3 {
				rows[i].Values[0], rows[i].Label = 1, 0
			}
		}
		result, err := coordinator.Solve(t.Context(), pose(t, problems.Spec{Name: "poisson", Intercept: true}, tableOf(t, rows)), coordinator.Config{})
		if err != nil || result.Status != algorithms.Stalled {
			t.Errorf("seed %d: %s at %v: %v", seed, result.Status, result.X, err)
		}
	}
}

// Only the difference of the two columns marks the rows with no counts. Their slopes soon sink below the others' rounding.
func TestACombinationWithNoCountsHasNoSolution(t *testing.T) {
	for seed := range uint64(40) {
		rng, rows := rand.New(rand.NewPCG(seed, 2)), make([]shard.Row, 600)
		for i := range rows {
			v, offset := rng.NormFloat64(), 5*rng.NormFloat64()
			rows[i] = shard.Row{Values: []float64{v, v}, Offset: offset + 30, Label: math.Floor(2 * rng.Float64() * math.Exp(offset))}
			if i < 3 {
				rows[i].Values[0], rows[i].Label = v+1, 0
			}
		}
		result, err := coordinator.Solve(t.Context(), pose(t, problems.Spec{Name: "poisson", Intercept: true}, tableOf(t, rows)), coordinator.Config{})
		if err != nil || result.Status != algorithms.Stalled {
			t.Errorf("seed %d: %s at %v: %v", seed, result.Status, result.X, err)
		}
	}
}
