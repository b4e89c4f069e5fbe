package problems

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/model"
)

// matrixGame is max over u, min over v of uᵀM_i v on two simplices: F = (−Mv, Mᵀu).
type matrixGame struct {
	base
	rows, cols int
}

func newMatrixGame(b base) (model.Model, error) {
	p := &matrixGame{b, b.encoding.Shape[0], b.encoding.Shape[1]}
	p.exactJacobian(p.Dim())
	p.info.Constant = true
	p.info.Set = algorithms.Product(algorithms.Simplex(p.rows), algorithms.Simplex(p.cols))
	p.info.Names = func(j int) string {
		if j < p.rows {
			return fmt.Sprint("u", j+1)
		}
		return fmt.Sprint("v", j-p.rows+1)
	}
	p.info.Gap = func(_, f []float64) float64 { return p.gap(f) / max(1, floats.Norm(f, math.Inf(1))) }
	return p, nil
}

// gap is what the two players together could gain by their best replies.
func (p *matrixGame) gap(f []float64) float64 {
	return max(-floats.Min(f[:p.rows])-floats.Min(f[p.rows:]), 0)
}

func (p *matrixGame) Dim() int                { return p.rows + p.cols }
func (p *matrixGame) NewSummer() model.Summer { return p }

func (p *matrixGame) SumLen(kind model.Kind) int {
	switch kind {
	case model.Value, model.Product:
		return p.Dim()
	case model.Jacobian:
		return p.rows * p.cols
	}
	return 0
}

func (p *matrixGame) Add(sum []float64, task *model.Task) error {
	shard, err := p.data.Shard(task.Shard)
	if err != nil {
		return err
	}
	x := task.X
	if task.Kind == model.Product {
		x = task.V
	}
	for _, i := range task.Rows {
		m := shard.Matrix.Float64Row(i)
		if task.Kind == model.Jacobian {
			floats.Add(sum, m)
			continue
		}
		for r, u := range x[:p.rows] {
			payoffs := m[r*p.cols:][:p.cols]
			sum[r] -= floats.Dot(payoffs, x[p.rows:])
			floats.AddScaled(sum[p.rows:], u, payoffs)
		}
	}
	return nil
}

func (p *matrixGame) Finish(kind model.Kind, dst, sum, _, _ []float64, count int) {
	mean, dim := 1/float64(count), p.Dim()
	if kind != model.Jacobian {
		floats.ScaleTo(dst, mean, sum)
		return
	}
	clear(dst)
	for r := range p.rows {
		for c, payoff := range sum[r*p.cols:][:p.cols] {
			dst[r*dim+p.rows+c], dst[(p.rows+c)*dim+r] = -mean*payoff, mean*payoff
		}
	}
}

func (p *matrixGame) Metrics(x []float64, sumAll func(model.Kind) ([]float64, error)) (model.Metrics, error) {
	sum, err := sumAll(model.Value)
	if err != nil {
		return model.Metrics{}, err
	}
	f := floats.ScaleTo(make([]float64, len(sum)), 1/float64(p.Len()), sum)
	u, v := slices.Clone(x[:p.rows]), slices.Clone(x[p.rows:])
	value := floats.Dot(v, f[p.rows:])
	return model.Metrics{
		Values: map[string]any{"value": value, "gap": p.gap(f), "row_strategy": u, "column_strategy": v},
		Lines: []string{
			fmt.Sprintf("value %.8g to the row player, duality gap %.3g", value, p.gap(f)),
			describeStrategy("row", u), describeStrategy("column", v),
		},
	}, nil
}

func describeStrategy(kind string, mix []float64) string {
	const listed = 6
	sorted, order := slices.Clone(mix), make([]int, len(mix))
	floats.Scale(-1, sorted)
	floats.ArgsortStable(sorted, order)
	used := floats.Count(func(share float64) bool { return share > 0 }, mix)
	line := fmt.Sprintf("the %s player uses %d of %d:", kind, used, len(mix))
	for _, j := range order[:min(used, listed)] {
		line += fmt.Sprintf(" %s %d %.1f%%,", kind, j+1, 100*mix[j])
	}
	if used > listed {
		return line + " …"
	}
	return line[:len(line)-1]
}
