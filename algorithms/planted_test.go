package algorithms_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
)

var (
	sweepSize  = flag.Int("sweep", 1200, "how many planted problems to solve")
	sweepFirst = flag.Int("first", 0, "the seed of the first")
)

type bend struct {
	name         string
	value, slope func(float64) float64
}

var bends = []bend{
	{"linear", func(float64) float64 { return 0 }, func(float64) float64 { return 0 }},
	{"cubic", func(v float64) float64 { return v * v * v }, func(v float64) float64 { return 3 * v * v }},
	{"exponential", math.Exp, math.Exp},
	{"tanh", math.Tanh, func(v float64) float64 { return 1 - square(math.Tanh(v)) }},
	{"atan", math.Atan, func(v float64) float64 { return 1 / (1 + v*v) }},
	{"kink", func(v float64) float64 { return max(v, 0) }, func(v float64) float64 { return (1 + math.Copysign(1, v)) / 2 }},
}

// planted is a strictly monotone problem with a known solution, in unknowns u of order 1,
// and shown to the solver as x = shift + unit∘u.
type planted struct {
	t       *testing.T
	traits  []string
	matrix  *mat.Dense
	bend    bend
	weight  float64
	root    []float64 // in u
	atRoot  []float64 // F there, which the constraints take up
	outlier []float64 // the features of one row, or nil
	isWall  bool      // that row has a logistic loss, which has died away at the root; else a squared one
	wallAt  []float64

	unit, shift []float64
	size        float64
	set         algorithms.Set
	x0          []float64
}

func logUniform(rng *rand.Rand, digits float64) float64 {
	return math.Pow(10, digits*(2*rng.Float64()-1))
}

func plant(t *testing.T, seed int) *planted {
	rng := seeded(seed)
	dim := 1 + rng.IntN(24)
	p := &planted{t: t, bend: bends[rng.IntN(len(bends))], weight: logUniform(rng, 1), size: 1,
		root: gaussian(rng, dim), atRoot: make([]float64, dim), unit: slices.Repeat([]float64{1}, dim), shift: make([]float64, dim)}
	symmetric, skew := []float64{1, 1, 1e-2, 0}[rng.IntN(4)], float64(rng.IntN(2))
	p.matrix = monotoneMatrix(rng, dim, 1+rng.IntN(dim), symmetric/float64(dim), max(skew, 1-symmetric)/float64(dim), 0.03*logUniform(rng, 1.5))
	has := func(trait string, chance float64) bool {
		found := rng.Float64() < chance
		if found {
			p.traits = append(p.traits, trait)
		}
		return found
	}
	p.traits = append(p.traits, p.bend.name, fmt.Sprint("dim ", dim))
	if has("units", 0.6) {
		for j := range p.unit {
			p.unit[j] = logUniform(rng, 6)
		}
		p.size = logUniform(rng, 3)
	}
	if has("shift", 0.25) {
		floats.Scale(math.Pow(10, 1+4*rng.Float64()), floats.MulTo(p.shift, p.unit, gaussian(rng, dim)))
	}
	if has("constrained", 0.6) {
		p.constrain(rng, has("constant", 0.4))
	}
	start := make([]float64, dim)
	if has("far", 0.3) {
		distance := math.Pow(10, 1+3*rng.Float64())
		if p.bend.name == "exponential" {
			distance = 5 + 30*rng.Float64()
		}
		floats.ScaleTo(start, distance, gaussian(rng, dim))
	}
	p.x0 = p.toX(start)
	if p.set != nil {
		p.set.Project(p.x0)
	}
	if has("outlier", 0.25) {
		p.addOutlier(rng, has("wall", 0.6))
	}
	return p
}

