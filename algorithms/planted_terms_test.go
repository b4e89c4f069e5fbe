package algorithms_test

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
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

var boundedBends = []bend{bends[0], bends[3], bends[4]}

// term is a monotone part of F that is 0 at the root, so that terms combine without moving it.
// Its offset is u − root.
type term struct {
	addValue   func(f, u, offset []float64)
	addProduct func(product, u, offset, du []float64)
}

func linearTerm(m table) term {
	return term{
		func(f, _, offset []float64) { floats.Add(f, m.times(offset)) },
		func(product, _, _, du []float64) { floats.Add(product, m.times(du)) },
	}
}

// bentTerm acts on each of the first len(root) unknowns alone.
func bentTerm(b bend, weight float64, root []float64) term {
	atRoot := listOf(len(root), func(j int) float64 { return b.value(root[j]) })
	return term{
		func(f, u, _ []float64) {
			for j := range root {
				f[j] += weight * (b.value(u[j]) - atRoot[j])
			}
		},
		func(product, u, _, du []float64) {
			for j := range root {
				product[j] += weight * b.slope(u[j]) * du[j]
			}
		},
	}
}

// rampTerm pulls along one row, in proportion to row·offset while that is between from and to.
func rampTerm(row []float64, slope, from, to float64) term {
	return term{
		func(f, _, offset []float64) {
			floats.AddScaled(f, slope*(clip(floats.Dot(row, offset), from, to)-clip(0, from, to)), row)
		},
		func(product, _, offset, du []float64) {
			if v := floats.Dot(row, offset); from < v && v < to {
				floats.AddScaled(product, slope*floats.Dot(row, du), row)
			}
		},
	}
}

var (
	identity  = bend{"identity", func(v float64) float64 { return v }, func(float64) float64 { return 1 }}
	logarithm = bend{"logarithm", math.Log, func(v float64) float64 { return 1 / v }}
)

func direction(rng *rand.Rand, dim int) []float64 {
	v := gaussian(rng, dim)
	return scaled(1/norm(v), v)
}

func (p *planted) addMatrix(rng *rand.Rand) {
	dim := p.Dim()
	symmetric, skew := oneOf(rng, 1, 1, 1e-2, 0), oneOf(rng, 0.0, 1)
	m := monotoneMatrix(rng, dim, 1+rng.IntN(dim), symmetric/float64(dim), max(skew, 1-symmetric)/float64(dim), 0)
	p.terms = append(p.terms, linearTerm(listOf(dim, m.RawRowView)))
}

// addClippedRows takes the place of the matrix where F is to be bounded.
func (p *planted) addClippedRows(rng *rand.Rand) {
	for range 1 + rng.IntN(2*p.Dim()) {
		p.terms = append(p.terms, rampTerm(direction(rng, p.Dim()), 1, -logUniform(rng, 1), logUniform(rng, 1)))
	}
}

// addFloor makes F strongly monotone near the root, which is then the only solution.
func (p *planted) addFloor(clipped bool) {
	if !clipped {
		p.terms = append(p.terms, bentTerm(identity, p.floor, p.root))
		return
	}
	for j := range p.root {
		axis := make([]float64, p.Dim())
		axis[j] = 1
		p.terms = append(p.terms, rampTerm(axis, p.floor, -1, 1))
	}
}

// declareRidge claims all of an unclipped floor, so that the claim is true and often tight.
func (p *planted) declareRidge(rng *rand.Rand) {
	p.ridge = listOf(p.Dim(), func(j int) float64 { return p.size * p.floor / square(p.unit[j]) })
	if p.Dim() > 1 && rng.IntN(3) == 0 {
		p.ridge[rng.IntN(p.Dim())] = 0 // as an intercept has
	}
}

// addKinks adds one-sided penalties. A third of them push at the root, which is then just past their kink.
func (p *planted) addKinks(rng *rand.Rand) {
	stiffest, spread := uniform(rng, 2, 6), oneOf(rng, 0.0, 3)
	for range 1 + rng.IntN(2*p.Dim()) {
		stiffness, kinkAt := decades(rng, stiffest-spread, stiffest), decades(rng, -2, 0)
		if rng.IntN(3) == 0 {
			kinkAt = -uniform(rng, 0.1, 1) / stiffness
		}
		p.terms = append(p.terms, rampTerm(direction(rng, p.Dim()), stiffness, kinkAt, math.Inf(1)))
	}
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
