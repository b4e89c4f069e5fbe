package problems

import "github.com/polyak-solver/polyak/internal/model"

// aucLoss is the saddle form of the squared AUC loss, of Ying, Wen and Lyu (2016):
//
//	(1−p)(s−a)²[y=1] + p(s−b)²[y=−1] + 2(1+α)s(p[y=−1] − (1−p)[y=1]) − p(1−p)α²
//
// minimised over w, a and b and maximised over α, with p the share of positive rows.
type aucLoss struct{ positive, p float64 }

const (
	slotA = iota
	slotB
	slotAlpha
)

func newAUC(b base) (model.Model, error) {
	b.info.Constant = true
	loss := aucLoss{b.positive.Value, float64(b.positive.Count) / float64(b.Len())}
	p := newLinear(b, loss, 3, 3, func(k int) string { return [...]string{"a", "b", "alpha"}[k] })
	p.info.Shift, p.shiftSign = []int{p.cols + slotA, p.cols + slotB}, -1
	return p, nil
}

// class returns the slot of the row's class mean, twice its weight, and −y.
func (l aucLoss) class(r row) (slot int, weight, side float64) {
	if r.label == l.positive {
		return slotA, 2 * (1 - l.p), -1
	}
	return slotB, 2 * l.p, 1
}

func (l aucLoss) value(r row, s float64, e, sum []float64) (coefficient, memo float64) {
	slot, weight, side := l.class(r)
	alpha := e[slotAlpha]
	sum[slot] -= weight * (s - e[slot])
	sum[slotAlpha] += 2*l.p*(1-l.p)*alpha - side*weight*s
	return weight * (s - e[slot] + side*(1+alpha)), 0
}

func (l aucLoss) slope(r row, _ float64, _ []float64, d *derivatives) {
	slot, weight, side := l.class(r)
	d.touched, d.slot, d.ss = 2, [2]int{slot, slotAlpha}, weight
	d.se, d.es = [2]float64{-weight, side * weight}, [2]float64{-weight, -side * weight}
	d.ee[0][0], d.ee[1][1] = weight, 2*l.p*(1-l.p)
}

// offset puts the boundary midway between the class means.
func (aucLoss) offset(e []float64) float64 { return -(e[slotA] + e[slotB]) / 2 }
