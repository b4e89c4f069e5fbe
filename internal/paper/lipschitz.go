package paper

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/report"
)

func spectralNorm(m mat.Matrix) float64 {
	var svd mat.SVD
	svd.Factorize(m, mat.SVDNone)
	return svd.Values(nil)[0]
}

// multiply sets dst to m·x.
func multiply(dst []float64, m *mat.Dense, x []float64) {
	for i := range dst {
		dst[i] = floats.Dot(m.RawRowView(i), x)
	}
}

func quadratic(b *bench) report.Experiment {
	m := mat.NewDense(2, 2, []float64{1, 5, -5, 50})
	op, lipschitz := algorithms.Func(2, func(dst, x []float64) { multiply(dst, m, x) }), spectralNorm(m)
	start := []float64{1, 1}
	eg, egLeft := b.path(op, start, entrant{"EG", algorithms.Settings{Method: "eg", Gamma: 1 / lipschitz, MaxIter: 10}})
	polyak, polyakLeft := b.path(op, start, entrant{"PolyakEG", algorithms.Settings{Method: "polyak-eg", Gamma: 1 / lipschitz, MaxIter: 10}})
	e := report.Experiment{
		Title:   "A quadratic game in the plane",
		Setting: fmt.Sprintf("F(y, z) = (y + 5z, −5y + 50z). Ten iterations from (1, 1), with γ = 1/L and L = %.16g.", lipschitz),
		Figures: plane("quadratic", "Quadratic game: 10 iterations", eg, polyak),
	}
	if b.err == nil {
		e.Claims = append(e.Claims, claim("With the same γ, PolyakEG gets much further than EG.", "at least 10 times nearer to the solution",
			finding("the paper's setting", 10*polyakLeft <= egLeft,
				measurement("EG ends at", "(%.8f, %.8f)", eg.X[10], eg.Y[10]), measurement("PolyakEG ends at", "(%.3g, %.4g)", polyak.X[10], polyak.Y[10]))))
	}
	return e
}

const blockSide = 10

// symmetric has a random basis, and eigenvalues uniform between low and high.
func (b *bench) symmetric(low, high float64) *mat.Dense {
	eigenvalues := make([]float64, blockSide)
	for i := range eigenvalues {
		eigenvalues[i] = low + (high-low)*b.rng.Float64()
	}
	var m mat.Dense
	q := b.orthogonal(blockSide)
	m.Product(q, mat.NewDiagDense(blockSide, eigenvalues), q.T())
	return &m
}

// blockMatrices draws the hundred [A B; −B C] of the affine experiments.
func (b *bench) blockMatrices() []*mat.Dense {
	matrices := make([]*mat.Dense, 100)
	for i := range matrices {
		var top, bottom, minus mat.Dense
		coupling := b.symmetric(0, 100)
		minus.Scale(-1, coupling)
		top.Augment(b.symmetric(1e3, 1e4), coupling)
		bottom.Augment(&minus, b.symmetric(1, 10))
		matrices[i] = &mat.Dense{}
		matrices[i].Stack(&top, &bottom)
	}
	return matrices
}

func searchFrom(gamma, critical float64) entrant {
	return entrant{fmt.Sprintf("PolyakEG-LS, first γ = %g", gamma), algorithms.Settings{Method: "polyak-eg-ls", Gamma: gamma, Critical: critical, Beta: 3}}
}

func affine(b *bench) report.Experiment {
	const dim = 2 * blockSide
	m, matrices := mat.NewDense(dim, dim, nil), b.blockMatrices()
	for _, component := range matrices {
		m.Add(m, component)
	}
	m.Scale(1/float64(len(matrices)), m)
	offset := b.gaussian(dim)
	var solution mat.VecDense
	b.err = solution.SolveVec(m, mat.NewVecDense(dim, offset))
	solution.ScaleVec(-1, &solution)
	op := algorithms.Func(dim, func(dst, x []float64) {
		multiply(dst, m, x)
		floats.Add(dst, offset)
	})
	lipschitz := spectralNorm(m)
	c := b.race(op, b.gaussian(dim), solution.RawVector().Data, 0,
		entrant{"EG", algorithms.Settings{Method: "eg", Gamma: 1 / (4 * lipschitz)}},
		entrant{"PolyakEG", algorithms.Settings{Method: "polyak-eg", Gamma: 1 / (3 * lipschitz)}},
		searchFrom(1, 0.8), searchFrom(0.1, 0.8))
	return report.Experiment{
		Title: "An affine problem",
		Setting: "F(x) = Mx + b in 20 dimensions, with M the mean of 100 random block matrices. EG has γ = 1/(4L), PolyakEG γ = 1/(3L), " +
			"and PolyakEG-LS β = 3 and A = 0.8.",
		Open:    "10,000 evaluations; random orthogonal eigenvectors; b and the start are standard normal.",
		Figures: []report.NamedFigure{chart("affine", "Affine problem", "relative distance", c)},
		Claims: []report.Claim{
			claim("PolyakEG is faster than EG.", "a smaller final distance", finding(b.seedName(), lowest(c[1], c[0]), finals(c[:2]...)...)),
			claim("Both line searches end far below the fixed steps.", "each at most half the distance of either fixed step",
				finding(b.seedName(), 2*max(c[2].last(), c[3].last()) <= min(c[0].last(), c[1].last()), finals(c...)...)),
			claim("Backtracking costs little.", "rejected trials are under 1% of the evaluations",
				finding(b.seedName(), 100*max(c[2].rejected, c[3].rejected) < budget,
					measurement(c[2].Name, "%d rejected", c[2].rejected), measurement(c[3].Name, "%d rejected", c[3].rejected))),
		},
	}
}
