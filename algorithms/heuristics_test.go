package algorithms_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// honest asks only that no verdict be false.
const honest = "honest"

// Each row fails without its heuristic, as internal/auto's TestAblation shows.
func TestHeuristics(t *testing.T) {
	for _, c := range []struct {
		heuristic, family string
		seeds             []int
		want              string
		passes            float64 // for all the seeds together; 0 is any
	}{
		{"growing-batches", "planted", []int{64, 320}, right, 106},  // 53.09, and 1062.6 without
		{"earlier-batches", "planted", []int{320}, right, 64.2},     // 32.08, and 552.47 without
		{"few-earlier-batches", "planted", []int{320}, right, 64.2}, // 32.08, and 751.19 without
		{"batch-without-root", "planted", []int{176, 704}, right, 0},
		{"batch-sampling-error", "planted", []int{520, 592, 904}, right, 97.4}, // 48.71, and 231.18 without
		{"cancelling-multipliers", "entropy", []int{2}, right, 0},
		{"null-step-ends", "fading", []int{15, 17, 28}, right, 320}, // 160, and 685 without
		{"miss-before-damping", "planted", []int{56}, right, 0},
		{"secant-of-rejected-trial", "planted", []int{560, 800, 856}, right, 86.1}, // 56.94, and 130.12 without
		{"restart-on-fall", "game", []int{1}, right, 35500},                        // 2.756e+04, and 45620 without
		{"restart-on-share", "game", []int{1}, right, 30100},                       // 2.756e+04, and 32945 without
		{"gamma-growth", "game", []int{1}, right, 29800},                           // 2.756e+04, and 32308 without
		{"reuse-newton-step", "planted", []int{149, 259, 303}, right, 790},         // 395, and 3749 without
		{"undamp", "planted", []int{75, 349, 765}, right, 1350},                    // 1303, and 1394 without
		{"derivatives-again", "cube-roots", []int{0, 1, 2}, right, 603},            // 579, and 627 without
		{"straighten-only-if-kinked", "reciprocal", []int{12, 13, 22}, right, 422}, // 314, and 566 without
		{"straighten", "huber", []int{0, 4}, right, 0},
		{"differences-for-failed-derivatives", "cube-roots", []int{0, 1, 2}, right, 0},
		{"resolution", "huber", []int{0, 2, 10}, right, 2720}, // 2019, and 3655 without
		{"worth-passes", "planted", []int{320}, right, 64.2},  // 32.08, and 712.89 without
		{"diagonals", "skew-chain", []int{4, 5, 9}, right, 0},
		{"scattered", "planted", []int{5, 21, 49}, right, 0},
		{"cheap-first-jacobian", "null-symmetric", []int{0, 1, 2}, right, 0},
		{"dear-first-jacobian-waits", "soft-chain", []int{0, 4, 7}, right, 365}, // 192, and 693 without
		{"more-rows", "planted", []int{584}, right, 0},
		{"keep-subsample", "planted", []int{560, 648}, right, 116}, // 68.65, and 196.2 without
		{"renew-when-paid", "planted", []int{136}, right, 0},
		{"renew-when-cheap", "fading", []int{2, 10}, right, 0},
		{"outdated", "planted", []int{288}, right, 1670}, // 833.3, and 8269 without
		{"refinement", "dates", []int{10, 13, 15}, right, 0},
		{"difference-for-failed-product", "cube-roots-matrix-free", []int{0, 1, 2}, right, 0},
		{"short-projection", "planted", []int{116, 289}, right, 647}, // 478, and 877 without
		{"damped-metric", "dates-matrix-free", []int{1}, honest, 0},
		{"damping-floor", "planted", []int{320, 720}, right, 115},           // 57.6, and 1535.7 without
		{"multiplier-units", "planted", []int{292, 824, 1039}, right, 2900}, // 1449, and 5822.2 without
		{"secants", "planted", []int{440}, right, 0},
		{"independent-secants", "planted", []int{560}, right, 40.5}, // 20.25, and 148.52 without
		{"diagonals-checked", "planted", []int{41}, right, 887},     // 591, and 1330 without
		{"short-differences", "huber", []int{0, 5}, right, 0},
		{"central-differences", "dates-differenced", []int{213}, honest, 0},
		{"straighten-products", "penalty-matrix-free", []int{0, 2}, right, 1680}, // 1017, and 2765 without
		{"straighten-columns", "huber", []int{0, 4}, right, 0},
		{"common-rounding", "planted", []int{25}, right, 0},
		{"margin-from-f", "planted", []int{625}, right, 0},
		{"margin-limit", "penalty-matrix-free", []int{14, 16, 23}, right, 1490}, // 1113, and 1989 without
		{"difference-turns-at-overflow", "edge-of-domain", []int{0, 1, 4}, right, 0},
		{"last-bits", "planted", []int{292}, right, 0},
		{"probe-affine-once", "constrained-ridge", []int{3, 9, 15}, right, 751}, // 711, and 793 without
		{"probe-less-with-inverse", "own-inverse", []int{0, 1, 2}, right, 85.1}, // 69, and 105 without
		{"faint-rows", "planted", []int{483, 805, 945}, right, 6660},            // 4155, and 10689 without
		{"probe-on-hull", "planted", []int{33, 781, 885}, right, 0},
		{"probe-overflow", "planted", []int{477, 765}, right, 0},
		{"probe-flat-row", "huber-matrix-free", []int{8}, honest, 0},
		{"typical-rows", "constrained-ridge", []int{25}, right, 648},  // 324, and 6476 without
		{"lone-entries", "planted", []int{11, 553, 583}, right, 1330}, // 764, and 2328 without
		{"probe-sweeps", "dates-matrix-free", []int{1, 3}, honest, 0},
		{"flat-scale", "huber", []int{161}, right, 0},
		{"face-may-rise", "planted", []int{335, 489, 1085}, right, 840}, // 420, and 1958 without
		{"decided-face", "planted", []int{292}, right, 494},             // 247, and 1321 without
		{"undecided-face", "planted", []int{161, 427}, right, 0},
		{"short-corrector", "entropy-matrix-free", []int{5}, right, 0},
		{"weighted-goal", "planted", []int{72, 469, 555}, right, 1030}, // 895.5, and 1189 without
		{"interior-path", "unbounded-program", []int{0, 2}, right, 0},
		{"reorthogonalize", "dates", []int{2, 10}, right, 0},
		{"overshoot", "planted", []int{332, 575}, right, 0},
		{"circling", "dates", []int{0}, honest, 1130}, // 1085, and 1182 without
		{"residual-halved", "entropy", []int{20}, right, 0},
		{"negligible-step", "planted", []int{642}, right, 704}, // 352, and 1780 without
		{"projected-correction", "planted", []int{292}, right, 0},
		{"extrapolation", "fades-to-a-bound", []int{3, 5, 6}, right, 190}, // 95, and 1239 without
		{"drift-streak", "squared-hinge", []int{12, 17, 26}, right, 631},  // 485, and 822 without
		{"drift-residual-limit", "planted", []int{190}, right, 0},
		{"no-oversolving", "constrained-ridge", []int{25}, right, 648}, // 324, and 3575 without
		{"blame-subsample", "planted", []int{320}, right, 64.2},        // 32.08, and 1043.4 without
		{"drift-reset", "huber-matrix-free", []int{1}, honest, 0},
		{"grace-of-long-steps", "huber", []int{0, 19}, right, 0},
		{"line-search-given-up", "dates", []int{4, 14, 29}, honest, 4210}, // 3078, and 5747 without
		{"line-search-damps", "far-root", []int{6}, right, 0},
		{"damping-from-curvature", "dates", []int{7, 14, 20}, honest, 5690},      // 3116, and 10384 without
		{"damping-accelerates", "dates-differenced", []int{4, 18}, honest, 3100}, // 1847, and 5126 without
		{"fast-relaxation", "penalty", []int{10}, right, 779},                    // 438, and 1386 without
		{"forcing", "planted", []int{7, 567, 731}, right, 1850},                  // 1168, and 2921 without
		{"polyak-step", "asymptote", []int{5, 10, 23}, right, 187},               // 154, and 228 without
		{"polyak-cosine", "huber-matrix-free", []int{1}, honest, 0},
		{"polyak-rise", "dates-matrix-free", []int{1}, honest, 0},
		{"line-search", "far-root", []int{2, 4, 5}, right, 0},
		{"line-search-secant", "penalty", []int{13, 19, 23}, right, 1030}, // 633, and 1672 without
		{"line-search-shrinks", "huber-matrix-free", []int{1, 5, 11}, right, 0},
		{"line-search-geometric", "huber-matrix-free", []int{1}, honest, 0},
		{"progress-in-scales", "planted", []int{914}, right, 0},
		{"progress-in-objective", "pseudo-huber-matrix-free", []int{5}, right, 254}, // 244, and 265 without
		{"stall-on-rounding", "dates", []int{5, 6, 24}, honest, 4110},               // 3081, and 5470 without
		{"long-step-rules-out", "planted", []int{976, 1071, 3440}, right, 1190},     // 610.8, and 2334.5 without
		{"tiny-estimate-counts", "planted", []int{607, 897, 968}, right, 1590},      // 1226, and 2074.2 without
		{"dear-estimate-counts", "planted", []int{216, 512, 3440}, right, 74.4},     // 56.36, and 98.216 without
		{"ridge-bound", "planted", []int{851}, right, 42},                           // 21, and 166 without
		{"unsolved-residual", "planted", []int{37, 267, 491}, right, 591},           // 568, and 614 without
		{"early-recession", "asymptote", []int{5, 10, 23}, right, 190},              // 154, and 234 without
		{"recession-of-long-step", "null-matrix-free", []int{1, 2, 3}, right, 0},
		{"null-ray", "equalities-bounds", []int{2, 7}, right, 0},
		{"step-ray", "over-capacity", []int{14, 43}, right, 100}, // 78, and 129 without
		{"flat-ray", "entropy", []int{0, 1, 2}, right, 0},
		{"null-by-long-difference", "asymptote", []int{5, 10, 23}, right, 187}, // 154, and 228 without
		{"fade", "separable", []int{1}, right, 0},
		{"fade-along-x", "separable-products", []int{135, 144}, right, 0},
		{"fade-ended-by-set", "fades-to-a-bound", []int{0, 4, 7}, right, 98.6}, // 90, and 108 without
		{"ray-aim", "null-symmetric", []int{22}, right, 0},
		{"ray-noise", "monotone", []int{7}, right, 0},
		{"ray-gap", "planted", []int{3440, 4773}, right, 0},
		{"rounded-constraints", "decimals", []int{5, 6, 10}, right, 0},
		{"unexplained-direction", "entropy", []int{4, 5, 6}, right, 0},
		{"level-when-refining", "dates", []int{29}, honest, 0},
		{"end-of-solutions", "dead-zone", []int{1, 6, 7}, right, 0},
		{"null-part-remaining", "dates", []int{2, 19}, right, 0},
		{"null-part-rounding", "decimals", []int{4, 5, 16}, right, 0},
		{"split-if-regularised", "dates-matrix-free", []int{33}, honest, 0},
		{"split-seldom", "planted", []int{593, 843, 851}, right, 808}, // 547, and 1195 without
		{"common-level", "planted", []int{642}, right, 0},
		{"rounding-of-entries", "planted", []int{193, 418, 662}, honest, 0},
		{"rounding-of-step", "dates-matrix-free", []int{3, 96, 119}, honest, 0},
		{"doubtful-directions", "dates", []int{20, 29}, honest, 0},
		{"suspect", "dates-matrix-free", []int{11, 65, 96}, honest, 0},
		{"probe-both-ways", "planted", []int{76, 279, 418}, right, 0},
		{"affine-null-probe", "dates-affine", []int{3, 82, 98}, honest, 0},
		{"one-product-both-ways", "planted", []int{888, 1072, 1176}, right, 141}, // 139.2
		{"root-at-origin", "flat-root", []int{15, 18, 27}, right, 0},
		{"miss-as-residual", "planted", []int{39, 593, 843}, right, 928}, // 691, and 1247 without
		{"rough-miss", "chain-with-strays", []int{5, 7, 8}, right, 1980}, // 1638, and 2394 without
		{"planted-error", "skew-chain", []int{3, 6, 9}, honest, 0},
		{"faint-slopes", "dates-matrix-free", []int{52, 77, 82}, honest, 0},
		{"needed-multipliers", "nearly-parallel", []int{31}, honest, 0},
		{"search-onwards", "plateau", []int{1, 2, 30}, right, 0},
		{"lengthened-differences", "single-precision", []int{16, 20, 27}, right, 0},
		{"central-stretch", "single-precision", []int{1, 21, 24}, right, 0},
		{"step-short-of-boundary", "entropy-plans", []int{2, 22, 26}, right, 0},
		{"probe-short-of-boundary", "entropy-orthant", []int{1, 6, 10}, right, 0},
		{"jitter-in-scales", "entropy-rows", []int{22, 24, 37}, right, 0},
		{"planting-for-subsample", "plain-sum", []int{10}, right, 21.5},
		{"planted-margin", "cancelling-row", []int{2, 4, 5}, honest, 0},
		{"planted-bend", "rare-kink", []int{8, 14, 15, 17, 48, 72, 226, 236}, honest, 0},
		{"second-probe", "rare-kink", []int{36, 77}, honest, 0},
		{"uncoupled", "plain-sum", []int{10}, right, 21.5},
		{"shrunk-diagonal", "plain-sum", []int{10}, right, 21.5},
		{"miss-as-step", "dates-matrix-free", []int{1, 3, 96}, honest, 0},
	} {
		t.Run(c.heuristic, func(t *testing.T) {
			passes := 0.0
			for _, seed := range c.seeds {
				t.Run(fmt.Sprint(seed), func(t *testing.T) {
					o := replay(t, c.family, seed)
					if passes += o.passes; o.isFalse() || c.want == right && o.verdict != right {
						t.Errorf("%s is %s, %s", c.family, o.verdict, o.detail)
					}
				})
			}
			if c.passes > 0 && passes > c.passes {
				t.Errorf("%s took %g passes, want at most %g", c.family, passes, c.passes)
			}
		})
	}
}

