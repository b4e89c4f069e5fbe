package auto

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/state"
)

const (
	// maxSecants bounds the past steps that correct a batch's Jacobian. Older ones tell of another J.
	maxSecants = 12
	// No batch's Jacobian is dense on more unknowns than this, so beyond it no steps are kept.
	maxSecantDim = 4096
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

func (c *secants) register(kept *state.Registry, dim int) {
	for k := 0; k < maxSecants && dim <= maxSecantDim; k++ {
		c.moves = append(c.moves, kept.Vector(fmt.Sprint("auto/secant_move_", k), dim))
		c.changes = append(c.changes, kept.Vector(fmt.Sprint("auto/secant_change_", k), dim))
	}
	kept.Count("auto/secants", &c.pairs)
	kept.Count("auto/misses", &c.misses)
}

// borrows reports whether the steps take a batch's Jacobian for J.
func (s *Solver) borrows() bool {
	return s.covers() && s.rows < s.Len && s.refining == 0 && s.misses < maxMisses
}

// remember keeps the secant from x to another point.
func (s *Solver) remember(other point) {
	if !s.borrows() || s.moves == nil {
		return
	}
	s.pairs = min(s.pairs+1, maxSecants)
	for k := s.pairs - 1; k > 0; k-- {
		copy(s.moves[k], s.moves[k-1])
		copy(s.changes[k], s.changes[k-1])
	}
	floats.SubTo(s.moves[0], other.x, s.x)
	floats.SubTo(s.changes[0], other.f, s.f)
}

// accelerate finds the mix of the last points from which M takes the shortest step, and steps
// from there. That is a step from x, with F corrected by what M misses along the secants.
func (sub *subproblem) accelerate(plain *step) (*step, error) {
	var basis, images, misses [][]float64 // M⁻¹ΔF made orthonormal, N times that, and ΔF − MΔx
	force := sub.toForce(sub.f)
	for k := range sub.pairs {
		miss := sub.toForce(sub.changes[k])
		response, err := plain.system.respond(miss, 0)
		if response == nil {
			return plain, err
		}
		floats.Sub(miss, sub.timesStandIn(sub.toU(sub.moves[k])))
		image := sub.energyImage(response)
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
		basis, images, misses = append(basis, scaled(norm, response)), append(images, scaled(norm, image)), append(misses, scaled(norm, miss))
		floats.AddScaled(force, -floats.Dot(plain.p, image)/left, miss)
	}
	sub.g = force
	mixed, err := sub.solve()
	if err == nil && !mixed.solved {
		return sub.withoutSecants()
	}
	return mixed, err
}

func (sub *subproblem) withoutSecants() (*step, error) {
	sub.g, sub.pairs = sub.toForce(sub.f), 0
	return sub.solve()
}

// energyImage returns Np. N is the symmetric part of M, with a little of the scales for the directions in which that is 0.
func (s *Solver) energyImage(p []float64) []float64 {
	const ofScales = 1e-3
	image := s.timesStandIn(p)
	if s.Symmetric {
		return image
	}
	for j, entry := range p {
		floats.AddScaled(image, entry, s.standIn.Dense[j*s.dim:][:s.dim])
	}
	for j, scale := range s.scale {
		image[j] += ofScales * p[j] / scale / scale
	}
	return image
}

func (s *Solver) timesStandIn(v []float64) []float64 {
	product := make([]float64, s.dim)
	for i := range product {
		product[i] = floats.Dot(s.standIn.Dense[i*s.dim:][:s.dim], v)
	}
	return product
}
