package problems

import "github.com/polyak-solver/polyak/internal/kernel"

// cvarLoss is η + max over 0 ≤ r ≤ 1/share of r(ℓ − η) − (ν/2)(r − 1)². The adversary's
// weight r of a row has a closed form, so it takes no place in x. A row's memo is its margin.
type cvarLoss struct {
	intercept
	squares  bool // ℓ is that of least-squares, and not of logistic
	most, nu float64
}

func newCVaRDRO(b base) (Problem, error) {
	l := cvarLoss{newIntercept(b.Spec), b.Loss == squaresLoss, 1 / b.Share, b.Nu}
	if b.Share == 1 && b.Nu == 0 {
		l.nu = smallNu // every r is 1 at a solution, so any ν has the same solutions
	}
	if b.L2 == 0 && !l.squares {
		b.traits.NoSolution = separableAdvice
	}
	p := newLinear(b, l, l.count+1, func(k int) string { return [...]string{interceptName(k), "eta"}[k+1-l.count] }).withIntercept()
	if p.minimises, p.inLabelUnits, p.onResiduals = true, l.squares, l.squares; !l.squares {
		p.mean, p.meanName = probability, "probability"
	} else if err := b.needNumericLabel(); err != nil {
		return nil, err
	}
	if b.Nu < smallNu && b.Share < 1 {
		return newKinkedCVaR(p)
	}
	return p.problem(), nil
}

// reply is r. With no ν, a tie gets the mean of the two bounds.
func (l cvarLoss) reply(excess float64) float64 {
	if l.nu == 0 && excess == 0 {
		return l.most / 2
	}
	return min(max(1+excess/l.nu, 0), l.most)
}

// yields reports that r moves with the loss.
func (l cvarLoss) yields(r float64) bool { return r > 0 && r < l.most && l.nu > 0 }

// inner turns margins into the slopes of ℓ and labels into ℓ, and sets the curvatures.
func (l cvarLoss) inner(labels, s, curvatures []float64, bias float64) {
	if !l.squares {
		kernel.Logistic(labels, s, curvatures, bias, true)
		return
	}
	for k, label := range labels {
		miss := s[k] + bias - label
		labels[k], s[k], curvatures[k] = miss*miss/2, miss, 1
	}
}

func (l cvarLoss) values(b *block, s, e, sum []float64) (objective float64) {
	b.scratch = kernel.Resize(b.scratch, len(s))
	copy(b.memos, s)
	l.inner(b.labels, s, b.scratch, l.bias(e))
	eta, shortfall := e[l.count], 0.0
	for k, loss := range b.labels {
		r, weight := l.reply(loss-eta), b.weight(k)
		s[k] *= weight * r
		shortfall += weight * (1 - r)
		objective += weight * (eta + r*(loss-eta) - l.nu/2*(r-1)*(r-1))
	}
	l.add(sum, s)
	sum[l.count] += shortfall
	return objective
}

func (l cvarLoss) slope(row row, margin float64, e []float64, d *derivatives) {
	loss, slope, curvature := d.room[:1], d.room[1:2], d.room[2:]
	loss[0], slope[0] = row.label, margin
	l.inner(loss, slope, curvature, l.bias(e))
	r, yield, eta := l.reply(loss[0]-e[l.count]), 0.0, l.count
	if l.yields(r) {
		yield = 1 / l.nu
	}
	l.curvature(d, r*curvature[0]+yield*slope[0]*slope[0])
	cross := -yield * slope[0]
	d.touched, d.slot[eta], d.se[eta], d.es[eta], d.ee[eta][eta] = eta+1, eta, cross, cross, yield
	if l.count == 1 {
		d.ee[0][1], d.ee[1][0] = cross, cross
	}
}
