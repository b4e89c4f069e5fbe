package problems

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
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
	if p.Dim() > design.MaxBlock {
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
		rows, memo := s.part.Rows, s.memo
		stride := design.RowsInCache(p.data)
		for from := 0; from < len(rows); from += stride {
			s.part.Rows, s.memo = rows[from:min(from+stride, len(rows))], memo[from:]
			s.sweepValues(sum[:p.Dim()], p.minimises)
			sum[p.Dim()] += s.objective
			s.addMoments(m, columns)
		}
		s.part.Rows, s.memo = rows, memo
	})
}

func (s *linearSummer) addMoments(m moments, columns *kernel.Columns) {
	s.weights = kernel.Resize(s.weights, len(s.part.Rows))
	for k, i := range s.part.Rows {
		d, label := s.slopeAt(k), s.part.Labels[i]
		if s.offLabels != nil {
			label -= s.offLabels[i]
		} else if s.toMargins != nil {
			label = math.Abs(label) + math.Abs(s.toMargins[i])
		}
		s.weights[k], m.totals[0], m.totals[1] = d.ss, m.totals[0]+d.ss, m.totals[1]+label*label
		for a, slot := range d.slot[:d.touched] {
			m.extras[slot] += d.ee[a][a]
		}
	}
	s.sweeper.Moments(&s.part.Matrix, s.part.Rows, s.weights, columns, m.first, m.second)
}

// spread is the mean moments of some rows, about their own weighted mean if the problem can shift.
type spread struct {
	design.Spread
	extras []float64 // their diagonal of J
	labels float64   // squared
}

// measure leaves in rest what is not of the columns.
func (p *linear) measure(x []float64, total Total, rest *spread) design.Measure {
	return func(centre []float64, batch algorithms.Batch) (design.Moments, error) {
		sum, err := total(sumMoments, kernel.Join(x, centre), batch)
		if err != nil {
			return design.Moments{}, err
		}
		sum = sum[p.valueLen():]
		m := p.splitMoments(floats.ScaleTo(kernel.Vector(len(sum)), 1/float64(cmp.Or(batch.Size, p.Len())), sum))
		rest.extras, rest.labels = m.extras, m.totals[1]
		return design.Moments{Mass: m.totals[0], First: m.first, Second: m.second}, nil
	}
}

// measureSpread starts from a centre, which it does not change. A batch is too rough to be worth a second look.
func (p *linear) measureSpread(x, centre []float64, batch algorithms.Batch, total Total) (s *spread, err error) {
	look := design.MeasureSpread
	if s = new(spread); batch.Size > 0 {
		look = design.Glance
	}
	s.Spread, err = look(p.measure(x, total, s), centre, batch)
	return s, err
}

// surveyed is a linear problem that knows its columns, as they weigh at the start.
type surveyed struct {
	*linear
	start  *spread
	centre []float64
	head   []int         // the features of the Jacobian's block
	ruler  *design.Ruler // nil if the Jacobian's rows are drawn uniformly

	leastBatch int
	clustered  bool // a few shards can stand for all in a Jacobian
}

func (p *linear) defaultStart() []float64 {
	x := kernel.Vector(p.Dim())
	if copy(x, p.traits.Start); p.traits.Set != nil {
		p.traits.Set.Project(x)
	}
	return x
}

func (p *linear) Survey(total Total) (Problem, error) {
	x := p.defaultStart()
	// A glance at a few rows spares most tables with an offset or constant column a second pass.
	const glanceRows = 16
	centre := kernel.Vector(p.cols)
	if p.shift != nil && p.Len() >= glanceRows*glanceRows*glanceRows {
		glance, err := p.measureSpread(x, centre, algorithms.Batch{Size: glanceRows}, total)
		if err != nil {
			return nil, err
		}
		centre = glance.Offsets()
	}
	start, err := p.measureSpread(x, centre, algorithms.Batch{}, total)
	if err != nil {
		return nil, err
	}
	s := &surveyed{linear: p, start: start, centre: start.Offsets(), head: upTo(p.blockCols())}
	if size := p.headLen(); size > 0 {
		s.head = start.Head(size)
	}
	return s, s.planDraws(x, total)
}

func (s *surveyed) Traits() algorithms.Traits {
	traits := s.traits
	traits.JacobianRows, traits.LeastBatch, traits.Basis = s.jacobianRows(), s.leastBatch, s.centring(s.start.Mean)
	traits.DiagonalFirst = s.headLen() > 0 && traits.JacobianRows < s.Len() // a small table's block costs next to nothing
	return traits
}

// Units gives each weight the size at which its column moves the predictions by one unit of their own.
// The column's spread is that at the start, so that an outlier counts even once its row has no curvature left.
func (s *surveyed) Units(dst, _ []float64, objective float64) {
	unit := 1.0
	if labels := math.Sqrt(s.start.labels); s.inLabelUnits && math.IsNaN(objective) {
		unit = unknownResidual * labels
	} else if s.inLabelUnits {
		unit = max(math.Sqrt(2*max(objective, 0)), leastResidual*labels)
	}
	for j := range dst {
		dst[j] = unit
	}
	for j := range s.cols {
		if size := s.start.Size(j, true); size > 0 {
			dst[j] = unit / size
		}
	}
}

// centring is the basis in which the features have no mean: the shift extras move against the weights.
func (p *linear) centring(mean []float64) algorithms.Basis {
	if p.shift == nil {
		return nil
	}
	shift := design.Shift{Means: mean, Sign: -p.shiftSign}
	for _, k := range p.shift {
		shift.Intercepts = append(shift.Intercepts, p.cols+k)
	}
	return design.Centring{shift}
}
