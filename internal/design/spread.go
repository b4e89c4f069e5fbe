package design

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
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
	First, Second []float64 // First is empty if nothing could take up a mean
}

// Measure takes the moments of a batch about a centre. The caller takes them over.
type Measure func(centre []float64, batch algorithms.Batch) (Moments, error)

// Spread is the columns' weighted means, and their second moments about those.
type Spread struct {
	Mass         float64
	Mean, Second []float64
}

// Glance measures once, about a centre that it does not change, and which the result may share.
func Glance(measure Measure, centre []float64, batch algorithms.Batch) (Spread, error) {
	return measureSpread(measure, centre, batch, 1)
}

// MeasureSpread is Glance, but measures again about a better centre if too many digits have cancelled.
func MeasureSpread(measure Measure, centre []float64, batch algorithms.Batch) (Spread, error) {
	return measureSpread(measure, centre, batch, CentringRounds)
}

func measureSpread(measure Measure, centre []float64, batch algorithms.Batch, rounds int) (Spread, error) {
	m, err := measure(centre, batch)
	if err != nil || len(m.First) == 0 || !(m.Mass > 0) {
		return Spread{m.Mass, centre, m.Second}, err
	}
	s := Spread{m.Mass, kernel.Vector(len(centre)), m.Second}
	var better []float64
	for j, first := range m.First {
		offset, raw := first/m.Mass, m.Second[j]
		s.Mean[j], s.Second[j] = centre[j]+offset, max(raw-offset*first, 0)
		if s.Second[j] < Cancelled*raw && rounds > 1 {
			if better == nil {
				better = kernel.Join(centre)
			}
			better[j] = s.Mean[j]
		}
	}
	if better != nil {
		return measureSpread(measure, better, batch, rounds-1)
	}
	return s, nil
}

func (s Spread) liesFarFrom(column int, centre float64) bool {
	offset := s.Mean[column] - centre
	return s.Second[column] < offsetColumn*offset*offset*s.Mass
}

// FarFrom reports that some column lies far from its centre, for its spread.
func (s Spread) FarFrom(centre []float64) bool {
	for j, c := range centre {
		if s.liesFarFrom(j, c) {
			return true
		}
	}
	return false
}

// Offsets is the mean of each column that lies far from 0, and 0 for the others.
func (s Spread) Offsets() []float64 {
	centre := kernel.Vector(len(s.Mean))
	for j, mean := range s.Mean {
		if s.liesFarFrom(j, 0) {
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

// within compares two spreads up to a factor. One that is small beside the ridge does not count.
func within(factor, ridge float64) func(a, b float64) bool {
	return func(a, b float64) bool { return max(a, b)+ridge <= factor*(min(a, b)+ridge) }
}

// LeastBatch finds the smallest uniform batch that has several rows of each rare kind. A sample that
// gets every column's spread about right has had one, or was lucky by a factor of two at most.
// The first sample has at least the given rows, and otherwise is small enough to vouch for the wanted batch.
func LeastBatch(measure Measure, whole Spread, rows, first, wanted int, ridge float64) (int, error) {
	const several, leastSample, firstShare, growth, skewed = 16, 64, 4096, 4, 2
	for size := max(min(rows/firstShare, wanted/several), leastSample, first); several*size < rows/2; size *= growth {
		sample, err := Glance(measure, whole.Offsets(), algorithms.Batch{Size: size})
		if err != nil || floats.EqualFunc(sample.Second, whole.Second, within(skewed, ridge)) {
			return several * size, err
		}
	}
	return rows, nil
}
