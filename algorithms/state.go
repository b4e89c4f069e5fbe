package algorithms

import "fmt"

// State is everything that a method carries from one update to the next, by name.
// Counters are stored as floats.
type State map[string][]float64

// field ties a live variable to its copy from before the current update.
type field struct {
	name   string
	scalar *float64
	count  *int
	vector []float64
	saved  []float64
}

// memory is the registry of a run's state. The names are part of the checkpoint format.
type memory struct {
	fields []field
	saved  State
}

func (m *memory) register(f field, size int) {
	if m.saved == nil {
		m.saved = State{}
	}
	f.saved = make([]float64, size)
	m.saved[f.name] = f.saved
	m.fields = append(m.fields, f)
}

func (m *memory) keepScalar(name string, v *float64) { m.register(field{name: name, scalar: v}, 1) }
func (m *memory) keepCount(name string, v *int)      { m.register(field{name: name, count: v}, 1) }

// keepVector allocates a vector of the state. Its owner must update it in place.
func (m *memory) keepVector(name string, size int) []float64 {
	v := make([]float64, size)
	m.register(field{name: name, vector: v}, size)
	return v
}

// snapshot lets an update that is cut short be undone, so that methods need not
// care where an evaluation may fail.
func (m *memory) snapshot() {
	for i := range m.fields {
		switch f := &m.fields[i]; {
		case f.scalar != nil:
			f.saved[0] = *f.scalar
		case f.count != nil:
			f.saved[0] = float64(*f.count)
		default:
			copy(f.saved, f.vector)
		}
	}
}

func (m *memory) rollBack() {
	for _, f := range m.fields {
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

func (m *memory) load(state State) error {
	for _, f := range m.fields {
		if len(state[f.name]) != len(f.saved) {
			return fmt.Errorf("the state to resume has %d values for %q, and this run needs %d", len(state[f.name]), f.name, len(f.saved))
		}
		copy(f.saved, state[f.name])
	}
	m.rollBack()
	return nil
}
