package smoothing

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/auto/termination"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

// FirstTau is where a path begins. A kink's width is τ times the spread of its argument.
const FirstTau = 0.25

const (
	// Each stage divides τ by this, or multiplies the rows by it.
	factor = 4
	// The first batch is this share of the rows, and has at least so many for each unknown.
	firstShare, rowsPerUnknown, leastRows = 64, 100, 2000
	// A batch's solution is off by about this over the root of its rows.
	samplingError = 3
	// A stage that fails is tried again at a smaller τ, this often in a row.
	retries = 2
	// No data has so many digits that a path should go on beyond this.
	leastTau = 1e-20
	// A solution at the origin has no size. It gets this share of the largest that x has had.
	sizeAtOrigin = 1e-4
)

// Operator is an operator with kinks.
type Operator interface {
	// Smooth sets τ for all later calls, where 0 is the problem itself. It reports whether
	// the problem has as much smoothing of its own, so that this τ is the problem itself too.
	Smooth(tau float64) (itself bool)
	// Drift sets dst to τ·∂F/∂τ. It should be next to free where F was last evaluated.
	Drift(ctx context.Context, dst, x []float64, batch problem.Batch) error
	// Focus may let later sums read only the rows that lie near a kink at x and this τ, and returns their number.
	// F is then still exact at x, for this τ or a smaller, and as far from x as no other row meets a kink. nil takes all rows again.
	Focus(ctx context.Context, x []float64) (rows int, err error)
}

// Run is the driver.
type Run interface {
	auto.Run
	Smooth(tau float64) (itself bool)
	Drift(dst, x []float64, batch problem.Batch) error
	Focus(x []float64) (rows int, err error)
	// Answer makes a point the answer. Its F is nil if only that of a batch is known.
	Answer(at problem.Point, estimate float64)
	// Compete raises the residual against which others are measured to the largest that these values of F give at x.
	Compete(x []float64, values ...[]float64)
}

// Path is the whole method. All that outlasts a step is registered, or is found again by Assess.
type Path struct {
	whole  *problem.Problem
	stage  problem.Problem // at τ, on the batch
	itself bool            // τ is no more than the problem's own
	run    Run
	inner  *stageRun
	solver *auto.Solver
	x, f   []float64

	tau        float64
	rows, draw int
	steps      int     // of auto in this stage
	failures   int     // of stages in a row
	stageTol   float64 // the XTol of a stage that may be the last; else 0
	lastBias   float64 // by the tangent of the stage before, if that had the same rows
	extent     float64 // the largest entry that x has had on the path

	drift       []float64 // at x
	stageStart  []float64
	lastOnPath  []float64 // x(τ) of the stage before
	lastTangent []float64 // there; 0 if that stage had other rows

	sharpened, lastSharpened []float64 // the relative move of each unknown without smoothing, in this stage and the one before; 0 if not measured

	focus    focus
	proximal proximal
	next     outlook
}

// New registers a path's state. x and f are its iterate and F there. The problem is first read by Start or Resume.
func New(p *problem.Problem, run Run, x, f []float64, kept *state.Registry) *Path {
	s := &Path{whole: p, run: run, x: x, f: f, inner: &stageRun{Run: run, x: x}}
	s.solver = auto.New(&s.stage, s.inner, x, f, kept)
	kept.Scalar("path/tau", &s.tau)
	kept.Count("path/rows", &s.rows)
	kept.Count("path/draw", &s.draw)
	kept.Count("path/steps", &s.steps)
	kept.Count("path/failures", &s.failures)
	kept.Scalar("path/stage_tol", &s.stageTol)
	kept.Scalar("path/last_bias", &s.lastBias)
	kept.Scalar("path/extent", &s.extent)
	s.drift, s.stageStart = kept.Vector("path/drift", len(x)), kept.Vector("path/stage_start", len(x))
	s.lastOnPath, s.lastTangent = kept.Vector("path/last_on_path", len(x)), kept.Vector("path/last_tangent", len(x))
	s.sharpened, s.lastSharpened = kept.Vector("path/sharpened", len(x)), kept.Vector("path/last_sharpened", len(x))
	s.focus.register(kept, len(x))
	s.proximal.register(kept, len(x))
	return s
}

