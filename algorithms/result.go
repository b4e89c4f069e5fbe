package algorithms

import "fmt"

// Status says why a run stopped.
type Status string

// The ways in which a run ends.
const (
	Converged   Status = "converged"   // the relative residual, and for auto the estimated error, met their tolerances
	Budget      Status = "budget"      // out of iterations, passes or time
	Stalled     Status = "stalled"     // no more progress can be made
	Diverged    Status = "diverged"    // NaN, overflow or runaway growth
	Interrupted Status = "interrupted" // the context was cancelled
	Failed      Status = "failed"      // the operator returned an error
)

// Progress is a run after some updates. Its slices are valid only during Observe.
type Progress struct {
	Iterations int
	Passes     float64 // component evaluations over n, rejected trials and residual checks included
	Rounds     int     // calls of the operator
	Rejected   int     // line-search trials that were turned down

	Gamma, Alpha float64 // of the last update; NaN where it had none

	// X is the answer so far: the iterate, the average of x̂ where the method
	// averages, or the best point for auto. Iterate is x_k.
	X, Iterate []float64

	// Residual is ‖F(X)‖, with constraints ‖X − P(X − F(X))‖, from a full pass. It is
	// NaN where it was not measured. Relative divides it by the larger of its values
	// at the default start and at X0.
	Residual, Relative float64

	// EstimatedError is the largest |p_j|/max(|X_j|, unit_j), where p is the estimated step
	// from X to the nearest solution, or else a Certifier's bound. It is NaN where it was not measured.
	EstimatedError float64
}

// Result is the end of a run.
type Result struct {
	Progress
	Status   Status
	Message  string // the cause, with the measured value beside its threshold
	Warnings []string
	// Multipliers has one for each Constraint. The residual and the estimated error cover them too.
	Multipliers []float64
	// NotUnique says that auto found other solutions next to X. False proves nothing, since it cannot always tell.
	NotUnique bool
	// Preconditioner is what auto chose: "jacobian", "batch-jacobian", "block", "sparse",
	// "working-set", "finite-difference", "diagonal", "own" or "none". It is empty for other methods.
	Preconditioner string
	// Smoothing is the τ at which auto left a problem with kinks, and so that of the Residual. It is 0 for any other.
	Smoothing float64
	State     State // for Settings.Resume; nil if the run never started
}

// stop is the error by which a method or a budget ends the run.
type stop struct {
	status Status
	cause  string
}

func (s *stop) Error() string { return s.cause }

func stopf(status Status, format string, args ...any) error {
	return &stop{status, fmt.Sprintf(format, args...)}
}
