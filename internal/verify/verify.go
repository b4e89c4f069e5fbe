// Package verify compares what a user says of F's derivatives with differences of F, and names an entry that is wrong.
//
// A random direction screens all rows in two to four passes. Bisection takes a suspect row to a column.
// That entry is a fault only if differences of several lengths agree with each other, and none with the claim.
// So kinks, noise and rounding lead to no verdict, and passing proves nothing.
package verify

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/sparse"
)

// Claims are F, and whatever is said of it. Each function returns memory that it does not touch again.
type Claims struct {
	F       func(x []float64) ([]float64, error)
	Project func(x []float64) // onto where F may be evaluated; nil is anywhere
	Units   []float64         // nil, or a 0, is 1
	Names   func(j int) string

	Jacobian  func(x []float64) ([]sparse.Entry, error)
	Objective func(x []float64) (float64, error)
	Sparsity  []sparse.Entry
	Symmetric bool
}

// Fault is a claim that F contradicts.
type Fault struct{ text string }

func (f *Fault) Error() string { return f.text }

// reach is the most that an unknown first moves from the centre, as a share of its size.
const reach = 2e-3

// checker stands at a feasible x with no special place, such as a bound, a kink or a tie.
type checker struct {
	Claims
	x, v  []float64 // on a box, x ± v is feasible
	sizes []float64
	rng   *rand.Rand
	err   error // the first fault or failure; after it nothing is evaluated
}

// Near tests the claims close to the feasible point nearest to centre. It returns a *Fault, an error of one of their functions, or nil.
func Near(claims Claims, centre []float64) error {
	c := &checker{Claims: claims, rng: rand.New(rand.NewPCG(1, 1))}
	c.standNear(c.moved(centre, 0, make([]float64, len(centre))))
	if c.Jacobian != nil {
		c.checkJacobian()
	} else if c.Sparsity != nil {
		c.checkSparsity()
	}
	if c.Objective != nil {
		c.checkObjective()
	} else if c.Symmetric && c.Jacobian == nil {
		c.checkSymmetry()
	}
	return c.err
}

// standNear moves away from 0 where it can, since that is where most domains end.
func (c *checker) standNear(centre []float64) {
	c.sizes, c.v = make([]float64, len(centre)), make([]float64, len(centre))
	for j, x := range centre {
		unit := 1.0
		if c.Units != nil && c.Units[j] > 0 {
			unit = c.Units[j]
		}
		c.sizes[j] = max(math.Abs(x), unit)
		c.v[j] = math.Copysign(reach*c.sizes[j]*(1+c.rng.Float64())/2, x)
	}
	for j, y := range c.moved(centre, 1, c.v) {
		if math.Abs(y-centre[j]) < math.Abs(c.v[j])/1e3 {
			c.v[j] = -c.v[j]
		}
	}
	far := c.moved(centre, 1, c.v)
	for j := range far {
		c.v[j] = (far[j] - centre[j]) / 2
	}
	c.x = c.moved(centre, 1, c.v)
	c.v = c.shaken(c.v)
}

// shaken gives each entry a random sign, and shrinks it by up to half.
func (c *checker) shaken(v []float64) []float64 {
	v = slices.Clone(v)
	for j := range v {
		v[j] *= (1 + c.rng.Float64()) * (float64(c.rng.IntN(2)) - 0.5)
	}
	return v
}

// moved is the feasible point nearest to x + hv.
func (c *checker) moved(x []float64, h float64, v []float64) []float64 {
	y := floats.AddScaledTo(make([]float64, len(x)), x, h, v)
	if c.Project != nil {
		c.Project(y)
	}
	return y
}

// along is v on some columns, and 0 elsewhere.
func (c *checker) along(columns ...int) []float64 {
	v := make([]float64, len(c.v))
	for _, j := range columns {
		v[j] = c.v[j]
	}
	return v
}

func (c *checker) f(x []float64) (f []float64) {
	if c.err == nil {
		f, c.err = c.F(x)
	}
	if c.err != nil {
		return slices.Repeat([]float64{math.NaN()}, len(x))
	}
	return f
}

func (c *checker) fault(format string, args ...any) {
	if c.err == nil {
		c.err = &Fault{fmt.Sprintf(format, args...)}
	}
}

func (c *checker) name(j int) string {
	if c.Names == nil {
		return fmt.Sprint("x", j+1)
	}
	return c.Names(j)
}

func (c *checker) entry(row, column int) string {
	return fmt.Sprintf("entry [%d, %d] (F of %s, by %s)", row, column, c.name(row), c.name(column))
}
