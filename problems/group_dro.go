package problems

import (
	"errors"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// groupLoss is (n/n_g) q_g log(1 + exp(−y(s + c))), maximised over q in the simplex.
type groupLoss struct {
	intercept
	rarity []float64 // n/n_g
}

func newGroupDRO(b base) (Problem, error) {
	groups := b.encoding.Groups
	if len(groups) == 0 {
		return nil, errors.New("group-dro needs groups: name their column with --group, or put an array `group` in the .npz")
	}
	loss := groupLoss{intercept: newIntercept(b.Spec)}
	for _, g := range groups {
		loss.rarity = append(loss.rarity, float64(b.Len())/b.rowsIn(g))
	}
	extras := loss.count + len(groups)
	p := newLinear(b, loss, extras, func(k int) string {
		if k < loss.count {
			return interceptName(k)
		}
		return "q[" + groups[k-loss.count].Name + "]"
	})
	p.traits.Set = b.penalise(p.cols, loss.count, algorithms.Simplex(len(groups)))
	if p.mean, p.meanName = probability, "probability"; b.L2 == 0 {
		p.traits.NoSolution = separableAdvice
	}
	return p.withIntercept().problem(), nil
}

func (l groupLoss) weights(e []float64) []float64 { return e[l.count:] }

func (l groupLoss) values(b *block, s, e, sum []float64) float64 {
	kernel.LogisticDoubts(b.labels, s, b.memos, l.bias(e))
	rarity := l.rarity
	q, sumQ := l.weights(e)[:len(rarity)], l.weights(sum)[:len(rarity)]
	groups, losses, s := b.groups, b.labels[:len(b.rows)], s[:len(b.rows)]
	for k, i := range b.rows {
		g := groups[i]
		weight := rarity[g] * b.weight(k)
		s[k] *= weight * q[g]
		sumQ[g] -= weight * losses[k]
	}
	l.add(sum, s)
	return 0
}

func (l groupLoss) products(s *linearSummer, rows []int32, doubts, ds []float64) {
	rarity, bias := l.rarity, l.bias(s.de)
	q, dq, sumQ := l.weights(s.e)[:len(rarity)], l.weights(s.de)[:len(rarity)], l.weights(s.sumE)[:len(rarity)]
	groups, labels, doubts, ds := s.part.Groups, s.labelsOf(rows)[:len(rows)], doubts[:len(rows)], ds[:len(rows)]
	for k, i := range rows {
		g, change := groups[i], ds[k]+bias
		wrong, curvature := kernel.Resolve(doubts[k])
		push := labels[k] * wrong * rarity[g]
		ds[k] = rarity[g]*q[g]*curvature*change - push*dq[g]
		sumQ[g] += push * change
	}
	l.add(s.sumE, ds)
}

func (l groupLoss) slope(r row, doubt float64, e []float64, d *derivatives) {
	wrong, curvature := kernel.Resolve(doubt)
	slot := l.count + r.group
	l.curvature(d, l.rarity[r.group]*e[slot]*curvature)
	pull, q := -r.label*wrong*l.rarity[r.group], l.count
	d.touched, d.slot[q], d.se[q], d.es[q], d.ee[q][q] = q+1, slot, pull, -pull, 0
	if l.count == 1 {
		d.ee[0][1], d.ee[1][0] = pull, -pull
	}
}
