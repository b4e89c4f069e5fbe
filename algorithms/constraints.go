package algorithms

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/ability"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/smoothing"
)

// Constraint is Σ Values[k]·x[Index[k]] ≤ Bound or, if Equal, the same with =.
//
// Each gets a multiplier λ, which is not negative for an inequality, and a method solves for
// both: F(x) + Aᵀλ = 0, on the feasible set. So F may be evaluated where a Constraint does not hold.
type Constraint struct {
	Index  []int // nil is every unknown in turn
	Values []float64
	Bound  float64 // an inequality with +Inf always holds, and its multiplier is 0
	Equal  bool
	Name   string // for messages; "" is "constraint i", by its place in the list
}

// maxBordered bounds a dense Jacobian with its multipliers. A larger one is taken as sparse.
const maxBordered = 4096

func (c *Constraint) column(k int) int {
	if c.Index == nil {
		return k
	}
	return c.Index[k]
}

func (c *Constraint) isVoid() bool { return !c.Equal && math.IsInf(c.Bound, 1) }

func (c *Constraint) nameAt(place int) string {
	if c.Name == "" {
		return fmt.Sprint("constraint ", place)
	}
	return c.Name
}

func checkConstraints(constraints []Constraint, dim int) error {
	for i, c := range constraints {
		switch {
		case c.Index == nil && len(c.Values) != dim:
			return fmt.Errorf("%s has %d values: with no index it must have %d", c.nameAt(i), len(c.Values), dim)
		case c.Index != nil && len(c.Values) != len(c.Index):
			return fmt.Errorf("%s has %d values and %d indices", c.nameAt(i), len(c.Values), len(c.Index))
		case slices.ContainsFunc(c.Index, func(j int) bool { return j < 0 || j >= dim }):
			return fmt.Errorf("%s has an index outside 0 to %d", c.nameAt(i), dim-1)
		case kernel.FirstNonFinite(c.Values) >= 0 || !kernel.Finite(c.Bound) && !c.isVoid():
			return fmt.Errorf("%s has a value or a bound that is not finite", c.nameAt(i))
		}
	}
	return nil
}

// lagrangian is the operator (F(x) + Aᵀλ, b − Ax), which is monotone if F is. It is a relay.
type lagrangian struct {
	Operator
	inner       relay        // nil unless the Operator is one
	constraints []Constraint // those that are not void
	places      []int        // of each, among all that were given
	dim         int          // of x
	set         Set

	// A difference in a multiplier leaves x as it was, and needs no sum.
	lastX, lastF []float64
	lastBatch    Batch

	evaluations, rounds int
}

// solveConstrained is Solve on the Lagrangian. Callers see only their own unknowns.
func solveConstrained(ctx context.Context, op Operator, settings Settings) (*Result, error) {
	l, given := &lagrangian{Operator: op, dim: op.Dim()}, len(settings.Constraints)
	for i, c := range settings.Constraints {
		if !c.isVoid() {
			l.constraints, l.places = append(l.constraints, c), append(l.places, i)
		}
	}
	l.inner, _ = op.(relay)
	if settings.Set == nil {
		settings.Set = traitsOf(op).Set
	}
	if err := settings.CheckDim(l.dim); err != nil {
		return nil, err
	}
	if settings.Constraints = []Constraint{}; len(l.constraints) > 0 { // nil would bring back the operator's own
		if abilitiesOf(op).Proximal {
			return nil, errors.New("the operator has a proximal map, which cannot be combined with linear constraints")
		}
		op, l.set, settings.Set, settings.X0 = l, l.extendSet(settings.Set), nil, l.extend(settings.X0)
	}
	if observe := settings.Observe; observe != nil {
		settings.Observe = func(p Progress) { observe(l.trim(p)) }
	}
	result, err := Solve(ctx, op, settings)
	if result != nil {
		result.Multipliers = make([]float64, given)
		for i, place := range l.places {
			result.Multipliers[place] = result.X[l.dim+i]
		}
		result.Progress = l.trim(result.Progress)
	}
	return result, err
}

