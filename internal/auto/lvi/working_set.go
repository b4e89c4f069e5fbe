package lvi

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/auto/lasso"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// A working set has room for this many times the unknowns that are not 0, unless no other wants to move.
	workingRoom = 1.5
	// Each set lowers the objective, and a few dozen find the hardest faces. This bounds those that rounding asks for.
	maxWorkingSets = 200
)

// workingSets solves a subproblem under a lasso on a few unknowns at a time, as celer does. The others stay 0.
type workingSets struct {
	*subproblem
	weights []float64 // of the lasso
	y, f    []float64 // the point so far, and the subproblem's value there
	members []int
	scratch []float64
}

// solveByWorkingSets takes one block of J and one product for each set, and no pass between them.
func (sub *subproblem) solveByWorkingSets() (*Step, error) {
	w := workingSets{subproblem: sub, weights: sub.Region.LassoWeights(sub.Dim), y: kernel.Join(sub.X), f: sub.constant}
	for range maxWorkingSets {
		solved, err := w.solveOn(w.choose())
		if err != nil {
			return nil, err
		}
		if solved && !w.violatedOutside() {
			return w.step(false)
		}
		if !solved || w.Outgrown(w.y) || w.goodEnough() {
			break
		}
	}
	return w.step(true)
}

// violation is that of unknown j, in the metric.
func (w *workingSets) violation(j int) float64 {
	return w.metric[j] * lasso.Violation(w.y[j], w.f[j], w.weights[j])
}

// choose lists the unknowns that are free or not 0, and fills the set with the zeros that are nearest to moving.
func (w *workingSets) choose() []int {
	priority, held, room := kernel.Resize(w.scratch, w.Dim), 0, 1.0
	for j, y := range w.y {
		if priority[j] = w.violation(j); y != 0 || w.weights[j] == 0 {
			priority[j], held = math.Inf(1), held+1
		} else if priority[j] > 0 {
			room = workingRoom
		}
	}
	w.scratch = priority
	return vec.Greatest(priority, w.BlockSize(int(room*float64(held))))
}

// solveOn moves y towards the solution on a set, and reports whether it got there.
func (w *workingSets) solveOn(members []int) (solved bool, err error) {
	focused, block, err := w.OnBlock(members)
	if err != nil {
		return false, err
	}
	w.Model, w.members = focused, members
	small, y := lasso.Problem{H: block}, []float64(nil)
	for _, j := range members {
		y, small.G, small.Weights = append(y, w.y[j]), append(small.G, w.f[j]), append(small.Weights, w.weights[j])
		small.Scale, small.Shift = append(small.Scale, w.metric[j]), append(small.Shift, w.shift[j]+w.Regularization()/w.Scale[j]/w.Scale[j])
	}
	if solved, err = small.Solve(y, w.Poll); err != nil {
		return false, err
	}
	for a, j := range members {
		w.y[j] = y[a]
	}
	w.f, err = w.value(w.y)
	return solved, err
}

func (w *workingSets) violatedOutside() bool {
	norm := vec.NormDiv(w.y, w.metric)
	for j, weight := range w.weights {
		if w.violation(j) > lasso.Rounding(norm, weight*w.metric[j]) {
			if _, inside := slices.BinarySearch(w.members, j); !inside {
				return true
			}
		}
	}
	return false
}

// left is the norm of the residual at y, in the metric.
func (w *workingSets) left() float64 {
	residual := kernel.Vector(w.Dim)
	for j := range residual {
		residual[j] = max(w.violation(j), 0)
	}
	return kernel.Norm(residual)
}

// goodEnough reports a long step that meets the goal, where J will be another at its end. Any other step may be taken
// for the error, and must be exact: with as many nonzeros as rows, the faintest violation can move the solution far.
func (w *workingSets) goodEnough() bool {
	return !w.Affine && w.left() <= w.goal.Norm && w.Error(vec.Sub(w.y, w.X)) > w.XTol
}

// step ends at y. Its system is direct, as the last block holds the whole face.
func (w *workingSets) step(partial bool) (*Step, error) {
	at := w.Region.ProxAt(w.metric, w.y, w.f)
	sys, err := w.System(w.metric, w.shift, at.Tangent)
	if err != nil || !sys.Factored() {
		return w.failed(), err
	}
	step := w.stepTo(at, sys, 0)
	if step.Partial = partial; partial {
		step.Reduction = vec.Ratio(w.left(), w.initial)
	}
	return step, nil
}
