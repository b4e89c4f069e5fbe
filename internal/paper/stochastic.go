package paper

import (
	"context"
	_ "embed"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/report"
)

func adaptiveBaselines(gamma float64) []entrant {
	return []entrant{
		{"S-AdaProx", algorithms.Settings{Method: "s-adaprox", Gamma: gamma}},
		{"SDualExtra", algorithms.Settings{Method: "s-dual-extra", Gamma: gamma}},
		{"SOptDualAve", algorithms.Settings{Method: "s-opt-dual-ave", Gamma: gamma}},
	}
}

func searching(name, method string, gamma float64) entrant {
	return entrant{name, algorithms.Settings{Method: method, Gamma: gamma, Critical: 1 / math.Sqrt2, Beta: 10.0 / 3}}
}

// interpolatedCurves draws one problem, and runs PolyakSEG-LS and then the baselines on it.
func (b *bench) interpolatedCurves() []curve {
	const dim = 2 * blockSide
	matrices, solution, start := b.blockMatrices(), b.gaussian(dim), b.gaussian(dim)
	largest, offset := 0.0, make([]float64, dim)
	for _, m := range matrices {
		largest = max(largest, spectralNorm(m))
	}
	op := algorithms.Sum(len(matrices), dim, func(dst, x []float64, i int) { multiply(dst, matrices[i], floats.SubTo(offset, x, solution)) })
	var c []curve
	for _, e := range append([]entrant{
		searching("PolyakSEG-LS", "polyak-seg-ls", 1), {"SEG", algorithms.Settings{Method: "seg", Gamma: 1 / (2 * largest)}}, searching("SEG-LS", "seg-ls", 1),
	}, adaptiveBaselines(1/largest)...) {
		e.Batch = 5
		c = append(c, b.trials(5, op, start, e, func(p algorithms.Progress) float64 {
			return math.Pow(floats.Distance(p.Iterate, solution, 2)/floats.Distance(start, solution, 2), 2)
		}))
	}
	return c
}

func interpolated(b *bench) report.Experiment {
	const seeds = 5
	var figures []report.NamedFigure
	var smallest, bestBaseline, matched, improving []report.Finding
	b.overSeeds(seeds, func(b *bench) {
		c, setting := b.interpolatedCurves(), b.seedName()
		if figures == nil {
			figures = append(figures, chart("interpolated", "Interpolated affine problem", "relative squared distance", c))
		}
		polyak, seg, search, adaProx, dual, optimistic := c[0], c[1], c[2], c[3], c[4], c[5]
		steady := func(c curve) bool {
			return c.last() < c.Y[plotPoints/2] && c.Y[plotPoints/2] < 1 && lowest(optimistic, c)
		}
		factor := max(search.last()/optimistic.last(), optimistic.last()/search.last())
		smallest = append(smallest, finding(setting, lowest(polyak, c[1:]...), finals(polyak, best(c[1:]...))...))
		rival := best(seg, search, adaProx, dual)
		bestBaseline = append(bestBaseline, finding(setting, lowest(optimistic, seg, search, adaProx, dual), finals(optimistic, rival)...))
		matched = append(matched, finding(setting, factor <= 2, append(finals(search, optimistic), measurement("factor", "%.2f", factor))...))
		improving = append(improving, finding(setting, steady(adaProx) && steady(dual), finals(adaProx, dual, optimistic)...))
	})
	if b.err != nil {
		return report.Experiment{}
	}
	return report.Experiment{
		Title: "Interpolated stochastic affine problem",
		Setting: "100 components with a common root, batches of 5, and 10,000 oracle calls; the mean and one standard deviation of five trials. " +
			"SEG has γ = 1/(2 L_max), and the line searches start at γ = 1 with A = 1/√2 and β = 10/3.",
		Open: "five seeds are run, and the figure shows the first. The trials of a seed share one problem and one standard normal start, " +
			"and differ in their batches. The adaptive baselines start at γ = 1/L_max, " +
			"where the paper's formula gives L_max, and the dual ones are anchored at the start. SEG-LS keeps its γ from one iteration to the next, with no decrease.",
		Figures: figures,
		Claims: []report.Claim{
			claimOverSeeds("PolyakSEG-LS ends with the smallest error.", "a lower final mean than the best baseline", smallest...),
			claimOverSeeds("SOptDualAve is the best of the baselines.", "a lower final mean than the best of the others", bestBaseline...),
			claimOverSeeds("SEG-LS is close to SOptDualAve.", "final means within a factor of 2", matched...),
			claimOverSeeds("S-AdaProx and SDualExtra are slower, but keep improving.",
				"each ends above SOptDualAve, and below its own error at half the budget", improving...),
		},
	}
}

