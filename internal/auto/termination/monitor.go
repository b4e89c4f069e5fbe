package termination

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/lvi"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// Progress is a residual that falls to this share of its record.
	progress = 0.9
	// A run stalls after this many steps without progress. Where F saturates, the residual
	// can stand still for dozens. Steps that are all rounding get fewer, as tries at a luckier last bit.
	longPatience, shortPatience = 50, 25

	// Where a step costs few passes beside the run, an estimate above this share of the tolerance counts only if the last one was within it too.
	needsNoRepeat = 0.01
)

// Snapshot is the method at one point.
type Snapshot struct {
	*jacobian.Model
	Mu       float64
	LastStep []float64
	Fade     []float64 // a move along which F fell by many powers of ten, or nil

	// These are nil until a Verdict has asked for them.
	Next   *lvi.Step // the step that the method would take
	Newton *lvi.Step // the undamped step
}

// makesZeros reports that the Newton step sets some unknown to 0. Under a lasso that is worth a step, however short.
func (s Snapshot) makesZeros() bool {
	for j, y := range s.Newton.Y {
		if y == 0 && s.X[j] != 0 {
			return true
		}
	}
	return false
}

// Request is the evidence that a verdict still needs.
type Request int

// The requests. After meeting one, the caller asks again.
const (
	Nothing       Request = iota
	NextStep              // Snapshot.Next
	NewtonStep            // Snapshot.Newton, with the Verdict's Options
	FreshJacobian         // a subsampled Jacobian that was built at x
	Products              // products with J, in place of a subsampled Jacobian
	Afresh                // nothing: the monitor has lowered an assumption, and will ask for another Newton step
	Refinement            // products with J, in place of its dense matrix
)

// Verdict is an estimated error, or a request.
type Verdict struct {
	Estimate  float64 // NaN if there is none that can be trusted
	NotUnique bool    // F stays level along some move of the unknowns that are no multipliers
	Request   Request
	Options   lvi.Options
}

var unknown = Verdict{Estimate: math.NaN()}

func request(r Request) Verdict { return Verdict{Estimate: math.NaN(), Request: r} }

// Monitor keeps the records by which progress is judged.
type Monitor struct {
	record, lowest float64   // of the relative residual, and of the objective with its penalty
	milestone      []float64 // the residual at the last progress, which is weighed anew in each step's scales
	idle           int       // steps since
	sinceWithin    int       // steps since an estimate was within the tolerance
	eigenvalue     float64   // the least that SJS is taken to have
	suspect        []float64 // the last direction in x along which F refuted an estimate; nil if J is never dense
}

// New registers a monitor's state.
func New(dim int, kept *state.Registry) *Monitor {
	m := &Monitor{milestone: kept.Vector("auto/milestone", dim)}
	kept.Scalar("auto/record", &m.record)
	kept.Scalar("auto/lowest_merit", &m.lowest)
	kept.Scalar("auto/least_eigenvalue", &m.eigenvalue)
	kept.Count("auto/idle", &m.idle)
	kept.Count("auto/since_within", &m.sinceWithin)
	if dim <= jacobian.MaxDense {
		m.suspect = kept.Vector("auto/suspect", dim)
	}
	return m
}

// Reset begins a run.
func (m *Monitor) Reset() {
	m.record, m.lowest, m.idle, m.sinceWithin = math.Inf(1), math.Inf(1), 0, 1
	m.eigenvalue = likelyEigenvalue
	clear(m.suspect)
}

// Idle counts the steps since the last progress.
func (m *Monitor) Idle() int { return m.idle }

// Record is the least relative residual that counted as progress.
func (m *Monitor) Record() float64 { return m.record }

// Note enters a new point in the records.
func (m *Monitor) Note(at *jacobian.Model) {
	const clearFall = 1e-6 // of the objective, far above its rounding error
	relative, merit := at.Relative(at.Point), at.Merit(at.Point)
	m.idle, m.sinceWithin = m.idle+1, m.sinceWithin+1
	if relative < progress*m.record || at.Norm(at.Residual) < progress*at.Norm(m.milestone) || merit < m.lowest-clearFall*math.Abs(merit) {
		m.idle, m.record, m.lowest = 0, min(m.record, relative), min(m.lowest, merit)
		copy(m.milestone, at.Residual)
	}
}

// Stalled reports that the run has gone too long without progress.
func (m *Monitor) Stalled(s Snapshot) bool {
	if m.idle < shortPatience {
		return false
	}
	return m.idle >= longPatience || s.Negligible(s.LastStep)
}

// Assess is Estimate for every iteration: it spends nothing on a point that is plainly not the answer.
// The error is a *Stop if there is no solution.
func (m *Monitor) Assess(s Snapshot) (Verdict, error) {
	if large := s.Relative(s.Point) > s.Tol; s.Newton == nil && (large || s.Mu > 0 || s.Mode() == jacobian.Subsampled) {
		if s.Next == nil {
			return request(NextStep), nil
		}
		// Damping only shortens a step, so a long one rules out convergence.
		length := math.NaN()
		if s.Next.Solved() {
			length = vec.MaxRatio(vec.Sub(s.Next.Y, s.X), s.Size)
		}
		if s.Mu == 0 && s.Mode().Whole() && length > max(s.XTol, alwaysValidated) {
			return Verdict{Estimate: length}, nil
		}
		if s.Mode() == jacobian.Subsampled {
			length *= max(s.Excess(), 1)
		}
		if large || length > s.XTol {
			return unknown, nil
		}
	}
	return m.judge(s, m.idle > 0).estimate(func(estimate float64) bool {
		repeated := m.sinceWithin <= 1
		m.sinceWithin = 0
		if s.Blocks != nil && !repeated && s.makesZeros() {
			return false
		}
		return repeated || estimate <= needsNoRepeat*s.XTol || s.HasApproximation() && !s.Mode().Whole() && !s.FreeProducts()
	})
}

// Estimate returns the error of x: the undamped step to the solution, against the sizes of the unknowns.
func (m *Monitor) Estimate(s Snapshot) (Verdict, error) {
	return m.judge(s, true).estimate(func(float64) bool { return true })
}

// judge weighs the evidence on one point.
type judge struct {
	Snapshot
	stagnant   bool      // the last step made no progress
	suspect    []float64 // the monitor's record
	eigenvalue *float64  // likewise
	rng        *rand.Rand
	slides     bool // a ray has run along a set of solutions
}

func (m *Monitor) judge(s Snapshot, stagnant bool) *judge {
	// The draws depend on the state alone, so that a resumed run repeats them.
	return &judge{s, stagnant, m.suspect, &m.eigenvalue, rand.New(rand.NewPCG(s.Seed+uint64(m.idle), math.Float64bits(floats.Sum(s.X)))), false}
}
