package problems

import "fmt"

// robustLoss is n((s − z)² − λ(z − y)²), minimised over v and maximised over the
// row's own z. The mean over rows is the paper's robust least-squares game.
type robustLoss struct{ n, lambda float64 }

func newRobustLS(b base) (Problem, error) {
	b.traits.Affine = true
	p := newLinear(b, robustLoss{float64(b.Len()), b.Lambda}, b.Len(), func(k int) string { return fmt.Sprint("z", k+1) })
	p.ownExtras, p.inLabelUnits = true, true
	return p.problem(), b.needNumericLabel()
}

func (l robustLoss) values(b *block, s, z, sum []float64) float64 {
	for k, label := range b.labels {
		i := b.first + int(b.rows[k])
		weight := 2 * l.n * b.weight(k)
		s[k] = weight * (s[k] - z[i])
		sum[i] += s[k] + weight*l.lambda*(z[i]-label)
	}
	return 0
}

func (l robustLoss) slope(r row, _ float64, _ []float64, d *derivatives) {
	d.touched, d.slot[0] = 1, r.index
	d.ss, d.se[0], d.es[0], d.ee[0][0] = 2*l.n, -2*l.n, 2*l.n, 2*l.n*(l.lambda-1)
}

func (robustLoss) bias([]float64) float64 { return 0 }
