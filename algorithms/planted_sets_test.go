package algorithms_test

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// block is a run of a planted problem's unknowns, which becomes one factor of its set.
type block struct {
	*planted
	from, to int
}

func (b block) of(v []float64) []float64 { return v[b.from:b.to] }

// release records that unknown j is on no face.
func (p *planted) release(j int) { p.movable[j], p.freedom = true, p.freedom+1 }

func (b block) free() algorithms.Set {
	for j := b.from; j < b.to; j++ {
		b.release(j)
	}
	return algorithms.Free(b.to - b.from)
}

func (b block) box(rng *rand.Rand) algorithms.Set {
	var lower, upper []float64
	for j := b.from; j < b.to; j++ {
		gaps := []float64{0.1 + rng.Float64(), 10, math.Inf(1)}
		below, above := oneOf(rng, gaps...), oneOf(rng, gaps...)
		switch rng.IntN(10) {
		case 0, 1:
			below, b.faceForce[j] = 0, logUniform(rng, 1)
		case 2, 3:
			above, b.faceForce[j] = 0, -logUniform(rng, 1)
		case 4:
			below = 0 // active with no force
		default:
			b.release(j)
		}
		lower = append(lower, b.shift[j]+b.unit[j]*(b.root[j]-below))
		upper = append(upper, b.shift[j]+b.unit[j]*(b.root[j]+above))
	}
	return algorithms.Box(lower, upper)
}

// simplex may add a large constant to F, which changes no solution.
func (b block) simplex(rng *rand.Rand, constant bool) algorithms.Set {
	root, force := b.of(b.root), b.of(b.faceForce)
	clear(b.of(b.shift))
	for j := range root {
		root[j], b.unit[b.from+j] = rng.Float64(), 1
		if j > 0 && rng.IntN(2) == 0 {
			root[j], force[j] = 0, rng.Float64()
		} else if j > 0 {
			b.freedom++
		}
	}
	if floats.Scale(1/floats.Sum(root), root); constant {
		floats.AddConst(oneOf(rng, -1.0, 1)*decades(rng, 0, 6), force)
	}
	return algorithms.Simplex(len(root))
}

func (b block) ball(rng *rand.Rand) algorithms.Set {
	root, unit, shift := b.of(b.root), b.of(b.unit), b.of(b.shift)
	copy(unit, filled(len(unit), unit[0]))
	copy(shift, filled(len(shift), shift[0]))
	if rng.IntN(3) == 0 {
		b.free()
		return algorithms.Ball(shift, 1.5*norm(root)*unit[0])
	}
	b.freedom += len(root) - 1
	floats.ScaleTo(b.of(b.faceForce), -logUniform(rng, 1), root)
	return algorithms.Ball(shift, norm(root)*unit[0])
}

// lasso has one weight, so its units stay close: else it would swamp some unknowns and miss the rest.
func (b block) lasso(rng *rand.Rand) algorithms.Set {
	typicalUnit, strength := b.unit[b.from], decades(rng, -2, 1)
	for j := b.from; j < b.to; j++ {
		b.unit[j], b.shift[j], b.movable[j] = typicalUnit*logUniform(rng, 1), 0, true
		subgradient := math.Copysign(1, b.root[j])
		if j > b.from && rng.IntN(2) == 0 {
			b.root[j], subgradient = 0, uniform(rng, -0.9, 0.9)
		} else {
			b.freedom++
		}
		b.pull[j] = -subgradient * strength * b.unit[j] / typicalUnit
	}
	return algorithms.Lasso(b.to-b.from, strength*b.size/typicalUnit)
}

// nearPoles bounds unknowns just above 0, for their logarithms. A shift would round that gap away.
func (b block) nearPoles(rng *rand.Rand) algorithms.Set {
	for j := b.from; j < b.to; j++ {
		b.root[j], b.shift[j] = decades(rng, -5, 0.5), 0
		b.release(j)
	}
	return algorithms.Box(scaled(decades(rng, -14, -8), b.of(b.unit)), nil)
}

// addConstraints keeps the independent active rows to half the freedom that the set leaves,
// so that the rounding of their bounds hardly moves the root.
func (p *planted) addConstraints(rng *rand.Rand, redundant bool) {
	active := min(1+rng.IntN(4), (p.freedom+1)/2)
	for range active {
		equal, force := rng.IntN(2) == 0, logUniform(rng, 1)
		if equal {
			force *= oneOf(rng, -1.0, 1)
		} else if rng.IntN(5) == 0 {
			force = 0
		}
		p.addConstraint(p.exactRow(rng), 0, equal, force)
	}
	for range max(rng.IntN(4), 1-active) {
		p.addConstraint(p.exactRow(rng), decades(rng, -2, 1), false, 0)
	}
	if redundant { // the sum of two rows, or one of them twice
		among := p.constraints[:max(active, 1)]
		first, second := oneOf(rng, among...), oneOf(rng, among...)
		p.constraints = append(p.constraints, algorithms.Constraint{
			Values: floats.AddTo(make([]float64, p.Dim()), first.Values, second.Values),
			Bound:  first.Bound + second.Bound,
			Equal:  first.Equal && second.Equal,
		})
		p.multipliers = append(p.multipliers, 0)
	}
}

// exactRow is a row in x with so few bits that the sum of two is exact, and so truly redundant.
func (p *planted) exactRow(rng *rand.Rand) []float64 {
	exponent := rng.IntN(13) - 6
	return listOf(p.Dim(), func(j int) float64 {
		return math.Ldexp(oneOf(rng, -1.0, 1)*float64(1024+rng.IntN(7168))/4096, exponent-math.Ilogb(p.unit[j]))
	})
}

// addConstraint takes its slack and its force in u, along a row whose largest entry is 1.
func (p *planted) addConstraint(row []float64, slack float64, equal bool, force float64) {
	rowInU := floats.MulTo(make([]float64, len(row)), row, p.unit)
	length := floats.Norm(rowInU, math.Inf(1))
	floats.AddScaled(p.pull, -force/length, rowInU)
	p.constraints = append(p.constraints, algorithms.Constraint{Values: row, Bound: floats.Dot(row, p.rootX) + slack*length, Equal: equal})
	p.multipliers = append(p.multipliers, p.size*force/length)
}
