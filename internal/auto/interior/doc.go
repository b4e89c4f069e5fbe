// Package interior is Mehrotra's interior-point method, for a problem with linear constraints, bounds and a sparse Jacobian.
//
// Each bound has a slack, which is the distance to it, and a multiplier. The path keeps both positive, and lowers their
// mean product, the gap, towards 0. It starts well inside the bounds (start.go). Each step takes one Jacobian and one
// factorisation (system.go), and then does this:
//
//  1. It solves for the predictor, which is Newton's step towards a gap of 0.
//  2. It solves for the corrector, which aims at the gap times the cube of the share that the predictor would leave.
//  3. It goes nearly all the way to the nearest bound. It halves the step while F is not finite, or is far from its linear model.
//
// To judge a point, verdict.go guesses from the predictor which bounds hold, and solves for Newton's step with those
// fixed, until only rounding is left. The estimated error is a multiple of that step's length, and the step's end is the
// answer. If no solve gets down to rounding, as on a large degenerate program, the estimate is a weaker certificate.
//
// An infeasible program sends its multipliers along a ray, and an unbounded one sends x. A step that is long, or that
// follows one without progress, has that ray tested by Farkas's lemma.
package interior