// replay solves one problem of a family, or of the planted sweep.
func replay(t *testing.T, name string, seed int) outcome {
	f := family{draw: func(*rand.Rand) known { return plant(seed).pose(seed) }, matrixFree: seed%2 == 1}
	if name != "planted" {
		all := slices.Concat(usersFamilies, unsolvableFamilies, sumFamilies, otherFamilies)
		f = all[slices.IndexFunc(all, func(f family) bool { return f.name == name })]
	}
	if f.matrixFree {
		algorithms.GoMatrixFree(t)
	}
	return f.draw(seeded(seed)).judge(t, seed)
}

func TestALargeGameTakesPolyakStepsAlone(t *testing.T) {
	algorithms.GoMatrixFree(t)
	k := certifiedGame(seeded(0))
	k.settings.MaxIter = 3
	for i, step := range history(t, k.op, k.settings)[1:] {
		if !(step.Alpha > 0) {
			t.Errorf("step %d is no Polyak step", i+1)
		}
	}
}

func TestARunCutShortHasAnEstimate(t *testing.T) {
	op := algorithms.Func(1, func(dst, x []float64) { dst[0] = math.Sinh(x[0] - 1) })
	result := solve(t, op, settings{MaxIter: 2})
	if miss := math.Abs(result.X[0] - 1); !(math.Abs(result.EstimatedError-miss) < miss/2) {
		t.Errorf("the error is %g, and is estimated at %g", miss, result.EstimatedError)
	}
}