// constrain cuts the unknowns into sets, and puts the root on some of their faces.
func (p *planted) constrain(rng *rand.Rand, constant bool) {
	var factors []algorithms.Set
	for from, dim := 0, len(p.root); from < dim; {
		to := min(from+1+rng.IntN(2*dim), dim)
		root, force, unit, shift := p.root[from:to], p.atRoot[from:to], p.unit[from:to], p.shift[from:to]
		kind := []string{"box", "box", "simplex", "simplex", "ball", "free"}[rng.IntN(6)]
		switch p.traits = append(p.traits, kind); kind {
		case "box":
			factors = append(factors, plantBox(rng, root, force, unit, shift))
		case "simplex":
			clear(shift)
			for j := range root {
				if root[j], unit[j] = rng.Float64(), 1; j > 0 && rng.IntN(2) == 0 {
					root[j], force[j] = 0, rng.Float64()
				}
			}
			if floats.Scale(1/floats.Sum(root), root); constant {
				floats.AddConst(math.Copysign(math.Pow(10, 6*rng.Float64()), rng.NormFloat64()), force)
			}
			factors = append(factors, algorithms.Simplex(to-from))
		case "ball":
			copy(unit, slices.Repeat(unit[:1], len(unit)))
			copy(shift, slices.Repeat(shift[:1], len(shift)))
			radius := 1.5 * norm(root)
			if rng.IntN(3) > 0 {
				radius = norm(root)
				floats.ScaleTo(force, -logUniform(rng, 1), root)
			}
			factors = append(factors, algorithms.Ball(shift, radius*unit[0]))
		default:
			factors = append(factors, algorithms.Free(to-from))
		}
		from = to
	}
	p.set = algorithms.Product(factors...)
}

func plantBox(rng *rand.Rand, root, force, unit, shift []float64) algorithms.Set {
	lower, upper := make([]float64, len(root)), make([]float64, len(root))
	for j := range root {
		gaps := []float64{0.1 + rng.Float64(), 10, math.Inf(1)}
		below, above := gaps[rng.IntN(3)], gaps[rng.IntN(3)]
		switch rng.IntN(10) {
		case 0, 1:
			below, force[j] = 0, logUniform(rng, 1)
		case 2, 3:
			above, force[j] = 0, -logUniform(rng, 1)
		case 4:
			below = 0 // active with no force
		}
		lower[j], upper[j] = shift[j]+unit[j]*(root[j]-below), shift[j]+unit[j]*(root[j]+above)
	}
	return algorithms.Box(lower, upper)
}

func (p *planted) addOutlier(rng *rand.Rand, wall bool) {
	dim := len(p.root)
	p.outlier, p.isWall, p.wallAt = make([]float64, dim), wall, p.toU(p.x0)
	for range 1 + rng.IntN(2) {
		p.outlier[rng.IntN(dim)] = rng.NormFloat64()
	}
	margin := floats.Dot(p.outlier, p.root) - floats.Dot(p.outlier, p.wallAt)
	if !wall || math.Abs(margin) < 0.01 {
		p.isWall = false
		floats.Scale(math.Pow(10, 2+2*rng.Float64()), p.outlier)
		return
	}
	floats.Scale(math.Copysign(math.Pow(10, 5+4*rng.Float64()), margin), p.outlier)
}

func (p *planted) toX(u []float64) []float64 {
	x := floats.MulTo(make([]float64, len(u)), p.unit, u)
	floats.Add(x, p.shift)
	return x
}

func (p *planted) toU(x []float64) []float64 {
	u := floats.SubTo(make([]float64, len(x)), x, p.shift)
	floats.Div(u, p.unit)
	return u
}

// outlying returns the slope and the curvature of the outlying row's loss.
func (p *planted) outlying(u []float64) (slope, curvature float64) {
	if !p.isWall {
		return floats.Dot(p.outlier, floats.SubTo(make([]float64, len(u)), u, p.root)), 1
	}
	wrong := 1 / (1 + math.Exp(floats.Dot(p.outlier, floats.SubTo(make([]float64, len(u)), u, p.wallAt))))
	return -wrong, wrong * (1 - wrong)
}

func (p *planted) Dim() int { return len(p.root) }
func (p *planted) Len() int { return 1 }

func (p *planted) Eval(_ context.Context, dst, x []float64, _ algorithms.Batch) error {
	if p.set != nil {
		for j, feasible := range projected(p.set, x) {
			if math.Abs(feasible-x[j]) > 1e-12*max(math.Abs(x[j]), p.unit[j]) {
				p.t.Errorf("%v: F was evaluated outside the set", p.traits)
				return context.Canceled
			}
		}
	}
	u := p.toU(x)
	around(p.matrix, p.root)(dst, u)
	for j := range dst {
		dst[j] += p.weight*(p.bend.value(u[j])-p.bend.value(p.root[j])) + p.atRoot[j]
	}
	if p.outlier != nil {
		slope, _ := p.outlying(u)
		floats.AddScaled(dst, slope, p.outlier)
	}
	floats.Scale(p.size, floats.DivTo(dst, dst, p.unit))
	return nil
}

