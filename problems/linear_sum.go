package problems

import (
	"bytes"
	"fmt"
	"slices"
	"sync"

	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/shard"
)

// memoStore spares the derivatives the margins that F has just computed at the same point.
type memoStore struct {
	mu      sync.Mutex
	x       []float64
	point   uint64 // changes with x
	byShard []shardMemos
}

type shardMemos struct {
	sync.Mutex
	of     *shard.Shard // a file that has changed is another
	point  uint64
	values []float64
}

func (m *memoStore) pointOf(x []float64) uint64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !bytes.Equal(kernel.Bytes(x), kernel.Bytes(m.x)) {
		m.x, m.point = append(kernel.Resize(m.x, len(x))[:0], x...), m.point+1
	}
	return m.point
}

// linearSummer is one thread's work on rows of one shard. Each kind of sweep is a view of
// it with its own kernel.Link.
type linearSummer struct {
	*linear
	sweeper kernel.Sweeper
	part    design.Part
	block   block
	// The shard's offsets, if it has any, are one of these.
	toMargins, offLabels []float64

	x, e, de, sumE []float64 // e, de and sumE are the extras of x, of v and of the sum
	memo           []float64 // by position in rows
	known          bool      // memo holds the values at x
	done           int       // rows that the link has seen
	objective      float64
	d              derivatives

	ownMemo, labels, weights, discard []float64
	picked                            []int32
}

// eachShard visits the rows, as many at a time as lie in one shard.
func (p *linear) eachShard(x []float64, rows []int, visit func(*linearSummer)) error {
	s := p.summers.Get().(*linearSummer)
	defer p.summers.Put(s)
	s.linear = p
	return design.Walk(p.data, rows, func(part design.Part) error {
		if p.counts && len(p.encoding.Classes) == 0 && len(part.Rows) == len(part.Labels) { // there were too many to list, and so to check
			if least := slices.Min(part.Labels); least < 0 {
				return fmt.Errorf("the label of row %d is %g: a count must not be negative", part.First+slices.Index(part.Labels, least)+1, least)
			}
		}
		s.part, s.x, s.e = part, x, x[p.cols:]
		s.block.weights, s.block.perWeight = part.Weights, float64(p.Len())/p.totalWeight()
		s.block.first, s.block.groups = part.First, part.Groups
		if s.toMargins, s.offLabels = part.Offsets, nil; p.onResiduals {
			s.toMargins, s.offLabels = nil, part.Offsets
		}
		s.visitWithMemos(visit)
		return nil
	})
}

func (s *linearSummer) visitWithMemos(visit func(*linearSummer)) {
	if !s.part.Whole {
		s.ownMemo = kernel.Resize(s.ownMemo, s.memoWidth*len(s.part.Rows))
		s.memo, s.known = s.ownMemo, false
		visit(s)
		return
	}
	kept, point := &s.memos.byShard[s.part.Index], uint64(1)
	if !s.traits.Affine {
		point = s.memos.pointOf(s.x)
	}
	kept.Lock()
	defer kept.Unlock()
	kept.values = kernel.Resize(kept.values, s.memoWidth*len(s.part.Rows))
	s.memo, s.known, kept.point, kept.of = kept.values, kept.point == point && kept.of == s.part.Shard, 0, s.part.Shard
	if visit(s); s.known {
		kept.point = point
	}
}

func (s *linearSummer) label(i int32) float64 {
	if label := s.part.Labels[i]; s.offLabels != nil {
		return label - s.offLabels[i]
	} else if !s.classifies() {
		return label
	} else if label == s.positive.Value {
		return 1
	}
	return -1
}

func (s *linearSummer) row(i int32) row {
	r := row{label: s.label(i), index: s.block.first + int(i)}
	if s.part.Groups != nil {
		r.group = int(s.part.Groups[i])
	}
	return r
}

func (s *linearSummer) sweep(rows []int32, x, g []float64, link kernel.Link) {
	s.done = 0
	s.sweeper.Sweep(&s.part.Matrix, rows, x, g, link)
}

func (p *linear) Add(sum, x []float64, rows []int) error {
	_, err := p.addValues(sum, x, rows, false)
	return err
}