// From near the rim of a well, Newton's step lands on the plain beyond, where F is all but 0.
func TestAStepThatRaisesTheObjectiveIsRefused(t *testing.T) {
	const root = 3
	depth := func(x []float64) float64 { return math.Exp(-square(x[0]-root) / 2) }
	op := withObjective{withProducts{
		operator(1, func(x []float64) []float64 { return []float64{(x[0] - root) * depth(x)} }),
		func(x, v []float64) []float64 { return scaled((1-square(x[0]-root))*depth(x), v) },
	}, func(x []float64) float64 { return -depth(x) }}
	for _, offset := range []float64{-0.95, -0.9, 0.9, 0.95} {
		result := solve(t, op, settings{X0: []float64{root + offset}})
		if result.Status != algorithms.Converged || math.Abs(result.X[0]-root) > root*defaultXTol {
			t.Errorf("from %g the run ends at %g: %s", root+offset, result.X[0], result.Message)
		}
	}
}

// chain is a stiff difference operator with a bend in each unknown. Its Jacobian has three diagonals, and a few strays if asked.
func chain(dim int, stiffness, skew, bend float64, strays int) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		root, links := gaussian(rng, dim), listOf(2*strays, func(int) int { return rng.IntN(dim) })
		product := func(x, v []float64) []float64 {
			p := listOf(dim, func(j int) float64 { return (1 + 3*bend*square(x[j]-root[j])) * v[j] })
			for j := 1; j < dim; j++ {
				pull := stiffness * (v[j] - v[j-1])
				p[j], p[j-1] = p[j]+pull+skew*v[j-1], p[j-1]-pull-skew*v[j]
			}
			for k := range strays {
				i, j := links[2*k], links[2*k+1]
				p[i] += stiffness * (v[i] - v[j])
				p[j] -= stiffness * (v[i] - v[j])
			}
			return p
		}
		op := operator(dim, func(x []float64) []float64 {
			f := product(root, minus(x, root))
			return listOf(dim, func(j int) float64 { return f[j] + bend*(x[j]-root[j])*square(x[j]-root[j]) })
		})
		op.traits.Affine = bend == 0
		return known{op: withProducts{op, product}, root: root}
	}
}

