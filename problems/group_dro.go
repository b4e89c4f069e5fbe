package problems

import (
	"errors"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/score"
)

// groupLoss is (n/n_g) q_g log(1 + exp(−y(s + c))), maximised over q in the simplex.
type groupLoss struct {
	intercept
	positive float64
	rarity   []float64 // n/n_g
}

func newGroupDRO(b base) (model.Model, error) {
	groups := b.encoding.Groups
	if len(groups) == 0 {
		return nil, errors.New("group-dro needs groups: name their column with --group, or put an array `group` in the .npz")
	}
	loss := groupLoss{intercept: newIntercept(b.Spec), positive: b.positive.Value}
	for _, g := range groups {
		loss.rarity = append(loss.rarity, float64(b.Len())/float64(g.Count))
	}
	extras := loss.count + len(groups)
	p := newLinear(b, loss, extras, extras, func(k int) string {
		if k < loss.count {
			return interceptName(k)
		}
		return "q[" + groups[k-loss.count].Name + "]"
	})
	p.info.Set = algorithms.Product(algorithms.Free(p.cols+loss.count), algorithms.Simplex(len(groups)))
	return p.withIntercept(), nil
}

func (l groupLoss) weights(e []float64) []float64 { return e[l.count:] }

func (l groupLoss) value(r row, s float64, e, sum []float64) (coefficient, memo float64) {
	y, slot := sign(r.label, l.positive), l.count+r.group
	margin := y * (s + l.offset(e))
	wrong, _ := score.Sigmoid(-margin)
	coefficient = -y * wrong * l.rarity[r.group] * e[slot]
	l.add(sum, coefficient)
	sum[slot] -= l.rarity[r.group] * score.LogLoss(margin)
	return coefficient, margin
}

func (l groupLoss) slope(r row, margin float64, e []float64, d *derivatives) {
	wrong, curvature := score.Sigmoid(-margin)
	slot := l.count + r.group
	l.curvature(d, l.rarity[r.group]*e[slot]*curvature)
	pull, q := -sign(r.label, l.positive)*wrong*l.rarity[r.group], l.count
	d.touched, d.slot[q], d.se[q], d.es[q], d.ee[q][q] = q+1, slot, pull, -pull, 0
	if l.count == 1 {
		d.ee[0][1], d.ee[1][0] = pull, -pull
	}
}
