package problems

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// Check tests a problem at feasible points near x, or near its default start if x is nil, and
// names what is wrong: sums that are not repeatable or do not add up, derivatives that finite
// differences contradict, and pairs of points that show F not to be monotone. It reads every row
// about a hundred times, so give it a sample of large data. Passing proves nothing about other points.
func Check(p Problem, x []float64) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the problem panicked: %v", cause)
		}
	}()
	c, err := newChecker(p, x)
	if err != nil {
		return err
	}
	// The other checks mean nothing if the sums are unsound.
	if err := c.checkSums(); err != nil {
		return err
	}
	return errors.Join(c.checkMonotone(), c.checkSplit(), c.checkDerivatives())
}

type checker struct {
	whole, rest, surveyed Problem // rest has no ridge
	ridge                 []float64
	traits                algorithms.Traits
	rows                  []int
	centre, units         []float64
	rng                   *rand.Rand
}

func newChecker(p Problem, x []float64) (_ *checker, err error) {
	if p.Len() < 1 || p.Dim() < 1 || x != nil && len(x) != p.Dim() {
		return nil, fmt.Errorf("the problem has %d components and %d unknowns: both must be positive, and any x of that length", p.Len(), p.Dim())
	}
	c := &checker{whole: p, rest: p, rows: upTo(p.Len()), centre: make([]float64, p.Dim()), rng: rand.New(rand.NewPCG(1, 1))}
	if s, ok := p.(Splitter); ok {
		c.rest, c.ridge = s.Split()
	}
	c.surveyed = c.rest
	if s, ok := c.rest.(Surveyor); ok {
		if c.surveyed, err = s.Survey(c.total); err != nil {
			return nil, fmt.Errorf("in Survey: %w", err)
		}
	}
	if d, ok := c.surveyed.(algorithms.Describer); ok {
		c.traits = d.Traits()
	}
	if copy(c.centre, c.traits.Start); x != nil {
		copy(c.centre, x)
	}
	c.project(c.centre)
	c.units = slices.Repeat([]float64{1}, p.Dim())
	if s, ok := c.surveyed.(algorithms.Scaler); ok {
		s.Units(c.units, c.centre, 1)
	}
	return c, nil
}

func (c *checker) project(x []float64) {
	if c.traits.Set != nil {
		c.traits.Set.Project(x)
	}
}

// sample draws a feasible point within a fraction of each unknown's size.
func (c *checker) sample() []float64 {
	x := slices.Clone(c.centre)
	for j := range x {
		x[j] += c.rng.NormFloat64() * max(c.units[j], math.Abs(x[j])) / (4 * math.Sqrt(float64(len(x))))
	}
	c.project(x)
	return x
}

func (c *checker) total(kind int, input []float64, _ algorithms.Batch) ([]float64, error) {
	s, ok := c.rest.(Summer)
	if !ok || kind < 0 || kind >= len(s.Sums()) || len(input) != s.Sums()[kind].Input {
		return nil, fmt.Errorf("it asks for sum %d with an input of %d entries, and its Sums list no such one", kind, len(input))
	}
	sum := make([]float64, s.Sums()[kind].Length)
	return sum, s.Sums()[kind].Add(sum, input, c.rows)
}

// add is the sum of F over rows, on top of a copy of start.
func (c *checker) add(p Problem, start, x []float64, rows []int) ([]float64, error) {
	sum, given := make([]float64, len(x)), slices.Clone(x)
	copy(sum, start)
	if err := p.Add(sum, given, rows); err != nil {
		return nil, fmt.Errorf("in Add: %w", err)
	}
	if !slices.Equal(given, x) {
		return nil, errors.New("the method Add changes x")
	}
	if j := kernel.FirstNonFinite(sum); j >= 0 {
		return nil, fmt.Errorf("entry %d of F is %g at a feasible point", j, sum[j])
	}
	return sum, nil
}

// firstDifference returns an entry in which two sums differ by more than rounding, or −1.
func firstDifference(got, want, sizes []float64) int {
	const rounding = 1e-8
	for j := range got {
		if !(math.Abs(got[j]-want[j]) <= rounding*(math.Abs(want[j])+sizes[j])) {
			return j
		}
	}
	return -1
}

func (c *checker) checkSums() error {
	x, half := c.sample(), len(c.rows)/2
	first, err := c.add(c.whole, nil, x, c.rows)
	if err != nil {
		return err
	}
	var group errgroup.Group
	for range 4 {
		other := c.sample()
		group.Go(func() error {
			if _, err := c.add(c.whole, nil, other, c.rows); err != nil {
				return err
			}
			again, err := c.add(c.whole, nil, x, c.rows)
			if err == nil && !slices.Equal(again, first) {
				return errors.New("the sums are not repeatable: the same x and rows gave other bits. Look for map order, randomness or scratch space that goroutines share")
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	// The second half goes on top of the first, and twice.
	start, startErr := c.add(c.whole, nil, x, c.rows[:half])
	end, endErr := c.add(c.whole, nil, x, c.rows[half:])
	both, err := c.add(c.whole, start, x, slices.Concat(c.rows[half:], c.rows[half:]))
	if err := cmp.Or(startErr, endErr, err); err != nil {
		return err
	}
	sizes := make([]float64, len(x))
	for j := range sizes {
		sizes[j], both[j] = math.Abs(start[j])+math.Abs(end[j]), both[j]-end[j]
	}
	if j := firstDifference(both, first, sizes); j >= 0 {
		return fmt.Errorf("the sums do not add up: entry %d is %g over all rows, and %g in parts. Add must add to sum, once for each time that a row is listed, and take no mean", j, first[j], both[j])
	}
	return nil
}

func (c *checker) checkMonotone() error {
	const pairs, rounding = 16, 1e-9
	for range pairs {
		x, y := c.sample(), c.sample()
		fx, xErr := c.add(c.whole, nil, x, c.rows)
		fy, yErr := c.add(c.whole, nil, y, c.rows)
		if err := cmp.Or(xErr, yErr); err != nil {
			return err
		}
		inner, terms := 0.0, 0.0
		for j := range x {
			inner, terms = inner+(fx[j]-fy[j])*(x[j]-y[j]), terms+(math.Abs(fx[j])+math.Abs(fy[j]))*math.Abs(x[j]-y[j])
		}
		if inner < -rounding*terms {
			return fmt.Errorf("the operator is not monotone: ⟨F(x) − F(y), x − y⟩ = %.3g at two feasible points. Check the signs: a maximiser takes minus its gradient", inner/float64(len(c.rows)))
		}
	}
	return nil
}

func (c *checker) checkSplit() error {
	if c.ridge == nil {
		return nil
	}
	x := c.sample()
	ridged := floats.MulTo(make([]float64, len(x)), c.ridge, x)
	floats.Scale(float64(len(c.rows)), ridged)
	want, wholeErr := c.add(c.whole, nil, x, c.rows)
	got, err := c.add(c.rest, ridged, x, c.rows)
	if err := cmp.Or(wholeErr, err); err != nil {
		return err
	}
	if j := firstDifference(got, want, make([]float64, len(x))); j >= 0 {
		return fmt.Errorf("the parts that Split returns give %g in entry %d, and the whole problem %g", got[j], j, want[j])
	}
	return nil
}
