package algorithms

import (
	"context"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
)

// run is what every method shares: the operator, the counters and the iterate.
type run struct {
	Settings
	memory
	ctx       context.Context
	op        Operator
	rich      structured // nil if op gives F alone
	structure model.Structure
	n, dim    int
	began     time.Time
	budgeted  bool

	x      []float64
	answer []float64 // x, unless the method returns another point
	fx     []float64 // F(x), or its mini-batch estimate
	work   []float64

	fDefault []float64 // during start: F at the default start, if X0 replaced it

	iterations, evaluations, rounds, rejected, draws, checkedAt int

	residual, reference          float64
	scaled                       float64 // auto's second relative residual
	reportedGamma, reportedAlpha float64
	worstCosine, steepest        float64
	preconditioner               string
}

func newRun(ctx context.Context, op Operator, settings Settings) (*run, error) {
	n, dim := op.Len(), op.Dim()
	if n < 1 || dim < 1 {
		return nil, fmt.Errorf("the operator has %d components and %d unknowns: both must be positive", n, dim)
	}
	settings, err := settings.Resolve(n)
	if err != nil {
		return nil, err
	}
	if err := settings.CheckDim(dim); err != nil {
		return nil, err
	}
	nan := math.NaN()
	r := &run{
		Settings: settings, ctx: ctx, op: op, n: n, dim: dim, began: time.Now(),
		residual: nan, reportedGamma: nan, reportedAlpha: nan,
	}
	if rich, ok := op.(structured); ok {
		r.rich, r.structure = rich, rich.Structure()
	}
	r.x, r.fx, r.work = r.keepVector("x", dim), r.keepVector("fx", dim), r.vector()
	r.answer = r.x
	r.keepCount("iterations", &r.iterations)
	r.keepCount("evaluations", &r.evaluations)
	r.keepCount("rounds", &r.rounds)
	r.keepCount("rejected", &r.rejected)
	r.keepCount("draws", &r.draws)
	r.keepCount("checked_at", &r.checkedAt)
	r.keepScalar("residual", &r.residual)
	r.keepScalar("reference", &r.reference)
	r.keepScalar("scaled_residual", &r.scaled)
	r.keepScalar("last_gamma", &r.reportedGamma)
	r.keepScalar("last_alpha", &r.reportedAlpha)
	r.keepScalar("worst_cosine", &r.worstCosine)
	r.keepScalar("steepest", &r.steepest)
	return r, nil
}

func (r *run) vector() []float64 { return make([]float64, r.dim) }

func (r *run) passes() float64 { return float64(r.evaluations) / float64(r.n) }

func (r *run) report(gamma, alpha float64) { r.reportedGamma, r.reportedAlpha = gamma, alpha }

func (r *run) project(x []float64) {
	if r.Set != nil {
		r.Set.Project(x)
	}
}

func (r *run) defaultStart(x []float64) {
	clear(x)
	copy(x, r.structure.Start)
	r.project(x)
}

// sample draws the next mini-batch.
func (r *run) sample(size int) Batch {
	r.draws++
	return Batch{Size: size, Seed: r.Seed, Draw: uint64(r.draws)}
}

// spend counts one round that evaluates the batch at the given number of points.
func (r *run) spend(batch Batch, points int) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	if r.budgeted {
		if err := r.checkBudget(); err != nil {
			return err
		}
	}
	size := batch.Size
	if size == 0 {
		size = r.n
	}
	r.rounds++
	r.evaluations += points * size
	return nil
}

func (r *run) eval(dst, x []float64, batch Batch) error {
	if err := r.spend(batch, 1); err != nil {
		return err
	}
	return r.op.Eval(r.ctx, dst, x, batch)
}

// evalFinite is eval at a point that the method cannot back away from.
func (r *run) evalFinite(dst, x []float64, batch Batch) error {
	if err := r.eval(dst, x, batch); err != nil {
		return err
	}
	return r.checkFinite(dst)
}

func (r *run) checkFinite(f []float64) error {
	if kernel.Finite(kernel.Norm(f)) {
		return nil
	}
	what := "‖F‖ overflowed"
	if j := kernel.FirstNonFinite(f); j >= 0 {
		what = fmt.Sprintf("F is not finite (entry %d is %g)", j, f[j])
	}
	if !r.budgeted && r.iterations == 0 {
		return stopf(Diverged, "%s at the start; check the data and the operator, or start elsewhere", what)
	}
	return stopf(Diverged, "%s in update %d; check the operator, or try a smaller step", what, r.iterations+1)
}

func (r *run) apply(kind model.Kind, dst, x, v []float64, batch Batch) error {
	points := 1
	if kind == model.Pair {
		points = 2
	}
	if err := r.spend(batch, points); err != nil {
		return err
	}
	return r.rich.Apply(r.ctx, kind, dst, x, v, batch)
}

// measure sets dst to F at the answer, and the residual from it.
func (r *run) measure(dst []float64) error {
	if err := r.evalFinite(dst, r.answer, Batch{}); err != nil {
		return err
	}
	r.residual, r.checkedAt = r.naturalResidual(r.answer, dst), r.evaluations
	return nil
}

// naturalResidual is ‖x − P(x − f)‖. It overwrites r.work, which may be f.
func (r *run) naturalResidual(x, f []float64) float64 {
	if r.Set == nil {
		return kernel.Norm(f)
	}
	naturalMap(r.Set, r.work, x, f)
	return kernel.Norm(r.work)
}

// watchMonotone keeps the clearest evidence that F is not monotone. Differences
// near the level of rounding prove nothing and are passed over.
func (r *run) watchMonotone(x, y, fx, fy []float64) {
	var inner, dx2, df2, x2, f2 float64
	for j := range x {
		dx, df := x[j]-y[j], fx[j]-fy[j]
		inner, dx2, df2 = inner+dx*df, dx2+dx*dx, df2+df*df
		x2, f2 = x2+x[j]*x[j], f2+fx[j]*fx[j]
	}
	if !(df2 > 1e-12*max(r.reference*r.reference, f2) && dx2 > 1e-12*x2) || !kernel.Finite(df2) {
		return
	}
	// Far from the origin, F carries a rounding error of about ε‖J‖‖x‖.
	dx, df := math.Sqrt(dx2), math.Sqrt(df2)
	r.steepest = max(r.steepest, df/dx)
	if cosine := inner / (dx * df); cosine < min(r.worstCosine, -1e-4) && -inner > 1e-11*r.steepest*math.Sqrt(x2)*dx {
		r.worstCosine = cosine
	}
}

// average is a running weighted mean that a method returns as its answer.
type average struct {
	*run
	weight float64
}

func (r *run) newAverage() *average {
	a := &average{run: r}
	r.answer = r.keepVector("average", r.dim)
	r.keepScalar("average_weight", &a.weight)
	return a
}

func (a *average) add(x []float64, weight float64) {
	a.weight += weight
	share := weight / a.weight
	floats.Scale(1-share, a.answer)
	floats.AddScaled(a.answer, share, x)
	a.project(a.answer) // rounding can leave the set
}
