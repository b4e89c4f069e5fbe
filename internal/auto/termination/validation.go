package termination

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// The linear model holds if it misses at most this share of a change across the tolerance.
// A smooth F misses about XTol, and one kink among n unknowns about 1/√n.
const modelError = 0.01

// What can mislead in a smooth F is an exponential, which one outlying row makes. Across that the model misses nearly all.
const wallError = 0.5

// validate keeps an estimate only if the linear model that gave it holds across its width.
func (j *judge) validate(estimate float64, p []float64, assumesEigenvalue bool) (Verdict, error) {
	width := max(j.XTol, estimate)
	doubtful, holds, err := j.doubts(width, p)
	if !holds || err != nil {
		return unknown, err
	}
	if assumesEigenvalue {
		switch left, err := j.unrecovered(width); {
		case err != nil:
			return unknown, err
		case left != nil && *j.eigenvalue > leastEigenvalue:
			*j.eigenvalue = leastEigenvalue
			return request(Afresh), nil
		case left != nil:
			doubtful = append(doubtful, left)
		}
	}
	for _, direction := range doubtful {
		if resolved, err := j.resolves(direction, width); !resolved || err != nil {
			return j.unresolved(), err
		}
	}
	// A coarse Jacobian may fail to find again a direction that a finer one found. Once suspect, it gets no benefit of the doubt.
	for _, side := range []float64{1, -1} {
		if vec.IsZero(j.suspect) {
			break
		}
		if r, err := j.read(j.FromX(vec.Scaled(side, j.suspect)), width); r.slope < -2*r.noise || j.Refining() && !r.rises() || err != nil {
			return j.unresolved(), err
		}
	}
	return Verdict{Estimate: estimate, NotUnique: j.slides}, nil
}

// unresolved is the verdict where rounding or the model hides an error.
func (j *judge) unresolved() Verdict {
	if j.Refinable() {
		return request(Refinement)
	}
	return unknown
}

// doubts returns the directions in which the model may overstate J. It reports false if the point is refused outright.
func (j *judge) doubts(width float64, p []float64) (directions [][]float64, holds bool, err error) {
	sys, v := j.Newton.System, j.randomMove(width)
	if !j.Affine || j.Differenced() {
		return j.probeBothWays(v, p)
	}
	if !sys.Free() && !j.Refining() {
		return nil, true, nil
	}
	// An exact J errs only by its regularisation.
	for k := 0; k < 2 && err == nil && j.Error(v) > modelError*width; k++ {
		v, err = sys.NullPart(v)
	}
	if j.Error(v) > modelError*width {
		directions = append(directions, v)
	}
	return directions, true, err
}

// onlyWalls reports a smooth F whose solves are dear, and well preconditioned. It is probed for exponentials alone.
func (j *judge) onlyWalls() bool {
	return j.Smooth && j.Mode() == jacobian.Preconditioner && j.HasApproximation() && !j.Refining() && !j.FreeProducts()
}

// randomMove lies on the step's face, and moves each unknown by about that share of its size.
func (j *judge) randomMove(width float64) []float64 {
	v := kernel.Vector(j.Dim)
	for k := range v {
		v[k] = math.Copysign(1+j.rng.Float64(), j.rng.Float64()-0.5) / 2 * width * j.Typical(k)
	}
	sys := j.Newton.System
	v = vec.Div(j.FromX(v), sys.Metric())
	if j.onlyWalls() {
		// A Newton step down an exponential is as long as that is wide.
		const overshoot = 30
		limit := overshoot * vec.MaxRatio(j.Newton.P, sys.Metric())
		for k := range v {
			v[k] = min(max(v[k], -limit), limit)
		}
	}
	return sys.Step(v)
}

// expect is the change of F that the regularised model expects along a move in x.
func (j *judge) expect(move []float64) ([]float64, error) {
	p, change := j.FromX(move), kernel.Vector(j.Dim)
	err := j.Multiply(change, p)
	for k, scale := range j.Scale {
		change[k] += j.Regularization() * p[k] / scale / scale
	}
	return change, err
}

// fit is how well the model predicts F at x ± v.
type fit struct {
	bends          bool
	doubtful       [][]float64 // the parts of v to which F did not respond
	softer, harder []float64   // the smaller and the larger size of each entry's change
}

