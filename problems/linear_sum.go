package problems

import (
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/shard"
)

// linearSummer sums a linear problem with the fused kernel. Each kind of sweep is a
// view of it with its own kernel.Link.
type linearSummer struct {
	*linear
	sweeper kernel.Sweeper
	shard   *shard.Shard
	first   int

	e, de, sumE []float64 // the extras of x, of v and of the sum
	memo        []float64 // by position in the task's rows; nil if not wanted
	done        int       // rows that the link has seen
	d           derivatives

	ownMemo, weights, discard []float64
	picked                    []int32
}

func (p *linear) NewSummer() model.Summer { return &linearSummer{linear: p} }

func (s *linearSummer) row(i int32) row {
	r := row{label: s.shard.Labels[i], index: s.first + int(i)}
	if s.shard.Groups != nil {
		r.group = int(s.shard.Groups[i])
	}
	return r
}

func (s *linearSummer) sweep(rows []int32, x, g []float64, link kernel.Link) {
	s.done = 0
	s.sweeper.Sweep(&s.shard.Matrix, rows, x, g, link)
}

func (s *linearSummer) Add(sum []float64, task *model.Task) (err error) {
	if s.shard, err = s.data.Shard(task.Shard); err != nil {
		return err
	}
	s.first, s.e, s.memo = s.firstRows[task.Shard], task.X[s.cols:], nil
	if task.Kind == model.Score {
		s.addScores(sum, task)
		return nil
	}
	known := s.info.Constant
	if !known && task.Point != 0 {
		kept := &s.memos[task.Shard]
		kept.Lock()
		defer kept.Unlock()
		kept.values = kernel.Resize(kept.values, len(task.Rows))
		s.memo, known, kept.point = kept.values, kept.point == task.Point, task.Point
	}
	if task.Kind == model.Value {
		s.sumE = sum[s.cols:]
		s.sweep(task.Rows, task.X, sum, (*valueLink)(s))
		return nil
	}
	if !known {
		s.computeMemos(task)
	}
	switch task.Kind {
	case model.Product:
		s.de, s.sumE = task.V[s.cols:], sum[s.cols:]
		s.sweep(task.Rows, task.V, sum, (*productLink)(s))
	case model.Diagonal:
		s.addDiagonal(sum, task.Rows)
	case model.Jacobian:
		s.addJacobian(sum, task)
	}
	return nil
}

func (s *linearSummer) computeMemos(task *model.Task) {
	if s.memo == nil {
		s.ownMemo = kernel.Resize(s.ownMemo, len(task.Rows))
		s.memo = s.ownMemo
	}
	s.discard = kernel.Resize(s.discard, s.Dim())
	s.sumE = s.discard[s.cols:]
	s.sweep(task.Rows, task.X, s.discard, (*valueLink)(s))
}

// slopeAt returns the derivatives of row i, which is the k-th of the task.
func (s *linearSummer) slopeAt(k int, i int32) *derivatives {
	memo := 0.0
	if s.memo != nil {
		memo = s.memo[k]
	}
	s.slope(s.row(i), memo, s.e, &s.d)
	return &s.d
}

type valueLink linearSummer

func (l *valueLink) Weigh(rows []int32, dots []float64) {
	s := (*linearSummer)(l)
	for k, i := range rows {
		var memo float64
		dots[k], memo = s.value(s.row(i), dots[k], s.e, s.sumE)
		if s.memo != nil {
			s.memo[s.done+k] = memo
		}
	}
	s.done += len(rows)
}

type productLink linearSummer

func (l *productLink) Weigh(rows []int32, dots []float64) {
	s := (*linearSummer)(l)
	for k, i := range rows {
		d, ds := s.slopeAt(s.done+k, i), dots[k]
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
	s.done += len(rows)
}

// weightLink ignores the dot products, and so adds up rows with the given weights.
type weightLink linearSummer

func (l *weightLink) Weigh(_ []int32, dots []float64) { l.done += copy(dots, l.weights[l.done:]) }

func (s *linearSummer) addDiagonal(sum []float64, rows []int32) {
	diagonal, cross := sum[:s.Dim()], sum[s.Dim():]
	s.weights = kernel.Resize(s.weights, len(rows))
	for k, i := range rows {
		d := s.slopeAt(k, i)
		s.weights[k] = d.ss
		for a, slot := range d.slot[:d.touched] {
			diagonal[s.cols+slot] += d.ee[a][a]
			if slices.Contains(s.info.Shift, s.cols+slot) {
				for b, other := range d.slot[:d.touched] {
					cross[s.cols+other] += d.ee[b][a]
				}
			}
		}
	}
	s.shard.Matrix.Moments(rows, s.weights, cross, diagonal)
}

func (s *linearSummer) addJacobian(sum []float64, task *model.Task) {
	gram, we, ew, ee := s.borders(sum)
	extras := s.info.Block - s.cols
	s.weights = s.weights[:0]
	for k, i := range task.Rows {
		d := s.slopeAt(k, i)
		s.weights = append(s.weights, d.ss)
		for a := 0; a < d.touched && extras > 0; a++ {
			for b := range d.touched {
				ee[d.slot[a]*extras+d.slot[b]] += d.ee[a][b]
			}
		}
	}
	s.sweeper.Gram(&s.shard.Matrix, task.Rows, s.weights, gram)
	for slot := range extras {
		s.addBorder(we[slot*s.cols:], task, slot, &s.d.se)
		s.addBorder(ew[slot*s.cols:], task, slot, &s.d.es)
	}
}

// addBorder adds up the rows that touch one extra, each weighted by its entry of
// slopes, which points into s.d.
func (s *linearSummer) addBorder(border []float64, task *model.Task, slot int, slopes *[2]float64) {
	s.picked, s.weights = s.picked[:0], s.weights[:0]
	for k, i := range task.Rows {
		d := s.slopeAt(k, i)
		if a := slices.Index(d.slot[:d.touched], slot); a >= 0 {
			s.picked, s.weights = append(s.picked, i), append(s.weights, slopes[a])
		}
	}
	s.sweep(s.picked, task.X, border, (*weightLink)(s))
}
