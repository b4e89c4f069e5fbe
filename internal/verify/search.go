package verify

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
)

const (
	long, short = 1.0 / 4, 1.0 / 32 // the screen's two steps, as shares of v
	maxSuspects = 3

	// An entry that is off by less than these shares, of itself or of its row's largest, does no harm.
	ofEntry, ofRow = 1e-2, 1e-4
	// unseen is the share of F below which single precision may show no change at all.
	unseen = 1e-5
)

// function is F, or numbers made from it.
type function func(x []float64) []float64

// chord is the change of a function between two feasible points.
type chord struct{ step, change, level []float64 }

func (c *checker) chord(f function, x []float64, h float64, v []float64) chord {
	a, b := c.moved(x, h, v), c.moved(x, -h, v)
	fa, fb := f(a), f(b)
	return chord{floats.SubTo(a, a, b), floats.SubTo(fa, fa, fb), fb}
}

// gaps are the parts of the change that a Jacobian leaves unexplained, and the sizes of all terms.
func (d chord) gaps(jacobian []sparse.Entry) (gaps, terms []float64) {
	gaps, terms = slices.Clone(d.change), make([]float64, len(d.change))
	for i, change := range d.change {
		terms[i] = math.Abs(change)
	}
	for _, e := range jacobian {
		if d.step[e.Column] != 0 {
			term := e.Value * d.step[e.Column]
			gaps[e.Row] -= term
			terms[e.Row] += math.Abs(term)
		}
	}
	return gaps, terms
}

// suspects are the rows with the largest gaps in proportion to the step. Curvature, kinks and noise leave other gaps.
func (c *checker) suspects(f function, jacobian []sparse.Entry, v []float64) (rows []int) {
	first := c.chord(f, c.x, long, v)
	gaps, terms := first.gaps(jacobian)
	for i, gap := range gaps {
		rounding := 16 * kernel.Epsilon
		if first.change[i] == 0 {
			rounding = unseen * reach * long
		}
		if math.Abs(gap) > max(ofRow/10*terms[i], rounding*math.Abs(first.level[i])) {
			rows = append(rows, i)
		}
	}
	if rows == nil {
		return nil
	}
	again, _ := c.chord(f, c.x, short, v).gaps(jacobian)
	rows = slices.DeleteFunc(rows, func(i int) bool { return !(math.Abs(again[i]*long/short-gaps[i]) < math.Abs(gaps[i])/4) })
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(math.Abs(gaps[b])/terms[b], math.Abs(gaps[a])/terms[a]) })
	return rows[:min(len(rows), maxSuspects)]
}

// bisect finds the one among some columns that adds most to a row's gap.
func (c *checker) bisect(f function, jacobian []sparse.Entry, row int, columns []int) int {
	jacobian = rowOf(jacobian, row)
	gap := func(columns []int) float64 {
		gaps, _ := c.chord(f, c.x, long, c.along(columns...)).gaps(jacobian)
		return math.Abs(gaps[row])
	}
	for len(columns) > 1 {
		left, right := columns[:len(columns)/2], columns[len(columns)/2:]
		if columns = left; gap(right) > gap(left) {
			columns = right
		}
	}
	return columns[0]
}

func (c *checker) columns() []int {
	all := make([]int, len(c.x))
	for j := range all {
		all[j] = j
	}
	return all
}

func rowOf(entries []sparse.Entry, row int) (kept []sparse.Entry) {
	for _, e := range entries {
		if e.Row == row {
			kept = append(kept, e)
		}
	}
	return kept
}

// aside is a second point, so that a kink at x decides nothing. It has room along the column, even on a simplex's edge.
func (c *checker) aside(column int) []float64 {
	v := c.along(column)
	x := c.moved(c.x, 0.25, v)
	for range 2 {
		pull := c.moved(x, 0.25, v)
		floats.Add(pull, c.moved(x, -0.25, v))
		floats.AddScaled(pull, -2, x)
		x = c.moved(x, 1.0/3, pull)
	}
	return x
}

// ladder measures one entry by ever shorter steps, each a third of the last.
type ladder struct {
	slopes []float64
	flat   []bool  // the function did not change at all
	floor  float64 // of a slope that it would then hide
	alone  bool    // no other unknown had to move in a short step
}

// The first longRungs go up to the unknown's own size. They see through a staircase, but are too long to prove a fault.
const longRungs, rungs = 7, 24

// measure leaves it to others, the rest of the entry's row, to explain any unknowns that the set moves with the column.
func (c *checker) measure(f function, x []float64, row, column int, others []sparse.Entry) ladder {
	l, v, h := ladder{alone: true}, c.along(column), math.Pow(3, longRungs-1)
	for k := range rungs {
		d := c.chord(f, x, h, v)
		step := d.step[column]
		d.step[column] = 0
		gaps, _ := d.gaps(others)
		l.slopes, l.flat, h = append(l.slopes, gaps[row]/step), append(l.flat, d.change[row] == 0), h/3
		if k == longRungs {
			l.floor, l.alone = unseen*math.Abs(d.level[row])/c.sizes[column], floats.Norm(d.step, 1) == 0
		}
	}
	return l
}

// contradicts returns the slope that the ladder shows, if that is clearly not the one claimed, and off by more than least.
func (l ladder) contradicts(claimed, least float64) (slope float64, clearly bool) {
	for k := longRungs; k+2 < rungs && !clearly; k++ {
		slope = l.slopes[k+1]
		gap, spread := math.Abs(slope-claimed), math.Abs(l.slopes[k]-slope)+math.Abs(l.slopes[k+2]-slope)
		if !kernel.Finite(claimed) && spread <= math.Abs(slope)/10 {
			return slope, true
		}
		// Where F shows no change only in the shortest steps, that is rounding.
		clearly = gap > max(10*spread, ofEntry*math.Abs(slope), least) && (!l.flat[k] || k == longRungs && gap > l.floor)
	}
	agrees := func(k int) bool { return !l.flat[k] && math.Abs(l.slopes[k]-claimed) < math.Abs(slope-claimed)/10 }
	for k := 0; k+1 < rungs && clearly; k++ {
		clearly = !agrees(k) || !agrees(k+1)
	}
	return slope, clearly
}

// valueAt is an entry of one row, and the largest of the row in that column's units.
func (c *checker) valueAt(row []sparse.Entry, column int) (value, largest float64) {
	for _, e := range row {
		if e.Column == column {
			value += e.Value
		}
		if kernel.Finite(e.Value) {
			largest = max(largest, math.Abs(e.Value)*c.sizes[e.Column]/c.sizes[column])
		}
	}
	return value, largest
}
