// Package jacobian gives a linear model of F at a point. It owns the approximate Jacobian, the scales that
// come from it and the secants that correct it, and decides when a new one is worth its passes.
//
// An approximation that is dense on all unknowns takes the place of J, so that a solve costs no pass. Any other only
// preconditions GMRES, or conjugate gradients if J is large and symmetric. Cache.renewal chooses among these:
//
//   - All of J, from the operator's derivatives or from differences (differences.go, stencil.go). If it proves too
//     ill-conditioned, exact products refine its steps.
//   - The Jacobian of a batch, which the last steps correct (secants.go). If its steps are slow or fail, it gets more
//     rows, provided that the operator has its own derivatives. If they stay so, it only preconditions.
//   - The diagonal alone, for a large sum that has no Jacobian and no constraint, if a few products on small batches
//     show that the unknowns hardly affect each other (uncoupled.go). It gives way to all the columns after a slow step,
//     repeated misses, or a failed test of the estimate.
//   - The nonzeros of J, as the operator gives them, or from their pattern (colours.go). They are taken anew at every point,
//     or once if F is affine. The order of the factors is kept while the pattern stays the same.
//   - The few diagonals on which J may prove to lie (diagonals.go). These also help an operator's own preconditioner, which
//     knows nothing of bounds: they find which bounds hold at no pass, and products with J only finish the step.
//   - The exact block on a lasso's working set (blocks.go). The set depends only on x and F, so a checkpoint holds none.
//   - Nothing but scales, from a few random products (probed_scales.go).
//
// No choice depends on timings or on the cluster. docs/methods.md gives the name that each has in a result.
package jacobian