// cubeRoots has a derivative that is infinite at the start.
func cubeRoots(rng *rand.Rand) known {
	root := gaussian(rng, 20)
	return known{root: root, op: withProducts{
		operator(20, func(x []float64) []float64 {
			return listOf(20, func(j int) float64 { return x[j] + math.Cbrt(x[j]) - root[j] - math.Cbrt(root[j]) })
		}),
		func(x, v []float64) []float64 {
			return listOf(20, func(j int) float64 { return v[j] + v[j]/3/square(math.Cbrt(x[j])) })
		},
	}}
}

// withInverse is a Preconditioner.
type withInverse struct {
	withProducts
	slope func(x []float64, j int) float64
}

func (o withInverse) Precondition(x, v []float64) error {
	for j := range v {
		v[j] /= o.slope(x, j)
	}
	return nil
}

// ownInverse is separable, so that its operator can invert J exactly.
func ownInverse(g, slope func(float64) float64, reach float64) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		const dim = 30
		root, weight := scaled(reach, gaussian(rng, dim)), listOf(dim, func(int) float64 { return decades(rng, -2, 2) })
		diagonal := func(x []float64, j int) float64 { return weight[j] * slope(x[j]-root[j]) }
		return known{root: root, op: withInverse{withProducts{
			operator(dim, func(x []float64) []float64 {
				return listOf(dim, func(j int) float64 { return weight[j] * g(x[j]-root[j]) })
			}),
			func(x, v []float64) []float64 {
				return listOf(dim, func(j int) float64 { return diagonal(x, j) * v[j] })
			},
		}, diagonal}}
	}
}

