// Package state keeps the variables that a method carries from one update to the next.
// Their names are part of the checkpoint format.
package state

import (
	"fmt"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// field ties a live variable to its copy from before the current update.
type field struct {
	name   string
	scalar *float64
	count  *int
	vector []float64
	saved  []float64
}

// Registry is a group of variables. Its zero value is ready.
type Registry struct{ fields []field }

// Scalar registers a number.
func (r *Registry) Scalar(name string, v *float64) {
	r.fields = append(r.fields, field{name: name, scalar: v, saved: make([]float64, 1)})
}

// Count registers a counter, which is stored as a float.
func (r *Registry) Count(name string, v *int) {
	r.fields = append(r.fields, field{name: name, count: v, saved: make([]float64, 1)})
}

// Vector allocates and registers a vector. Its owner must update it in place.
func (r *Registry) Vector(name string, size int) []float64 {
	v := kernel.Vector(size)
	r.fields = append(r.fields, field{name: name, vector: v, saved: kernel.Vector(size)})
	return v
}

// Expose enters the saved copies in saved, where every later Snapshot shows.
func (r *Registry) Expose(saved map[string][]float64) {
	for _, f := range r.fields {
		saved[f.name] = f.saved
	}
}

// Snapshot lets an update that is cut short be undone, so that methods need not
// care where an evaluation may fail.
func (r *Registry) Snapshot() {
	for i := range r.fields {
		switch f := &r.fields[i]; {
		case f.scalar != nil:
			f.saved[0] = *f.scalar
		case f.count != nil:
			f.saved[0] = float64(*f.count)
		default:
			copy(f.saved, f.vector)
		}
	}
}

// RollBack returns to the last Snapshot.
func (r *Registry) RollBack() {
	for _, f := range r.fields {
		switch {
		case f.scalar != nil:
			*f.scalar = f.saved[0]
		case f.count != nil:
			*f.count = int(f.saved[0])
		default:
			copy(f.vector, f.saved)
		}
	}
}

// Load takes the values that saved has, and reports whether it had them all. The other
// variables stay as they are.
func (r *Registry) Load(saved map[string][]float64) (whole bool, err error) {
	r.Snapshot()
	whole = true
	for _, f := range r.fields {
		values, found := saved[f.name]
		if found && len(values) != len(f.saved) {
			return false, fmt.Errorf("the state to resume has %d values for %q, and this run needs %d", len(values), f.name, len(f.saved))
		}
		copy(f.saved, values)
		whole = whole && (found || len(f.saved) == 0)
	}
	r.RollBack()
	return whole, nil
}
