package verify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
)

func (c *checker) jacobian(x []float64) (entries []sparse.Entry) {
	if c.err == nil {
		entries, c.err = c.Jacobian(x)
	}
	return entries
}

func (c *checker) checkJacobian() {
	jacobian := c.jacobian(c.x)
	if k := slices.IndexFunc(jacobian, func(e sparse.Entry) bool { return !kernel.Finite(e.Value) && c.v[e.Column] != 0 }); k >= 0 {
		c.checkEntry(jacobian[k].Row, jacobian[k].Column)
	}
	for _, row := range c.suspects(c.f, jacobian, c.v) {
		c.checkEntry(row, c.bisect(c.f, jacobian, row, c.columns()))
	}
	if c.Sparsity != nil {
		c.checkWithinSparsity(jacobian)
	}
	if c.Symmetric {
		c.checkTranspose(jacobian)
	}
}

func (c *checker) checkEntry(row, column int) {
	x := c.aside(column)
	jacobian := c.jacobian(x)
	own := rowOf(jacobian, row)
	claimed, largest := c.valueAt(own, column)
	l := c.measure(c.f, x, row, column, own)
	slope, wrong := l.contradicts(claimed, ofRow*largest)
	if !wrong {
		return
	}
	note := ""
	if mirrored, _ := c.valueAt(rowOf(jacobian, column), row); slope != 0 && math.Abs(mirrored-slope) < ofEntry*math.Abs(slope) && math.Abs(claimed) > 0 {
		note = ". It may be transposed: row i holds the derivatives of F[i]"
	} else if !l.alone {
		note = ". The feasible set moved other unknowns too, so the fault may be elsewhere in that row"
	}
	c.fault("jac disagrees with F: its %s is %.6g, and differences of F give %.6g, where %s = %.6g%s", c.entry(row, column), claimed, slope, c.name(column), x[column], note)
}

// checkObjective takes F for the Jacobian of the objective.
func (c *checker) checkObjective() {
	objective := func(x []float64) []float64 {
		value := math.NaN()
		if c.err == nil {
			value, c.err = c.Objective(x)
		}
		return []float64{value}
	}
	gradient := asRow(c.f(c.x))
	if c.suspects(objective, gradient, c.v) == nil {
		return
	}
	column := c.bisect(objective, gradient, 0, c.columns())
	x := c.aside(column)
	gradient = asRow(c.f(x))
	// Near a root F may be small beside its own noise, which its change over a short step bounds.
	_, noise := c.valueAt(asRow(c.chord(c.f, x, short/2, c.v).change), column)
	claimed, largest := c.valueAt(gradient, column)
	if slope, wrong := c.measure(objective, x, 0, column, gradient).contradicts(claimed, max(ofRow*largest, 4*noise)); wrong && kernel.Finite(claimed) {
		c.fault("F is not the gradient of objective: entry %d of F (%s) is %.6g, and differences of objective give %.6g, where %[2]s = %.6[5]g",
			column, c.name(column), claimed, slope, x[column])
	}
}

func asRow(values []float64) []sparse.Entry {
	row := make([]sparse.Entry, len(values))
	for j, value := range values {
		row[j] = sparse.Entry{Column: j, Value: value}
	}
	return row
}

func (c *checker) notSymmetric(i, j int, ij, ji float64) {
	c.fault("symmetric does not hold: the Jacobian's %s is %.6g, and its entry [%d, %d] is %.6g", c.entry(i, j), ij, j, i, ji)
}

// checkTranspose looks at the row in which Jv and Jᵀv differ most.
func (c *checker) checkTranspose(jacobian []sparse.Entry) {
	skew, terms := make([]float64, len(c.x)), make([]float64, len(c.x))
	for _, e := range jacobian {
		across, down := e.Value*c.v[e.Column], e.Value*c.v[e.Row]
		skew[e.Row], terms[e.Row] = skew[e.Row]+across, terms[e.Row]+math.Abs(across)
		skew[e.Column], terms[e.Column] = skew[e.Column]-down, terms[e.Column]+math.Abs(down)
	}
	i, worst := 0, 0.0
	for k := range skew {
		if share := math.Abs(skew[k]) / terms[k]; share > worst {
			i, worst = k, share
		}
	}
	row, column := make([]float64, len(c.x)), make([]float64, len(c.x))
	for _, e := range jacobian {
		if e.Row == i {
			row[e.Column] += e.Value
		}
		if e.Column == i {
			column[e.Row] += e.Value
		}
	}
	for j := range row {
		gap := math.Abs(row[j] - column[j])
		if gap > ofEntry*math.Abs(row[j]) && gap*math.Abs(c.v[j]) > ofRow*terms[i]/2 && gap*math.Abs(c.v[i]) > ofRow*terms[j]/2 {
			c.notSymmetric(i, j, row[j], column[j])
		}
	}
}

// skewed returns a column in which the gradient of u·F, which is Jᵀu, differs from Ju.
func (c *checker) skewed(u []float64) (column int, found bool) {
	d := c.chord(c.f, c.x, long, u)
	weighted := func(x []float64) []float64 { return []float64{floats.Dot(d.step, c.f(x))} }
	if c.suspects(weighted, asRow(d.change), c.v) == nil {
		return 0, false
	}
	return c.bisect(weighted, asRow(d.change), 0, c.columns()), true
}

// checkSymmetry has only F.
func (c *checker) checkSymmetry() {
	i, found := c.skewed(c.shaken(c.v))
	if !found {
		return
	}
	j, found := c.skewed(c.along(i))
	if !found {
		return
	}
	across, down := c.measure(c.f, c.x, i, j, nil), c.measure(c.f, c.x, j, i, nil)
	ij, first := across.contradicts(down.slopes[longRungs+1], 0)
	ji, second := down.contradicts(ij, 0)
	if first && second && across.alone && down.alone {
		c.notSymmetric(i, j, ij, ji)
	}
}
