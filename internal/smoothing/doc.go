// Package smoothing solves a problem whose F jumps at kinks. It follows the solutions x(τ) of smoothed problems
// towards τ = 0, and leaves each of those problems to auto. docs/methods.md tells a user what it promises.
//
// A stage is one τ on one set of rows. The first has FirstTau, or less if F is not finite there, and a small batch.
// A batch of half the rows or more is replaced by all of them. Each stage does this:
//
//  1. auto steps until x is near x(τ), as measured against the tangent τ·dx/dτ. The step's factors give the tangent too.
//  2. The bias, which is the distance from x(τ) to the solution, is estimated from the tangent (assess.go). On all rows,
//     the last stage's estimate counts too, so the first stage there is never the last.
//  3. If the bias is within a batch's sampling error, the next stage takes more rows. Otherwise τ falls, and x moves along the tangent.
//
// Once the bias on all rows is below XTol, it is checked against the step that taking all the smoothing away would cause.
// If it is still below, the stage is solved to a thousandth of XTol. The estimated error is the bias plus that thousandth.
//
// If auto gives up on a stage, the stage is tried again with more rows, or without the focus, or else at a smaller τ.
// focus.go lets late stages read only the rows near a kink, and such a sum counts as that share of a pass.
// proximal.go picks one point where the solutions form a set.
package smoothing
