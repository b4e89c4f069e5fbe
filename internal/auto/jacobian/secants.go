package jacobian

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/linsolve"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// maxSecants bounds the past steps that correct a batch's Jacobian. Older ones tell of another J.
	maxSecants = 12
	// After this many steps that failed, a batch's Jacobian only preconditions exact products.
	maxMisses = 4
	// A secant that adds less than this share of itself to the newer ones adds only their errors.
	independent = 1e-3
)

// secants let a batch's Jacobian M take the place of J, so that a step costs one pass and no
// product. Anderson's method corrects M by how F changed along the last steps.
type secants struct {
	moves, changes [][]float64 // of x and of F, newest first
	pairs          int         // of those that hold
	misses         int
}

func (s *secants) register(kept *state.Registry, dim int) {
	for k := range maxSecants {
		s.moves = append(s.moves, kept.Vector(fmt.Sprint("auto/secant_move_", k), dim))
		s.changes = append(s.changes, kept.Vector(fmt.Sprint("auto/secant_change_", k), dim))
	}
	kept.Count("auto/secants", &s.pairs)
	kept.Count("auto/misses", &s.misses)
}

func (s *secants) reset() { s.pairs, s.misses = 0, 0 }

func (s *secants) add(from, to problem.Point) {
	s.pairs = min(s.pairs+1, maxSecants)
	for k := s.pairs - 1; k > 0; k-- {
		copy(s.moves[k], s.moves[k-1])
		copy(s.changes[k], s.changes[k-1])
	}
	floats.SubTo(s.moves[0], to.X, from.X)
	floats.SubTo(s.changes[0], to.F, from.F)
}

// AddSecant keeps how F changed between two points, if the mode is Subsampled.
func (c *Cache) AddSecant(from, to problem.Point) {
	if c.mode(from.X) == Subsampled && c.secants.moves != nil {
		c.secants.add(from, to)
		c.countStep(from.X)
	}
}

// CountMiss records a step that failed in the mode Subsampled. A few of them lead to EndSubsampling.
func (c *Cache) CountMiss() (outdated bool) {
	c.secants.misses++
	return c.secants.misses == maxMisses && c.EndSubsampling()
}

// EndSubsampling leaves a batch's Jacobian only to precondition. If that is just
// a diagonal, all its columns get their turn first, and the model is outdated.
func (c *Cache) EndSubsampling() (outdated bool) {
	if c.isUncoupled() {
		c.dropDiagonal()
		return true
	}
	c.secants.misses = maxMisses
	return false
}

// SecantCorrected takes the step p that M makes by the given system. It finds the mix of the last points from which M's step
// is shortest, and returns TᵀF corrected by what M misses on the way there. That is nil if there is no secant to use.
func (m *Model) SecantCorrected(p []float64, sys *linsolve.System) ([]float64, error) {
	s := &m.cache.secants
	if m.Mode() != Subsampled || s.pairs == 0 {
		return nil, nil
	}
	var basis, images, misses [][]float64 // M⁻¹ΔF made orthonormal, N times that, and ΔF − MΔx
	corrected := m.InBasis(m.F)
	for k := range s.pairs {
		miss := m.InBasis(s.changes[k])
		response, err := sys.Cancel(miss, 0)
		if response == nil {
			return nil, err
		}
		floats.Sub(miss, m.cache.near.times(m.FromX(s.moves[k])))
		image := m.energyImage(response)
		whole := floats.Dot(response, image)
		for i := range basis {
			c := -floats.Dot(response, images[i])
			floats.AddScaled(response, c, basis[i])
			floats.AddScaled(image, c, images[i])
			floats.AddScaled(miss, c, misses[i])
		}
		left := floats.Dot(response, image)
		if !(left > independent*independent*whole) {
			continue
		}
		norm := 1 / math.Sqrt(left)
		basis, images, misses = append(basis, vec.Scaled(norm, response)), append(images, vec.Scaled(norm, image)), append(misses, vec.Scaled(norm, miss))
		floats.AddScaled(corrected, -floats.Dot(p, image)/left, miss)
	}
	return corrected, nil
}

// energyImage returns Np. N is the symmetric part of M, up to a factor.
func (m *Model) energyImage(p []float64) []float64 {
	image := m.cache.near.times(p)
	if m.Symmetric {
		return image
	}
	for j, entry := range p {
		floats.AddScaled(image, entry, m.cache.near.row(j))
	}
	return image
}
