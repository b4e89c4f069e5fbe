package problems_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/problems"
)

var lassos = flag.Int("lassos", 90, "how many wide lassos to plant")

// plantedLasso is a table whose columns were bent until its optimality conditions hold at the given weights.
type plantedLasso struct {
	spec    problems.Spec
	columns [][]float64
	labels  []float64
	weights []float64
	twins   int     // the last columns equal that many of the first, and share their weights
	unit    float64 // of a prediction
	about   string
}

func plantLasso(seed uint64) plantedLasso {
	rng := rand.New(rand.NewPCG(seed, 24))
	pick := func(values ...float64) float64 { return values[rng.IntN(len(values))] }
	normals := func(n int, size float64) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = size * rng.NormFloat64()
		}
		return v
	}
	name, n := []string{"least-squares", "logistic", "poisson"}[seed%3], 8+rng.IntN(50)
	p := plantedLasso{spec: problems.Spec{Name: name, Intercept: name == "poisson" || name != "logistic" && rng.IntN(4) > 0, L2: pick(0, 1e-4)}, unit: 1}
	cols, nonzeros := n+rng.IntN(400), int(pick(0, 0.1, 0.5, 0.9, 1)*float64(n-2))
	decades, correlation, offset, noise := pick(0, 0, 1, 3), pick(0, 0.6, 0.95), pick(0, 0, 10), pick(1e-6, 1e-3, 0.1, 1)
	if name == "logistic" {
		nonzeros, offset = max(nonzeros, 1), 0
	}
	if name != "least-squares" {
		p.spec.L2 *= noise // a ridge that outweighs the pulls would take huge margins
	}
	p.twins, p.weights = min(int(pick(0, 0, 3)), nonzeros), make([]float64, cols)

	// The rows' pulls are minus the slopes of their losses. A logistic one follows from the margin, so the margins come first.
	pulls, margins := normals(n, noise), make([]float64, n)
	if p.spec.Intercept {
		floats.AddConst(-stat.Mean(pulls, nil), pulls)
	}
	if name == "logistic" {
		for i := range margins {
			side := float64(2*(i%2) - 1)
			margins[i] = side * (0.1 + rng.Float64() - math.Log(noise)/2)
			pulls[i], p.labels = side/(1+math.Exp(side*margins[i])), append(p.labels, side)
		}
	}
	pull, units := floats.Norm(pulls, 2)/math.Sqrt(float64(n)), make([]float64, cols)
	for j := range units {
		if units[j] = math.Pow(10, decades*rng.Float64()); j < nonzeros {
			p.weights[j] = pick(-1, 1) * (0.1 + rng.Float64()) / units[j] / math.Sqrt(float64(nonzeros))
		}
	}
	if name == "poisson" {
		floats.Scale(0.2, p.weights) // or the rounding of huge counts would swamp the pulls
	}
	p.spec.Lasso = pull * pick(0.03, 0.3, 1)
	if name == "logistic" { // w·F = 0 leaves the penalty no choice
		squares := floats.Dot(p.weights, p.weights) - floats.Dot(p.weights[:p.twins], p.weights[:p.twins])/2
		p.spec.Lasso = (floats.Dot(margins, pulls)/float64(n) - p.spec.L2*squares) / floats.Norm(p.weights, 1)
	}

	shared := normals(n, 1)
	for j, w := range p.weights {
		floats.AddScaledTo(shared, normals(n, math.Sqrt(1-correlation*correlation)), correlation, shared)
		column, slope := floats.ScaleTo(make([]float64, n), units[j], shared), p.spec.Lasso*0.999*(2*rng.Float64()-1)
		if w != 0 {
			slope = math.Copysign(p.spec.Lasso, w) + p.spec.L2*w
		}
		if j < p.twins {
			slope -= p.spec.L2 * w / 2
		}
		floats.AddConst(offset*units[j], column)
		floats.AddScaled(column, (slope*float64(n)-floats.Dot(column, pulls))/floats.Dot(pulls, pulls), pulls)
		p.columns = append(p.columns, column)
	}
	fitted := make([]float64, n)
	for j, w := range p.weights {
		floats.AddScaled(fitted, w, p.columns[j])
	}
	switch name {
	case "logistic":
		floats.AddScaled(p.columns[nonzeros-1], 1/p.weights[nonzeros-1], floats.SubTo(fitted, margins, fitted))
	case "poisson":
		for i, s := range fitted {
			p.labels = append(p.labels, (1-floats.Min(pulls))*math.Exp(s-floats.Min(fitted))+pulls[i])
		}
	default:
		if p.labels, p.unit = floats.AddTo(fitted, fitted, pulls), pull; p.spec.Intercept {
			floats.AddConst(3, p.labels)
		}
	}
	p.columns = append(p.columns, p.columns[:p.twins]...)
	p.about = fmt.Sprintf("%s, %d × %d with %d nonzeros and %d twins, units to 1e%g, correlation %g, offset %g, lasso %.1e, l2 %g, intercept %t",
		name, n, cols, nonzeros, p.twins, decades, correlation, offset, p.spec.Lasso, p.spec.L2, p.spec.Intercept)
	return p
}