// zeroSum is a game with its duality gap.
type zeroSum struct{ formula }

func (g zeroSum) Certificate(_ context.Context, _, f []float64) (float64, error) {
	return -floats.Min(f[:g.dim/2]) - floats.Min(f[g.dim/2:]), nil
}

func certifiedGame(rng *rand.Rand) known {
	const size = 120
	a := gaussianTable(rng, size, size)
	g := zeroSum{operator(2*size, func(x []float64) []float64 { return append(a.times(x[size:]), scaled(-1, a.combine(x[:size]))...) })}
	return known{op: g, settings: settings{Set: algorithms.Product(algorithms.Simplex(size), algorithms.Simplex(size)), MaxPasses: 1e5}, toSet: func(x []float64, _ float64) float64 {
		gap, _ := g.Certificate(context.Background(), x, g.f(x))
		return gap
	}}
}

// flatRoot has a root at the origin, where J vanishes or is infinite.
func flatRoot(rng *rand.Rand) known {
	dim, power := 1+rng.IntN(6), oneOf(rng, 0.5, 0.8, 2, 3)
	return known{root: filled(dim, 0), settings: settings{X0: gaussian(rng, dim)}, op: operator(dim, func(x []float64) []float64 {
		return listOf(dim, func(j int) float64 { return math.Copysign(math.Pow(math.Abs(x[j]), power), x[j]) })
	})}
}

