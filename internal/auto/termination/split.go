package termination

import (
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// split is the Newton step in two parts. J resists one. The other, the null part, only the regularisation limits, so
// its length says nothing: it runs along a set of solutions if it is rounding, and is far too short if it is not.
type split struct {
	length     float64   // the estimate that the step gives
	resisted   []float64 // the first part
	hidesError bool      // the null part is neither rounding nor a set of solutions, and gives no estimate
}

func (j *judge) splitStep() (split, error) {
	p, sys := j.Newton.P, j.Newton.System
	s := split{length: j.Error(p), resisted: p}
	if !sys.Free() && !j.worthSplitting(s.length) {
		return s, nil
	}
	null, err := sys.NullPart(p)
	if err != nil {
		return s, err
	}
	// Each further solve would add the null part again, less what J resists of it.
	again, err := sys.NullPart(null)
	if err != nil {
		return s, err
	}
	lost := max(1-vec.Ratio(vec.NormDiv(again, j.Scale), vec.NormDiv(null, j.Scale)), 0)
	remaining := vec.Ratio(j.Error(null), lost)
	s.resisted, s.length = vec.Sub(p, null), s.length+remaining
	resisted := j.Error(s.resisted)
	if remaining <= j.XTol || j.Refining() || resisted > max(j.XTol, j.Error(null)) && !j.stagnant {
		return s, nil
	}

	near, err := j.jitter(j.X, 8*kernel.Epsilon)
	if err != nil || !near.Finite() {
		return s, err
	}
	const margin = 30
	rounding := max(j.Norm(j.InBasis(vec.Sub(near.F, j.F))), j.roundingOfTerms())
	// The rounding of J leaks some of the resisted part into the null one, until that is small.
	leak := kernel.Epsilon * (vec.NormDiv(s.resisted, j.Scale) + j.Norm(j.Residual))
	switch residual := j.Regularization() * vec.NormDiv(null, j.Scale); {
	case resisted > j.XTol && !j.Region.Unconstrained() && j.Norm(j.Residual) <= margin*rounding:
		return j.splitBesideBounds()
	case residual <= margin*rounding:
		resolved, err := j.resolves(again, max(j.XTol, alwaysValidated))
		return split{resisted, s.resisted, !resolved}, err
	case residual > margin*leak:
		s.hidesError = lost <= 0.5 && j.Refinable()
	}
	return s, nil
}

// splitBesideBounds is for a residual that is all rounding. Along a set of solutions its step runs
// into bounds, which is no sign of an error if F is level on the way.
func (j *judge) splitBesideBounds() (split, error) {
	sys := j.Newton.System
	resisted, err := sys.Cancel(j.Residual, softSolve)
	for k := 0; k < 2 && resisted != nil && err == nil; k++ { // once leaves the null part's own rounding
		var null []float64
		null, err = sys.NullPart(resisted)
		resisted = vec.Sub(resisted, null)
	}
	if resisted == nil || err != nil {
		return split{hidesError: true}, err
	}
	if length := j.Error(resisted); !(length <= j.XTol) {
		return split{length: length, resisted: resisted}, nil
	}
	level, err := j.boundedBothWays(j.Newton.P, max(j.XTol, alwaysValidated))
	return split{j.Error(resisted), resisted, !level}, err
}

// worthSplitting reports whether a step is worth the Krylov solves for its null part.
// Beside linear constraints, whose rows set the scales, a null part is common.
func (j *judge) worthSplitting(length float64) bool {
	const leastShare = 1e-3 // of the residual, that the regularisation carries
	if j.Regularization()*vec.NormDiv(j.Newton.P, j.Scale) > leastShare*j.Norm(j.Residual) {
		return true
	}
	if length <= j.XTol {
		return j.Multipliers > 0
	}
	return j.stagnant
}