// Tau is that of the stage.
func (s *Path) Tau() float64 { return s.tau }

// Preconditioner names the approximation of the Jacobian.
func (s *Path) Preconditioner() string { return s.solver.Preconditioner() }

// Start begins the path at x.
func (s *Path) Start() error {
	p := s.whole
	s.tau, s.failures, s.extent = FirstTau, 0, 0
	s.focus.tau, s.focus.rows = 0, p.Len
	s.proximal.reset()
	clear(s.sharpened)
	clear(s.lastSharpened)
	s.takeRows(max(p.Len/firstShare, rowsPerUnknown*p.Dim, leastRows, p.LeastBatch))
	err := s.begin(kernel.Join(s.x))
	for errors.Is(err, errOutsideDomain) && s.tau > leastTau { // a wide kink may take a logarithm's argument below 0
		s.tau /= factor
		err = s.begin(kernel.Join(s.x))
	}
	if err != nil {
		return err
	}
	// Ties may leave F at the start 0, and so nothing to measure a residual against.
	err = s.run.Drift(s.drift, s.x, s.batch())
	s.run.Compete(s.x, s.f, vec.Along(s.f, -1, s.drift))
	return err
}

// Resume takes up a state that has been loaded.
func (s *Path) Resume() error {
	if s.focus.tau > 0 {
		if err := s.focusOn(s.focus.anchor, s.focus.tau); err != nil {
			return err
		}
	}
	if s.pose(); s.tau == 0 {
		return nil
	}
	return s.run.Drift(s.drift, s.x, s.batch())
}

func (s *Path) point() problem.Point { return problem.Point{X: s.x, F: s.f} }

func (s *Path) onAllRows() bool { return s.rows == s.whole.Len }

func (s *Path) batch() problem.Batch {
	if s.onAllRows() {
		return problem.Batch{}
	}
	return problem.Batch{Size: s.rows, Seed: s.whole.Seed, Draw: uint64(s.draw)}
}

func (s *Path) takeRows(rows int) {
	s.lastBias = math.Inf(1)
	clear(s.lastTangent)
	if s.rows = s.whole.Len; 2*rows < s.rows {
		s.rows, s.draw = rows, int(s.run.Draw(rows).Draw)
	}
}

// pose sets the stage's problem from the state. Only a stage that may be the last has tolerances, so no other pays for a verdict.
func (s *Path) pose() {
	if s.stage = *s.whole; !s.onAllRows() {
		s.stage = *s.whole.OnBatch(s.batch())
	}
	s.itself, s.inner.onAllRows = s.run.Smooth(s.tau), s.onAllRows()
	s.stage.Sharp = true
	s.stage.LeastBatch, s.stage.StartSize, s.stage.XTol = s.stage.Len, max(s.whole.StartSize, sizeAtOrigin*s.extent), s.stageTol
	if s.proximal.addTo(&s.stage, s.stageStart); s.stageTol == 0 {
		s.stage.Tol = 0
	}
}

// begin starts a stage at the first of the points where F is finite.
func (s *Path) begin(points ...[]float64) error {
	s.steps, s.stageTol = 0, 0
	s.proximal.beginStage(points[0])
	if s.pose(); s.itself && s.onAllRows() {
		s.stageTol = max(s.whole.XTol, vec.Tiny)
		s.pose()
	}
	for _, x := range points {
		copy(s.stageStart, x)
		at, err := s.stage.Evaluate(x)
		if err != nil {
			return err
		} else if at.Finite() {
			copy(s.x, at.X)
			copy(s.f, at.F)
			s.solver.Start(at.Objective)
			return nil
		}
	}
	return errOutsideDomain
}

var errOutsideDomain = &termination.Stop{Kind: termination.NotFinite, Cause: "F is not finite once its kinks are smoothed; keep the arguments of log and sqrt clear of 0"}