func (l *lagrangian) trim(p Progress) Progress {
	p.X, p.Iterate = p.X[:l.dim:l.dim], p.Iterate[:l.dim:l.dim]
	return p
}

// extend adds a 0 for each multiplier, unless v is nil.
func (l *lagrangian) extend(v []float64) []float64 {
	if v == nil {
		return nil
	}
	return kernel.Join(v, make([]float64, len(l.constraints)))
}

func (l *lagrangian) extendSet(set Set) Set {
	lower := make([]float64, len(l.constraints))
	for i, c := range l.constraints {
		if c.Equal {
			lower[i] = math.Inf(-1)
		}
	}
	multipliers := Box(lower, nil)
	if !slices.Contains(lower, 0) {
		if multipliers = Free(len(lower)); set == nil {
			return nil
		}
	}
	if set == nil {
		set = sets.Free(l.dim)
	}
	return Product(set, multipliers)
}

func (l *lagrangian) Dim() int { return l.dim + len(l.constraints) }

func (l *lagrangian) Traits() Traits {
	own := traitsOf(l.Operator)
	return Traits{
		Start: l.extend(own.Start), Set: l.set, Names: l.names(own.Names), Affine: own.Affine, Smooth: own.Smooth, SparseJacobian: own.SparseJacobian, Sparsity: own.Sparsity, Ridge: l.extend(own.Ridge), JacobianRows: own.JacobianRows, LeastBatch: own.LeastBatch,
		NoSolution: "check the constraints and the bounds",
	}
}

// names calls a multiplier by the name of its constraint.
func (l *lagrangian) names(own func(int) string) func(int) string {
	return func(j int) string {
		switch i := j - l.dim; {
		case i >= 0:
			return l.constraints[i].nameAt(l.places[i])
		case own != nil:
			return own(j)
		}
		return fmt.Sprintf("x[%d]", j)
	}
}

// Abilities are those of the operator that carry over to the Lagrangian.
func (l *lagrangian) Abilities() ability.Set {
	own := abilitiesOf(l.Operator)
	return ability.Set{Multiplier: own.Multiplier, Linearizer: own.Linearizer, Preconditioner: own.Preconditioner, Scaler: own.Scaler, Smoothing: own.Smoothing}
}

func (l *lagrangian) Survey(ctx context.Context) error {
	if l.inner == nil {
		return nil
	}
	return l.inner.Survey(ctx)
}

func (l *lagrangian) Spent() (evaluations, rounds int) {
	if evaluations, rounds, l.evaluations, l.rounds = l.evaluations, l.rounds, 0, 0; l.inner != nil {
		evaluations, rounds = l.inner.Spent()
	}
	// Work that needs no sum still counts for a row, so that a budget ends any run.
	return max(evaluations, 1), rounds
}

func (l *lagrangian) count(batch Batch) {
	l.evaluations, l.rounds = l.evaluations+cmp.Or(batch.Size, l.Len()), l.rounds+1
}

// couple adds the constraints' part, with that share of their bounds.
func (l *lagrangian) couple(dst, z []float64, share float64) {
	for i, c := range l.constraints {
		slack := share * c.Bound
		for k, a := range c.Values {
			j := c.column(k)
			dst[j] += a * z[l.dim+i]
			slack -= a * z[j]
		}
		dst[l.dim+i] = slack
	}
}

func (l *lagrangian) Eval(ctx context.Context, dst, z []float64, batch Batch) error {
	if x := z[:l.dim:l.dim]; batch != l.lastBatch || !slices.Equal(x, l.lastX) {
		l.count(batch)
		l.lastX, l.lastF = l.lastX[:0], kernel.Resize(l.lastF, l.dim)
		if err := l.Operator.Eval(ctx, l.lastF, x, batch); err != nil {
			return err
		}
		l.lastX, l.lastBatch = append(l.lastX, x...), batch
	}
	copy(dst, l.lastF)
	l.couple(dst, z, 1)
	return nil
}

