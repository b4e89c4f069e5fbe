package sums

import "github.com/polyak-solver/polyak/algorithms"

// Saddle has the multipliers of its own constraints at the end of x, as a game does.
type Saddle interface{ MultiplierCount() int }

// Unknowns is Dim without a game's multipliers. It is the length of the user's start and answer.
func (m *Model) Unknowns() int {
	if p, ok := m.Problem.(Saddle); ok {
		return m.Dim() - p.MultiplierCount()
	}
	return m.Dim()
}

// Resolve checks settings against the problem, and fills in the defaults, among them the problem's set and constraints.
func (m *Model) Resolve(s algorithms.Settings) (algorithms.Settings, error) {
	if s.Set == nil {
		s.Set = m.Traits().Set
	}
	if s.Constraints == nil {
		s.Constraints = m.Traits().Constraints
	}
	s, err := s.Resolve(m.Len())
	if err != nil {
		return s, err
	}
	start, region := algorithms.Settings{X0: s.X0}, algorithms.Settings{Set: s.Set, Constraints: s.Constraints}
	if err := start.CheckDim(m.Unknowns()); err != nil {
		return s, err
	}
	return s, region.CheckDim(m.Dim())
}
