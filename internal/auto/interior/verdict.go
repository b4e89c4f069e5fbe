package interior

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/auto/termination"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// Tapia's indicator: a bound holds if the predictor takes the first share of its slack, and does not if it takes less than the second.
	holds, mayHold = 0.99, 0.25
	// A step goes half the way to a bound that holds with no force, and at least that share of the way to any that may hold.
	margin = 1 / mayHold
	// The linear model holds if it misses at most this share of a move across the tolerance.
	modelError = 0.01
)

// Verdict is what is known of a point of the path.
type Verdict struct {
	At        problem.Point // that point, or a better one beside it
	Estimate  float64       // NaN if there is none that can be trusted
	NotUnique bool
}

// Assess looks at x. The error is a *termination.Stop if there is no solution.
func (it *Iterate) Assess() (Verdict, error) {
	unknown, certificate := Verdict{At: it.Point, Estimate: math.NaN()}, it.certificate()
	certified := certificate <= it.XTol
	if !(it.Relative(it.Point) <= it.Tol && (certified || margin*vec.MaxRatio(it.predictor.x, it.Size) <= it.XTol)) {
		return unknown, termination.CheckCertificates(it.Model, it.rays()...)
	}
	// The barrier would hold x midway between two bounds against a faint slope, so the estimate is made without it.
	f := it.face()
	move, reached := f.cancelFully(vec.Along(it.F, 1, f.times(vec.Sub(f.x, it.X))))
	y := vec.Along(f.x, 1, move)
	estimate := margin * vec.MaxRatio(vec.Sub(y, it.X), it.Size)
	// The draws depend on the state alone, so that a resumed run repeats them.
	rng := rand.New(rand.NewPCG(it.Seed, math.Float64bits(floats.Sum(it.X))))
	switch {
	case reached && estimate <= it.XTol:
		if holds, err := it.modelHolds(f, rng); err != nil {
			return unknown, err
		} else if holds {
			at, err := it.better(y)
			return Verdict{at, estimate, it.canSlide(f, rng)}, err
		}
	case !reached && certified && it.canSlide(f, rng):
		// Slopes of every size run down into a set of solutions, whose edge is thus not defined.
		return Verdict{it.Point, certificate, true}, nil
	}
	it.system.factor()
	return unknown, nil
}

// certificate is the error in the directions that F resists. It goes as the root of each product of slack and
// multiplier, and of each equation's residual, once those are taken as shares of their terms.
func (it *Iterate) certificate() float64 {
	residual := it.residual(it.F, 0, it.predictor)
	for j, metric := range it.system.metric {
		if residual[j] = math.Abs(residual[j]); metric == 0 {
			residual[j] = 0
		}
	}
	for k, s := range it.sides {
		residual[s.unknown] += it.slack[k] * it.dual[k] / it.Size[s.unknown]
	}
	return margin * math.Sqrt(vec.MaxRatio(residual, it.system.terms))
}

// rays are the directions in which x may be running away. A long predictor is cleared of what the system resists.
func (it *Iterate) rays() [][]float64 {
	const long = 10
	switch short := vec.MaxRatio(it.predictor.x, it.Size) < long; {
	case short && it.path.idle == 0:
		return nil
	case short:
		return [][]float64{it.predictor.x, it.X}
	}
	ray := it.predictor.x
	for range 3 {
		ray = it.system.solveOnce(vec.Scaled(-1/vec.MaxRatio(ray, it.scale), vec.Div(vec.Div(ray, it.scale), it.scale)))
	}
	return [][]float64{it.predictor.x, it.X, ray}
}

// face is the system with the bounds that hold, and without those that do not. The others keep their barrier.
type face struct {
	*system
	x []float64 // on the first of these
}

func (it *Iterate) face() face {
	f, fixed, curvature := face{x: kernel.Join(it.X)}, it.fixed(), kernel.Vector(it.Dim)
	for k, s := range it.sides {
		switch taken := -it.predictor.slack[k] / it.slack[k]; {
		case taken > holds:
			f.x[s.unknown], fixed[s.unknown] = s.at, true
		case taken > mayHold:
			curvature[s.unknown] += it.dual[k] / it.slack[k]
		}
	}
	f.system = newSystem(it.Model, it.scale, curvature, fixed)
	return f
}

// randomMove moves each unknown by about that share of its size.
func (it *Iterate) randomMove(rng *rand.Rand, width float64) []float64 {
	v := kernel.Vector(it.Dim)
	for j := range v {
		v[j] = math.Copysign(1+rng.Float64(), rng.Float64()-0.5) / 2 * width * it.Size[j]
	}
	return v
}

// modelHolds compares F with its linear model on both sides of x. Across a kink, Newton's step says nothing of the error.
func (it *Iterate) modelHolds(f face, rng *rand.Rand) (bool, error) {
	if it.Affine {
		return true, nil
	}
	v := it.randomMove(rng, it.XTol)
	for j, x := range it.X {
		room := modelError * min(x-it.lower[j], it.upper[j]-x) // within which a logarithm is linear enough
		v[j] = min(max(v[j], -room), room)
	}
	for _, side := range []float64{1, -1} {
		there, err := it.Evaluate(vec.Along(it.X, side, v))
		if err != nil || !there.Finite() {
			return false, err
		}
		miss := vec.Sub(vec.Sub(there.F, it.F), f.times(vec.Sub(there.X, it.X)))
		for j, move := range f.solveOnce(miss) {
			// Along a set of solutions, rounding over the regularisation is all that limits that move.
			if !(math.Abs(move) <= modelError*it.XTol*it.Size[j]+roundings*kernel.Epsilon/regularization*f.size[j]) {
				return false, nil
			}
		}
	}
	return true, nil
}

// canSlide plants a move on the face, and solves for it. What is not found again leaves F as it is, and so leads to other solutions.
func (it *Iterate) canSlide(f face, rng *rand.Rand) bool {
	const solves = 4
	planted := it.randomMove(rng, 1)
	for j, metric := range f.metric {
		if metric == 0 {
			planted[j] = 0
		}
	}
	var found []float64
	for range solves {
		found = f.solveOnce(vec.Along(f.times(planted), 1, vec.Mul(f.curvature, planted)))
		floats.Add(planted, found)
	}
	// What F resists even slightly is still shrinking.
	moved, steady := 0.0, 0.0
	for j, entry := range planted[:it.own()] {
		if math.Abs(entry) > modelError*it.Size[j] {
			if moved++; math.Abs(found[j]) <= modelError/10*math.Abs(entry) {
				steady++
			}
		}
	}
	return steady > moved/10
}

// better returns the end of the step on the face, where bounds hold exactly, unless it has crossed one or is worse than x.
func (it *Iterate) better(y []float64) (problem.Point, error) {
	const slight = 1e-6 // of the tolerance
	inside := kernel.Join(y)
	if it.Region.Repair(inside); !(vec.MaxRatio(vec.Sub(inside, y), it.Size) <= slight*it.XTol) {
		return it.Point, nil
	}
	there, err := it.Evaluate(inside)
	if err != nil || !(it.Relative(there) <= it.Relative(it.Point)) {
		return it.Point, err
	}
	return there, nil
}
