package design

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/shard"
)

const (
	// Sums of squares are taken about a centre, and centred exactly afterwards. If that leaves
	// less than this share, half the digits are gone, and they are taken again about a better one.
	Cancelled, CentringRounds = 1e-8, 3
	// A column gets a centre of its own once centring leaves less than this share. The others
	// keep 0, which keeps sparse rows sparse and cannot be dragged away by an outlier.
	offsetColumn = 1e-2
	// A constant column has no curvature once it is centred. This share of its square keeps rounding from moving its weight.
	constantCurvature = 1e-8
)

// Moments are weighted means over rows: of 1, of the columns less a centre, and of the squares of those.
type Moments struct {
	Mass          float64
	First, Second []float64
}

// Measure takes the moments of a batch about a centre. The caller takes them over.
type Measure func(centre []float64, batch algorithms.Batch) (Moments, error)

// Spread is the columns' weighted means, and their second moments about those.
type Spread struct {
	Mass         float64
	Mean, Second []float64
}

// MeasureSpread starts from a centre, which it does not change.
func MeasureSpread(measure Measure, centre []float64, batch algorithms.Batch) (Spread, error) {
	centre = slices.Clone(centre)
	for round := 1; ; round++ {
		m, err := measure(centre, batch)
		if err != nil {
			return Spread{}, err
		}
		s, again := Spread{m.Mass, slices.Clone(centre), m.Second}, false
		for j := 0; j < len(m.First) && m.Mass > 0; j++ {
			offset, raw := m.First[j]/m.Mass, m.Second[j]
			s.Mean[j], s.Second[j] = centre[j]+offset, max(raw-offset*m.First[j], 0)
			if s.Second[j] < Cancelled*raw && round < CentringRounds {
				centre[j], again = s.Mean[j], true
			}
		}
		if !again {
			return s, nil
		}
	}
}

// Offsets is the mean of each column that lies far from 0, and 0 for the others.
func (s Spread) Offsets() []float64 {
	centre := make([]float64, len(s.Mean))
	for j, mean := range s.Mean {
		if s.Second[j] < offsetColumn*mean*mean*s.Mass {
			centre[j] = mean
		}
	}
	return centre
}

// Size is how much a column moves a product with it: about its mean if it is centred, and else about 0.
func (s Spread) Size(column int, centred bool) float64 {
	if !centred {
		return math.Hypot(math.Sqrt(s.Second[column]/s.Mass), s.Mean[column])
	}
	return cmp.Or(math.Sqrt(s.Second[column]/s.Mass), math.Abs(s.Mean[column]))
}

// Stiffening is what a centred column adds to its diagonal of J. It is 0 unless the column is constant.
func (s Spread) Stiffening(column int) float64 {
	if s.Second[column] > 0 {
		return 0
	}
	return constantCurvature * s.Mean[column] * s.Mean[column] * s.Mass
}

// LeastBatch finds the smallest uniform batch that has several rows of each rare kind. A sample that
// gets every column's spread about right has had one, or was lucky by a factor of two at most.
func LeastBatch(measure Measure, whole Spread, rows int) (int, error) {
	const several, leastSample, firstShare, growth, skewed = 16, 64, 4096, 4, 2
	for size := max(rows/firstShare, leastSample); several*size < rows/2; size *= growth {
		sample, err := MeasureSpread(measure, whole.Offsets(), algorithms.Batch{Size: size})
		if err != nil || floats.EqualFunc(sample.Second, whole.Second, func(a, b float64) bool { return max(a, b) <= skewed*min(a, b) }) {
			return several * size, err
		}
	}
	return rows, nil
}

// EntriesInARow estimates them from the size of the shards.
func EntriesInARow(data *shard.Dataset) float64 {
	bytes := 0.0
	for _, s := range data.Shards {
		bytes += float64(s.Bytes)
	}
	return max(min(bytes/4/float64(data.Rows), float64(data.Features())), 1)
}

// JacobianRows is the batch that a Jacobian is worth: an affordable share of the rows, within bounds
// for each unknown, and at least as many as cost next to nothing at that many cycles each.
func JacobianRows(rows, unknowns int, affordableShare, cycles float64) int {
	const (
		leastPerUnknown, mostPerUnknown  = 12, 1000
		negligibleCycles, negligibleRows = 1 << 24, 1 << 15
	)
	affordable := min(float64(rows)*affordableShare, mostPerUnknown*float64(unknowns))
	if batch := max(leastPerUnknown*unknowns, int(affordable), int(min(negligibleCycles/cycles, negligibleRows))); 2*batch < rows {
		return batch
	}
	return rows // which takes fewer steps than most of them would
}
