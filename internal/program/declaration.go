package program

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	// LatestProtocol is the highest version that a program may declare.
	LatestProtocol = 3

	maxDim        = 1 << 26
	maxComponents = 1 << 34
)

// declaration is the program's first message.
type declaration struct {
	Protocol    int        `json:"protocol"`
	N           int        `json:"n"`
	Dim         int        `json:"dim"`
	Fingerprint string     `json:"fingerprint"`
	Lower       []*float64 `json:"lower"` // null is no bound
	Upper       []*float64 `json:"upper"`
	Start       []float64  `json:"start"`
	Names       []string   `json:"names"`
}

// additions are what a declaration of version 2 may have too.
type additions struct {
	Unit         []float64    `json:"unit"`
	Simplices    [][3]float64 `json:"simplices"` // first, stop, total
	Balls        [][3]float64 `json:"balls"`     // first, stop, radius
	Constraints  []constraint `json:"constraints"`
	Product      bool         `json:"product"`
	Precondition bool         `json:"precondition"`
	Sparse       *bool        `json:"sparse"` // null leaves it to the table
}

// constraint is an algorithms.Constraint whose bound may be null.
type constraint struct {
	algorithms.Constraint
	Bound upperBound `json:"bound"`
}

// upperBound is +Inf where JSON has null.
type upperBound float64

func (b *upperBound) UnmarshalJSON(text []byte) error {
	*b = upperBound(math.Inf(1))
	return json.Unmarshal(text, (*float64)(b))
}

// derivatives are what a declaration of version 3 may have too.
type derivatives struct {
	Jacobian  bool `json:"jacobian"`
	Sparsity  bool `json:"sparsity"` // follows in a message of its own
	Objective bool `json:"objective"`
	Symmetric bool `json:"symmetric"`
}

// settle checks what was declared, and makes traits of it. Any sparsity is in the first reply.
func (p *Program) settle(first *reply) (err error) {
	d, data := &p.declared, p.config.Data
	switch {
	case d.Protocol < 1 || d.Protocol > LatestProtocol:
		return fmt.Errorf("it speaks protocol %d, and this polyak speaks protocols 1 to %d", d.Protocol, LatestProtocol)
	case data != nil && d.Protocol == 1:
		return errors.New("it speaks protocol 1, which has no tables: leave out the data, or use the Python package")
	case data != nil && d.N != 0 && d.N != data.Rows:
		return fmt.Errorf("it declares n = %d, and the table has %d rows: leave n out", d.N, data.Rows)
	case data != nil:
		p.n = data.Rows
	case d.Protocol > 1:
		p.n = cmp.Or(d.N, 1)
	default:
		p.n = d.N
	}
	switch {
	case p.n < 1 || p.n > maxComponents || d.Dim < 1 || d.Dim > maxDim:
		return fmt.Errorf("it declares n = %d and dim = %d: n must be from 1 to %d, and dim from 1 to %d", p.n, d.Dim, maxComponents, maxDim)
	case d.Start != nil && len(d.Start) != d.Dim, d.Names != nil && len(d.Names) != d.Dim:
		return fmt.Errorf("its start and its names must each have dim = %d entries", d.Dim)
	case slices.ContainsFunc(p.added.Unit, func(unit float64) bool { return !(unit > 0) }):
		return errors.New("its units must be positive")
	}
	for _, c := range p.added.Constraints {
		c.Constraint.Bound = float64(c.Bound)
		p.traits.Constraints = append(p.traits.Constraints, c.Constraint)
	}
	if p.traits.Start = d.Start; d.Names != nil {
		p.traits.Names = func(j int) string { return d.Names[j] }
	}
	if p.traits.Symmetric = p.derived.Symmetric; p.derived.Sparsity {
		if p.traits.Sparsity, err = appendSparse([]algorithms.Entry{}, first.sparse, d.Dim); err != nil {
			return err
		}
	}
	if p.added.Unit, err = p.spread("unit", p.added.Unit); err != nil {
		return err
	}
	lower, lowerErr := p.bound("lower", p.config.Lower, d.Lower, math.Inf(-1))
	upper, upperErr := p.bound("upper", p.config.Upper, d.Upper, math.Inf(1))
	if err := errors.Join(lowerErr, upperErr); err != nil {
		return err
	}
	return p.composeSet(lower, upper)
}