// farRoot has its root so far off that F seems to have none.
func farRoot(rng *rand.Rand) known {
	dim := 1 + rng.IntN(4)
	root, slope := scaled(decades(rng, 6, 30), gaussian(rng, dim)), listOf(dim, func(int) float64 { return decades(rng, -3, 0) })
	g := oneOf(rng, math.Tanh, math.Atan, math.Asinh)
	return known{root: root, op: operator(dim, func(x []float64) []float64 {
		return listOf(dim, func(j int) float64 { return g(slope[j] * (x[j] - root[j])) })
	})}
}

// fadesToABound falls along an exponential, until a bound makes that a solution.
func fadesToABound(rng *rand.Rand) known {
	bound := uniform(rng, 20, 200)
	return known{root: []float64{bound, 1}, settings: settings{Set: algorithms.Box(nil, []float64{bound, 5})}, op: operator(2, func(x []float64) []float64 {
		return []float64{-math.Exp(-x[0]), x[1] - 1}
	})}
}

// monotone is randomMonotone, whose roots need not be isolated.
func monotone(rng *rand.Rand) known {
	dim, f := randomMonotone(rng, 1)
	return known{op: algorithms.Func(dim, f), toSet: func(x []float64, _ float64) float64 { return norm(at(f, x)) / norm(at(f, filled(dim, 0))) }}
}

// minimised is the sum of a loss over rows in mixed units, with its objective. Each row has a twin with opposite noise.
func minimised(loss, slope, curvature func(float64) float64, reach float64) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		dim, n := 2+rng.IntN(12), 15+rng.IntN(20)
		a, root := gaussianTable(rng, n, dim), scaled(decades(rng, 0, reach), gaussian(rng, dim))
		for _, row := range a {
			floats.Scale(decades(rng, -1, 1), row)
		}
		a = append(a, a...)
		y := a.times(root)
		for i, noise := range gaussian(rng, n) {
			y[i], y[n+i] = y[i]+noise/10, y[n+i]-noise/10
		}
		f := func(x []float64) []float64 {
			return a.through(x, func(i int, v float64) float64 { return slope(v - y[i]) })
		}
		product := func(x, v []float64) []float64 {
			miss := minus(a.times(x), y)
			return a.through(v, func(i int, change float64) float64 { return curvature(miss[i]) * change })
		}
		return known{root: root, op: withObjective{withProducts{operator(dim, f), product}, func(x []float64) (sum float64) {
			for _, miss := range minus(a.times(x), y) {
				sum += loss(miss)
			}
			return sum
		}}}
	}
}

var pseudoHuber = minimised(
	func(v float64) float64 { return math.Hypot(1, v) },
	func(v float64) float64 { return v / math.Hypot(1, v) },
	func(v float64) float64 { return math.Pow(1+v*v, -1.5) }, 6)

// edgeOfDomain starts where F ends, and no set says so.
func edgeOfDomain(rng *rand.Rand) known {
	root := -decades(rng, -1, 1)
	return known{root: []float64{root}, op: operator(1, func(x []float64) []float64 {
		return []float64{x[0] - root + math.Pow(-root, 1.5) - math.Pow(-x[0], 1.5)}
	})}
}

// singlePrecision rounds F as a float32 program would.
func singlePrecision(rng *rand.Rand) known {
	dim := 2 + rng.IntN(10)
	root, single := scaled(decades(rng, -1, 3), gaussian(rng, dim)), func(v float64) float64 { return float64(float32(v)) }
	linear := around(monotoneMatrix(rng, dim, dim, 0.1, oneOf(rng, 0, 0.1), 1), filled(dim, 0))
	g := func(x []float64) []float64 {
		f := at(linear, listOf(dim, func(j int) float64 { return single(x[j]) }))
		return listOf(dim, func(j int) float64 { return single(f[j] + math.Tanh(x[j])) })
	}
	return known{root: root, op: operator(dim, func(x []float64) []float64 { return minus(g(x), g(root)) })}
}