// The ten baseline variables of the diabetes study of Efron, Hastie, Johnstone and Tibshirani (2004).
//
//go:embed diabetes.txt
var diabetes string

// diabetesDesign has scikit-learn's scaling: centred columns of unit norm. Its rows are those columns.
func diabetesDesign() *mat.Dense {
	const features = 10
	fields := strings.Fields(diabetes)
	design := mat.NewDense(features, len(fields)/features, nil)
	for k, field := range fields {
		value, _ := strconv.ParseFloat(field, 64) // the file is part of the source
		design.Set(k%features, k/features, value)
	}
	for j := range features {
		column := design.RawRowView(j)
		floats.AddConst(-stat.Mean(column, nil), column)
		floats.Scale(1/floats.Norm(column, 2), column)
	}
	return design
}

// noisy is the oracle F + ξ. A batch names one standard normal ξ, and the zero batch none.
type noisy struct {
	algorithms.Operator
	source rand.PCG
}

// Len is large enough that no run stops to check its residual.
func (*noisy) Len() int { return budget }

func (o *noisy) Eval(ctx context.Context, dst, x []float64, batch algorithms.Batch) error {
	err := o.Operator.Eval(ctx, dst, x, algorithms.Batch{})
	if batch.Size > 0 {
		model.Seed(&o.source, batch.Seed, batch.Draw, 0)
		rng := rand.New(&o.source)
		for j := range dst {
			dst[j] += rng.NormFloat64()
		}
	}
	return err
}

func robustLS(b *bench) report.Experiment {
	const lambda, gamma = 100, 1e-2
	design := diabetesDesign()
	features, rows := design.Dims()
	target := b.gaussian(rows)
	for j, v := range b.gaussian(features) {
		floats.AddScaled(target, v, design.RawRowView(j))
	}
	saddle := func(dst, x []float64) {
		y, miss := x[features:], dst[features:]
		floats.ScaleTo(miss, -2, y)
		for j, v := range x[:features] {
			floats.AddScaled(miss, 2*v, design.RawRowView(j))
		}
		multiply(dst[:features], design, miss)
		floats.AddScaled(miss, 2*lambda, y)
		floats.AddScaled(miss, -2*lambda, target)
	}
	op, f := &noisy{Operator: algorithms.Func(features+rows, saddle)}, make([]float64, features+rows)
	saddle(f, make([]float64, len(f)))
	atStart := floats.Dot(f, f)
	var c []curve
	for _, e := range append([]entrant{
		searching("DecPolyakSEG-LS", "dec-polyak-seg-ls", gamma), {"SEG, decreasing", algorithms.Settings{Method: "seg", Gamma: gamma, Decreasing: true}},
	}, adaptiveBaselines(gamma)...) {
		e.Batch = 1
		c = append(c, b.trials(10, op, nil, e, func(p algorithms.Progress) float64 {
			saddle(f, p.X)
			return floats.Dot(f, f) / atStart
		}))
	}
	return report.Experiment{
		Title: "Robust least squares on the diabetes data",
		Setting: "442 rows of 10 features (Efron, Hastie, Johnstone and Tibshirani), λ = 100, and the oracle F + ξ with standard normal ξ. Every method starts " +
			"at 0 with γ = 0.01, and is judged at its average of x̂; the mean and one standard deviation of ten trials.",
		Open: "10,000 oracle calls; columns centred and of unit norm, as scikit-learn gives them; the trials share one y₀ and differ in ξ. " +
			"SEG and DecPolyakSEG-LS use one ξ throughout an iteration, and the line search has A = 1/√2 and β = 10/3.",
		Figures: []report.NamedFigure{chart("robust-ls", "Robust least squares", "relative squared residual", c)},
		Claims: []report.Claim{
			claim("DecPolyakSEG-LS ends with the smallest residual.", "the lowest final mean", finding(b.seedName(), lowest(c[0], c[1:]...), finals(c...)...)),
		},
	}
}
