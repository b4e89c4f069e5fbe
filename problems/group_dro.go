package problems

import (
	"errors"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/score"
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
		loss.rarity = append(loss.rarity, float64(b.Len())/float64(g.Count))
	}
	extras := loss.count + len(groups)
	p := newLinear(b, loss, extras, func(k int) string {
		if k < loss.count {
			return interceptName(k)
		}
		return "q[" + groups[k-loss.count].Name + "]"
	})
	p.traits.Set = algorithms.Product(algorithms.Free(p.cols+loss.count), algorithms.Simplex(len(groups)))
	if p.mean, p.meanName = probability, "probability"; b.L2 == 0 {
		p.traits.NoSolution = separableAdvice
	}
	return p.withIntercept().problem(), nil
}

func (l groupLoss) weights(e []float64) []float64 { return e[l.count:] }

func (l groupLoss) values(b *block, s, e, sum []float64) float64 {
	for k, y := range b.labels {
		group := int(b.groups[b.rows[k]])
		margin := y * (s[k] + l.offset(e))
		wrong, _ := score.Sigmoid(-margin)
		s[k], b.memos[k] = -y*wrong*l.rarity[group]*e[l.count+group], margin
		sum[l.count+group] -= l.rarity[group] * score.LogLoss(margin)
	}
	l.add(sum, s)
	return 0
}

func (l groupLoss) slope(r row, margin float64, e []float64, d *derivatives) {
	wrong, curvature := score.Sigmoid(-margin)
	slot := l.count + r.group
	l.curvature(d, l.rarity[r.group]*e[slot]*curvature)
	pull, q := -r.label*wrong*l.rarity[r.group], l.count
	d.touched, d.slot[q], d.se[q], d.es[q], d.ee[q][q] = q+1, slot, pull, -pull, 0
	if l.count == 1 {
		d.ee[0][1], d.ee[1][0] = pull, -pull
	}
}
