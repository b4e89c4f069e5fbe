package algorithms_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
)

type settings = algorithms.Settings

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 7)) }

func gaussian(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// monotoneMatrix is GGᵀ + skew·(S − Sᵀ) + μI, where both parts act on a subspace of the given rank.
func monotoneMatrix(rng *rand.Rand, dim, rank int, symmetric, skew, mu float64) *mat.Dense {
	g, s := mat.NewDense(dim, rank, gaussian(rng, dim*rank)), mat.NewDense(rank, rank, gaussian(rng, rank*rank))
	var core, m mat.Dense
	core.Sub(s, s.T())
	core.Scale(skew, &core)
	for i := range rank {
		core.Set(i, i, symmetric)
	}
	m.Product(g, &core, g.T())
	for i := range dim {
		m.Set(i, i, m.At(i, i)+mu)
	}
	return &m
}

// around is x ↦ M(x − root).
func around(m *mat.Dense, root []float64) func(dst, x []float64) {
	offset := make([]float64, len(root))
	return func(dst, x []float64) {
		floats.SubTo(offset, x, root)
		for i := range dst {
			dst[i] = floats.Dot(m.RawRowView(i), offset)
		}
	}
}

func lipschitz(m mat.Matrix) float64 {
	var svd mat.SVD
	svd.Factorize(m, mat.SVDNone)
	return svd.Values(nil)[0]
}

func at(f func(dst, x []float64), x []float64) []float64 {
	dst := make([]float64, len(x))
	f(dst, x)
	return dst
}

func square(v float64) float64        { return v * v }
func norm(v []float64) float64        { return floats.Norm(v, 2) }
func distance(a, b []float64) float64 { return floats.Distance(a, b, 2) }

func solve(t *testing.T, op algorithms.Operator, s settings) *algorithms.Result {
	t.Helper()
	result, err := algorithms.Solve(t.Context(), op, s)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func converge(t *testing.T, op algorithms.Operator, s settings) *algorithms.Result {
	t.Helper()
	result := solve(t, op, s)
	if result.Status != algorithms.Converged || result.Warnings != nil {
		t.Errorf("%s after %g passes: %s %v", result.Status, result.Passes, result.Message, result.Warnings)
	}
	return result
}

// history returns the start and every update of a run.
func history(t *testing.T, op algorithms.Operator, s settings) []algorithms.Progress {
	t.Helper()
	var steps []algorithms.Progress
	s.Observe = func(p algorithms.Progress) {
		p.X, p.Iterate = slices.Clone(p.X), slices.Clone(p.Iterate)
		steps = append(steps, p)
	}
	solve(t, op, s)
	if len(steps) < 3 {
		t.Fatalf("only %d updates", len(steps)-1)
	}
	return steps
}

func coshGame(rho float64) func(dst, x []float64) {
	return func(dst, x []float64) {
		half := len(x) / 2
		for j := range half {
			dst[j], dst[half+j] = math.Sinh(x[j])+rho*x[half+j], math.Sinh(x[half+j])-rho*x[j]
		}
	}
}

func holderOperator(dst, x []float64) {
	half, scale := len(x)/2, math.Pow(norm(x), 0.8-1)
	for j := 0; j < half && norm(x[j:j+1])+norm(x[half+j:half+j+1]) > 0; j++ {
		dst[j], dst[half+j] = scale*(x[j]+0.1*x[half+j]), scale*(x[half+j]-0.1*x[j])
	}
}

// everyMethod gives each method settings that suit an operator whose components are L-Lipschitz.
func everyMethod(lipschitz float64) []settings {
	var all []settings
	for _, method := range algorithms.Methods() {
		s := settings{Method: method}
		if algorithms.Uses(method, "lipschitz") {
			s.Lipschitz = lipschitz
		}
		all = append(all, s)
	}
	return all
}

// noisySum has n monotone components, with a common root only if noise is 0.
func noisySum(rng *rand.Rand, n, dim int, noise float64) (op algorithms.Operator, root []float64, largest float64) {
	root = gaussian(rng, dim)
	var parts []func(dst, x []float64)
	shifts := make([][]float64, n)
	for i := range n {
		m := monotoneMatrix(rng, dim, dim, 0.2, 0.1, 0.5)
		parts, largest = append(parts, around(m, root)), max(largest, lipschitz(m))
		if shifts[i] = gaussian(rng, dim); i%2 == 1 {
			floats.ScaleTo(shifts[i], -1, shifts[i-1])
		}
	}
	return algorithms.Sum(n, dim, func(dst, x []float64, i int) {
		parts[i](dst, x)
		floats.AddScaled(dst, noise, shifts[i])
	}), root, largest
}