func (p plantedLasso) build(t *testing.T) problems.Problem {
	encoding, rows := sample.Table(1, len(p.labels), len(p.columns), 1)
	if encoding.Groups = nil; p.spec.Name == "logistic" {
		encoding.Classes[0].Count, encoding.Classes[1].Count = (len(rows)+1)/2, len(rows)/2
	} else {
		encoding.Classes = nil
	}
	for i := range rows {
		rows[i] = model.Row{Label: p.labels[i], Values: rows[i].Values}
		for j, column := range p.columns {
			rows[i].Values[j] = column[i]
		}
	}
	return build(t, p.spec, encoding, rows)
}

// judge returns the largest error against the weights' sizes, and how many that should be 0 are not.
func (p plantedLasso) judge(x []float64) (worst float64, strays int) {
	for j, want := range p.weights {
		got, spread := x[j], math.Sqrt(stat.PopVariance(p.columns[j], nil))
		if j < p.twins {
			twin := x[len(p.weights)+j]
			// Only a ridge says how twins share their weight, and only one that rounding does not hide.
			if got += twin; p.spec.L2 > 1e-12*spread*spread {
				worst = max(worst, math.Abs(twin-want/2)/max(math.Abs(want/2), p.unit/spread))
			}
		}
		if worst = max(worst, math.Abs(got-want)/max(math.Abs(want), p.unit/spread)); want == 0 && got != 0 {
			strays++
		}
	}
	return worst, strays
}

// With no intercept to take it up, a column's offset makes the ridge faint beside its curvature.
func TestTwinsShareTheirWeightBesideAnOffset(t *testing.T) {
	const rows, columns = 20, 350
	for seed := range uint64(4) {
		rng := rand.New(rand.NewPCG(seed, 25))
		p := plantedLasso{spec: problems.Spec{Name: "logistic", Lasso: 2e-6, L2: 1e-4}, columns: make([][]float64, columns)}
		for i := range rows {
			p.labels = append(p.labels, float64(1-i%2*2))
			for j := range p.columns {
				p.columns[j] = append(p.columns[j], rng.NormFloat64()+1e6*float64(1-min(j%7, 1)))
			}
		}
		p.columns = append(p.columns, p.columns...)
		result, err := coordinator.Solve(t.Context(), p.build(t), coordinator.Config{Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		if gap := floats.Distance(result.X[:columns], result.X[columns:], math.Inf(1)); result.Status != algorithms.Converged || gap > 1e-4 {
			t.Errorf("seed %d: twins differ by %.1e: %s", seed, gap, result.Message)
		}
	}
}

// The lassos have mixed units, offsets, correlated and equal columns, tiny and large penalties, and up to as many nonzeros as the
// rows allow. Each answer is judged by XTol and by its zeros.
func TestPlantedWideLassos(t *testing.T) {
	const xtol = 1e-4
	passes := 0.0
	for seed := range uint64(*lassos) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p := plantLasso(seed)
			result, err := coordinator.Solve(t.Context(), p.build(t), coordinator.Config{Threads: 1})
			if err != nil {
				t.Fatal(err)
			}
			passes += result.Passes
			if worst, strays := p.judge(result.X); result.Status != algorithms.Converged || worst > xtol || strays > 0 {
				t.Errorf("%s: %s after %.0f passes, off by %.1e with %d strays: %s", p.about, result.Status, result.Passes, worst, strays, result.Message)
			}
		})
	}
	t.Logf("%.0f passes on average", passes/float64(*lassos))
}
