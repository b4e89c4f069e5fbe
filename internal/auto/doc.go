// Package auto is the default method: a damped Newton method, with the Polyak step as its safeguard.
// docs/methods.md tells a user what it promises.
//
// One step of the loop in newton.go does this:
//
//  1. It takes a linear model of F at x, with the Jacobian J. The scales S are the diagonal matrix for which
//     every row and column of SJS has a largest entry near 1.
//  2. It solves that model for a step p, with J + μD in the place of J. The damping μ starts at 0, and rises
//     after a step has failed. With μ = 0, p is also the estimate of the error.
//  3. It evaluates F at the trial x + p, and keeps that point, finds a better one, or goes back to 2 with more damping.
//
// Each part of the loop is a package that owns its state, and whose doc gives its rules:
//
//	jacobian      the linear model at x
//	lvi           the step that solves it, by linsolve, lasso and sets
//	globalize     what becomes of that step
//	termination   the estimated error, and when to give up
//
// Four files wrap the loop. batches.go runs it on growing batches first. restarts.go takes its place where nothing can be
// factorised. constrained.go hands over to package interior where J is sparse beside linear constraints. multipliers.go
// sets multipliers that cancel each other back to 0.
//
// ablation_test.go lists the heuristics. This command switches each off in turn, and requires its test to fail.
// It skips, by name, those for which no such test is known.
//
//	go test ./internal/auto -run Ablation -ablate -timeout 1h
package auto
