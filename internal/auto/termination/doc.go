// Package termination estimates the error of a point, and says when and why a run should give up.
//
// It reads a Snapshot, and may evaluate F and J near it, but changes only its own records of progress.
// Where it needs more of the other parts, its Verdict asks for that.
//
// The estimate is the undamped Newton step, measured against the sizes of the unknowns. That is the error only if F is
// nearly linear between x and the solution, and if the step was solved for well. Each doubt has a test:
//
//   - F may have a kink, or bend sharply (validation.go). F is evaluated at x ± v, for a random v as wide as XTol, and J must
//     predict both changes. If it does not, the run goes on until the residual and the step are no more than the last bits
//     of x can cause (rounding.go). A small miss is forgiven as noise, such as that of float32, if a wider probe shows none.
//   - J may overstate the slope in some direction, or be flat along it (flat.go, split.go). On each side of x, the slope of F along
//     that direction must then change sign within XTol, clear of its rounding error. If it stays level instead, the solutions
//     form a set. If neither holds, rounding hides an error, and the run does not converge.
//   - An iterative solve may have missed a soft direction (estimate.go). A random error is planted and solved for. If some of it
//     is not found, solves become much tighter. What is not found even then gets the test for flat directions.
//   - A batch's Jacobian may lack a row that matters (planted.go). If there is no constraint or ridge, a random error is planted,
//     and F on all rows is probed until that error is found. This takes 3 to 14 passes, and bounds how far the batch
//     overstates J. The estimate is the batch's step times that bound. If F bends or the error is not found, exact products take over.
//
// Some problems need less. An affine F needs no test for kinks. A smooth F with a batch's Jacobian needs no probe once its
// scales have settled. With a ridge on every unknown, a small enough residual bounds the error by itself.
//
// no_solution.go and certificate.go prove that there is no solution, and stop.go words the other reasons to give up.
// docs/methods.md lists the known ways in which an estimate can still be wrong, and must be kept up to date.
package termination
