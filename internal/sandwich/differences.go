package sandwich

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/vec"
)

// differences are central ones, which never leave the feasible set.
type differences struct {
	eval   func(dst, x []float64) error
	region sets.Region
	x, f   []float64 // f is nil until it is needed
	steps  []float64 // by unknown
}

func newDifferences(eval func(dst, x []float64) error, at Solution) *differences {
	const (
		relativeStep = 1e-5
		leastSize    = 1e-3
	)
	d := &differences{eval: eval, region: sets.NewRegion(at.Set), x: at.X}
	for _, x := range at.X {
		d.steps = append(d.steps, relativeStep*max(math.Abs(x), leastSize))
	}
	return d
}

// column tries longer and shorter steps until F is straight across one: a long step shows its bend, and a short one its rounding.
// On a simplex all columns are off by the same vector, which does not matter on a face that keeps the sum.
func (d *differences) column(dst []float64, k int) error {
	const straight = 1e-4
	first, least := d.steps[k], math.Inf(1)
	for _, factor := range []float64{1, 1e-2, 1e2, 1e-4, 1e4, 1e-6, 1e6, 1e-8, 1e8} {
		centre, margin, move := slices.Clone(d.x), make([]float64, len(d.x)), make([]float64, len(d.x))
		margin[k] = factor * first
		partner := d.region.MoveInside(centre, margin)[k]
		if move[k] = margin[k]; partner == k || move[k] == 0 {
			return nil
		} else if partner >= 0 {
			move[partner] = -move[k]
		}
		middle, err := d.valueAt(centre)
		if err != nil {
			return err
		}
		behind, ahead, err := d.ends(centre, move)
		if err != nil {
			return err
		}
		change := vec.Sub(ahead, behind)
		if bend := vec.MaxAbs(vec.Sub(vec.Sub(ahead, middle), vec.Sub(middle, behind))) / vec.MaxAbs(change); bend < least {
			least, d.steps[k] = bend, move[k]
			floats.ScaleTo(dst, 1/(2*move[k]), change)
		}
		if least <= straight {
			break
		}
	}
	return nil
}

func (d *differences) valueAt(y []float64) ([]float64, error) {
	atSolution := slices.Equal(y, d.x)
	if atSolution && d.f != nil {
		return d.f, nil
	}
	f := make([]float64, len(y))
	if atSolution {
		d.f = f
	}
	return f, d.eval(f, y)
}

func (d *differences) ends(centre, move []float64) (behind, ahead []float64, err error) {
	if behind, err = d.valueAt(vec.Sub(centre, move)); err == nil {
		ahead, err = d.valueAt(vec.Along(centre, 1, move))
	}
	return behind, ahead, err
}

// along sets dst to Jv. Its step is shorter than the columns', so that their error shows beside it.
func (d *differences) along(dst, v []float64) error {
	const share = 0.3
	centre, margin := slices.Clone(d.x), slices.Clone(d.steps)
	d.region.MoveInside(centre, margin)
	step := share / vec.MaxRatio(v, margin)
	if clear(dst); step == 0 || math.IsInf(step, 1) {
		return nil
	}
	behind, ahead, err := d.ends(centre, vec.Scaled(step, v))
	if err == nil {
		floats.ScaleTo(dst, 1/(2*step), vec.Sub(ahead, behind))
	}
	return err
}