func (p *linear) addValues(sum, x []float64, rows []int, wantLoss bool) (objective float64, err error) {
	err = p.eachShard(x, rows, func(s *linearSummer) {
		s.sweepValues(sum, wantLoss)
		objective += s.objective
	})
	return objective, err
}

func (s *linearSummer) sweepValues(sum []float64, wantLoss bool) {
	s.sumE, s.objective, s.block.wantLoss = sum[s.cols:], 0, wantLoss
	s.sweep(s.part.Rows, s.x, sum, (*valueLink)(s))
	s.known = true
}

// needMemos readies the rows for slopeAt.
func (s *linearSummer) needMemos() {
	if !s.known {
		s.discard = kernel.Resize(s.discard, s.Dim())
		s.sweepValues(s.discard, false)
	}
}

// slopeAt returns the derivatives of the k-th of the rows.
func (s *linearSummer) slopeAt(k int) *derivatives {
	s.slope(s.row(s.part.Rows[k]), s.memo[k], s.e, &s.d)
	if s.block.weights != nil {
		s.d.scale(s.weightOf(s.part.Rows[k]))
	}
	return &s.d
}

func (s *linearSummer) weightOf(i int32) float64 {
	if s.block.weights == nil {
		return 1
	}
	return s.block.weights[i] * s.block.perWeight
}

// labelsOf gathers the labels of a few rows, in scratch space.
func (s *linearSummer) labelsOf(rows []int32) []float64 {
	s.labels = kernel.Resize(s.labels, len(rows))
	if s.classifies() {
		kernel.Signs(s.labels, s.part.Labels, rows, s.positive.Value)
		return s.labels
	}
	for k, i := range rows {
		s.labels[k] = s.part.Labels[i]
	}
	addOffsets(s.labels, -1, s.offLabels, rows)
	return s.labels
}

// addOffsets adds a multiple of the offsets of a few rows, if there are any.
func addOffsets(dst []float64, sign float64, offsets []float64, rows []int32) {
	if offsets == nil {
		return
	}
	for k, i := range rows {
		dst[k] += sign * offsets[i]
	}
}

type valueLink linearSummer

func (l *valueLink) Weigh(rows []int32, dots []float64) {
	s, b := (*linearSummer)(l), &l.block
	b.rows, b.memos, b.labels = rows, s.memo[s.done:][:len(rows)], s.labelsOf(rows)
	addOffsets(dots, 1, s.toMargins, rows)
	s.objective += s.values(b, dots, s.e, s.sumE)
	s.done += len(rows)
}

func (p *linear) AddProduct(sum, x, v []float64, rows []int) error {
	return p.eachShard(x, rows, func(s *linearSummer) {
		s.needMemos()
		s.de, s.sumE = v[s.cols:], sum[s.cols:]
		s.sweep(s.part.Rows, v, sum, (*productLink)(s))
	})
}

// blockProducts is a loss that applies its Jacobian to a block at once, which spares a call of slope for each row that has no weight.
type blockProducts interface {
	// products turns the changes ds of the margins into those of the coefficients, as the
	// extras change by s.de. It adds the change of F_e to s.sumE.
	products(s *linearSummer, rows []int32, memos, ds []float64)
}

type productLink linearSummer

func (l *productLink) Weigh(rows []int32, dots []float64) {
	s, first := (*linearSummer)(l), l.done
	s.done += len(dots)
	if loss, ok := s.loss.(blockProducts); ok && s.block.weights == nil {
		loss.products(s, rows, s.memo[first:s.done], dots)
		return
	}
	for k, ds := range dots {
		d := s.slopeAt(first + k)
		dots[k] = d.ss * ds
		for a, slot := range d.slot[:d.touched] {
			dots[k] += d.se[a] * s.de[slot]
			change := d.es[a] * ds
			for b, other := range d.slot[:d.touched] {
				change += d.ee[a][b] * s.de[other]
			}
			s.sumE[slot] += change
		}
	}
}

// weightLink ignores the dot products, and so adds up rows with the given weights.
type weightLink linearSummer

func (l *weightLink) Weigh(_ []int32, dots []float64) { l.done += copy(dots, l.weights[l.done:]) }
