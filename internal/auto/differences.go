package auto

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
)

const (
	// A forward difference is most accurate at 1/√ε times the change that rounding hides.
	bestDifference = 0x1p26
	// It is shortened to this share of the last step, as the size of x says nothing of the
	// length on which F bends, but keeps four digits.
	shareOfStep, leastDifference = 0.01, 1e4

	// A central difference is best this many times longer, and then gains three digits for twice the passes.
	centralStretch = 400

	// A difference that changes no entry of F by this share is made longer, a few times over.
	visibleChange       = 1e-10
	growth, growthTries = 1e3, 5
)

// differenceStep chooses a difference from the change that rounding hides, and the length of the last step.
func differenceStep(resolution, lastStep float64) float64 {
	if lastStep == 0 {
		return bestDifference * resolution
	}
	return min(bestDifference*resolution, max(leastDifference*resolution, shareOfStep*lastStep))
}

// lastLength is the last step's largest entry, in scaled coordinates.
func (s *Solver) lastLength() float64 {
	if isZero(s.scale) {
		return 0
	}
	return largestRatio(s.last, s.scale)
}

func (s *Solver) chooseColumnSteps() {
	length, stretch := s.lastLength(), 1.0
	if s.idle >= circling/2 && s.run.Relative(s.x, s.f) <= s.Tol {
		s.central = 1
	}
	if s.central == 1 {
		stretch = centralStretch
	}
	for j := range s.builtSteps {
		s.builtSteps[j] = stretch * differenceStep(max(s.resolution[j], kernel.Epsilon*s.reach(j)), length*s.scale[j])
	}
}

// measureResolution finds, for each unknown, the change that rounding hides in the entries of F that depend on it most.
func (s *Solver) measureResolution() {
	dense, scale := s.standIn.Dense, s.standIn.scale
	clear(s.resolution)
	for i := range s.dim {
		row, terms := dense[i*s.dim:][:s.dim], math.Abs(s.f[i])
		for j, entry := range row {
			terms += math.Abs(entry * s.x[j])
		}
		noise := kernel.Epsilon * terms * scale[i]
		for j, entry := range row {
			if hidden := noise * scale[j] * (math.Abs(entry) * scale[i] * scale[j]); hidden > s.resolution[j] {
				s.resolution[j] = min(hidden, max(s.reach(j), math.Abs(s.last[j])))
			}
		}
	}
}

// jacobianByColumns builds a dense Jacobian from one product, or one difference, for each unknown.
func (s *Solver) jacobianByColumns(batch Batch) (*Jacobian, error) {
	j := &Jacobian{Block: make([]int, s.dim), Dense: make([]float64, s.dim*s.dim)}
	column, unit := make([]float64, s.dim), make([]float64, s.dim)
	var base *differenceBase
	var err error
	if s.Multiply == nil {
		base, err = s.newBase(s.builtAt, slices.Clone(s.builtSteps), batch)
	}
	for k := 0; k < s.dim && err == nil; k++ {
		if j.Block[k] = k; k >= s.dim-s.Multipliers {
			continue
		} else if base != nil {
			err = s.differenceColumn(column, base, k, batch)
		} else {
			unit[k] = 1
			err = s.Multiply(column, s.builtAt, unit, batch)
			unit[k] = 0
		}
		for i, entry := range column[:s.dim-s.Multipliers] {
			j.Dense[i*s.dim+k] = entry
		}
	}
	for _, e := range s.Border {
		j.Dense[e.Row*s.dim+e.Column] += e.Value
	}
	return j, err
}

// differenceBase is a point next to x from which each unknown may move by its margin, either way, and stay feasible.
type differenceBase struct {
	x, f, margin []float64
	partner      []int   // on a simplex, the unknown that gives what another takes; else −1
	bands        [][]int // of unknowns that move together in a product
}

func (s *Solver) newBase(x, margin []float64, batch Batch) (*differenceBase, error) {
	b := &differenceBase{x: slices.Clone(x), f: s.f, margin: margin, partner: slices.Repeat([]int{-1}, s.dim)}
	sets.Each(s.Set, b.moveInside)
	if batch.Size == 0 && slices.Equal(b.x, s.x) {
		return b, nil
	}
	b.f = make([]float64, s.dim)
	_, err := s.Eval(b.f, b.x, batch)
	return b, err
}

func (b *differenceBase) moveInside(factor sets.Factor) {
	// No margin takes more than this share of a set's width.
	const share = 1e-4
	x, margin := factor.Of(b.x), factor.Of(b.margin)
	limit := func(most float64) {
		for j := range margin {
			margin[j] = min(margin[j], most)
		}
	}
	switch set := factor.Set.(type) {
	case sets.Free, sets.Lasso:
	case sets.Box:
		for j := range x {
			margin[j] = min(margin[j], (set.Upper[j]-set.Lower[j])/2)
			x[j] = min(max(x[j], set.Lower[j]+margin[j]), set.Upper[j]-margin[j])
		}
	case sets.Simplex:
		limit(share * set.Total / float64(len(x)))
		largest := floats.MaxIdx(x)
		for j := range x {
			if b.partner[factor.From+j] = factor.From + largest; x[j] < margin[j] {
				x[largest], x[j] = x[largest]-(margin[j]-x[j]), margin[j]
			}
		}
	case sets.Ball:
		limit(share * set.Radius / math.Sqrt(float64(len(x))))
		sets.Ball{Centre: set.Centre, Radius: set.Radius - kernel.Norm(margin)}.Project(x)
	default:
		// The mean of some feasible points around x lies inside the set, if anything near x does.
		const pairs, distance = 4, 30
		rng, mean := rand.New(rand.NewPCG(1, 1)), make([]float64, len(x))
		for range pairs {
			offset := scaled(distance, margin)
			for j := range offset {
				offset[j] *= float64(2*rng.IntN(2) - 1)
			}
			for _, side := range []float64{-1, 1} {
				near := along(x, side, offset)
				set.Project(near)
				floats.AddScaled(mean, 0.5/pairs, minus(near, x))
			}
		}
		floats.Add(x, mean)
		set.Project(x)
	}
}