// solvedAtTheStart is a complementarity problem whose unknowns all stay at 0, and so have no size.
func solvedAtTheStart(rng *rand.Rand) known {
	dim := oneOf(rng, 1, 3, 100)
	linear := around(monotoneMatrix(rng, dim, dim, 0.1, oneOf(rng, 0, 0.1), 1), filled(dim, 0))
	pull := listOf(dim, func(int) float64 { return -rng.Float64() })
	return known{root: filled(dim, 0), settings: settings{Set: algorithms.Box(filled(dim, 0), nil)}, op: operator(dim, func(x []float64) []float64 {
		return minus(at(linear, x), pull)
	})}
}

// plateau is level from 1 until just before its root.
func plateau(rng *rand.Rand) known {
	root := math.Round(decades(rng, 1, 4))
	return known{root: []float64{root}, op: operator(1, func(x []float64) []float64 {
		return []float64{min(x[0], 1) - 2 + max(x[0]-root+1, 0)}
	})}
}

// nearlyParallel has two constraints whose multipliers must be large, and all but cancel.
func nearlyParallel(rng *rand.Rand) known {
	dim, angle := 3+rng.IntN(5), decades(rng, -6, -4)
	root, first, turn := gaussian(rng, dim), gaussian(rng, dim), gaussian(rng, dim)
	a := table{first, minus(first, scaled(angle, turn))}
	return known{root: root, settings: settings{Constraints: a.constraints(a.times(root), true)}, op: operator(dim, func(x []float64) []float64 {
		return minus(minus(x, root), turn)
	})}
}

// affine declares that J is constant.
func affine(draw func(*rand.Rand) known) func(*rand.Rand) known {
	return func(rng *rand.Rand) known {
		k := draw(rng)
		op := k.op.(withProducts)
		op.traits.Affine = true
		k.op = op
		return k
	}
}

func TestVerdictsOnOtherFamiliesAreNeverFalse(t *testing.T) {
	for _, f := range otherFamilies {
		if f.name != "game" { // it has a certificate, and is slow
			t.Run(f.name, func(t *testing.T) { f.play(t, *familySize, 0) })
		}
	}
}

// otherFamilies serve single heuristics.
var otherFamilies = []family{
	{name: "pseudo-huber-matrix-free", draw: pseudoHuber, matrixFree: true},
	{name: "single-precision", draw: singlePrecision},
	{name: "plateau", draw: plateau},
	{name: "nearly-parallel", draw: nearlyParallel},
	{name: "edge-of-domain", draw: edgeOfDomain},
	{name: "dates-affine", draw: affine(polynomialInDates), mayStop: true},
	{name: "dates-matrix-free", draw: polynomialInDates, matrixFree: true, mayStop: true},
	{name: "penalty-matrix-free", draw: differenced(stiffPenalty), matrixFree: true},
	{name: "huber-matrix-free", draw: huberRegression, matrixFree: true},
	{name: "entropy-matrix-free", draw: entropicTransport, matrixFree: true},
	{name: "entropy-orthant-matrix-free", draw: gibbs(onOrthant), matrixFree: true},
	{name: "entropy-simplex-matrix-free", draw: gibbs(onSimplex), matrixFree: true},
	{name: "skew-chain", draw: chain(301, 0, 1e12, 0, 0), matrixFree: true, mayStop: true},
	{name: "chain-with-strays", draw: chain(200, 1e2, 0, 1, 20), matrixFree: true},
	{name: "soft-chain", draw: chain(200, 0.1, 0, 0.1, 0)},
	{name: "cube-roots", draw: cubeRoots},
	{name: "cube-roots-matrix-free", draw: cubeRoots, matrixFree: true},
	{name: "own-inverse", draw: ownInverse(math.Sinh, math.Cosh, 0.3), matrixFree: true},
	{name: "game", draw: certifiedGame, matrixFree: true},
	{name: "flat-root", draw: flatRoot},
	{name: "far-root", draw: farRoot},
	{name: "fades-to-a-bound", draw: fadesToABound},
	{name: "monotone", draw: monotone},
}
