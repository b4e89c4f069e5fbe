package interior

import (
	"cmp"
	"math"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// Start returns the first point, after Mehrotra: the nearest one that meets the linear constraints, moved well inside
// the bounds, with the multipliers that best explain F there. It is ErrStuck if F is not finite at any such point.
func (p *Path) Start(m *jacobian.Model) (problem.Point, error) {
	it := p.at(m)
	p.record, p.extent, p.idle, p.regularization = math.Inf(1), 0, 0, firstRegularization
	own, curvature := it.own(), kernel.Vector(m.Dim)
	for j, scale := range m.Scale {
		if j < own || kernel.Finite(it.lower[j]) {
			curvature[j] = 1 / (scale * scale)
		}
	}
	nearest := newSystem(m, m.Scale, curvature, it.fixed(), p.regularization)
	violation := kernel.Join(m.F)
	clear(violation[:own])
	move := nearest.solveOnce(violation)
	depth := cmp.Or(rootMeanSquare(vec.Div(move[:own], m.Scale[:own])), rootMeanSquare(vec.Div(m.X[:own], m.Scale[:own])), 1/vec.MedianAbs(m.Scale[:own]))
	clear(move[own:])

	at, err := it.firstFinite(move, depth)
	if err != nil {
		return at, err
	}
	force := kernel.Join(at.F)
	clear(force[own:])
	move = nearest.solveOnce(force)
	pressure := cmp.Or(vec.MaxAbs(vec.Mul(force, m.Scale)), depth)
	x := kernel.Join(at.X[:own], vec.Along(at.X[own:], 1, move[own:]))
	it.moveInside(x, own, m.Dim, pressure)
	for k, s := range it.sides {
		it.slack[k] = max(s.sign*(x[s.unknown]-s.at), kernel.Epsilon*math.Abs(s.at))
		it.dual[k] = depth * pressure / it.slack[k]
	}
	return m.Evaluate(x)
}

// firstFinite moves x, and then inside its bounds. It goes less far where F is not finite.
func (it *Iterate) firstFinite(move []float64, depth float64) (problem.Point, error) {
	for share := 1.0; share > kernel.Epsilon; share /= 16 {
		x := vec.Along(it.X, share, move)
		it.moveInside(x, 0, it.own(), share*depth)
		if at, err := it.Evaluate(x); err != nil || at.Finite() {
			return at, err
		}
	}
	return problem.Point{}, ErrStuck
}

// moveInside takes some unknowns that scaled depth inside their bounds, or midway between them.
func (it *Iterate) moveInside(x []float64, from, to int, depth float64) {
	for j := from; j < to; j++ {
		margin := min(depth*it.Scale[j], (it.upper[j]-it.lower[j])/2)
		x[j] = min(max(x[j], it.lower[j]+margin), it.upper[j]-margin)
	}
}

func rootMeanSquare(v []float64) float64 { return kernel.Norm(v) / math.Sqrt(float64(len(v))) }

// balance uses a freedom that equilibration leaves: the constraints' entries stay as they are if the scales of x grow
// and those of the multipliers shrink. It makes x and the operator's own F about as large, so that the regularisation spares both.
func (it *Iterate) balance() {
	own := it.own()
	it.ownF, it.scale = kernel.Join(it.F[:own]), it.Scale
	for _, e := range it.Border {
		if e.Row < own {
			it.ownF[e.Row] -= e.Value * it.X[e.Column]
		}
	}
	const least = 1e-4 // of all of F, where the operator's own is next to nothing
	scale := it.Scale[:own]
	force := max(vec.NormMul(it.ownF, scale), least*vec.NormMul(it.F[:own], scale))
	if ratio := math.Sqrt(vec.NormDiv(it.Size[:own], scale) / force); ratio > 0 && kernel.Finite(ratio) {
		it.scale = kernel.Join(vec.Scaled(ratio, scale), vec.Scaled(1/ratio, it.Scale[own:]))
	}
}