func (j *judge) fitAlong(v []float64) (f fit, finite bool, err error) {
	var move, expected []float64
	f.softer, f.harder = vec.Filled(j.Dim, math.Inf(1)), kernel.Vector(j.Dim)
	for _, side := range []float64{1, -1} {
		there, err := j.probe(vec.Scaled(side, v))
		if err != nil || !there.Finite() {
			return f, false, err
		}
		// One product serves both sides, unless the set has cut one short.
		if move != nil && vec.MaxRatio(vec.Along(move, 1, vec.Sub(there.X, j.X)), j.Size) <= 4*kernel.Epsilon {
			floats.Scale(-1, expected)
		} else {
			move = vec.Sub(there.X, j.X)
			if expected, err = j.expect(move); err != nil {
				return f, false, err
			}
		}
		change := j.InBasis(vec.Sub(there.F, j.F))
		unexplained, large, err := j.weigh(vec.Sub(expected, change), expected, v)
		if err != nil {
			return f, false, err
		}
		if f.bends = f.bends || large; unexplained != nil {
			f.doubtful = append(f.doubtful, unexplained)
		}
		for k, entry := range change {
			f.softer[k], f.harder[k] = min(f.softer[k], math.Abs(entry)), max(f.harder[k], math.Abs(entry))
		}
	}
	return f, true, nil
}

// probeBothWays compares F at x ± v with the model. If that fails, as across a kink, the Newton
// step p says nothing of the error, and only a residual at the level of rounding will do.
func (j *judge) probeBothWays(v, p []float64) (doubtful [][]float64, holds bool, err error) {
	f, finite, err := j.fitAlong(v)
	// One move can run along a kink. Where solves take passes, a second costs little beside them.
	if finite && !f.bends && j.Region.Unconstrained() && !j.Smooth && j.Dense() && !j.Newton.System.Free() {
		v = j.randomMove(max(j.XTol, j.Error(v)))
		f, finite, err = j.fitAlong(v)
	}
	if !finite || !f.bends {
		return nil, finite, err
	}
	if holds, err = j.atRoundingLevel(f, j.Error(v), p); holds || err != nil {
		return f.doubtful, holds, err
	}
	holds, err = j.onlyNoisy(f, v)
	return f.doubtful, holds, err
}

// onlyNoisy reports that the model failed along v by noise in F alone, such as that of float32, and by
// too little to matter. A kink would show on a wider probe too, where noise does not.
func (j *judge) onlyNoisy(f fit, v []float64) (bool, error) {
	const wider, bearable = 30, 0.1
	if !j.Newton.System.Free() || slices.ContainsFunc(f.doubtful, func(miss []float64) bool { return !(j.Error(miss) <= bearable*j.Error(v)) }) {
		return false, nil
	}
	wide, finite, err := j.fitAlong(vec.Scaled(wider, v))
	return finite && !wide.bends, err
}

// weigh compares what the model misses along v with what it expects, both as they are and as steps. Where J
// can be solved with cheaply, it also returns the part of v to which F did not respond, if that is large.
func (j *judge) weigh(miss, expected, v []float64) (unexplained []float64, large bool, err error) {
	sys, allowed := j.Newton.System, modelError*j.Error(v)
	onFace := func(r []float64) float64 { return vec.MaxAbs(sys.OnFace(vec.Mul(r, sys.Metric()))) }
	if j.onlyWalls() {
		return nil, onFace(miss) > wallError*onFace(expected), nil
	}
	large = onFace(miss) > modelError*onFace(expected)
	if sys.Free() || j.Refining() {
		if unexplained, err = j.explain(miss); j.Error(unexplained) <= allowed {
			return nil, large, err
		}
		return unexplained, true, err
	}
	if large {
		return nil, true, nil
	}
	// A Krylov solve is dear, so first the miss is taken to be magnified as the residual was.
	rough, err := approximateStep(sys, miss)
	if err != nil {
		return nil, false, err
	}
	roughStep, err := approximateStep(sys, j.Residual)
	if err != nil || j.Multipliers == 0 && j.Region.Unconstrained() && j.Error(rough)*max(vec.Ratio(j.Error(j.Newton.P), j.Error(roughStep)), 1) <= allowed {
		return nil, false, err
	}
	p, err := j.explain(miss)
	return nil, !(j.Error(p) <= allowed), err
}

// explain returns the move along which the model expects that change of F.
func (j *judge) explain(change []float64) ([]float64, error) {
	accuracy := softSolve
	if j.Refining() {
		accuracy = tightestSolve
	}
	p, err := j.Newton.System.Cancel(vec.Scaled(-1, change), accuracy)
	if p == nil {
		p = vec.Filled(len(change), math.NaN())
	}
	return p, err
}
