package algorithms_test

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

func logUniform(rng *rand.Rand, digits float64) float64 { return decades(rng, -digits, digits) }

// plant draws a problem whose answer float64 can resolve.
func plant(seed int) *planted {
	rng := seeded(seed)
	for {
		if p := drawPlanted(rng); p.isResolvable() {
			return p
		}
	}
}

func (p *planted) is(trait string) bool { return slices.Contains(p.traits, trait) }

// gains gives the problem a trait, with that chance.
func (p *planted) gains(rng *rand.Rand, trait string, chance float64) bool {
	found := rng.Float64() < chance
	if found && !p.is(trait) {
		p.traits = append(p.traits, trait)
	}
	return found
}

// drawHardTraits leaves about half of the problems plain, so that the traits often meet in the rest.
func (p *planted) drawHardTraits(rng *rand.Rand) {
	if rng.Float64() < 0.55 {
		for _, trait := range []string{"ridge", "lasso", "linear constraints", "stiff kinks", "logarithms", "saturation"} {
			p.gains(rng, trait, 0.27)
		}
		if !p.is("saturation") { // which shows only from afar
			p.gains(rng, "warm", 0.4)
		}
	}
	if p.traits == nil {
		p.traits = []string{"plain"}
	}
}

func drawPlanted(rng *rand.Rand) *planted {
	p := &planted{size: 1, floor: 0.03 * logUniform(rng, 1.5)}
	p.drawHardTraits(rng)
	dim := 1 + rng.IntN(24)
	if p.is("lasso") && p.is("logarithms") {
		dim = max(dim, 2)
	}
	p.root, p.unit, p.movable = gaussian(rng, dim), filled(dim, 1), make([]bool, dim)
	p.shift, p.faceForce, p.pull = filled(dim, 0), filled(dim, 0), filled(dim, 0)
	if p.gains(rng, "units", 0.6) {
		p.unit, p.size = listOf(dim, func(int) float64 { return logUniform(rng, 6) }), logUniform(rng, 3)
	}
	if p.gains(rng, "shift", 0.25) {
		floats.Scale(decades(rng, 1, 5), floats.MulTo(p.shift, p.unit, gaussian(rng, dim)))
	}
	logarithms := p.drawSet(rng)
	// From here on the root is one that x can hold exactly, as a stiff term would magnify its rounding.
	p.rootX = p.toX(p.root)
	p.root = p.toU(p.rootX)
	if p.is("linear constraints") {
		p.addConstraints(rng, p.gains(rng, "redundant", 0.4))
	}
	p.drawTerms(rng, logarithms)
	p.drawColdStart(rng)
	if p.gains(rng, "outlier", 0.25) {
		if p.addOutlier(rng, rng.Float64() < 0.6); p.isWall {
			p.traits = append(p.traits, "wall")
		}
	}
	if p.is("warm") {
		p.drawWarmStart(rng)
	}
	return p
}

// drawSet cuts the unknowns into factors, and puts the root on some of their faces.
// It returns how many unknowns, at the front, are to have logarithms.
func (p *planted) drawSet(rng *rand.Rand) (logarithms int) {
	var factors []algorithms.Set
	from, dim := 0, p.Dim()
	next := func(length int) block {
		b := block{p, from, min(from+length, dim)}
		from = b.to
		return b
	}
	if p.is("logarithms") {
		if logarithms = 1 + rng.IntN(dim); p.is("lasso") {
			logarithms = min(logarithms, dim-1)
		}
		factors = append(factors, next(logarithms).nearPoles(rng))
	}
	if p.is("lasso") {
		factors = append(factors, next(1+rng.IntN(2*dim)).lasso(rng))
	}
	if from < dim && p.gains(rng, "constrained", 0.6) {
		for from < dim {
			factors = append(factors, next(1+rng.IntN(2*dim)).drawFactor(rng))
		}
	}
	if from < dim {
		rest := next(dim).free()
		if factors == nil {
			return 0
		}
		factors = append(factors, rest)
	}
	p.set = algorithms.Product(factors...)
	return logarithms
}

