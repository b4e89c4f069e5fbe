package problems

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// sparseAffine is F(x) = Mx + b. Its one row of data is b, and then the row, column and value of each entry of M.
type sparseAffine struct {
	base
	dim int
}

func (p *sparseAffine) Dim() int { return p.dim }

func (p *sparseAffine) Add(sum, x []float64, rows []int) error { return p.add(sum, x, rows, 1) }

func (p *sparseAffine) AddProduct(sum, _, v []float64, rows []int) error {
	return p.add(sum, v, rows, 0)
}

// add adds Mv and a share of b, once for each of the rows.
func (p *sparseAffine) add(sum, v []float64, rows []int, share float64) (err error) {
	times := float64(len(rows))
	readErr := p.eachRow(rows[:min(len(rows), 1)], func(stored []float64) {
		floats.AddScaled(sum, times*share, stored[:p.dim])
		for entries := stored[p.dim:]; len(entries) >= 3; entries = entries[3:] {
			i, j := int(entries[0]), int(entries[1])
			if uint(i) >= uint(len(sum)) || uint(j) >= uint(len(v)) {
				err = fmt.Errorf("the shard is corrupt: M has no row %d and column %d", i, j)
				return
			}
			sum[i] += times * entries[2] * v[j]
		}
	})
	if err != nil {
		return err
	}
	return readErr
}

// Sums has one, by which the coordinator fetches M.
func (p *sparseAffine) Sums() []Sum {
	return []Sum{{Length: p.encoding.Features, Add: func(sum, _ []float64, rows []int) error {
		return p.eachRow(rows, func(stored []float64) { floats.Add(sum, stored) })
	}}}
}

func (p *sparseAffine) Linearize(_ []float64, _ algorithms.Batch, _ bool, total Total) (*algorithms.Jacobian, error) {
	stored, err := total(0, nil, algorithms.Batch{})
	if err != nil {
		return nil, err
	}
	j := &algorithms.Jacobian{Sparse: make([]algorithms.Entry, 0, len(stored)/3)}
	for entries := stored[p.dim:]; len(entries) >= 3; entries = entries[3:] {
		j.Sparse = append(j.Sparse, algorithms.Entry{Row: int(entries[0]), Column: int(entries[1]), Value: entries[2]})
	}
	return j, nil
}

func (p *sparseAffine) Survey(total Total) (_ Problem, err error) {
	surveyed := *p
	surveyed.traits.Symmetric, err = isSymmetric(p, p.dim, total)
	return &surveyed, err
}

// isSymmetric allows for the rounding of a product such as BᵀDB. p gives M's nonzeros in order, row by row.
func isSymmetric(p Linearizer, dim int, total Total) (bool, error) {
	const rounding = 1e-14
	j, err := p.Linearize(nil, algorithms.Batch{}, false, total)
	if err == nil {
		err = j.Check(dim)
	}
	if err != nil {
		return false, err
	}
	starts, root := make([]int, dim+1), make([]float64, dim)
	for _, e := range j.Sparse {
		if starts[e.Row+1]++; e.Row == e.Column {
			root[e.Row] = math.Sqrt(math.Abs(e.Value))
		}
	}
	for i := range dim {
		starts[i+1] += starts[i]
	}
	for _, e := range j.Sparse {
		row, mirror := j.Sparse[starts[e.Column]:starts[e.Column+1]], 0.0
		if k, found := slices.BinarySearchFunc(row, e.Row, func(e algorithms.Entry, column int) int { return e.Column - column }); found {
			mirror = row[k].Value
		}
		if math.Abs(e.Value-mirror) > rounding*max(math.Abs(e.Value), root[e.Row]*root[e.Column]) {
			return false, nil
		}
	}
	return true, nil
}
