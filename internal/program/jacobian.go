package program

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/ability"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
)

// appendSparse reads a sparse matrix: dim + 1 row starts and the columns as int32, and then the values.
func appendSparse(entries []algorithms.Entry, body []byte, dim int) ([]algorithms.Entry, error) {
	word := func(k int) int { return int(int32(binary.LittleEndian.Uint32(body[4*k:]))) }
	rest := len(body) - 4*(dim+1)
	count := rest / 12
	if rest < 0 || rest%12 != 0 || word(0) != 0 || word(dim) != count {
		return nil, fmt.Errorf("its sparse matrix of %d bytes is malformed: it must be dim + 1 = %d row starts as int32, from 0 to the number of entries, "+
			"then their columns as int32, and their values as float64", len(body), dim+1)
	}
	entries, values := slices.Grow(entries, count), body[len(body)-8*count:]
	for row := range dim {
		first, stop := word(row), word(row+1)
		if stop < first || stop > count {
			return nil, fmt.Errorf("row %d of its sparse matrix runs from entry %d to %d: the starts must ascend, to %d", row, first, stop, count)
		}
		for k := first; k < stop; k++ {
			column := word(dim + 1 + k)
			if column < 0 || column >= dim {
				return nil, fmt.Errorf("row %d of its sparse matrix has the column %d: it must be from 0 to %d", row, column, dim-1)
			}
			entries = append(entries, algorithms.Entry{Row: row, Column: column, Value: math.Float64frombits(binary.LittleEndian.Uint64(values[8*k:]))})
		}
	}
	return entries, nil
}

// AppendJacobian asks the program for a sum of Jacobians, which it may give in either form.
func (p *Program) AppendJacobian(entries []algorithms.Entry, x []float64, rows []int) ([]algorithms.Entry, error) {
	dim := p.Dim()
	err := p.askByShard(request{kind: askJacobian, x: x, rows: rows}, func(r *reply) (err error) {
		if r.isSparse {
			entries, err = appendSparse(entries, r.sparse, dim)
			return err
		}
		for k, value := range r.numbers {
			if value != 0 {
				entries = append(entries, algorithms.Entry{Row: k / dim, Column: k % dim, Value: value})
			}
		}
		return nil
	})
	return entries, err
}

// AddJacobian asks the same, and adds it to a dense sum.
func (p *Program) AddJacobian(sum, x []float64, rows []int) error {
	return p.askByShard(request{kind: askJacobian, x: x, rows: rows}, func(r *reply) error {
		if !r.isSparse {
			floats.Add(sum, r.numbers)
			return nil
		}
		entries, err := appendSparse(nil, r.sparse, p.Dim())
		for _, e := range entries {
			sum[e.Row*p.Dim()+e.Column] += e.Value
		}
		return err
	})
}

// mayBeDense reports that only an answer will show the form of the Jacobian.
func (p *Program) mayBeDense() bool {
	return p.derived.Jacobian && !p.derived.Sparsity && p.Dim() <= sums.MaxDifferentiated
}

// Sums counts the dense answers to a request for the Jacobian.
func (p *Program) Sums() []problems.Sum {
	if !p.mayBeDense() {
		return nil
	}
	return []problems.Sum{{Input: p.Dim(), Length: 1, Add: func(sum, x []float64, rows []int) error {
		return p.askByShard(request{kind: askJacobian, x: x, rows: rows}, func(r *reply) error {
			if !r.isSparse {
				sum[0]++
			}
			return nil
		})
	}}}
}

// Survey takes the Jacobian to be dense if that of one row is, at the default start.
func (p *Program) Survey(total problems.Total) (problems.Problem, error) {
	if !p.mayBeDense() {
		return p, nil
	}
	x := kernel.Vector(p.Dim())
	if copy(x, p.traits.Start); p.traits.Set != nil {
		p.traits.Set.Project(x)
	}
	dense, err := total(0, x, algorithms.Batch{Size: min(p.n-1, 1)})
	if err != nil {
		return nil, err
	}
	return surveyed{p, dense[0] > 0}, nil
}

// surveyed is a Program whose Jacobian has a known form.
type surveyed struct {
	*Program
	dense bool
}

func (s surveyed) Survey(problems.Total) (problems.Problem, error) { return s, nil }

func (s surveyed) Abilities() ability.Set {
	can := s.Program.Abilities()
	can.SparseDifferentiator = !s.dense
	return can
}