func (p *Program) bound(name string, flag []float64, declared []*float64, none float64) ([]float64, error) {
	values := flag
	for i := 0; flag == nil && i < len(declared); i++ {
		if values = append(values, none); declared[i] != nil {
			values[i] = *declared[i]
		}
	}
	return p.spread(name, values)
}

// spread returns one value for each unknown, or nil for none.
func (p *Program) spread(name string, values []float64) ([]float64, error) {
	switch len(values) {
	case 0:
		return nil, nil
	case p.Dim():
		return values, nil
	case 1:
		return slices.Repeat(values, p.Dim()), nil
	}
	return nil, fmt.Errorf("%s has %d values: it must have 1 or %d", name, len(values), p.Dim())
}

// part is a simplex or a ball on x[first:stop].
type part struct {
	kind        string
	first, stop int
	size        float64
}

func (p *Program) parts() (parts []part, err error) {
	for kind, declared := range [][][3]float64{p.added.Simplices, p.added.Balls} {
		for _, d := range declared {
			s := part{[]string{"simplex", "ball"}[kind], int(d[0]), int(d[1]), d[2]}
			if float64(s.first) != d[0] || float64(s.stop) != d[1] || s.first < 0 || s.stop <= s.first || s.stop > p.Dim() || s.size < 0 {
				return nil, fmt.Errorf("it declares the %s (%g, %g, %g): that needs whole numbers 0 ≤ first < stop ≤ %d, and a size that is not negative", s.kind, d[0], d[1], d[2], p.Dim())
			}
			parts = append(parts, s)
		}
	}
	slices.SortStableFunc(parts, func(a, b part) int { return a.first - b.first })
	for k := 1; k < len(parts); k++ {
		if a, b := parts[k-1], parts[k]; b.first < a.stop {
			return nil, fmt.Errorf("its %s on x[%d:%d] overlaps its %s on x[%d:%d]: give one of them as linear constraints", a.kind, a.first, a.stop, b.kind, b.first, b.stop)
		}
	}
	return parts, nil
}

// composeSet lays the simplices and balls over the bounds, either of which may be nil.
func (p *Program) composeSet(lower, upper []float64) error {
	parts, err := p.parts()
	bounded := lower != nil || upper != nil
	if parts == nil {
		if bounded {
			p.traits.Set = algorithms.Box(lower, upper)
		}
		return err
	}
	if lower == nil {
		lower = slices.Repeat([]float64{math.Inf(-1)}, p.Dim())
	}
	if upper == nil {
		upper = slices.Repeat([]float64{math.Inf(1)}, p.Dim())
	}
	var factors []algorithms.Set
	from := 0
	fillTo := func(stop int) {
		if stop > from && bounded {
			factors = append(factors, algorithms.Box(lower[from:stop], upper[from:stop]))
		} else if stop > from {
			factors = append(factors, algorithms.Free(stop-from))
		}
	}
	for _, s := range parts {
		set, err := p.setOf(s, lower[s.first:s.stop], upper[s.first:s.stop])
		if err != nil {
			return err
		}
		fillTo(s.first)
		factors, from = append(factors, set), s.stop
	}
	fillTo(p.Dim())
	p.traits.Set = algorithms.Product(factors...)
	return nil
}

// setOf returns a part's set. A simplex that the bounds cut becomes a box, and one more constraint.
func (p *Program) setOf(s part, lower, upper []float64) (algorithms.Set, error) {
	if s.kind == "ball" {
		if slices.Max(lower) > -s.size || slices.Min(upper) < s.size {
			return nil, fmt.Errorf("its bounds cut into its ball on x[%d:%d]: give them there as linear constraints", s.first, s.stop)
		}
		return algorithms.Ball(make([]float64, len(lower)), s.size), nil
	}
	if slices.Max(lower) <= 0 && slices.Min(upper) >= s.size {
		return algorithms.ScaledSimplex(len(lower), s.size), nil
	}
	total, lower := algorithms.Constraint{Bound: s.size, Equal: true, Name: fmt.Sprintf("the sum of x[%d:%d]", s.first, s.stop)}, kernel.Join(lower)
	for k := range lower {
		total.Index, total.Values, lower[k] = append(total.Index, s.first+k), append(total.Values, 1), max(lower[k], 0)
	}
	p.traits.Constraints = append(p.traits.Constraints, total)
	return algorithms.Box(lower, upper), nil
}
