package problems

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/verify"
)

// line is a feasible segment, along which derivatives are compared with central differences.
type line struct {
	*checker
	x, v []float64 // x ± v is feasible
}

// compare passes if each entry of a slope agrees with a difference of some length: no one length suits all.
func (l line) compare(what string, slope []float64, value func(x []float64) ([]float64, error)) error {
	const tolerance, rounding = 1e-4, 1e3 * kernel.Epsilon
	agreed, nearest := make([]bool, len(slope)), slices.Repeat([]float64{math.Inf(1)}, len(slope))
	for h := 0.1; h > 1e-8 && slices.Contains(agreed, false); h /= 30 {
		after, afterErr := value(floats.AddScaledTo(make([]float64, len(l.x)), l.x, h, l.v))
		before, err := value(floats.AddScaledTo(make([]float64, len(l.x)), l.x, -h, l.v))
		if err := cmp.Or(afterErr, err); err != nil {
			return err
		}
		for j, claimed := range slope {
			difference := (after[j] - before[j]) / (2 * h)
			if math.Abs(claimed-difference) < math.Abs(claimed-nearest[j]) {
				nearest[j] = difference
			}
			// The allowance for rounding grows as h shrinks, but must never excuse a real error.
			allowed := max(tolerance*math.Abs(claimed), rounding*math.Abs(after[j])/max(h, tolerance))
			agreed[j] = agreed[j] || math.Abs(claimed-difference) <= allowed
		}
	}
	if j := slices.Index(agreed, false); j >= 0 {
		return fmt.Errorf("%s is wrong: along a random direction, entry %d changes at the rate %g by it, and at %g by finite differences", what, j, slope[j], nearest[j])
	}
	return nil
}

func (l line) sum(x []float64) ([]float64, error) { return l.add(l.rest, nil, x, l.rows) }

func (c *checker) checkDerivatives() error {
	l := line{c, c.sample(), c.sample()}
	floats.Scale(0.5, floats.SubTo(l.v, l.v, l.x))
	floats.Add(l.x, l.v)
	return errors.Join(l.checkProduct(), l.checkJacobian(), l.checkStandIn(), l.checkObjective(), l.checkAffine(), l.checkPattern())
}

// addedTwice returns what a method adds to zeros, once it has been seen to add the same on top of that.
func addedTwice(method string, length int, add func(sum []float64) error) ([]float64, error) {
	once := make([]float64, length)
	err := add(once)
	twice := slices.Clone(once)
	if err == nil {
		err = add(twice)
	}
	if err != nil {
		return nil, fmt.Errorf("in %s: %w", method, err)
	}
	// An entry whose terms cancel is all rounding, so the largest sets the scale. One that is not finite is for the differences to find.
	const rounding = 1e-8
	allowed := rounding * floats.Norm(once, math.Inf(1))
	for j := range once {
		if math.Abs(twice[j]-2*once[j]) > allowed {
			return nil, fmt.Errorf("%s does not add to its sum: entry %d is %g after one call, and %g after a second. It must neither clear nor overwrite what sum holds", method, j, once[j], twice[j])
		}
	}
	return once, nil
}

func (l line) checkProduct() error {
	p, ok := l.rest.(Multiplier)
	if !ok {
		return nil
	}
	product, err := addedTwice("AddProduct", len(l.x), func(sum []float64) error { return p.AddProduct(sum, l.x, l.v, l.rows) })
	if err != nil {
		return err
	}
	return l.compare("AddProduct", product, l.sum)
}

func timesMatrix(matrix, v []float64) []float64 {
	product := make([]float64, len(v))
	for j := range product {
		product[j] = floats.Dot(matrix[j*len(v):][:len(v)], v)
	}
	return product
}

func (l line) checkJacobian() error {
	p, ok := l.rest.(Differentiator)
	if !ok {
		return nil
	}
	jacobian, err := addedTwice("AddJacobian", len(l.x)*len(l.x), func(sum []float64) error { return p.AddJacobian(sum, l.x, l.rows) })
	if err != nil {
		return err
	}
	return l.compare("AddJacobian", timesMatrix(jacobian, l.v), l.sum)
}

