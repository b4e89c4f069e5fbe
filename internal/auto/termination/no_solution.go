package termination

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/lvi"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// "No solution" needs proof that there is none within this many times the size of x, and no sign of one beyond.
	leastExcluded = 1e6
	// Along the ray that proves it, the scaled residual grows by at most this share of the scaled distance.
	flatRay = 1e-10
)

// CheckStep returns a Stop if a step is long because there is no solution.
func (m *Monitor) CheckStep(s Snapshot, step *lvi.Step) error {
	// A solve that takes no pass finds the null part at no cost, so it may look at a shorter step.
	const long = 10
	s.Newton = step
	j := m.judge(s, false)
	if length := j.typicalLength(step.P); length >= leastExcluded || length >= long && step.System.Free() {
		return j.checkRecession(length >= leastExcluded)
	}
	return nil
}

// CheckStall returns a Stop if a run has stalled because there is no solution. It needs the Newton step.
func (m *Monitor) CheckStall(s Snapshot) error {
	j := m.judge(s, true)
	if s.Newton.Solved() {
		if err := j.checkRecession(true); err != nil {
			return err
		}
	}
	if s.Relative(s.Point) > s.Tol {
		return nil
	}
	return j.checkFade()
}

// checkRecession follows the null part of the step. If there is none, it may follow the step as it is.
func (j *judge) checkRecession(orAsItIs bool) error {
	if j.Solvable {
		return nil
	}
	if j.Newton.Mu == 0 {
		if null, err := j.nullDirection(j.Newton.P); err != nil {
			return err
		} else if null != nil {
			// The error in a differenced J may have turned the step round.
			return j.checkRay(vec.Scaled(-math.Copysign(1, floats.Dot(j.Residual, null)), null))
		}
	}
	if !orAsItIs {
		return nil
	}
	return j.checkRay(j.Newton.P)
}

// checkRay goes out to where rounding swamps the slope, and returns a Stop if that never turns.
func (j *judge) checkRay(direction []float64) error {
	const aboveRounding = 100
	if vec.IsZero(direction) {
		return nil
	}
	excluded, unclear := 0.0, 0
	for distance := 1e3; distance < 1e100 && unclear < 2; distance *= max(1e3, distance/1e12) {
		switch r, err := j.read(direction, distance); {
		case err != nil || r.rises():
			return err
		case !r.falls() || -r.slope <= aboveRounding*j.roundingOfTerms()*vec.NormDiv(r.way, j.Scale):
			unclear++
		case j.isFlat(r, distance):
			excluded = max(excluded, j.excludedBy(r, distance))
		}
	}
	if excluded < leastExcluded {
		return nil
	}
	return &Stop{NoSolution, fmt.Sprintf("there is no solution within %.0e times the size of x, nor a sign of one beyond: %s", excluded, Certificate(j.Model, j.ToX(direction)))}
}

func (j *judge) isFlat(r reading, distance float64) bool {
	return j.Norm(r.residual) <= flatRay*distance*vec.NormDiv(r.way, j.Scale)
}

// excludedBy is the distance from x to the halfspace that holds every solution, in sizes of x.
func (j *judge) excludedBy(r reading, distance float64) float64 {
	spread := 0.0
	for k, entry := range r.residual {
		spread += math.Abs(entry) * max(j.Typical(k), 1) // a start next to the origin says nothing of units
	}
	return vec.Ratio(-r.slope*distance, spread)
}

// nullDirection returns the part of a move that J does not resist, or nil if that is less than half of it.
func (j *judge) nullDirection(move []float64) (null []float64, err error) {
	sys := j.Newton.System
	filter := sys.NullPart
	if !j.HasDerivatives() && sys.Free() {
		// Short differences give every direction a slope, so a long one decides.
		filter = func(p []float64) ([]float64, error) {
			part, err := j.unexplained(p, 1)
			return vec.Scaled(j.typicalLength(p), part), err
		}
	}
	if null, err = filter(move); err != nil || !(j.typicalLength(null) > j.typicalLength(move)/2) {
		return nil, err
	}
	if null, err = filter(null); err != nil || !kernel.Finite(kernel.Norm(null)) {
		return nil, err
	}
	return vec.Scaled(math.Copysign(1, floats.Dot(vec.Div(null, j.Scale), vec.Div(move, j.Scale))), null), nil
}

// checkFade returns a Stop if F has only faded towards 0: far along the way that it fell, or along x itself, it still does not turn round.
func (j *judge) checkFade() error {
	if j.Fade == nil || j.Solvable {
		return nil
	}
	fade := j.FromX(j.Fade)
	if j.Newton.Solved() {
		if null, err := j.nullDirection(fade); err != nil {
			return err
		} else if null != nil {
			fade = null
		}
	}
	for _, direction := range [][]float64{j.withoutTraces(fade), j.FromX(j.X)} {
		if stays, err := j.staysFaded(direction); err != nil {
			return err
		} else if stays {
			return &Stop{NoSolution, fmt.Sprintf("there seems to be no solution: F fades towards 0 as %s, and has not turned round at %.0e times the size of x", j.leader(direction), leastExcluded)}
		}
	}
	return nil
}

// withoutTraces clears the entries of a move that a solve's rounding may have left. Far out, they would turn F round.
func (j *judge) withoutTraces(move []float64) []float64 {
	const trace = 1e-9
	d, least := j.ToX(move), trace*j.typicalLength(move)
	for k := range d {
		if math.Abs(d[k]) < least*j.Typical(k) {
			d[k] = 0
		}
	}
	return j.FromX(d)
}

func (j *judge) staysFaded(direction []float64) (bool, error) {
	for distance := 1.0; ; distance *= 1e3 {
		r, err := j.read(direction, distance)
		if err != nil || r.rises() || math.IsNaN(r.slope) || j.typicalLength(r.way) < 0.5 { // the last is a ray that the set ends
			return false, err
		}
		if distance >= leastExcluded {
			onlyRounding := j.Norm(r.residual)*vec.NormDiv(r.way, j.Scale) <= clearMargin*r.noise // as of terms that cancel
			return j.isFlat(r, distance) || onlyRounding, nil
		}
	}
}

// leader names the unknown that leads a direction.
func (j *judge) leader(direction []float64) string {
	d, lead := j.ToX(direction), 0
	for k := range d {
		if math.Abs(d[k])/j.Typical(k) > math.Abs(d[lead])/j.Typical(lead) {
			lead = k
		}
	}
	return movement(j.Model, lead, d[lead])
}