// Step takes one of auto's steps, or begins another stage. Assess must have looked at x.
func (s *Path) Step() error {
	err := s.next.stop
	switch {
	case err != nil:
	case s.next.flat:
		s.proximal.on = 1
		err = s.begin(kernel.Join(s.x))
	case s.next.unconfirmed:
		err = s.confirm()
	case s.next.onPath == nil:
		s.steps++
		err = s.solver.Step()
	case !s.onAllRows() && (s.itself || s.next.bias < samplingError/math.Sqrt(float64(s.rows))):
		s.takeRows(factor * s.rows)
		err = s.begin(s.next.onPath, kernel.Join(s.x))
	case s.tau < leastTau:
		return errNoProgress
	default:
		err = s.sharpen()
	}
	if stop := new(termination.Stop); errors.As(err, &stop) {
		err = s.retry(stop)
	}
	if err != nil {
		return err
	}
	return s.run.Drift(s.drift, s.x, s.batch())
}

// sharpen moves along the tangent, and lowers τ. It trusts the tangent as far as the last one foretold the path.
func (s *Path) sharpen() error {
	onPath, tangent := s.next.onPath, s.next.tangent
	// A straight path takes the first share of the tangent, and a parabola the second.
	const straight, curved = 1 - 1.0/factor, (1 - 1.0/factor/factor) / 2
	trust := curved
	if last := s.solver.Scaled(s.lastTangent); !vec.IsZero(last) {
		trust = min(max(floats.Dot(s.solver.Scaled(vec.Sub(s.lastOnPath, onPath)), last)/floats.Dot(last, last), 0), straight)
	}
	s.lastBias = biasMargin * s.solver.Error(tangent)
	s.proximal.observe(s.solver.Diagonal(), s.solver.Sizes(), max(s.solver.Error(tangent), s.tau))
	predicted := s.solver.Feasible(vec.Along(onPath, -trust, tangent))
	copy(s.lastOnPath, onPath)
	copy(s.lastTangent, tangent)
	copy(s.lastSharpened, s.sharpened)
	clear(s.sharpened)
	s.tau, s.failures, s.extent = s.tau/factor, 0, max(s.extent, vec.MaxAbs(onPath))
	if s.worthFocusing() {
		if err := s.focusOn(predicted, s.tau); err != nil {
			return err
		}
	}
	return s.begin(predicted, kernel.Join(s.x))
}

var errNoProgress = &termination.Stop{Cause: "the steps have stopped making progress on the problem with its kinks smoothed. It may have no solution, " +
	"or not be convex for each player, or be too ill-conditioned for float64; try regularisation, bounds, another start or a larger tolerance"}

// retry begins a stage again after auto has given up on it. A batch, or much smoothing, may leave no solution where the problem has one.
func (s *Path) retry(stop *termination.Stop) error {
	switch {
	case !s.onAllRows():
		s.takeRows(factor * s.rows)
	case s.focus.tau > 0: // x may have left the rows behind that would have held it
		if err := s.focusOn(nil, 0); err != nil {
			return err
		}
	case s.itself:
		return stop
	case s.failures < retries:
		s.tau, s.failures = s.tau/factor, s.failures+1
		clear(s.lastTangent)
	case stop.Kind == termination.Stalled:
		return errNoProgress // auto's own words would vouch for the answer to a smoothed problem
	default:
		return stop
	}
	return s.begin(kernel.Join(s.stageStart))
}

// stageRun keeps what auto finds of a smoothed problem from being taken for a fact about the problem itself.
type stageRun struct {
	Run
	x         []float64
	onAllRows bool
	estimate  float64 // the last that was offered
}

func (r *stageRun) Offer(_ problem.Point, estimate float64) { r.estimate = estimate }
func (r *stageRun) Best() []float64                         { return r.x }

func (r *stageRun) Compare(a, b problem.Point) {
	if r.onAllRows {
		r.Run.Compare(a, b)
	}
}
