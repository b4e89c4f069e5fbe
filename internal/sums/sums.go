// Package sums lists what a cluster can add up for a problem. Built-in problems and users' come through it alike.
package sums

import (
	"fmt"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// Kind names a sum. The values are part of the wire format.
type Kind uint32

// The kinds.
const (
	Value     Kind = iota // F(x)
	Pair                  // F(x) and then F(w), from x and w
	Product               // J(x)v, from x and v
	Jacobian              // J(x), by rows
	Objective             // F(x) and then the objective
	Own                   // the first of the problem's own

	Entries   = Own + 16        // the first of those that hold J(x) by its nonzeros
	Influence = Entries + rooms // the rows' influences on the solution, and their squares
	Kinds     = Influence + 1   // bounds them
)

// Revision changes whenever a kind's meaning does, or the way that sums are asked for and sent. A coordinator and its workers must agree on it.
const Revision = 5

// Mismatch says why a worker cannot serve a coordinator of another revision. One that names none has the first.
func Mismatch(worker, coordinator int) string {
	return fmt.Sprintf("it speaks protocol version 1.%d, and the coordinator version 1.%d: run the same polyak on both", max(worker, 1), max(coordinator, 1))
}

const (
	// assumedEntries stands in for the unknown size of a user's component when its shards are cut.
	assumedEntries = 64
	// MaxDifferentiated bounds a Differentiator's unknowns: each partial sum then has 128 MB.
	MaxDifferentiated = 4096
)

// Store is the part of a shard.Dataset that says whether its shards can be trusted.
type Store interface {
	Has(i int) bool
	Shard(i int) (*shard.Shard, error)
	Revision(i int) int
}

// Model is a problem in the form that the cluster sums.
type Model struct {
	model.Identity
	problems.Problem // without its ridge

	Ridge     []float64 // nil if there is none
	ShardRows []int
	Data      *shard.Dataset // nil unless the problem is Stored
	Store     Store          // likewise
	Sums      []problems.Sum // by Kind; one of length 0 is not offered
	Constants int            // that end the input of each
}

// Of returns the Model of a problem.
func Of(p problems.Problem) (*Model, error) {
	n, dim := p.Len(), p.Dim()
	if n < 1 || dim < 1 {
		return nil, fmt.Errorf("the problem has %d components and %d unknowns: both must be positive", n, dim)
	}
	m := &Model{Problem: p}
	if s, ok := p.(problems.Splitter); ok {
		if m.Problem, m.Ridge = s.Split(); len(m.Ridge) != dim || m.Problem == nil || m.Dim() != dim || m.Len() != n {
			return nil, fmt.Errorf("the problem's Split must return a problem of its own size, and a ridge of %d entries", dim)
		}
	}
	if AbilitiesOf(m.Problem).Stored {
		if m.Data = m.Problem.(problems.Stored).Dataset(); m.Data == nil || m.Data.Rows != n {
			return nil, fmt.Errorf("the problem's Dataset must have one row for each of its %d components", n)
		}
		m.Store = m.Data
	}
	if sparsity := m.Traits().Sparsity; sparsity != nil {
		if err := (&algorithms.Jacobian{Sparse: sparsity}).Check(dim); err != nil {
			return nil, fmt.Errorf("in the problem's Sparsity: %w", err)
		}
	}
	m.identify(p)
	m.cut()
	if err := m.listSums(); err != nil {
		return m, err
	}
	if calibrated, ok := m.Problem.(Calibrated); ok && calibrated.Constants() > 0 {
		m.takeConstants(calibrated)
	}
	return m, nil
}

func (m *Model) identify(p problems.Problem) {
	m.Name = "custom"
	if own, ok := p.(interface{ Identity() model.Identity }); ok {
		m.Identity = own.Identity()
	}
	if m.Fingerprint != "" {
		return
	}
	if m.Fingerprint = fmt.Sprintf("%d components, %d unknowns", m.Len(), m.Dim()); m.Data != nil {
		m.Fingerprint += ", " + m.Data.Fingerprint
	}
	if identified, ok := p.(interface{ Fingerprint() string }); ok && identified.Fingerprint() != "" {
		m.Fingerprint += ", " + identified.Fingerprint()
	}
}

func (m *Model) cut() {
	if m.Data != nil {
		for _, s := range m.Data.Shards {
			m.ShardRows = append(m.ShardRows, s.Rows)
		}
		return
	}
	n, entries := m.Len(), int64(assumedEntries)
	if p, ok := m.Problem.(interface{ CostlyCalls() bool }); ok && p.CostlyCalls() {
		entries /= 4
	}
	count := model.ShardCount(n, 1, int64(n)*entries)
	for i := range count {
		m.ShardRows = append(m.ShardRows, (i+1)*n/count-i*n/count)
	}
}

func (m *Model) listSums() error {
	dim, can := m.Dim(), AbilitiesOf(m.Problem)
	m.Sums = make([]problems.Sum, Own)
	m.Sums[Value] = problems.Sum{Input: dim, Length: dim, Add: m.Add}
	m.Sums[Pair] = problems.Sum{Input: 2 * dim, Length: 2 * dim, Add: func(sum, input []float64, rows []int) error {
		if err := m.Add(sum[:dim:dim], input[:dim:dim], rows); err != nil {
			return err
		}
		return m.Add(sum[dim:], input[dim:], rows)
	}}
	if can.Multiplier {
		p := m.Problem.(problems.Multiplier)
		m.Sums[Product] = problems.Sum{Input: 2 * dim, Length: dim, Add: func(sum, input []float64, rows []int) error {
			return p.AddProduct(sum, input[:dim:dim], input[dim:], rows)
		}}
	}
	if can.Differentiator && dim <= MaxDifferentiated {
		m.Sums[Jacobian] = problems.Sum{Input: dim, Length: dim * dim, Add: m.Problem.(problems.Differentiator).AddJacobian}
	}
	if can.Minimizer {
		p := m.Problem.(problems.Minimizer)
		m.Sums[Objective] = problems.Sum{Input: dim, Length: dim + 1, Add: func(sum, x []float64, rows []int) error {
			objective, err := p.AddObjective(sum[:dim:dim], x, rows)
			sum[dim] += objective
			return err
		}}
	}
	if p, ok := m.Problem.(problems.Summer); ok {
		for kind, sum := range p.Sums() {
			if m.Sums = append(m.Sums, sum); sum.Input < 0 || sum.Length < 1 || sum.Add == nil || len(m.Sums) > int(Entries) {
				return fmt.Errorf("the problem's sum %d must have a positive length and an Add, and be one of at most %d", kind, Entries-Own)
			}
			if sum.WithValue && (sum.Input < dim || sum.Length <= dim) {
				return fmt.Errorf("the problem's sum %d is WithValue, so it must take x and hold F and the objective", kind)
			}
		}
	}
	if can.SparseDifferentiator {
		if err := m.listEntries(m.Problem.(problems.SparseDifferentiator)); err != nil {
			return err
		}
	}
	m.listInfluence()
	return nil
}

// Offers reports whether the model has that kind of sum.
func (m *Model) Offers(kind Kind) bool { return kind < Kind(len(m.Sums)) && m.Sums[kind].Length > 0 }

// Survivor is a problem that can get over a failure by itself, as a program does that is started again.
type Survivor interface {
	Survived() []error
}

// Survived returns the failures that the problem has got over since it was last asked, for the log.
func (m *Model) Survived() []error {
	if p, ok := m.Problem.(Survivor); ok {
		return p.Survived()
	}
	return nil
}

// Sees reports whether this machine can sum a shard.
func (m *Model) Sees(shard int) bool { return m.Store == nil || m.Store.Has(shard) }

// Traits are the problem's, with a name for every unknown.
func (m *Model) Traits() algorithms.Traits { return TraitsOf(m.Problem) }

// TraitsOf returns what a problem says of itself, with a name for every unknown.
func TraitsOf(p problems.Problem) (traits algorithms.Traits) {
	if d, ok := p.(algorithms.Describer); ok {
		traits = d.Traits()
	}
	if traits.Names == nil {
		traits.Names = func(j int) string { return fmt.Sprint("x", j+1) }
	}
	return traits
}
