package algorithms

import (
	"errors"
	"fmt"
	"math"
)

// residualRounding is how far another machine or release may move a relative residual.
const residualRounding = 1e-12

var errOtherOperator = errors.New("cannot resume: F is not the one that was solved")

// load reports whether the state has all that the method keeps.
func (r *run) load(saved State) (whole bool, err error) {
	if saved["x"] == nil {
		return false, errors.New("the state to resume has no iterate")
	}
	if _, err := r.shared.Load(saved); err != nil {
		return false, err
	}
	copy(r.answer, r.x)
	whole, err = r.own.Load(saved)
	return whole && saved["reference"] != nil && saved["residual"] != nil, err
}

// resume rebuilds what a whole state leaves out. None of that work counts again.
func (r *run) resume(m method) (err error) {
	if p, ok := m.(preparer); ok {
		err = r.repeat(p.prepare)
	}
	small := r.relative() <= r.tol()
	switch path, smoothed := m.(*pathMethod); {
	case err != nil:
	case smoothed: // its residual is a stage's and not F's, and only a problem that is known by its content has kinks
		return r.repeat(path.resume)
	case small:
		err = r.repeat(r.confirmResidual)
	}
	if err != nil && small {
		r.residual = math.NaN() // or the run would end as converged, on the state's word alone
	}
	return err
}

// confirmResidual evaluates F at the stored answer, since no fingerprint sees all that a user's F depends on.
func (r *run) confirmResidual() error {
	if err := r.eval(r.work, r.answer, Batch{}); err != nil {
		return err
	}
	now := r.naturalResidual(r.answer, r.work)
	if now <= min(2*r.residual, r.tol()*r.reference)+residualRounding*r.reference {
		return nil
	}
	return fmt.Errorf("%w: the residual at the stored answer was %.3g and is now %.3g; start a new run", errOtherOperator, r.residual, now)
}
