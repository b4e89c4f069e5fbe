package algorithms

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
)

const (
	// An operator that gives F alone gets a Jacobian by differences within these limits.
	maxDifferenceDim    = 512
	maxDifferencePasses = 64

	differenceStep = 1e-7
	batchDamping   = 1e-3

	// cheapBlock is the size up to which a factorisation costs next to nothing.
	cheapBlock = 256
)

// linearModel gives auto the Jacobian in scaled coordinates: its exact products, and
// a cheap stand-in to precondition with. The stand-in is a dense Jacobian of a batch
// on the leading block of unknowns, and a diagonal on the rest.
type linearModel struct {
	*run
	coordinates
	block int

	diagonal []float64
	jacobian []float64
	lu       *kernel.LU

	// The matrices are not saved. A resumed run builds them again from these.
	builtAt            []float64
	rows, draw         int
	builtReach         float64 // 0 for the first Jacobian, which has no scales to go by
	factoredMu         float64
	built, factored    bool
	stale              int     // 1 once the stand-in has stopped working
	reach              float64 // the size of a typical step in u
	point, value, pair []float64
}

func newLinearModel(r *run) *linearModel {
	l := &linearModel{run: r, block: r.structure.Block, rows: min(r.structure.JacobianRows, r.n)}
	if !r.structure.Exact {
		l.rows = min(max(8*r.dim, 1024), r.n)
		if r.dim <= maxDifferenceDim && r.dim*l.rows <= maxDifferencePasses*r.n && separable(r.Set) {
			l.block = r.dim
		}
	}
	switch {
	case l.block > 0 && !r.structure.Exact:
		r.preconditioner = "finite-difference"
	case l.block > 0 && l.rows == r.n:
		r.preconditioner = "jacobian"
	case l.block > 0:
		r.preconditioner = "batch-jacobian"
	case r.structure.HasDiagonal:
		r.preconditioner = "diagonal"
	default:
		r.preconditioner = "none"
	}
	l.shift = r.structure.Shift
	features := 0
	if len(l.shift) > 0 {
		features = r.structure.Features
	}
	l.scale, l.mean = r.keepVector("scale", r.dim), r.keepVector("feature_mean", features)
	l.diagonal = r.keepVector("diagonal", r.dim)
	if l.block > 0 {
		l.jacobian, l.lu = make([]float64, l.block*l.block), kernel.NewLU(l.block)
		l.builtAt = r.keepVector("jacobian_at", r.dim)
	}
	l.pair = make([]float64, 2*r.dim)
	l.point, l.value = l.pair[:r.dim], l.pair[r.dim:]
	r.keepCount("jacobian_rows", &l.rows)
	r.keepCount("jacobian_draw", &l.draw)
	r.keepCount("jacobian_stale", &l.stale)
	r.keepScalar("factored_mu", &l.factoredMu)
	r.keepScalar("reach", &l.reach)
	r.keepScalar("jacobian_reach", &l.builtReach)
	return l
}

// chooseCoordinates fits T at the start, and builds the first stand-in.
func (l *linearModel) chooseCoordinates() error {
	fill(l.scale, 1)
	fill(l.diagonal, 1)
	l.reach, l.builtReach, l.stale = 1, 0, 0
	if l.structure.HasDiagonal {
		// Far from the default start the curvature can vanish, and the scales with it.
		start := l.vector()
		l.defaultStart(start)
		if err := l.apply(model.Diagonal, l.pair, start, nil, Batch{}); err != nil {
			return err
		}
		if err := l.fitToDiagonal(start); err != nil {
			return err
		}
	}
	if l.block > 0 {
		if err := l.sampleJacobian(l.x); err != nil {
			return err
		}
	}
	switch {
	case l.structure.HasDiagonal:
	case l.block == l.dim:
		l.fitMatrix(l.jacobian)
	default:
		direction, product := slices.Clone(l.fx), l.vector()
		floats.Scale(-1, direction)
		if err := l.multiplyAt(product, l.x, l.fx, direction); err != nil {
			return err
		}
		fill(l.scale, inverseRoot(kernel.Norm(product)/kernel.Norm(direction)))
	}
	if l.Set != nil {
		l.levelOver(l.Set)
	}
	if l.block > 0 {
		return l.centreJacobian()
	}
	return nil
}

func (l *linearModel) jacobianBatch() Batch {
	if l.rows >= l.n {
		return Batch{}
	}
	return Batch{Size: l.rows, Seed: l.Seed, Draw: uint64(l.draw)}
}

// sampleJacobian builds the unscaled Jacobian of a new batch at y.
func (l *linearModel) sampleJacobian(y []float64) error {
	l.draw, l.factoredMu = int(l.sample(l.rows).Draw), 0
	copy(l.builtAt, y)
	return l.buildJacobian()
}

func (l *linearModel) buildJacobian() error {
	l.built, l.factored = true, false
	batch := l.jacobianBatch()
	if l.structure.Exact {
		return l.apply(model.Jacobian, l.jacobian, l.builtAt, nil, batch)
	}
	base, longest := l.vector(), longestDifference(l.builtAt)
	if err := l.eval(base, l.builtAt, batch); err != nil {
		return err
	}
	for j, xj := range l.builtAt {
		h := differenceStep * max(math.Abs(xj), 1)
		if l.builtReach > 0 {
			h = min(differenceStep*max(math.Abs(xj), l.scale[j]*l.builtReach), longest)
		}
		copy(l.point, l.builtAt)
		l.point[j] = xj + h
		if l.project(l.point); l.point[j] != xj+h {
			l.point[j] = xj - h
			l.project(l.point)
		}
		if err := l.eval(l.value, l.point, batch); err != nil {
			return err
		}
		for i := range base {
			slope := (l.value[i] - base[i]) / (l.point[j] - xj)
			if !kernel.Finite(slope) {
				slope = 0
			}
			l.jacobian[i*l.dim+j] = slope
		}
	}
	return nil
}

