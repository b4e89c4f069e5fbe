package sums

import "github.com/polyak-solver/polyak/problems"

// Calibrated is a problem whose components use constants that come from all rows, such as a column's
// mean. The coordinator finds them once, and sends them after the input of every sum.
type Calibrated interface {
	Constants() int
	Calibrate(total problems.Total) ([]float64, error)
	// WithConstants returns the same problem with those values, and costs next to nothing.
	WithConstants(constants []float64) problems.Problem
}

// takeConstants makes every sum read the constants off the end of its input.
func (m *Model) takeConstants(p Calibrated) {
	m.Constants = p.Constants()
	for kind, sum := range m.Sums {
		if sum.Length == 0 {
			continue
		}
		m.Sums[kind].Input += m.Constants
		m.Sums[kind].Add = func(dst, input []float64, rows []int) error {
			bound := Model{Problem: p.WithConstants(input[sum.Input:])}
			if err := bound.listSums(); err != nil {
				return err
			}
			return bound.Sums[kind].Add(dst, input[:sum.Input:sum.Input], rows)
		}
	}
}