// differenceColumn sets column to the change of F with unknown k.
func (s *Solver) differenceColumn(column []float64, base *differenceBase, k int, batch Batch) error {
	clear(column)
	h, f := base.margin[k], make([]float64, s.dim)
	for try := 0; try < growthTries && h != 0 && base.partner[k] != k; try++ {
		x, moved, feasible := s.displace(base, k, h)
		if !feasible && try > 0 {
			if x, moved, feasible = s.displace(base, k, -h); !feasible {
				return nil
			}
		}
		if _, err := s.Eval(f, x, batch); err != nil {
			return err
		}
		if !kernel.Finite(kernel.Norm(f)) {
			h /= -growth
			continue
		}
		visible := false
		for i := range f {
			column[i] = visiblePart(f[i], base.f[i]) / moved
			visible = visible || math.Abs(f[i]-base.f[i]) > visibleChange*math.Abs(base.f[i])
		}
		if visible {
			return s.centreColumn(column, base, k, -moved, batch)
		}
		h *= growth
	}
	return nil
}

// centreColumn averages a forward difference with the backward one, if differences are to be central.
func (s *Solver) centreColumn(column []float64, base *differenceBase, k int, h float64, batch Batch) error {
	if s.central == 0 {
		return nil
	}
	x, moved, feasible := s.displace(base, k, h)
	if !feasible {
		return nil
	}
	f := make([]float64, s.dim)
	if _, err := s.Eval(f, x, batch); err != nil || !kernel.Finite(kernel.Norm(f)) {
		return err
	}
	for i := range f {
		column[i] = (column[i] + visiblePart(f[i], base.f[i])/moved) / 2
	}
	return nil
}

// displace moves unknown k by about h, and reports whether the set allowed that.
func (s *Solver) displace(base *differenceBase, k int, h float64) (x []float64, moved float64, feasible bool) {
	x = slices.Clone(base.x)
	x[k] += h
	moved = x[k] - base.x[k]
	if partner := base.partner[k]; partner >= 0 {
		x[partner] -= moved
	}
	wanted := slices.Clone(x)
	s.repair(x)
	return x, moved, floats.Distance(x, wanted, math.Inf(1)) <= 0.01*math.Abs(moved)
}

// productMargins chooses how far each unknown may move in a difference along a vector. With no
// Jacobian to say whose rounding reaches whom, each is taken to suffer that of the smaller unknowns at least.
func (s *Solver) productMargins() []float64 {
	const farthest = 1e6 // in reaches; bounds what a force says of the distance while the scales are still a guess
	magnitudes := make([]float64, s.dim)
	for j, scale := range s.scale {
		magnitudes[j] = max(math.Abs(s.x[j])/scale, min(math.Abs(s.f[j])*scale, farthest*s.reach(j)/scale))
	}
	common, length := medianSize(magnitudes), s.lastLength()
	for j, scale := range s.scale {
		magnitudes[j] = differenceStep(kernel.Epsilon*max(max(magnitudes[j], common)*scale, s.reach(j)), length*scale)
	}
	return magnitudes
}

// band sorts the unknowns by their scaled margins. One difference cannot serve two that are far
// apart: the move that one can bear would be lost in the other's rounding.
func (b *differenceBase) band(scale []float64, set sets.Set) {
	const width = 1e4
	margins := floats.DivTo(make([]float64, len(scale)), b.margin, scale)
	sets.Each(set, func(factor sets.Factor) {
		if _, isSimplex := factor.Set.(sets.Simplex); isSimplex { // whose unknowns must move together
			copy(factor.Of(margins), slices.Repeat([]float64{floats.Min(factor.Of(margins))}, factor.Dim()))
		}
	})
	least := math.Inf(1)
	for _, margin := range margins {
		if margin > 0 {
			least = min(least, margin)
		}
	}
	bands := map[int][]int{}
	for j, margin := range margins {
		if margin > 0 {
			k := int(math.Log(margin/least) / math.Log(width))
			bands[k] = append(bands[k], j)
		}
	}
	for _, k := range slices.Sorted(maps.Keys(bands)) {
		b.bands = append(b.bands, bands[k])
	}
}

// difference replaces v by the change of F along it.
func (s *Solver) difference(v []float64) (err error) {
	if s.base == nil {
		if s.base, err = s.newBase(s.x, s.productMargins(), Batch{}); err != nil {
			return err
		}
		s.base.band(s.scale, s.Set)
	}
	base, direction, f := s.base, slices.Clone(v), make([]float64, s.dim)
	clear(v)
	for _, band := range base.bands {
		ratio := 0.0
		for _, j := range band {
			ratio = max(ratio, math.Abs(direction[j])/base.margin[j])
		}
		if ratio == 0 {
			continue
		}
		x := slices.Clone(base.x)
		for _, j := range band {
			x[j] += direction[j] / ratio
		}
		s.repair(x)
		if _, err := s.Eval(f, x, Batch{}); err != nil {
			return err
		}
		for i := range v {
			v[i] += ratio * visiblePart(f[i], base.f[i])
		}
	}
	return nil
}

// visiblePart is the change of an entry of F, or 0 if that lies in its last bits.
func visiblePart(after, before float64) float64 {
	if math.Abs(after-before) <= 4*kernel.Epsilon*math.Abs(before) {
		return 0
	}
	return after - before
}
