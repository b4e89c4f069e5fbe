package problems_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

func build(t *testing.T, spec problems.Spec, encoding schema.Schema, rows []model.Row) problems.Problem {
	t.Helper()
	data, err := shard.Build(t.Context(), sample.Rows(encoding, rows))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = data.Close() })
	p, err := problems.New(spec, data)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// formula is a problem beside its definition: the mean payoff of whoever owns unknown j, to be minimised.
type formula struct {
	problems.Problem
	cost func(x []float64, j int) float64
}

func square(v float64) float64 { return v * v }

func margin(row model.Row, w []float64) float64 {
	s := row.Offset
	for e, v := range row.Values {
		if row.Sparse {
			e = int(row.Index[e])
		}
		s += v * w[e]
	}
	return s
}

func tableFormulas(t *testing.T, density float64, offsets bool) map[string]formula {
	const n, d, l2, lambda = 30, 12, 0.3, 4
	encoding, rows := sample.Table(1, n, d, density)
	for i := 0; i < n && offsets; i++ {
		encoding.OffsetName, rows[i].Offset = "offset", 2*math.Sin(float64(i))
	}
	p := float64(encoding.Classes[1].Count) / n
	logistic := func(r model.Row, s float64) float64 { return math.Log(1 + math.Exp(-r.Label*s)) }
	saddle := func(spec problems.Spec, firstMaximised int, term func(i int, s float64, e []float64) float64) formula {
		return formula{build(t, spec, encoding, rows), func(x []float64, j int) float64 {
			total := spec.L2 / 2 * floats.Dot(x[:d], x[:d])
			for i, row := range rows {
				total += term(i, margin(row, x), x[d:]) / n
			}
			if j >= firstMaximised {
				return -total
			}
			return total
		}}
	}
	worst := func(loss, eta float64) float64 {
		r := min(max(1+(loss-eta)/2, 0), 1/0.6)
		return eta + r*(loss-eta) - square(r-1)
	}
	cvar := func(loss string) problems.Spec {
		return problems.Spec{Name: "cvar-dro", L2: l2, Intercept: true, Loss: loss, Share: 0.6, Nu: 2}
	}
	counts, countRows := encoding, slices.Clone(rows)
	counts.Classes = []schema.Class{{Value: 0, Count: n / 3}, {Value: 1, Count: n / 3}, {Value: 2, Count: n / 3}}
	for i := range countRows {
		countRows[i].Label = float64(i % 3)
	}
	onCounts := func(name string, term func(row model.Row, x []float64) float64) formula {
		return formula{build(t, problems.Spec{Name: name, L2: l2, Intercept: true}, counts, countRows), func(x []float64, _ int) (total float64) {
			for class := range slices.Chunk(x, d+1) {
				total += l2 / 2 * floats.Dot(class[:d], class[:d])
			}
			for _, row := range countRows {
				total += term(row, x) / n
			}
			return total
		}}
	}
	all := map[string]formula{
		"cvar-dro": saddle(cvar("logistic"), d+2, func(i int, s float64, e []float64) float64 { return worst(logistic(rows[i], s+e[0]), e[1]) }),
		"cvar-dro on squares": saddle(cvar("least-squares"), d+2, func(i int, s float64, e []float64) float64 {
			return worst(square(s+e[0]-rows[i].Label)/2, e[1])
		}),
		"poisson": onCounts("poisson", func(row model.Row, x []float64) float64 {
			return math.Exp(margin(row, x)+x[d]) - row.Label*(margin(row, x)+x[d])
		}),
		"logistic":                   saddle(problems.Spec{Name: "logistic", L2: l2, Intercept: true}, d+1, func(i int, s float64, e []float64) float64 { return logistic(rows[i], s+e[0]) }),
		"logistic without intercept": saddle(problems.Spec{Name: "logistic", L2: l2}, d, func(i int, s float64, _ []float64) float64 { return logistic(rows[i], s) }),
		"least-squares": saddle(problems.Spec{Name: "least-squares", L2: l2, Intercept: true}, d+1, func(i int, s float64, e []float64) float64 {
			return square(s+e[0]-rows[i].Label) / 2
		}),
		"auc": saddle(problems.Spec{Name: "auc", L2: l2}, d+2, func(i int, s float64, e []float64) float64 {
			if rows[i].Label == 1 {
				return (1-p)*square(s-e[0]) - 2*(1+e[2])*s*(1-p) - p*(1-p)*e[2]*e[2]
			}
			return p*square(s-e[1]) + 2*(1+e[2])*s*p - p*(1-p)*e[2]*e[2]
		}),
		"robust-ls": saddle(problems.Spec{Name: "robust-ls", Lambda: lambda}, d, func(i int, s float64, z []float64) float64 {
			return n * (square(s-z[i]) - lambda*square(z[i]-rows[i].Label))
		}),
		"group-dro": saddle(problems.Spec{Name: "group-dro", L2: l2, Intercept: true}, d+1, func(i int, s float64, e []float64) float64 {
			return 3 * e[1+i%3] * logistic(rows[i], s+e[0])
		}),
		"group-dro without intercept": saddle(problems.Spec{Name: "group-dro", L2: l2}, d, func(i int, s float64, q []float64) float64 {
			return 3 * q[i%3] * logistic(rows[i], s)
		}),
	}
	if !offsets {
		all["multinomial"] = onCounts("multinomial", func(row model.Row, x []float64) float64 {
			var scores []float64
			for class := range slices.Chunk(x, d+1) {
				scores = append(scores, margin(row, class)+class[d])
			}
			return floats.LogSumExp(scores) - scores[int(row.Label)] + square(x[d]+x[2*d+1]+x[3*d+2])/6
		})
	}
	return all
}