// differentiated is a planted problem that gives its Jacobian products.
type differentiated struct{ *planted }

func (p differentiated) Multiply(_ context.Context, dst, x, v []float64, _ algorithms.Batch) error {
	u, du := p.toU(x), floats.DivTo(make([]float64, len(v)), v, p.unit)
	around(p.matrix, make([]float64, len(v)))(dst, du)
	for j := range dst {
		dst[j] += p.weight * p.bend.slope(u[j]) * du[j]
	}
	if p.outlier != nil {
		_, curvature := p.outlying(u)
		floats.AddScaled(dst, curvature*floats.Dot(p.outlier, du), p.outlier)
	}
	floats.Scale(p.size, floats.DivTo(dst, dst, p.unit))
	return nil
}

// sampled stands for a planted problem with many components. A batch's F is off by a random
// affine term, and lacks the outlying row unless it has it many times over.
type sampled struct{ *planted }

func (sampled) Len() int { return 1 << 20 }

func (p sampled) Eval(ctx context.Context, dst, x []float64, batch algorithms.Batch) error {
	if batch.Size == 0 {
		return p.planted.Eval(ctx, dst, x, batch)
	}
	rng, drawn, u := seeded(int(batch.Draw)), *p.planted, p.toU(x)
	if rng.IntN(4) > 0 {
		drawn.outlier = nil
	} else if p.outlier != nil {
		drawn.outlier = floats.ScaleTo(make([]float64, len(x)), 4, p.outlier)
	}
	err := drawn.Eval(ctx, dst, x, batch)
	for j := range dst {
		noise := floats.Dot(gaussian(rng, len(x)), u) + rng.NormFloat64()
		dst[j] += p.size / p.unit[j] * noise / math.Sqrt(float64(batch.Size))
	}
	return err
}

// miss is the error of x in the measure that "converged" promises.
func (p *planted) miss(x []float64) (worst float64) {
	root := p.toX(p.root)
	unit := min(1, max(floats.Norm(x, math.Inf(1)), floats.Norm(p.x0, math.Inf(1))))
	for j := range x {
		worst = max(worst, math.Abs(x[j]-root[j])/max(math.Abs(root[j]), unit, 1e-300))
	}
	return worst
}

// Run the whole sweep with: go test ./algorithms -run Planted -v -sweep 10000
func TestAutoFindsPlantedRoots(t *testing.T) {
	var converged, polyak int
	for half, path := range []string{"dense", "matrix-free"} {
		t.Run(path, func(t *testing.T) {
			if path == "matrix-free" {
				algorithms.GoMatrixFree(t)
			}
			for seed := *sweepFirst; seed < *sweepFirst+*sweepSize; seed++ {
				if seed%2 != half {
					continue
				}
				p := plant(t, seed)
				var op algorithms.Operator = p
				if seed%4 >= 2 {
					op, p.traits = differentiated{p}, append(p.traits, "derivatives")
				} else if seed%8 == 0 {
					op, p.traits = sampled{p}, append(p.traits, "batches")
				}
				tookPolyak := false
				result := solve(t, op, settings{Set: p.set, X0: p.x0, Observe: func(at algorithms.Progress) { tookPolyak = tookPolyak || at.Alpha > 0 }})
				if tookPolyak {
					polyak++
				}
				switch miss := p.miss(result.X); {
				case result.Warnings != nil:
					t.Errorf("seed %d %v: %s", seed, p.traits, result.Warnings)
				case result.Status != algorithms.Converged:
					t.Logf("seed %d %v: %.2g away after %g passes: %s", seed, p.traits, miss, result.Passes, result.Message)
				case miss > 1e-3:
					t.Errorf("seed %d %v: converged %.2g from the root: %s", seed, p.traits, miss, result.Message)
				default:
					converged++
				}
			}
		})
	}
	t.Logf("%d of %d converged, and %d took a Polyak step", converged, *sweepSize, polyak)
	if float64(converged) < 0.995*float64(*sweepSize) || polyak < *sweepSize/100 {
		t.Error("too few")
	}
}
