package sets

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/vec"
)

// face is the derivative of one factor's proximal map, in scaled coordinates:
// W − hardness·WaaᵀW/(aᵀWa), where W is the diagonal of the weights and a the normal.
type face struct {
	factor
	weights     []float64 // nil is all 1
	normal      []float64 // nil is none
	hardness    float64
	differenced func(v []float64) // takes the place of all that
}

// Tangent is a symmetric map with eigenvalues in [0, 1]. It is the identity on free unknowns, and nil is the identity.
type Tangent []face

// Apply works in place.
func (t Tangent) Apply(all []float64) {
	for _, f := range t {
		v := f.of(all)
		if f.differenced != nil {
			f.differenced(v)
			continue
		}
		if f.weights != nil {
			floats.Mul(v, f.weights)
		}
		if f.normal == nil {
			continue
		}
		weighted := f.normal
		if f.weights != nil {
			weighted = vec.Mul(f.normal, f.weights)
		}
		if length := floats.Dot(f.normal, weighted); length > 0 {
			floats.AddScaled(v, -f.hardness*floats.Dot(f.normal, v)/length, weighted)
		}
	}
}

// ApplyOn is Apply for a vector that is 0 but at the listed unknowns. whole is scratch space for all of them.
func (t Tangent) ApplyOn(unknowns []int, v, whole []float64) {
	if len(v) == len(whole) {
		t.Apply(v)
		return
	}
	for _, f := range t {
		clear(f.of(whole))
	}
	for a, j := range unknowns {
		whole[j] = v[a]
	}
	t.Apply(whole)
	for a, j := range unknowns {
		v[a] = whole[j]
	}
}

// Diagonal returns the map's weights, and reports whether those are all of it.
func (t Tangent) Diagonal(dim int) (weights []float64, whole bool) {
	weights, whole = vec.Filled(dim, 1), true
	for _, f := range t {
		copy(f.of(weights), f.weights)
		whole = whole && f.normal == nil && f.differenced == nil
	}
	return weights, whole
}
