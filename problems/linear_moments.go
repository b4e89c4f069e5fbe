package problems

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	// Sums of squares are taken about a centre, and centred exactly afterwards. If that leaves
	// less than this share, half the digits are gone, and they are taken again about a better one.
	cancelled, centringRounds = 1e-8, 3
	// A column gets a centre of its own once centring leaves less than this share. The others
	// keep 0, which keeps sparse rows sparse and cannot be dragged away by an outlier.
	offsetColumn = 1e-2

	// A perfect fit leaves no spread to measure errors by, so this share of the labels' size stands in.
	leastResidual = 1e-11
	// So does this share, where no objective tells the residuals.
	unknownResidual = 1e-6
)

// moments are sums over rows, each weighted by its curvature, of the features less a centre.
type moments struct {
	first, second, counts []float64 // by feature; counts are of nonzeros, unweighted, and only kept for a sparse table
	extras                []float64 // their diagonal of J
	totals                []float64 // the weights, and the labels squared
}

func (p *linear) countsLen() int {
	if p.hasHead() {
		return p.cols
	}
	return 0
}

func (p *linear) momentsLen() int { return 2*p.cols + p.countsLen() + p.extras + 2 }

func (p *linear) splitMoments(sum []float64) moments {
	rest := sum[2*p.cols+p.countsLen():]
	return moments{sum[:p.cols], sum[p.cols:][:p.cols], sum[2*p.cols:][:p.countsLen()], rest[:p.extras], rest[p.extras:]}
}

// addMoments takes x and a centre.
func (p *linear) addMoments(sum, input []float64, rows []int) error {
	m, columns := p.splitMoments(sum), kernel.NewColumns(input[p.Dim():], nil)
	return p.eachShard(input[:p.Dim()], rows, func(s *linearSummer) {
		s.needMemos()
		s.weights = kernel.Resize(s.weights, len(s.rows))
		for k, i := range s.rows {
			d, label := s.slopeAt(k), s.shard.Labels[i]
			s.weights[k], m.totals[0], m.totals[1] = d.ss, m.totals[0]+d.ss, m.totals[1]+label*label
			for a, slot := range d.slot[:d.touched] {
				m.extras[slot] += d.ee[a][a]
			}
		}
		s.sweeper.Moments(&s.shard.Matrix, s.rows, s.weights, columns, m.first, m.second, m.counts)
	})
}

// spread is the mean moments of some rows, about their own weighted mean if the problem can shift.
type spread struct {
	moments
	centre, mean []float64 // the sums were taken about centre
}

// measureSpread starts from a centre, which it does not change.
func (p *linear) measureSpread(x, centre []float64, batch algorithms.Batch, total Total) (*spread, error) {
	s := &spread{centre: slices.Clone(centre), mean: make([]float64, p.cols)}
	for round := 1; ; round++ {
		sum, err := total(sumMoments, slices.Concat(x, s.centre), batch)
		if err != nil {
			return nil, err
		}
		s.moments = p.splitMoments(floats.ScaleTo(make([]float64, len(sum)), 1/float64(cmp.Or(batch.Size, p.Len())), sum))
		again := false
		for j := 0; j < p.cols && p.shift != nil && s.totals[0] > 0; j++ {
			offset, raw := s.first[j]/s.totals[0], s.second[j]
			s.mean[j], s.second[j] = s.centre[j]+offset, max(raw-offset*s.first[j], 0)
			if s.second[j] < cancelled*raw && round < centringRounds && batch.Size == 0 {
				s.centre[j], again = s.mean[j], true
			}
		}
		if !again {
			return s, nil
		}
	}
}

// offsets is the mean of each column that lies far from 0, and 0 for the others.
func (s *spread) offsets() []float64 {
	centre := make([]float64, len(s.mean))
	for j, mean := range s.mean {
		if s.second[j] < offsetColumn*mean*mean*s.totals[0] {
			centre[j] = mean
		}
	}
	return centre
}

// surveyed is a linear problem that knows its columns, as they weigh at the start.
type surveyed struct {
	*linear
	start  *spread
	centre []float64
	head   []int // the features of the Jacobian's block
}

func (p *linear) Survey(total Total) (Problem, error) {
	x := make([]float64, p.Dim())
	if p.traits.Set != nil {
		p.traits.Set.Project(x)
	}
	// A glance at a few rows spares most tables with an offset or constant column a second pass.
	const glanceRows = 16
	centre := make([]float64, p.cols)
	if p.shift != nil && p.Len() >= glanceRows*glanceRows*glanceRows {
		glance, err := p.measureSpread(x, centre, algorithms.Batch{Size: glanceRows}, total)
		if err != nil {
			return nil, err
		}
		centre = glance.offsets()
	}
	start, err := p.measureSpread(x, centre, algorithms.Batch{}, total)
	if err != nil {
		return nil, err
	}
	s := &surveyed{linear: p, start: start, centre: start.offsets(), head: upTo(p.cols)}
	if p.hasHead() {
		s.head = commonest(start.counts, p.headLen())
	}
	s.head = s.head[:p.blockCols()]
	return s, nil
}

// commonest returns the places of the largest counts, ascending.
func commonest(counts []float64, size int) []int {
	var kept []int
	least := -1.0
	prune := func() {
		slices.SortStableFunc(kept, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
		kept, least = kept[:size], counts[kept[size-1]]
	}
	for j, count := range counts {
		if count > least {
			if kept = append(kept, j); len(kept) == 4*size {
				prune()
			}
		}
	}
	prune()
	slices.Sort(kept)
	return kept
}

func (s *surveyed) Traits() algorithms.Traits {
	traits := s.traits
	traits.JacobianRows, traits.Basis = s.jacobianRows(), s.centring(s.start.mean)
	return traits
}

// Units gives each weight the size at which its column moves the predictions by one unit of their own.
// The column's spread is that at the start, so that an outlier counts even once its row has no curvature left.
func (s *surveyed) Units(dst, _ []float64, objective float64) {
	unit := 1.0
	if labels := math.Sqrt(s.start.totals[1]); s.inLabelUnits && math.IsNaN(objective) {
		unit = unknownResidual * labels
	} else if s.inLabelUnits {
		unit = max(math.Sqrt(2*max(objective, 0)), leastResidual*labels)
	}
	for j := range dst {
		dst[j] = unit
	}
	for j, second := range s.start.second {
		if size := cmp.Or(math.Sqrt(second/s.start.totals[0]), math.Abs(s.start.mean[j])); size > 0 {
			dst[j] = unit / size
		}
	}
}

// centring is the basis in which the features have no mean: the shift extras move against the weights.
type centring struct {
	*linear
	offsets []float64 // the means, times shiftSign
}

func (p *linear) centring(mean []float64) algorithms.Basis {
	if p.shift == nil {
		return nil
	}
	return centring{p, floats.ScaleTo(make([]float64, len(mean)), p.shiftSign, mean)}
}

func (c centring) ToX(u []float64) { c.shear(u, 1) }
func (c centring) ToU(x []float64) { c.shear(x, -1) }

func (c centring) shear(v []float64, sign float64) {
	change := sign * floats.Dot(c.offsets, v[:c.cols])
	for _, k := range c.shift {
		v[c.cols+k] += change
	}
}

func (c centring) Force(f []float64) {
	floats.AddScaled(f[:c.cols], c.overShift(f[c.cols:]), c.offsets)
}

// overShift adds up the shift extras' entries.
func (p *linear) overShift(extras []float64) (sum float64) {
	for _, k := range p.shift {
		sum += extras[k]
	}
	return sum
}