func market(t *testing.T, spec problems.Spec, scenarios ...[]float64) problems.Problem {
	names := []string{"demand", "elasticity"}
	for j := 1; len(names) < len(scenarios[0]); j++ {
		names = append(names, fmt.Sprint("cost_", j), fmt.Sprint("scale_", j), fmt.Sprint("beta_", j))
	}
	encoding := schema.Schema{Layout: schema.Scenarios, Features: len(names)}
	for _, name := range names {
		encoding.Columns = append(encoding.Columns, schema.Column{Name: name, Role: schema.Number})
	}
	var rows []model.Row
	for _, s := range scenarios {
		rows = append(rows, model.Row{Values: s})
	}
	spec.Name = "cournot"
	return build(t, spec, encoding, rows)
}

func matrixGame(t *testing.T, m *mat.Dense) problems.Problem {
	r, c := m.Dims()
	return build(t, problems.Spec{Name: "matrix-game"}, schema.Schema{Layout: schema.Matrix, Features: r * c, Shape: []int{r, c}}, []model.Row{{Values: m.RawMatrix().Data}})
}

func formulas(t *testing.T) map[string]formula {
	all := tableFormulas(t, 1, false)
	for name, f := range tableFormulas(t, 1, true) {
		all[name+" with offsets"] = f
	}
	for name, f := range tableFormulas(t, 0.12, false) {
		all["sparse "+name] = f
	}
	scenarios := [][]float64{{50, 1.1, 1, 5, 1.2, 2, 4, 0.8}, {70, 1.4, 2, 3, 0.9, 1, 6, 1.1}}
	all["cournot"] = formula{market(t, problems.Spec{}, scenarios...), func(q []float64, j int) (loss float64) {
		for _, s := range scenarios {
			cost, scale, beta := s[2+3*j], s[3+3*j], s[4+3*j]
			loss += cost*q[j] + beta/(1+beta)*math.Pow(scale, -1/beta)*math.Pow(q[j], (1+beta)/beta) - q[j]*math.Pow(s[0]/floats.Sum(q), 1/s[1])
		}
		return loss / 2
	}}
	payoffs := mat.NewDense(2, 3, []float64{1, -2, 3, 0.5, 4, -1})
	all["matrix-game"] = formula{matrixGame(t, payoffs), func(x []float64, j int) float64 {
		return math.Copysign(1, float64(j)-1.5) * mat.Inner(mat.NewVecDense(2, x[:2]), payoffs, mat.NewVecDense(3, x[2:]))
	}}
	components := []model.Row{{Values: []float64{2, 3, -3, 1, 1, 0}}, {Values: []float64{0, 1, -1, 3, 1, -4}}}
	affine := build(t, problems.Spec{Name: "affine"}, schema.Schema{Layout: schema.Affine, Features: 6, Shape: []int{2, 2}}, components)
	all["affine"] = formula{affine, func(x []float64, j int) float64 {
		return float64(1-2*j) * (x[0]*x[0]/2 + 2*x[0]*x[1] - x[1]*x[1] + x[0] + 2*x[1])
	}}
	return all
}

// point is positive, and so in the domain of every problem.
func point(rng *rand.Rand, dim int) []float64 {
	x := make([]float64, dim)
	for j := range x {
		x[j] = 0.2 + rng.Float64()
	}
	return x
}

func operator(t *testing.T, p problems.Problem, x []float64) []float64 {
	rows, sum := make([]int, p.Len()), make([]float64, p.Dim())
	for i := range rows {
		rows[i] = i
	}
	if err := p.Add(sum, x, rows); err != nil {
		t.Fatal(err)
	}
	return floats.ScaleTo(sum, 1/float64(p.Len()), sum)
}

func TestEachOperatorIsTheSignedGradientOfItsFormula(t *testing.T) {
	for name, f := range formulas(t) {
		x := point(rand.New(rand.NewPCG(1, 1)), f.Dim())
		for j, got := range operator(t, f, x) {
			want := fd.Derivative(func(v float64) float64 {
				moved := slices.Clone(x)
				moved[j] = v
				return f.cost(moved, j)
			}, x[j], &fd.Settings{Formula: fd.Central})
			if math.Abs(got-want) > 1e-6*(1+math.Abs(want)) {
				t.Errorf("%s: F[%d] = %g, and the formula gives %g", name, j, got, want)
			}
		}
	}
}

func TestEveryBuiltInPassesTheCheck(t *testing.T) {
	all, tried := formulas(t), map[string]bool{}
	encoding, rows := sample.Table(2, 3000, 2500, 0.004)
	for _, name := range []string{"logistic", "auc"} {
		all["wide "+name] = formula{Problem: build(t, problems.Spec{Name: name, L2: 0.1, Intercept: name != "auc"}, encoding, rows)}
	}
	for name, f := range all {
		tried[name] = true
		for _, x := range [][]float64{nil, point(rand.New(rand.NewPCG(2, 2)), f.Dim())} {
			if err := problems.Check(f.Problem, x); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
	for _, name := range problems.Names() {
		if !tried[name] {
			t.Errorf("%s has no formula here", name)
		}
	}
}

func solve(t *testing.T, p problems.Problem, config coordinator.Config) *coordinator.Result {
	t.Helper()
	result, err := coordinator.Solve(t.Context(), p, config)
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != "converged" || result.Warnings != nil {
		t.Fatalf("%s after %g passes: %s %v", result.Status, result.Passes, result.Message, result.Warnings)
	}
	return result
}