// longestDifference keeps a finite difference local where F is huge, and with it the reach.
func longestDifference(y []float64) float64 { return 1e-3 * max(floats.Norm(y, math.Inf(1)), 1) }

// whole reports whether the dense Jacobian covers every row and unknown.
func (l *linearModel) whole() bool { return l.block == l.dim && l.rows >= l.n }

// local reports whether the dense Jacobian is J(y) itself, so that products cost no pass.
func (l *linearModel) local(y []float64) bool {
	return l.whole() && l.structure.Exact && (l.structure.Constant || floats.Equal(y, l.builtAt))
}

// refresh renews the stand-in at y if it has stopped working, or costs no more than a product.
func (l *linearModel) refresh(y []float64) error {
	stale := l.stale == 1
	l.stale = 0
	if l.block == 0 {
		if stale && l.structure.HasDiagonal && !l.structure.Constant {
			return l.refreshDiagonal(y)
		}
		return nil
	}
	cheap := l.whole() && l.structure.Exact && l.block <= cheapBlock
	changed := !l.structure.Constant && !floats.Equal(y, l.builtAt)
	switch {
	case changed && (stale || cheap), stale && l.rows < l.n:
		if !changed {
			l.rows = min(2*l.rows, l.n)
		}
		l.builtReach = l.reach
		if err := l.sampleJacobian(y); err != nil {
			return err
		}
		return l.centreJacobian()
	case stale:
		l.factoredMu = 0
	}
	if l.built {
		return nil
	}
	return l.rebuild()
}

// rebuild repeats the last Jacobian after a resume. That work was already counted.
func (l *linearModel) rebuild() error {
	evaluations, rounds, budgeted := l.evaluations, l.rounds, l.budgeted
	l.budgeted = false
	err := l.buildJacobian()
	if err == nil {
		err = l.centreJacobian()
	}
	l.evaluations, l.rounds, l.budgeted = evaluations, rounds, budgeted
	return err
}

func (l *linearModel) refreshDiagonal(y []float64) error {
	if err := l.apply(model.Diagonal, l.pair, y, nil, Batch{}); err != nil {
		return err
	}
	l.centredDiagonal(l.pair[:l.dim], l.pair[l.dim:])
	for j, s := range l.scale {
		if l.diagonal[j] = l.pair[j] * s * s; !(l.diagonal[j] > 0) {
			l.diagonal[j] = 1
		}
	}
	for _, j := range l.offsets() {
		l.diagonal[j] = 1
	}
	return nil
}

// multiply sets dst to TᵀJ(y)Tv, where fy is F(y).
func (l *linearModel) multiply(dst, y, fy, v []float64) error {
	if !l.local(y) {
		return l.multiplyAt(dst, y, fy, v)
	}
	for i := range dst {
		dst[i] = floats.Dot(l.jacobian[i*l.dim:][:l.dim], v)
	}
	return nil
}

func (l *linearModel) multiplyAt(dst, y, fy, v []float64) error {
	norm := kernel.Norm(v)
	if norm == 0 || !kernel.Finite(norm) {
		copy(dst, v)
		return nil
	}
	l.toX(l.point, v)
	if l.structure.Exact {
		if err := l.apply(model.Product, dst, y, l.point, Batch{}); err != nil {
			return err
		}
	} else {
		h := differenceStep * max(kernel.Norm(floats.DivTo(l.value, y, l.scale)), l.reach) / norm
		h = min(h, longestDifference(y)/floats.Norm(l.point, math.Inf(1)))
		floats.AddScaledTo(l.value, y, h, l.point)
		l.project(l.value)
		if err := l.eval(dst, l.value, Batch{}); err != nil {
			return err
		}
		floats.Sub(dst, fy)
		floats.Scale(1/h, dst)
	}
	l.force(dst)
	return nil
}

// inverse returns the preconditioner for (J + μ)D + I − D, where D is the tangent
// map of the projection, nil without constraints.
func (l *linearModel) inverse(y []float64, mu float64, tangent func([]float64)) func(v []float64) {
	byDiagonal := func(v []float64, from int) {
		for j := from; j < len(v); j++ {
			v[j] /= l.diagonal[j] + mu
		}
	}
	if l.block > 0 {
		if l.rows < l.n {
			// A batch misses rare directions, and would send the step far along them.
			mu += batchDamping * l.meanCurvature() * float64(l.block) / float64(l.rows)
		}
		if tangent != nil || l.block <= cheapBlock || l.local(y) || l.factoredMu == 0 {
			l.factoredMu, l.factored = mu, false
		}
		l.factored = l.factored || l.factor(tangent)
	}
	if !l.factored {
		return func(v []float64) { byDiagonal(v, 0) }
	}
	return func(v []float64) {
		l.lu.Solve(v)
		byDiagonal(v, l.block)
	}
}

// meanCurvature is 1 where the coordinates were fitted, and falls as a logistic loss flattens.
func (l *linearModel) meanCurvature() float64 {
	sum := 0.0
	for i := range l.block {
		sum += math.Abs(l.jacobian[i*l.block+i])
	}
	return sum / float64(l.block)
}

func (l *linearModel) factor(tangent func([]float64)) bool {
	for i := range l.block {
		row := l.lu.Row(i)
		copy(row, l.jacobian[i*l.block:])
		row[i] += l.factoredMu
		if tangent != nil {
			row[i]--
			tangent(row)
			row[i]++
		}
	}
	return l.lu.Factor()
}
