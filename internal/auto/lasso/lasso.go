// Package lasso minimises a dense convex quadratic plus a weighted ℓ₁ norm, by a primal active-set method
// with updated Cholesky factors. The objective never rises, zeros are exact, and the matrix may be singular.
package lasso

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// An unknown whose pivot is below this share of its diagonal nearly depends on the active ones. It enters
	// only on its own, and the step then runs along the flat direction until another unknown leaves.
	dependent = 1e-8
	// A pivot below this share is rounding error, and is raised to it.
	leastPivot = 1e-14
	// The method takes a few faces for each unknown. This many means that rounding has it in a cycle.
	facesPerUnknown = 20
)

// Problem is to minimise g·(y − y₀) + ½(y − y₀)ᵀ(H + diag(Shift))(y − y₀) + Σ Weights_j·|y_j|.
type Problem struct {
	H        []float64 // symmetric and positive semidefinite, by rows
	Shift, G []float64
	Scale    []float64 // S, for which the diagonal of the matrix is near 1/S²
	Weights  []float64 // 0 for a free unknown
}

// Violation is how far an entry g of the gradient at y is from what the penalty can take up. It is negative if there is room.
func Violation(y, g, weight float64) float64 {
	if y == 0 {
		return math.Abs(g) - weight
	}
	return math.Abs(g + math.Copysign(weight, y))
}

// Rounding is the scaled violation that the last bits of y, or of the gradient, can cause.
func Rounding(normOfY, weight float64) float64 { return 4 * kernel.Epsilon * (normOfY + weight) }

// solver is a point, and the face that it moves on.
type solver struct {
	Problem
	y, gradient []float64
	seen        []float64 // the y to which the gradient belongs
	scratch     []float64

	active  []int
	signs   []float64 // of the active unknowns
	factor  cholesky  // of H on them
	isOn    []bool    // by unknown
	refused []bool    // it entered alone and could not move from this face, so its violation is rounding
}

// Solve moves y from y₀ towards the minimum, and reports whether it got there. Any error is that of poll.
func (p Problem) Solve(y []float64, poll func() error) (solved bool, err error) {
	s := solver{Problem: p, y: y, gradient: slices.Clone(p.G), seen: slices.Clone(y), scratch: make([]float64, len(y)), isOn: make([]bool, len(y)), refused: make([]bool, len(y))}
	var support []int
	for j, v := range y {
		if v != 0 || p.Weights[j] == 0 {
			support = append(support, j)
		}
	}
	s.admit(support)
	s.descend()
	// Unknowns enter in groups, which share one gradient. A group doubles while few others leave for it.
	for group, face := 1, 0; face < facesPerUnknown*len(y); face++ {
		if err := poll(); err != nil {
			return false, err
		}
		violators := s.violators(group)
		if len(violators) == 0 {
			return true, nil
		}
		first, before := violators[0], y[violators[0]]
		entered := s.admit(violators)
		left := s.descend()
		if entered == 1 && before == 0 && y[first] == 0 {
			s.refused[first] = true
		} else {
			clear(s.refused)
		}
		if 2*left <= entered {
			group = min(2*group, len(y))
		} else {
			group = (group + 1) / 2
		}
	}
	return false, nil
}

func (s *solver) row(j int) []float64 { return s.H[j*len(s.y):][:len(s.y)] }

// violators lists the inactive unknowns that most want to move, the worst first.
func (s *solver) violators(most int) (worst []int) {
	norm, violations := vec.NormDiv(s.y, s.Scale), s.scratch
	for j, scale := range s.Scale {
		if s.isOn[j] || s.refused[j] {
			continue
		}
		if violations[j] = scale * Violation(s.y[j], s.gradient[j], s.Weights[j]); violations[j] > Rounding(norm, scale*s.Weights[j]) {
			worst = append(worst, j)
		}
	}
	slices.SortFunc(worst, func(a, b int) int { return cmp.Or(cmp.Compare(violations[b], violations[a]), a-b) })
	return worst[:min(most, len(worst))]
}

// admit makes the first of some unknowns active, and as many of the others as keep the face regular.
func (s *solver) admit(unknowns []int) (entered int) {
	for _, j := range unknowns {
		entries, row := s.row(j), make([]float64, len(s.active)+1)
		for a, k := range s.active {
			row[a] = entries[k]
		}
		diagonal := entries[j] + s.Shift[j]
		row[len(s.active)] = diagonal
		pivot := s.factor.pivot(row)
		regular := pivot > dependent*diagonal
		if !regular && entered > 0 {
			continue
		}
		s.factor.push(row, max(pivot, leastPivot*diagonal))
		s.active, s.signs, s.isOn[j] = append(s.active, j), append(s.signs, math.Copysign(1, cmp.Or(s.y[j], -s.gradient[j]))), true
		if entered++; !regular {
			break
		}
	}
	return entered
}

// descend goes to the minimum on the face. An unknown that reaches 0 on the way leaves it.
func (s *solver) descend() (left int) {
	pull, step := make([]float64, len(s.active)), make([]float64, len(s.active))
	for a, j := range s.active {
		pull[a] = -s.gradient[j] - s.signs[a]*s.Weights[j]
	}
	for s.factor.forward(pull); ; left++ {
		step = append(step[:0], pull...)
		s.factor.backward(step)
		length, blocking := 1.0, -1
		for a, j := range s.active {
			if s.Weights[j] > 0 && s.signs[a]*(s.y[j]+length*step[a]) < 0 {
				length, blocking = -s.y[j]/step[a], a
			}
		}
		for a, j := range s.active {
			if s.y[j] += length * step[a]; a == blocking || s.Weights[j] > 0 && s.signs[a]*s.y[j] < 0 {
				s.y[j] = 0
			}
		}
		if blocking < 0 {
			break
		}
		floats.Scale(1-length, pull)
		pull, s.isOn[s.active[blocking]] = s.factor.remove(blocking, pull), false
		s.active, s.signs = slices.Delete(s.active, blocking, blocking+1), slices.Delete(s.signs, blocking, blocking+1)
	}
	s.updateGradient()
	return left
}

// updateGradient adds the rows of H for each run of unknowns that have moved.
func (s *solver) updateGradient() {
	moves := floats.SubTo(s.seen, s.y, s.seen)
	for from, to := 0, 0; from < len(moves); from = to + 1 {
		for to = from; to < len(moves) && moves[to] != 0; {
			to++
		}
		kernel.AddColumns(s.gradient, s.H[from*len(s.y):], len(s.y), moves[from:to])
	}
	kernel.MulAdd(s.gradient, s.Shift, moves)
	copy(s.seen, s.y)
}
