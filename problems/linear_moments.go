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
	first, second []float64 // by feature; first is empty unless the problem can shift
	extras        []float64 // their diagonal of J
	totals        []float64 // the weights, and the labels squared
}

// valueLen is the length of F and the objective, which come before the moments. A wide
// table goes without, as the memory for its long sums is worth more than a pass.
func (p *linear) valueLen() int {
	if p.Dim() > maxBlock {
		return 0
	}
	return p.Dim() + 1
}

func (p *linear) firstLen() int { return min(len(p.shift), 1) * p.cols }

func (p *linear) momentsLen() int { return p.valueLen() + p.firstLen() + p.cols + p.extras + 2 }

func (p *linear) splitMoments(sum []float64) moments {
	rest := sum[p.firstLen()+p.cols:]
	return moments{sum[:p.firstLen()], sum[p.firstLen():][:p.cols], rest[:p.extras], rest[p.extras:]}
}

// addMoments takes x and a centre.
func (p *linear) addMoments(sum, input []float64, rows []int) error {
	m, columns := p.splitMoments(sum[p.valueLen():]), kernel.NewColumns(input[p.Dim():], nil)
	return p.eachShard(input[:p.Dim()], rows, func(s *linearSummer) {
		if p.valueLen() == 0 {
			s.needMemos()
			s.addMoments(m, columns)
			return
		}
		// The rows that F has just read are still in the cache.
		const cachedBytes = 256 << 10
		rows, memo := s.rows, s.memo
		stride := max(int(cachedBytes*float64(p.Len())/p.storedBytes()), 16)
		for from := 0; from < len(rows); from += stride {
			s.rows, s.memo = rows[from:min(from+stride, len(rows))], memo[from:]
			s.sweepValues(sum[:p.Dim()], p.minimises)
			sum[p.Dim()] += s.objective
			s.addMoments(m, columns)
		}
		s.rows, s.memo = rows, memo
	})
}

func (s *linearSummer) addMoments(m moments, columns *kernel.Columns) {
	s.weights = kernel.Resize(s.weights, len(s.rows))
	for k, i := range s.rows {
		d, label := s.slopeAt(k), s.shard.Labels[i]
		s.weights[k], m.totals[0], m.totals[1] = d.ss, m.totals[0]+d.ss, m.totals[1]+label*label
		for a, slot := range d.slot[:d.touched] {
			m.extras[slot] += d.ee[a][a]
		}
	}
	s.sweeper.Moments(&s.shard.Matrix, s.rows, s.weights, columns, m.first, m.second)
}

// spread is the mean moments of some rows, about their own weighted mean if the problem can shift.
type spread struct {
	moments
	mean []float64
}

// measureSpread starts from a centre, which it does not change.
func (p *linear) measureSpread(x, centre []float64, batch algorithms.Batch, total Total) (*spread, error) {
	s, input := &spread{mean: centre}, kernel.Join(x, centre)
	if centre = input[len(x):]; p.shift != nil {
		s.mean = kernel.Vector(p.cols)
	}
	for round := 1; ; round++ {
		sum, err := total(sumMoments, input, batch)
		if err != nil {
			return nil, err
		}
		sum = sum[p.valueLen():]
		s.moments = p.splitMoments(floats.ScaleTo(kernel.Vector(len(sum)), 1/float64(cmp.Or(batch.Size, p.Len())), sum))
		again := false
		for j := 0; j < p.cols && p.shift != nil && s.totals[0] > 0; j++ {
			offset, raw := s.first[j]/s.totals[0], s.second[j]
			s.mean[j], s.second[j] = centre[j]+offset, max(raw-offset*s.first[j], 0)
			if s.second[j] < cancelled*raw && round < centringRounds && batch.Size == 0 {
				centre[j], again = s.mean[j], true
			}
		}
		if !again {
			return s, nil
		}
	}
}

// offsets is the mean of each column that lies far from 0, and 0 for the others.
func (s *spread) offsets() []float64 {
	if len(s.first) == 0 {
		return s.mean
	}
	centre := kernel.Vector(len(s.mean))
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
	start   *spread
	centre  []float64
	head    []int     // the features of the Jacobian's block
	factors []float64 // of the features in a row's squared length; nil if the Jacobian's rows are drawn uniformly

	leastBatch int
}

func (p *linear) Survey(total Total) (Problem, error) {
	x := kernel.Vector(p.Dim())
	if p.traits.Set != nil {
		p.traits.Set.Project(x)
	}
	// A glance at a few rows spares most tables with an offset or constant column a second pass.
	const glanceRows = 16
	centre := kernel.Vector(p.cols)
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
	s := &surveyed{linear: p, start: start, centre: start.offsets(), head: upTo(p.blockCols())}
	if p.hasHead() {
		// Columns that are common and large couple the most, and a ridge parts them the least.
		s.head = greatest(start.second, p.headLen())
	}
	return s, s.planDraws(x, total)
}

// greatest returns the places of the largest values, ascending.
func greatest(values []float64, size int) []int {
	var kept []int
	least := -1.0
	prune := func() {
		slices.SortStableFunc(kept, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
		kept, least = kept[:size], values[kept[size-1]]
	}
	for j, value := range values {
		if value > least {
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
	traits.JacobianRows, traits.LeastBatch, traits.Basis = s.jacobianRows(), s.leastBatch, s.centring(s.start.mean)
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
	return centring{p, floats.ScaleTo(kernel.Vector(len(mean)), p.shiftSign, mean)}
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
