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
func (it *Iterate) Assess() (v Verdict, err error) {
	v = Verdict{At: it.Point, Estimate: math.NaN()}
	certificate, near := it.certificate(), margin*vec.MaxRatio(it.predictor.x, it.Size) <= it.XTol
	if !(it.Relative(it.Point) <= it.Tol && (near || certificate <= it.XTol)) {
		return v, termination.CheckCertificates(it.Model, it.rays()...)
	}
	solvable := true
	if !near {
		if _, solvable = it.system.cancelFully(it.F); solvable {
			return v, nil
		}
	}
	// The draws depend on the state alone, so that a resumed run repeats them.
	f, rng := it.face(), rand.New(rand.NewPCG(it.Seed, math.Float64bits(floats.Sum(it.X))))
	if solvable {
		v, err = it.measure(f, rng)
	} else if it.canSlide(f, rng) {
		// More soft directions than GMRES can find run down into a set of solutions, whose edge is thus not defined.
		v.Estimate, v.NotUnique = certificate, true
	}
	if math.IsNaN(v.Estimate) {
		it.system.factor()
	}
	return v, err
}

// measure takes Newton's step on the face. The barrier would hold x midway between two bounds against a faint slope.
func (it *Iterate) measure(f face, rng *rand.Rand) (Verdict, error) {
	unknown := Verdict{At: it.Point, Estimate: math.NaN()}
	residual := vec.Along(it.F, 1, f.times(vec.Sub(f.x, it.X)))
	move, reached := f.cancelFully(residual)
	y := vec.Along(f.x, 1, move)
	estimate := margin * vec.MaxRatio(vec.Sub(y, it.X), it.Size)
	if !reached || !(estimate <= it.XTol) {
		return unknown, nil
	}
	linear, steeper, err := it.probe(f, rng)
	if err == nil && !it.Affine {
		err = it.checkFade(f)
	}
	if onlyRounding := vec.NormMul(vec.Mul(residual, f.metric), f.weights) <= 1; err != nil || !linear && (!steeper || !onlyRounding) {
		return unknown, err
	}
	at, err := it.better(y)
	return Verdict{at, estimate, linear && it.canSlide(f, rng)}, err
}

// certificate is the error in the directions that F resists. It goes as the root of each product of slack and
// multiplier, and of each equation's residual, once those are taken as shares of their terms.
func (it *Iterate) certificate() float64 {
	residual := it.residual()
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
	ray, _ := it.system.nullPart(it.predictor.x)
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
	f.system = newSystem(it.Model, it.scale, curvature, fixed, it.path.regularization)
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

// probe compares F with its linear model on both sides of x. Across a kink, Newton's step says nothing of the error.
// A residual that is only rounding still does, if F is nowhere much flatter than the model.
func (it *Iterate) probe(f face, rng *rand.Rand) (linear, steeper bool, err error) {
	if it.Affine {
		return true, true, nil
	}
	v := it.randomMove(rng, it.XTol)
	for j, x := range it.X {
		room := modelError * min(x-it.lower[j], it.upper[j]-x) // within which a logarithm is linear enough
		v[j] = min(max(v[j], -room), room)
	}
	linear, steeper = true, true
	for _, side := range []float64{1, -1} {
		there, err := it.Evaluate(vec.Along(it.X, side, v))
		if err != nil || !there.Finite() {
			return false, false, err
		}
		change, expected := vec.Sub(there.F, it.F), f.times(vec.Sub(there.X, it.X))
		for j, move := range f.solveOnce(vec.Sub(change, expected)) {
			// Along a set of solutions, rounding over the regularisation is all that limits that move.
			linear = linear && math.Abs(move) <= modelError*it.XTol*it.Size[j]+roundings*kernel.Epsilon/firstRegularization*f.size[j]
			steeper = steeper && (f.metric[j] == 0 || math.Abs(change[j]-expected[j]) <= modelError*it.XTol*f.terms[j] || math.Abs(change[j]) > math.Abs(expected[j]))
		}
	}
	return linear, steeper, nil
}

// checkFade returns a Stop if x has run out along a ray on which the slope of F is not 0, but only too small to count.
func (it *Iterate) checkFade(f face) error {
	ray, _ := f.nullPart(it.X)
	slope, terms := kernel.Vector(it.Dim), kernel.Vector(it.Dim)
	for _, e := range f.entries {
		if e.Column < it.own() {
			slope[e.Row], terms[e.Row] = slope[e.Row]+e.Value*ray[e.Column], terms[e.Row]+math.Abs(e.Value*ray[e.Column])
		}
	}
	faded := -1
	for j, entry := range ray[:it.own()] {
		switch {
		case !(math.Abs(entry) > modelError*it.Size[j]):
		case entry > 0 && kernel.Finite(it.upper[j]) || entry < 0 && kernel.Finite(it.lower[j]):
			return nil
		case math.Abs(slope[j]) > modelError*terms[j]:
			faded = j
		}
	}
	if faded < 0 {
		return nil
	}
	return termination.Faded(it.Model, faded, ray[faded])
}

// canSlide plants a move on the face, and solves for it. What is not found again leaves F as it is, and so leads to other solutions.
func (it *Iterate) canSlide(f face, rng *rand.Rand) bool {
	null, last := f.nullPart(it.randomMove(rng, 1))
	moved, steady := 0.0, 0.0
	for j, entry := range null[:it.own()] {
		// What F resists even slightly is still shrinking.
		if math.Abs(entry) > modelError*it.Size[j] {
			if moved++; math.Abs(last[j]) <= modelError/10*math.Abs(entry) {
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