func (b block) drawFactor(rng *rand.Rand) algorithms.Set {
	switch {
	case b.gains(rng, "box", 1.0/3):
		return b.box(rng)
	case b.gains(rng, "simplex", 0.5):
		return b.simplex(rng, b.gains(rng, "constant", 0.4))
	case b.gains(rng, "ball", 0.5):
		return b.ball(rng)
	}
	return b.free()
}

func (p *planted) drawTerms(rng *rand.Rand, logarithms int) {
	shape := oneOf(rng, bends...)
	if p.is("saturation") {
		shape = oneOf(rng, boundedBends...)
		p.addClippedRows(rng)
	} else {
		p.addMatrix(rng)
	}
	p.traits, p.terms = append(p.traits, shape.name), append(p.terms, bentTerm(shape, logUniform(rng, 1), p.root))
	p.addFloor(p.is("saturation") && !p.is("ridge"))
	if p.is("ridge") {
		p.declareRidge(rng)
	}
	if p.is("stiff kinks") {
		p.addKinks(rng)
	}
	if logarithms > 0 {
		p.terms = append(p.terms, bentTerm(logarithm, decades(rng, -2, 1), p.root[:logarithms]))
	}
}

func (p *planted) drawColdStart(rng *rand.Rand) {
	chance, reach := 0.3, 0.0
	if p.is("saturation") {
		chance = 1
	}
	if !p.is("warm") && p.gains(rng, "far", chance) {
		if reach = decades(rng, 1, 4); p.is("exponential") {
			reach = uniform(rng, 5, 35)
		}
	}
	p.x0 = p.feasible(p.toX(scaled(reach, gaussian(rng, p.Dim()))))
}

func (p *planted) drawWarmStart(rng *rand.Rand) {
	if rng.IntN(5) > 0 && p.startAtRootOfF() {
		p.traits = append(p.traits, "warm at F's root")
		return
	}
	p.x0 = p.feasible(p.toX(minus(p.root, scaled(decades(rng, -6, -1), gaussian(rng, p.Dim())))))
}

// startAtRootOfF starts at the solution of the problem without its lasso and linear constraints.
// That needs no solver: it steps against their pull, and adds the rank-one term that balances F there.
func (p *planted) startAtRootOfF() bool {
	pull := slices.Clone(p.pull)
	for j, movable := range p.movable {
		if !movable {
			pull[j] = 0
		}
	}
	if norm(pull) == 0 {
		return false
	}
	for length := 2.0; length > 1e-5; length /= 2 {
		x := p.toX(minus(p.root, scaled(length/norm(pull), pull)))
		if !floats.EqualApprox(p.toU(x), p.toU(p.feasible(x)), 1e-14) {
			continue
		}
		x = p.feasible(x)
		left := p.imbalance(p.toU(x))
		// The term is monotone if the work is positive, and is not too stiff if it is well above 0.
		work := floats.Dot(left, minus(p.root, p.toU(x)))
		if work > length*norm(pull)/10 && square(norm(left)) < 1e6*work {
			p.x0, p.terms = x, append(p.terms, rampTerm(left, 1/work, math.Inf(-1), math.Inf(1)))
			return true
		}
	}
	return false
}

// isResolvable reports whether rounding, in F and in x, moves the root by well under the promised error.
func (p *planted) isResolvable() bool {
	largest := func(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }
	blur := 0x1p-52 * (10 + largest(p.faceForce) + largest(p.pull) + largest(p.perUnit(p.rootX))) / p.floor
	unit := min(1, max(largest(p.rootX), largest(p.x0)))
	for j, x := range p.rootX {
		// A lasso or a simplex holds its zeros exactly.
		if x != 0 && blur*p.unit[j] > defaultXTol/100*max(math.Abs(x), unit) {
			return false
		}
	}
	return true
}