// checkStandIn moves only the unknowns of the block, and then one of the others. Without constraints, that stays feasible.
func (l line) checkStandIn() error {
	p, ok := l.surveyed.(Linearizer)
	if !ok {
		return nil
	}
	j, err := p.Linearize(l.x, algorithms.Batch{}, true, l.total)
	if err == nil {
		err = j.Check(len(l.x))
	}
	if err != nil {
		return fmt.Errorf("in Linearize: %w", err)
	}
	if j.Sparse != nil && j.Basis == nil {
		product := make([]float64, len(l.x))
		for _, e := range j.Sparse {
			product[e.Row] += float64(len(l.rows)) * e.Value * l.v[e.Column]
		}
		return l.compare("the nonzeros of Linearize", product, l.sum)
	}
	if j.Sparse != nil || len(j.Block) < len(l.x) && l.traits.Set != nil {
		return nil
	}
	err = l.checkPart("the block of Linearize", j.Basis, j.Block, j.Dense)
	for _, k := range l.rng.Perm(len(l.x)) {
		if !slices.Contains(j.Block, k) {
			return errors.Join(err, l.checkPart("the diagonal of Linearize", j.Basis, []int{k}, j.Diagonal[k:k+1]))
		}
	}
	return err
}

func (l line) checkPart(what string, basis algorithms.Basis, unknowns []int, matrix []float64) error {
	pick := func(v []float64) (picked []float64) {
		for _, j := range unknowns {
			picked = append(picked, v[j])
		}
		return picked
	}
	moved, u := line{l.checker, l.x, make([]float64, len(l.v))}, pick(l.v)
	for _, j := range unknowns {
		moved.v[j] = l.v[j]
	}
	if basis != nil {
		basis.ToX(moved.v)
	}
	return moved.compare(what, timesMatrix(matrix, u), func(x []float64) ([]float64, error) {
		sum, err := l.sum(x)
		if err != nil {
			return nil, err
		}
		if floats.Scale(1/float64(len(l.rows)), sum); basis != nil {
			basis.Force(sum)
		}
		return pick(sum), nil
	})
}

func (l line) checkObjective() error {
	p, ok := l.rest.(Minimizer)
	if !ok {
		return nil
	}
	want, err := l.sum(l.x)
	if err != nil {
		return err
	}
	sum, err := addedTwice("AddObjective", len(l.x), func(sum []float64) error {
		_, err := p.AddObjective(sum, l.x, l.rows)
		return err
	})
	if err != nil {
		return err
	}
	if j := firstDifference(sum, want, make([]float64, len(sum))); j >= 0 {
		return fmt.Errorf("AddObjective adds %g to entry %d, and Add adds %g", sum[j], j, want[j])
	}
	return l.compare("the objective of AddObjective", []float64{floats.Dot(want, l.v)}, func(x []float64) ([]float64, error) {
		objective, err := p.AddObjective(make([]float64, len(x)), x, l.rows)
		return []float64{objective}, err
	})
}

// checkPattern tests a sparse Jacobian and the traits Sparsity and Symmetric, as coordinator.Solve does.
func (l line) checkPattern() error {
	claims := verify.Claims{F: l.sum, Project: l.project, Units: l.units, Names: l.traits.Names, Sparsity: l.traits.Sparsity, Symmetric: l.traits.Symmetric}
	inRange := func(entries []algorithms.Entry) error {
		return (&algorithms.Jacobian{Sparse: append([]algorithms.Entry{}, entries...)}).Check(len(l.x))
	}
	if err := inRange(claims.Sparsity); err != nil {
		return fmt.Errorf("in the trait Sparsity: %w", err)
	}
	if p, ok := l.rest.(SparseDifferentiator); ok {
		claims.Jacobian = func(x []float64) ([]algorithms.Entry, error) {
			entries, err := p.AppendJacobian(nil, x, l.rows)
			if err = cmp.Or(err, inRange(entries)); err != nil {
				return nil, fmt.Errorf("in AppendJacobian: %w", err)
			}
			return entries, nil
		}
	}
	return verify.Near(claims, l.x)
}

func (l line) checkAffine() error {
	if !l.traits.Affine {
		return nil
	}
	after, afterErr := l.sum(floats.AddTo(make([]float64, len(l.x)), l.x, l.v))
	middle, err := l.sum(l.x)
	if err := cmp.Or(afterErr, err); err != nil {
		return err
	}
	return l.compare("the trait Affine", floats.SubTo(after, after, middle), l.sum)
}
