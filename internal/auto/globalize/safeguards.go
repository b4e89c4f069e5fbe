package globalize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// The Polyak step is taken if the cosine between F(x̂) and x − x̂ is at least this, so that it gains a fair distance.
	leastCosine = 0.3
	// It is not taken if it raises the residual this much, as it does where it lands on an exponential.
	largestRise = 10
)

// polyakStep projects x onto the halfspace ⟨v, · − x̂⟩ ≤ 0, where x̂ is the trial and v is F(x̂) plus a normal of
// the set. That holds every solution, so x comes no farther from any, in the metric of the damping.
func (t Trial) polyakStep() (next problem.Point, alpha float64, err error) {
	m, p := t.Model, t.Step.P
	v, metric := m.InBasis(t.End.F), m.Metric(t.Step.Mu)
	floats.Add(v, t.Step.Normal)
	gain, norm := -floats.Dot(v, p), vec.NormMul(v, metric)
	if !(gain > leastCosine*norm*vec.NormDiv(p, metric)) {
		return problem.Point{}, math.NaN(), nil
	}
	alpha = gain / norm / norm
	for j, scale := range metric {
		v[j] *= -alpha * scale * scale
	}
	x := m.ToX(v)
	floats.Add(x, m.X)
	m.Region.Project(metric, x)
	if next, err = m.Evaluate(x); err != nil || !(m.Norm(m.ResidualAt(next)) <= largestRise*m.Norm(m.Residual)) {
		return problem.Point{}, math.NaN(), err
	}
	return next, alpha, nil
}

// descent is −⟨F + normal, d⟩ at a point, with the step's normal. For a gradient it is the rate at which the objective falls along d.
func (t Trial) descent(at problem.Point, d []float64) float64 {
	return -floats.Dot(at.F, d) - floats.Dot(t.Step.Normal, d)
}

// fallsShort reports an undamped step that left the residual all but as it was: J was far too steep, as a difference across a plateau's end is.
func (t Trial) fallsShort() bool {
	const unchanged = 0.1
	m := t.Model
	return t.Step.Mu == 0 && t.descent(t.End, t.move()) > 0 && m.Norm(vec.Sub(m.ResidualAt(t.End), m.Residual)) <= unchanged*m.Norm(m.Residual)
}

// searchOnwards lengthens a step until the descent ends, and searches along that. It finds no point if that is absurdly far.
func (t Trial) searchOnwards() (next problem.Point, rejected int, err error) {
	const growth, farthest = 16, 1e6
	m, d := t.Model, t.move()
	for ; vec.MaxRatio(d, m.Size) < farthest && !vec.IsZero(d); rejected++ {
		floats.Scale(growth, d)
		x := vec.Along(m.X, 1, d)
		m.Region.Project(m.Metric(0), x)
		if t.End, err = m.Evaluate(x); err != nil || !t.End.Finite() {
			break
		}
		if t.descent(t.End, t.move()) < 0 {
			next, more, err := t.lineSearch()
			return next, rejected + more, err
		}
	}
	return problem.Point{}, rejected, err
}

// lineSearch goes back along a step that overshot, to where the descent ends. Across
// a kink or a saturation that is where J changes, which the next step needs to see.
func (t Trial) lineSearch() (next problem.Point, rejected int, err error) {
	// The search ends where at most this share of the descent is left.
	const maxTrials, window = 100, 1e-3
	m, d := t.Model, t.move()
	first := t.descent(m.Point, d)
	b := bracket{high: 1, atLow: first, atHigh: t.descent(t.End, d)}
	if !(first > 0 && b.atHigh < 0) {
		return problem.Point{}, 0, nil
	}
	var low problem.Point
	for ; rejected < maxTrials; rejected++ {
		length := b.next(rejected, window*first/2)
		x := vec.Along(m.X, length, d)
		if m.Region.Repair(x); floats.Equal(x, m.X) || low.X != nil && floats.Equal(x, low.X) {
			break
		}
		if next, err = m.Evaluate(x); err != nil {
			return problem.Point{}, rejected, err
		}
		switch descent := t.descent(next, d); {
		case descent > window*first:
			b.low, b.atLow, low = length, descent, next
		case descent >= 0 && next.Finite():
			return next, rejected, nil
		default:
			b.beyond, b.atBeyond = b.high, b.atHigh
			b.high, b.atHigh = length, descent
		}
	}
	return low, rejected, nil
}

// bracket holds the end of the descent between two lengths, with the descent at each.
type bracket struct {
	low, high, beyond       float64
	atLow, atHigh, atBeyond float64
}

// next takes turns. The secant through the last two points past the end finds it at once behind a stiff kink. Bisection is sure.
func (b bracket) next(trial int, target float64) float64 {
	if secant := b.high + (target-b.atHigh)*(b.beyond-b.high)/(b.atBeyond-b.atHigh); trial%2 == 1 && b.beyond > 0 && secant > b.low && secant < b.high {
		return secant
	}
	switch {
	case b.low == 0:
		return b.high / math.Ldexp(2, trial/2)
	case b.high > 4*b.low:
		return math.Sqrt(b.low * b.high)
	}
	return (b.low + b.high) / 2
}
