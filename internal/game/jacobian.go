package game

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// Linearizes reports whether Linearize may be called.
func (s *Surveyed) Linearizes() bool { return s.jacobian != nil }

// Linearize is that of problems.Linearizer: the dense Jacobian of a batch with centred columns, or its diagonal and any head.
func (s *Surveyed) Linearize(x []float64, batch algorithms.Batch, total Total) (*algorithms.Jacobian, error) {
	j, err := s.linearize(x, 1, batch, total)
	if err == nil && s.jacobian.dense {
		s.lastAt, s.last, s.lastTau = slices.Clone(x), slices.Clone(j.Dense), s.tau
	}
	return j, err
}

func (s *Surveyed) linearize(x []float64, throughFixed float64, batch algorithms.Batch, total Total) (*algorithms.Jacobian, error) {
	p, dim := s.jacobian, s.Dim()
	x = s.offZero(x)
	choice, among := everyRow, batch
	if s.choice != everyRow && batch.Size > 0 {
		choice, among = s.choice, algorithms.Batch{}
	}
	mean := s.evaluated.parts
	if mean == nil || throughFixed != 1 || !s.isEvaluated(x, batch) {
		var err error
		if mean, err = s.mean(total, sumJacobian, s.jacobianInput(x, throughFixed, choice, batch), among); err != nil {
			return nil, err
		}
	}
	a := &assembly{jacobianPlan: p, parts: p.split(mean, len(s.centre)), centre: s.centre, direction: make([]float64, dim), meanChanges: make([]float64, p.length)}
	a.inputs = s.inputs(x, a.direction, a.meanChanges)
	a.inputs[graph.ThroughFixed] = []float64{throughFixed}
	j := &algorithms.Jacobian{}
	if len(s.basis) > 0 {
		j.Basis = s.basis
	}
	if !p.dense {
		if j.Diagonal = s.diagonal(a); s.head != nil {
			s.fillHead(j, a)
		} else if p.ties != nil && batch.Size == 0 {
			return j, s.addForest(j, a, x, total)
		}
		return j, nil
	}
	a.unpackGrams()
	j.Block, j.Dense, j.Excess = graph.Range(0, dim), kernel.Vector(dim*dim), design.Excess(batch, s.Len(), choice != everyRow)
	for k := range dim {
		clear(a.direction)
		a.direction[k] = 1
		s.basis.ToX(a.direction)
		column := a.product()
		s.basis.Force(column)
		for i, entry := range column {
			j.Dense[i*dim+k] = entry
		}
	}
	for k, least := range s.stiffening {
		j.Dense[k*dim+k] += least
	}
	return j, nil
}

// offZero moves each unknown that lies on a lower bound of 0 inside by a hair, since a root's slope is infinite there.
func (c *compiled) offZero(x []float64) []float64 {
	const hair = 1e-12
	x = slices.Clone(x)
	for _, v := range c.Variables {
		if own := x[v.From:][:v.Len]; v.Lower != nil && v.Lower.Is(0) && c.hasRoots {
			least := hair * floats.Sum(own) / float64(v.Len)
			for k, value := range own {
				own[k] = cmp.Or(value, least)
			}
		}
	}
	return x
}

// diagonal takes each dot product's weights together, as the columns' cross products are not known, and up to a few other unknowns one by one.
func (s *Surveyed) diagonal(a *assembly) []float64 {
	diagonal, done := make([]float64, s.Dim()), make([]bool, s.Dim())
	fill := func(unknowns []int) {
		clear(a.direction)
		for _, j := range unknowns {
			a.direction[j] = 1
		}
		product := a.product()
		for _, j := range unknowns {
			diagonal[j], done[j] = product[j], true
		}
	}
	for _, dot := range a.dots {
		if w := dot.Args[0]; w.Op == graph.Input && !done[w.Index[0]] {
			fill(w.Index)
		}
	}
	rest := slices.DeleteFunc(graph.Range(0, s.Dim()), func(j int) bool { return done[j] })
	for unknowns := range slices.Chunk(rest, 1+len(rest)/maxDirect) {
		fill(unknowns)
	}
	return diagonal
}

