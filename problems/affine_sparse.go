package problems

import (
	"fmt"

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
