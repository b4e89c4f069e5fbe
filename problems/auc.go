package problems

import "math"

// aucLoss is the saddle form of the squared AUC loss, of Ying, Wen and Lyu (2016):
//
//	(1−p)(s−a)²[y=1] + p(s−b)²[y=−1] + 2(1+α)s(p[y=−1] − (1−p)[y=1]) − p(1−p)α²
//
// minimised over w, a and b and maximised over α, with p the share of positive rows.
type aucLoss struct{ p float64 }

const (
	slotA = iota
	slotB
	slotAlpha
)

func newAUC(b base) (Problem, error) {
	b.traits.Affine = true
	p := newLinear(b, aucLoss{b.rowsIn(b.positive) / float64(b.Len())}, 3, func(k int) string { return [...]string{"a", "b", "alpha"}[k] })
	p.shift, p.shiftSign = []int{slotA, slotB}, 1
	return p.problem(), nil
}

// class returns the slot of a label's class mean, twice its weight, and −y.
func (l aucLoss) class(label float64) (slot int, weight, side float64) {
	slot = int(1-label) / 2
	return slot, [2]float64{2 * (1 - l.p), 2 * l.p}[slot], -label
}

func (l aucLoss) values(b *block, margins, e, sum []float64) float64 {
	l.apply(b, b.labels, margins, e, 1, sum)
	return 0
}

// F is affine, so its Jacobian is F without the constant.
func (l aucLoss) products(s *linearSummer, rows []int32, _, ds []float64) {
	l.apply(&s.block, s.labelsOf(rows), ds, s.de, 0, s.sumE)
}

// apply is values, with the given constant in place of the 1 in 1+α.
func (l aucLoss) apply(b *block, labels, margins, e []float64, constant float64, sum []float64) {
	// The sums stay in registers, and a row's class picks from tables, as a branch would be mispredicted.
	weightA, weightB, pull := 2*(1-l.p), 2*l.p, constant+e[slotAlpha]
	classes := [2]struct{ mean, weight, pull, inA, inB float64 }{
		{e[slotA], weightA, -pull, 1, 0},
		{e[slotB], weightB, pull, 0, 1},
	}
	var missA, missB, gap, mass float64
	margins = margins[:len(labels)]
	for k, y := range labels {
		c, s, weight := &classes[math.Float64bits(y)>>63], margins[k], b.weight(k)
		miss := weight * (s - c.mean)
		missA, missB, gap, mass = missA+c.inA*miss, missB+c.inB*miss, gap+weight*y*c.weight*s, mass+weight
		margins[k] = c.weight * (miss + weight*c.pull)
	}
	sum[slotA] -= weightA * missA
	sum[slotB] -= weightB * missB
	sum[slotAlpha] += mass*2*l.p*(1-l.p)*e[slotAlpha] + gap
}

func (l aucLoss) slope(r row, _ float64, _ []float64, d *derivatives) {
	slot, weight, side := l.class(r.label)
	d.touched, d.slot, d.ss = 2, [2]int{slot, slotAlpha}, weight
	d.se, d.es = [2]float64{-weight, side * weight}, [2]float64{-weight, -side * weight}
	d.ee[0][0], d.ee[1][1] = weight, 2*l.p*(1-l.p)
}

// bias puts the boundary midway between the class means.
func (aucLoss) bias(e []float64) float64 { return -(e[slotA] + e[slotB]) / 2 }