func (l *lagrangian) EvalPair(ctx context.Context, dst, z, w []float64, batch Batch) error {
	if err := l.Eval(ctx, dst[:len(z)], z, batch); err != nil {
		return err
	}
	return l.Eval(ctx, dst[len(z):], w, batch)
}

func (l *lagrangian) Multiply(ctx context.Context, dst, z, v []float64, batch Batch) error {
	if clear(dst); slices.ContainsFunc(v[:l.dim], func(entry float64) bool { return entry != 0 }) {
		l.count(batch)
		if err := l.Operator.(Multiplier).Multiply(ctx, dst[:l.dim:l.dim], z[:l.dim:l.dim], v[:l.dim:l.dim], batch); err != nil {
			return err
		}
	}
	l.couple(dst, v, 0)
	return nil
}

func (l *lagrangian) Precondition(z, v []float64) error {
	return l.Operator.(Preconditioner).Precondition(z[:l.dim:l.dim], v[:l.dim:l.dim])
}

func (l *lagrangian) Units(dst, z []float64, objective float64) {
	l.Operator.(Scaler).Units(dst[:l.dim:l.dim], z[:l.dim:l.dim], objective)
}

func (l *lagrangian) Smooth(tau float64) bool {
	l.lastX = l.lastX[:0]
	return l.Operator.(smoothing.Operator).Smooth(tau)
}

func (l *lagrangian) Drift(ctx context.Context, dst, z []float64, batch problem.Batch) error {
	clear(dst)
	return l.Operator.(smoothing.Operator).Drift(ctx, dst[:l.dim:l.dim], z[:l.dim:l.dim], batch)
}

func (l *lagrangian) Focus(ctx context.Context, z []float64) (int, error) {
	l.lastX = l.lastX[:0]
	return l.Operator.(smoothing.Operator).Focus(ctx, z[:min(len(z), l.dim)])
}

// Linearize borders the operator's Jacobian with the constraints.
func (l *lagrangian) Linearize(ctx context.Context, z []float64, batch Batch, evaluated bool) (*Jacobian, error) {
	l.count(batch)
	own, err := l.Operator.(Linearizer).Linearize(ctx, z[:l.dim:l.dim], batch, evaluated)
	if err == nil {
		err = own.Check(l.dim)
	}
	if err != nil {
		return nil, err
	}
	j, size := &Jacobian{Sparse: append(own.entries(), l.border(own.Basis)...)}, l.Dim()
	if own.Basis != nil {
		j.Basis = leadingBasis{own.Basis, l.dim}
	}
	if len(own.Block) == l.dim && size <= maxBordered {
		j.Dense = kernel.Vector(size * size)
		for _, e := range j.Sparse {
			j.Dense[e.Row*size+e.Column] += e.Value
		}
		for j.Sparse = nil; len(j.Block) < size; {
			j.Block = append(j.Block, len(j.Block))
		}
	}
	return j, nil
}

// border lists the entries that the constraints add to the Jacobian.
func (l *lagrangian) border(basis Basis) (entries []Entry) {
	for i, c := range l.constraints {
		if basis != nil {
			row := make([]float64, l.dim)
			for k, a := range c.Values {
				row[c.column(k)] += a
			}
			basis.Force(row)
			c = Constraint{Values: row}
		}
		for k, a := range c.Values {
			if a != 0 {
				entries = append(entries, Entry{Row: c.column(k), Column: l.dim + i, Value: a}, Entry{Row: l.dim + i, Column: c.column(k), Value: -a})
			}
		}
	}
	return entries
}

// leadingBasis leaves the multipliers as they are.
type leadingBasis struct {
	inner Basis
	dim   int
}

func (b leadingBasis) ToX(u []float64)   { b.inner.ToX(u[:b.dim:b.dim]) }
func (b leadingBasis) ToU(x []float64)   { b.inner.ToU(x[:b.dim:b.dim]) }
func (b leadingBasis) Force(f []float64) { b.inner.Force(f[:b.dim:b.dim]) }
