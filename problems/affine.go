package problems

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// affine is F_i(x) = M_i x + b_i, with optional bounds and linear constraints. A row of the data is M_i and then b_i.
type affine struct {
	base
	dim int
}

func newAffine(b base) (_ Problem, err error) {
	p := &affine{b, b.encoding.Shape[0]}
	p.traits.Affine, p.traits.NoSolution = true, "check that the bounds leave room for a solution, such as capacity that meets the demand"
	if b.Lower != nil || b.Upper != nil {
		if p.traits.Set, err = b.bounds(p.dim, math.Inf(-1)); err != nil {
			return nil, err
		}
	}
	constraints := b.encoding.Constraints
	if constraints != nil {
		if p.traits.Constraints, err = constraintsOf(constraints); err != nil {
			return nil, err
		}
	}
	p.traits.SparseJacobian = b.encoding.Triplets || constraints != nil
	switch {
	case b.encoding.Triplets:
		return &sparseAffine{p.base, p.dim}, nil
	case constraints != nil:
		return &constrainedAffine{*p}, nil
	}
	return p, nil
}

func (p *affine) Dim() int { return p.dim }

func (p *affine) Add(sum, x []float64, rows []int) error {
	return p.eachRow(rows, func(component []float64) {
		for j, b := range component[p.dim*p.dim:] {
			sum[j] += floats.Dot(component[j*p.dim:][:p.dim], x) + b
		}
	})
}

func (p *affine) AddProduct(sum, _, v []float64, rows []int) error {
	return p.eachRow(rows, func(component []float64) {
		for j := range sum {
			sum[j] += floats.Dot(component[j*p.dim:][:p.dim], v)
		}
	})
}

func (p *affine) AddJacobian(sum, _ []float64, rows []int) error {
	return p.eachRow(rows, func(component []float64) { floats.Add(sum, component[:len(sum)]) })
}
