package algorithms

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/state"
)

// run is what every method shares: the operator, the counters and the iterate.
type run struct {
	Settings
	ctx      context.Context
	op       Operator
	relay    relay // nil unless op is one
	traits   Traits
	n, dim   int
	began    time.Time
	budgeted bool
	surveyed bool

	shared, own state.Registry // the run's variables, and the method's
	saved       State

	x      []float64
	answer []float64 // x, unless the method returns another point
	fx     []float64 // F(x), or its mini-batch estimate
	work   []float64

	minimizer Minimizer // set by a method that wants the objective
	objective float64   // at the point last evaluated

	iterations, evaluations, rounds, rejected, draws, checkedAt int

	residual, reference, estimate float64
	startSize                     float64 // the largest entry of the start
	reportedGamma, reportedAlpha  float64
	worstCosine, steepest         float64
	preconditioner                string
	smoothing                     float64
	notUnique                     bool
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
	nan := math.NaN()
	r := &run{
		Settings: settings, ctx: ctx, op: op, traits: traitsOf(op), n: n, dim: dim, began: time.Now(), saved: State{},
		residual: nan, estimate: nan, objective: nan, reportedGamma: nan, reportedAlpha: nan,
	}
	r.relay, _ = op.(relay)
	if err := r.adoptTraits(); err != nil {
		return nil, err
	}
	r.x, r.fx, r.work = r.shared.Vector("x", dim), r.own.Vector("fx", dim), r.vector()
	r.answer = r.x
	r.shared.Count("iterations", &r.iterations)
	r.shared.Count("evaluations", &r.evaluations)
	r.shared.Count("rounds", &r.rounds)
	r.shared.Count("rejected", &r.rejected)
	r.shared.Count("draws", &r.draws)
	r.shared.Count("checked_at", &r.checkedAt)
	r.shared.Scalar("residual", &r.residual)
	r.shared.Scalar("reference", &r.reference)
	r.shared.Scalar("estimated_error", &r.estimate)
	r.shared.Scalar("start_size", &r.startSize)
	r.shared.Scalar("last_gamma", &r.reportedGamma)
	r.shared.Scalar("last_alpha", &r.reportedAlpha)
	r.shared.Scalar("worst_cosine", &r.worstCosine)
	r.shared.Scalar("steepest", &r.steepest)
	return r, nil
}

// adoptTraits settles the feasible set, and checks what the operator says of itself.
func (r *run) adoptTraits() error {
	if r.Set == nil {
		r.Set = r.traits.Set
	}
	if abilitiesOf(r.op).Proximal {
		if r.Set != nil {
			return errors.New("the operator has both a proximal map and a feasible set: make the set part of the map")
		}
		r.Set = sets.Penalty{Size: r.dim, Prox: r.op.(Proximal).Prox}
	}
	for name, values := range map[string][]float64{"start": r.traits.Start, "ridge": r.traits.Ridge} {
		if values != nil && len(values) != r.dim {
			return fmt.Errorf("the operator's %s has %d entries: it must have %d", name, len(values), r.dim)
		}
	}
	return r.CheckDim(r.dim)
}

func (r *run) vector() []float64 { return kernel.Vector(r.dim) }

func (r *run) passes() float64 { return float64(r.evaluations) / float64(r.n) }

func (r *run) report(gamma, alpha float64) { r.reportedGamma, r.reportedAlpha = gamma, alpha }

func (r *run) project(x []float64) {
	if r.Set != nil {
		r.Set.Project(x)
	}
}

func (r *run) defaultStart(x []float64) {
	clear(x)
	copy(x, r.traits.Start)
	r.project(x)
}

// sample draws the next mini-batch.
func (r *run) sample(size int) Batch {
	r.draws++
	return Batch{Size: size, Seed: r.Seed, Draw: uint64(r.draws)}
}

// poll fails once the run is cancelled or out of budget.
func (r *run) poll() error {
	if err := r.ctx.Err(); err != nil || !r.budgeted {
		return err
	}
	return r.checkBudget()
}

// spend makes a call of the operator that evaluates the batch once, and counts it.
func (r *run) spend(batch Batch, call func() error) error {
	if err := r.poll(); err != nil {
		return err
	}
	if r.relay == nil {
		r.evaluations, r.rounds = r.evaluations+cmp.Or(batch.Size, r.n), r.rounds+1
		return call()
	}
	err := call()
	evaluations, rounds := r.relay.Spent()
	r.evaluations, r.rounds = r.evaluations+evaluations, r.rounds+rounds
	return err
}

// repeat does work that was counted before a resume.
func (r *run) repeat(work func() error) error {
	evaluations, rounds, budgeted := r.evaluations, r.rounds, r.budgeted
	r.budgeted = false
	err := work()
	r.evaluations, r.rounds, r.budgeted = evaluations, rounds, budgeted
	return err
}

// survey lets a problem look at its data once, for the Traits and derivatives that depend on it.
func (r *run) survey() error {
	if r.relay == nil || r.surveyed {
		return nil
	}
	err := r.spend(Batch{}, func() error { return r.relay.Survey(r.ctx) })
	r.traits, r.surveyed = traitsOf(r.op), err == nil
	return err
}

func (r *run) eval(dst, x []float64, batch Batch) error {
	return r.spend(batch, func() (err error) {
		if r.minimizer == nil {
			return r.op.Eval(r.ctx, dst, x, batch)
		}
		r.objective, err = r.minimizer.Objective(r.ctx, dst, x, batch)
		return err
	})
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
	sets.NaturalMap(r.Set, r.work, x, f)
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
	r.answer = r.own.Vector("average", r.dim)
	r.own.Scalar("average_weight", &a.weight)
	return a
}

func (a *average) add(x []float64, weight float64) {
	a.weight += weight
	share := weight / a.weight
	floats.Scale(1-share, a.answer)
	floats.AddScaled(a.answer, share, x)
	a.project(a.answer) // rounding can leave the set
}