// assembly turns a Jacobian's sum into products with J.
type assembly struct {
	*jacobianPlan
	parts  jacobianParts
	centre []float64
	inputs interp.Inputs

	direction, meanChanges []float64 // those inputs
	unpacked               [][]float64
	slotOf                 []int // each feature's place among the columns
	image                  []float64
}

func (a *assembly) unpackGrams() {
	size := len(a.columns)
	for _, gram := range a.parts.grams {
		dense := kernel.Vector(size * size)
		kernel.UnpackGram(dense, size, gram.packed, size, 1)
		a.unpacked = append(a.unpacked, dense)
	}
	a.slotOf, a.image = make([]int, len(a.centre)), make([]float64, size)
	for slot, column := range a.columns {
		a.slotOf[column] = slot
	}
}

// product is J times the direction.
func (a *assembly) product() []float64 {
	clear(a.meanChanges)
	for k, j := range a.direct {
		if a.direction[j] != 0 {
			floats.AddScaled(a.meanChanges, a.direction[j], a.parts.direct[k*a.length:][:a.length])
		}
	}
	before := a.before.Begin(a.inputs)
	defer before.Release()
	for k, change := range a.gateChanges {
		a.addGate(k, before.Value(change))
	}
	for k, use := range a.choices {
		a.addChoice(use, before.Value(a.choiceChanges[k]))
	}
	changeOf := func(dot int) (weights []float64, offset float64) {
		return before.Value(a.dotChanges[2*dot]), before.Value(a.dotChanges[2*dot+1])[0]
	}
	for _, b := range a.borders {
		weights, offset := changeOf(b.dot)
		slopes := a.parts.roots[b.place:]
		a.meanChanges[b.entry] += floats.Dot(slopes[:len(weights)], weights) + slopes[len(weights)]*offset
	}
	for _, use := range a.grams {
		weights, offset := changeOf(use.dot)
		a.addGram(use, weights, offset)
	}
	return a.changeOfF()
}

// changeOfF follows from the direction and the changes of the means.
func (a *assembly) changeOfF() []float64 {
	after := a.after.Begin(a.inputs)
	defer after.Release()
	for _, mean := range a.after.Means() {
		copy(after.Value(mean), a.parts.roots[a.placeOf[mean]:])
	}
	after.Finish(1)
	return slices.Clone(after.Value(a.fChange))
}

// addGram works about the centre, so that a change which the intercept takes up cancels before it meets the sums.
func (a *assembly) addGram(use gramUse, weights []float64, offset float64) {
	gram, columns := a.parts.grams[use.weights], a.dots[use.dot].Index
	dst := a.meanChanges[a.placeOf[use.mean]:][:use.mean.Len]
	if !a.dense {
		a.addDiagonal(dst, use, weights, offset)
		return
	}
	clear(a.image)
	shift, moved := 0.0, offset != 0
	for k, change := range weights {
		if change != 0 {
			offset, shift, moved = offset+a.centre[columns[k]]*change, shift+gram.first[columns[k]]*change, true
			floats.AddScaled(a.image, change, a.unpacked[use.weights][a.slotOf[columns[k]]*len(a.image):][:len(a.image)])
		}
	}
	if !moved {
		return
	}
	shift += gram.mass[0] * offset
	for k, column := range use.mean.Index {
		dst[k] += use.factor * (a.image[a.slotOf[column]] + gram.first[column]*offset + a.centre[column]*shift)
	}
	dst[len(dst)-1] += use.factor * shift
}

// addDiagonal is addGram with only the diagonal, about the columns' weighted means where an intercept takes those up.
func (a *assembly) addDiagonal(dst []float64, use gramUse, weights []float64, offset float64) {
	gram, dot := a.parts.grams[use.weights], a.dots[use.dot]
	dst[len(dst)-1] += use.factor * gram.mass[0] * offset
	if !slices.Equal(use.mean.Index, dot.Index) {
		return
	}
	for k, column := range dot.Index {
		second := gram.second[column]
		if dot.Args[1].Unknown && gram.mass[0] != 0 {
			second -= gram.first[column] * gram.first[column] / gram.mass[0]
		}
		dst[k] += use.factor * second * weights[k]
	}
}
