// Package globalize decides what becomes of a Newton step p once F is known at its end, the trial.
// It owns the damping μ, the accuracy of the linear solves, and the last step.
//
// The rules use three terms. The contraction is the length of the step that the same factors would make next, from the
// trial, over that of p. The descent at a point y is −⟨F(y) + normal, p⟩; for a gradient, it is the rate at which the objective
// falls along p. A step is long if it moves some unknown by more than its size.
//
// The first of these rules that applies decides (acceptance.go):
//
//  1. Keep the trial if the objective, with its penalty, falls by a fair share of what its slope promises.
//  2. Refuse it if the objective clearly rises, or if the step is long and has clearly overshot.
//  3. Keep it if the contraction is at most a half. After a few steps without progress, the scaled residual must not rise either.
//  4. Keep it if the step is not long, and halves both the scaled residual and the least relative residual so far.
//  5. Keep it if the step is undamped and negligible, and the scaled residual rises no more than rounding can explain.
//  6. Otherwise refuse it.
//
// A kept trial lowers μ, and steps that stay the same while F falls are lengthened (drift.go).
// After a refused trial, the first of these that works is done (safeguards.go):
//
//  1. An undamped step that hardly changed the residual is lengthened until the descent ends.
//  2. The Polyak step is taken, which brings x no farther from any solution.
//  3. If the descent has changed sign, a line search finds where it ends. At a kink, that is just past the kink.
//  4. The caller raises μ with Dampen, and solves for a new step.
//
// If the step came from a batch's Jacobian, that may be to blame, so then only a shorter step is tried (backtrack.go).
package globalize
