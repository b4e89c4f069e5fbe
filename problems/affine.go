package problems

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/model"
)

// affine is F_i(x) = M_i x + b_i, with optional bounds.
type affine struct {
	base
	dim int
}

func newAffine(b base) (_ model.Model, err error) {
	p := &affine{b, b.encoding.Shape[0]}
	p.exactJacobian(p.dim)
	p.info.Constant = true
	p.info.Names = func(j int) string { return fmt.Sprint("x", j+1) }
	if b.Lower != nil || b.Upper != nil {
		p.info.Set, err = b.bounds(p.dim, math.Inf(-1))
	}
	return p, err
}

func (p *affine) Dim() int                { return p.dim }
func (p *affine) NewSummer() model.Summer { return p }

func (p *affine) SumLen(kind model.Kind) int {
	switch kind {
	case model.Value, model.Product:
		return p.dim
	case model.Jacobian:
		return p.info.Block * p.info.Block
	}
	return 0
}

func (p *affine) Add(sum []float64, task *model.Task) error {
	shard, err := p.data.Shard(task.Shard)
	if err != nil {
		return err
	}
	for _, i := range task.Rows {
		component := shard.Matrix.Float64Row(i)
		m, b := component[:p.dim*p.dim], component[p.dim*p.dim:]
		switch task.Kind {
		case model.Jacobian:
			floats.Add(sum, m)
		case model.Product:
			for j := range sum {
				sum[j] += floats.Dot(m[j*p.dim:][:p.dim], task.V)
			}
		default:
			for j := range sum {
				sum[j] += floats.Dot(m[j*p.dim:][:p.dim], task.X) + b[j]
			}
		}
	}
	return nil
}

func (p *affine) Finish(_ model.Kind, dst, sum, _, _ []float64, count int) {
	floats.ScaleTo(dst, 1/float64(count), sum)
}

func (p *affine) Metrics([]float64, func(model.Kind) ([]float64, error)) (model.Metrics, error) {
	return model.Metrics{}, nil
}
