package sums

import (
	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/problems"
)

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
			bound := Model{Problem: p.WithConstants(input[sum.Input:]), Data: m.Data}
			if err := bound.listSums(); err != nil {
				return err
			}
			return bound.Sums[kind].Add(dst, input[:sum.Input:sum.Input], rows)
		}
	}
}

// Kinked is a problem whose F may jump. If it does, its survey returns a Smoothable.
type Kinked interface{ HasKinks() bool }

// Smoothable keeps the widths of its kinks among its constants, and changes them in place.
type Smoothable interface {
	// Smooth and Drift are those of smoothing.Operator.
	Smooth(tau float64) (itself bool)
	Drift(dst, x []float64, batch algorithms.Batch, total problems.Total) error
}

// Focuser is a Smoothable that takes F from sums of its own, which may read only some of the rows.
type Focuser interface {
	Evaluate(dst, x []float64, batch algorithms.Batch, total problems.Total) (objective float64, err error)
	// Focus is that of smoothing.Operator.
	Focus(x []float64, total problems.Total) (rows int, err error)
	// RowsRead is how many a sum over all rows reads.
	RowsRead() int
}
