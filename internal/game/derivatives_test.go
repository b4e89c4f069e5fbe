package game_test

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game"
	"github.com/polyak-solver/polyak/internal/vec"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

var seeds = flag.Int("games", 120, "how many random games to test")

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newProblem(text string, data *shard.Dataset) (problems.Problem, error) {
	return problems.New(problems.Spec{Name: problems.GameName, Game: &problems.Game{File: "g", Text: text}}, data)
}

func engineOf(p problems.Problem) *game.Game { return p.(interface{ Engine() *game.Game }).Engine() }

// totalOver sums those rows for any batch but the whole.
func totalOver(g *game.Game, batchRows []int) game.Total {
	return func(kind int, input []float64, batch algorithms.Batch) ([]float64, error) {
		sum, rows := g.Sums()[kind], batchRows
		if batch.Size == 0 {
			rows = steps(0, 1, g.Len())
		}
		result := make([]float64, sum.Length)
		return result, sum.Add(result, input, rows)
	}
}

func calibrated(t *testing.T, text string, data *shard.Dataset) *game.Game {
	t.Helper()
	p, err := newProblem(text, data)
	must(t, err)
	g := engineOf(p)
	constants, err := g.Calibrate(totalOver(g, nil))
	must(t, err)
	return g.WithConstants(constants)
}

// averageOf is F, or J·v if there is a v.
func averageOf(t *testing.T, g *game.Game, x, v []float64, rows []int) []float64 {
	t.Helper()
	sum := make([]float64, len(x))
	if v == nil {
		must(t, g.Add(sum, x, rows))
	} else {
		must(t, g.AddProduct(sum, x, v, rows))
	}
	floats.Scale(1/float64(len(rows)), sum)
	return sum
}

// disagreement names the first entry that differs, or is empty. A NaN differs from everything.
func disagreement(got, want []float64, tolerance float64) string {
	for j := range want {
		if !(math.Abs(got[j]-want[j]) <= tolerance*(1+floats.Norm(want, math.Inf(1)))) {
			return fmt.Sprintf("entry %d is %v, want %v", j, got[j], want[j])
		}
	}
	return ""
}

// againstDifferences tries a shorter step too, as the first may cross a kink.
func againstDifferences(got []float64, differences func(step float64) []float64) string {
	if disagreement(got, differences(1e-5), 1e-6) == "" {
		return ""
	}
	return disagreement(got, differences(1e-8), 1e-4)
}

func TestRandomGames(t *testing.T) {
	tables := []*randomTable{newRandomTable(t, false, false), newRandomTable(t, true, false), newRandomTable(t, false, true), newRandomTable(t, true, true)}
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := generator{rand.New(rand.NewPCG(uint64(seed), 0)), tables[seed%len(tables)]}
			written := random.game()
			defer func() {
				if t.Failed() {
					t.Log("\n" + written.text)
				}
			}()
			testRandomGame(t, random, written)
		})
	}
}

func testRandomGame(t *testing.T, random generator, written *randomGame) {
	g := calibrated(t, written.text, random.table.data)
	x, v := make([]float64, randomUnknowns+written.multiplierSize), make([]float64, g.Dim())
	for j := range x {
		x[j], v[j] = 2*random.Float64()-1, random.NormFloat64()
	}
	repeats := []int{1, 1, 4, 7, 7, 7, 10}
	// What is free of the rows counts once for each, whatever its weight, so only all the weights together give the mean.
	rows, batch := steps(0, 1, g.Len()), algorithms.Batch{}
	if !random.table.data.Schema.Weighted() && random.IntN(3) > 0 {
		rows, batch.Size = repeats, len(repeats)
	}
	var plain []shard.Row
	for _, i := range rows {
		plain = append(plain, random.table.rows[i])
	}
	if wrong := againstDifferences(averageOf(t, g, x, nil, rows), func(step float64) []float64 { return written.operator(x, plain, step) }); wrong != "" {
		t.Fatal("F:", wrong)
	}
	if g.HasKinks() {
		checkProduct(t, g, x, v, rows)
	}
	checkSmoothed(t, g, x, v, batch, rows)
	for _, v := range [][]float64{nil, v} {
		all, parts := averageOf(t, g, x, v, repeats), make([]float64, len(x))
		for part := range slices.Chunk(repeats, 3) {
			floats.AddScaled(parts, float64(len(part))/float64(len(repeats)), averageOf(t, g, x, v, part))
		}
		if wrong := cmp.Or(disagreement(parts, all, 1e-12), disagreement(averageOf(t, g, x, v, repeats), all, 0)); wrong != "" {
			t.Fatal("the sum in parts, or again:", wrong)
		}
	}
}

// difference is the central one of a function of the step.
func difference(at func(step float64) []float64) func(step float64) []float64 {
	return func(step float64) []float64 {
		change := at(step)
		floats.Sub(change, at(-step))
		return floats.ScaleTo(change, 1/(2*step), change)
	}
}

func checkProduct(t *testing.T, g *game.Game, x, v []float64, rows []int) []float64 {
	t.Helper()
	product := averageOf(t, g, x, v, rows)
	if wrong := againstDifferences(product, difference(func(step float64) []float64 { return averageOf(t, g, vec.Along(x, step, v), nil, rows) })); wrong != "" {
		t.Fatal("J·v:", wrong)
	}
	return product
}

// checkSmoothed tests all the derivatives of a game, and leaves any kinks smoothed.
func checkSmoothed(t *testing.T, g *game.Game, x, v []float64, batch algorithms.Batch, rows []int) {
	t.Helper()
	const tau = 0.07
	total, exact := totalOver(g, rows), averageOf(t, g, x, nil, rows)
	s, err := g.Survey(total)
	must(t, err)
	smoothedF := func(tau float64) []float64 {
		s.Smooth(tau)
		return averageOf(t, g, x, nil, rows)
	}
	if g.HasKinks() {
		if wrong := disagreement(smoothedF(1e-8), exact, 1e-5); wrong != "" {
			t.Fatal("F as τ falls:", wrong)
		}
		want, f, drift := smoothedF(tau), make([]float64, len(x)), make([]float64, len(x))
		_, err := s.Evaluate(f, x, batch, total)
		must(t, cmp.Or(err, s.Drift(drift, x, batch, total)))
		if wrong := disagreement(f, want, 1e-12); wrong != "" {
			t.Fatal("the F that comes with the drift:", wrong)
		}
		if wrong := againstDifferences(drift, difference(func(step float64) []float64 { return smoothedF(tau * (1 + step)) })); wrong != "" {
			t.Fatal("the drift:", wrong)
		}
		s.Smooth(tau)
	}
	if g.HasObjective() {
		if wrong := againstDifferences([]float64{floats.Dot(averageOf(t, g, x, nil, rows), v)}, difference(func(step float64) []float64 {
			sum, err := g.AddObjective(make([]float64, len(x)), vec.Along(x, step, v), rows)
			must(t, err)
			return []float64{sum / float64(len(rows))}
		})); wrong != "" {
			t.Fatal("F against the objective:", wrong)
		}
	}
	if product := checkProduct(t, g, x, v, rows); s.Linearizes() {
		j, err := s.Linearize(x, batch, total)
		if must(t, err); j.Dense == nil {
			return
		}
		if wrong := disagreement(jacobianTimes(j, v), product, 1e-8); wrong != "" {
			t.Fatal("the Jacobian:", wrong)
		}
	}
}

// linearized is nil for a game that has only products.
func linearized(t *testing.T, g *game.Game, x []float64, batch algorithms.Batch, rows []int) *algorithms.Jacobian {
	t.Helper()
	surveyed, err := g.Survey(totalOver(g, rows))
	if must(t, err); !surveyed.Linearizes() {
		return nil
	}
	j, err := surveyed.Linearize(x, batch, totalOver(g, rows))
	must(t, err)
	return j
}

// jacobianTimes undoes the basis: it solves Tᵀ(J·v) = TᵀJT·T⁻¹v, where (Tᵀ)⁻¹ = 2 − Tᵀ since T is a shear.
func jacobianTimes(j *algorithms.Jacobian, v []float64) (product []float64) {
	u := slices.Clone(v)
	if j.Basis != nil {
		j.Basis.ToU(u)
	}
	for row := range slices.Chunk(j.Dense, len(u)) {
		product = append(product, floats.Dot(row, u))
	}
	if forced := slices.Clone(product); j.Basis != nil {
		j.Basis.Force(forced)
		floats.Scale(2, product)
		floats.Sub(product, forced)
	}
	return product
}

func TestWideDiagonal(t *testing.T) {
	const features = 2100
	random, rows := rand.New(rand.NewPCG(3, 4)), make([]shard.Row, 40)
	for i := range rows {
		rows[i] = shard.Row{Values: make([]float64, features), Label: random.NormFloat64(), Weight: 1 + random.Float64()}
		for _, column := range []int{0, 1 + i%3, 4 + random.IntN(features-4), features - 1} {
			rows[i].Values[column] = 1 + random.NormFloat64()
		}
		rows[i] = sparseRow(rows[i])
	}
	data := tableOf(t, features, rows)
	for _, text := range []string{
		"minimize(w, mean(softplus(label() * (X @ w))) + sum(w ** 2))",
		"c = var('c')\nminimize([w, c], mean((X @ w + c - label()) ** 2) + sum(w ** 2))",
		"v = var('v', X)\npay = mean((X @ v) * (label() - X @ w) - (X @ v) ** 2 + exp(X @ w))\nminimize(w, pay)\nmaximize(v, pay)",
	} {
		g := calibrated(t, "X = features()\nw = var('w', X)\n"+text, data)
		x := make([]float64, g.Dim())
		for k := range x {
			x[k] = random.NormFloat64() / 4
		}
		j := linearized(t, g, x, algorithms.Batch{}, nil)
		for _, k := range []int{0, 2, 500, features - 1, g.Dim() - 1} {
			unit := make([]float64, len(x))
			if unit[k] = 1; j.Basis != nil {
				j.Basis.ToX(unit)
			}
			if want := floats.Dot(unit, averageOf(t, g, x, unit, steps(0, 1, len(rows)))); math.Abs(j.Diagonal[k]-want) > 1e-9 {
				t.Errorf("%s\ndiagonal %d is %v, want %v", text, k, j.Diagonal[k], want)
			}
		}
	}
}

func tableOf(t testing.TB, features int, rows []shard.Row) *shard.Dataset {
	t.Helper()
	source, err := shard.FromRows(features, rows)
	must(t, err)
	data, err := shard.Build(t.Context(), source)
	must(t, err)
	return data
}
