package problems

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
)

// cournot is a Nash–Cournot market with one row for each scenario:
//
//	F_j = cost_j + (q_j/scale_j)^(1/beta_j) − p + q_j p/(εQ),  p = (demand/Q)^(1/ε)
//
// Its Jacobian is a diagonal plus rank one, so a sum of it is the firms' cost slopes
// and two numbers: Σ p/(εQ) and Σ p(1 + 1/ε)/(εQ²).
type cournot struct {
	base
	*schema.Market
}

// leastShare keeps the slope of a cost finite at q = 0, where beta > 1 makes it infinite.
const leastShare = 1e-12

func newCournot(b base) (_ model.Model, err error) {
	p := &cournot{base: b}
	if p.Market, err = b.encoding.Market(); err != nil {
		return nil, err
	}
	p.exactJacobian(p.Dim())
	p.info.Start, p.info.Polish = slices.Repeat([]float64{1}, p.Dim()), true
	p.info.Names = func(j int) string { return fmt.Sprint("q_", j+1) }
	p.info.Set, err = b.bounds(p.Dim(), 0)
	return p, err
}

func (p *cournot) Dim() int                { return len(p.Cost) }
func (p *cournot) NewSummer() model.Summer { return p }

func (p *cournot) SumLen(kind model.Kind) int {
	switch kind {
	case model.Value:
		return p.Dim()
	case model.Product, model.Jacobian:
		return p.Dim() + 2
	case model.Score:
		return p.Dim() + 1
	}
	return 0
}

func (p *cournot) Add(sum []float64, task *model.Task) error {
	shard, err := p.data.Shard(task.Shard)
	if err != nil {
		return err
	}
	firms, total := p.Dim(), floats.Sum(task.X)
	for _, i := range task.Rows {
		row := shard.Matrix.Float64Row(i)
		elasticity := row[p.Elasticity]
		price := power(row[p.Demand]/total, 1/elasticity)
		fall := price / (elasticity * total) // of the price, for one more unit
		for j, q := range task.X {
			cost, scale, beta := row[p.Cost[j]], row[p.Scale[j]], row[p.Beta[j]]
			switch task.Kind {
			case model.Value:
				sum[j] += cost + power(q/scale, 1/beta) - price + q*fall
			case model.Score:
				sum[j] += q * (price - cost - beta/(1+beta)*power(q/scale, 1/beta))
			default:
				sum[j] += power(max(q/scale, leastShare), 1/beta-1) / (beta * scale)
			}
		}
		if task.Kind == model.Score {
			sum[firms] += price
		} else if task.Kind != model.Value {
			sum[firms] += fall
			sum[firms+1] += fall * (1 + 1/elasticity) / total
		}
	}
	return nil
}

// power is math.Pow for a base that is not negative, at half the cost.
func power(base, exponent float64) float64 { return math.Exp(exponent * math.Log(base)) }

func (p *cournot) Finish(kind model.Kind, dst, sum, q, v []float64, count int) {
	firms, mean := p.Dim(), 1/float64(count)
	if kind == model.Value {
		floats.ScaleTo(dst, mean, sum)
		return
	}
	fall, bend, change := sum[firms], sum[firms+1], floats.Sum(v)
	for j := range firms {
		own, shared := mean*(sum[j]+fall), mean*(fall-q[j]*bend)
		if kind == model.Product {
			dst[j] = own*v[j] + shared*change
			continue
		}
		for k := range firms {
			dst[j*firms+k] = shared
		}
		dst[j*firms+j] += own
	}
}

func (p *cournot) Metrics(q []float64, sumAll func(model.Kind) ([]float64, error)) (model.Metrics, error) {
	sum, err := sumAll(model.Score)
	if err != nil {
		return model.Metrics{}, err
	}
	means := floats.ScaleTo(make([]float64, len(sum)), 1/float64(p.Len()), sum)
	profits, price := means[:len(q)], means[len(q)]
	m := model.Metrics{
		Values: map[string]any{"quantities": slices.Clone(q), "total_quantity": floats.Sum(q), "price": price, "profits": profits},
		Lines:  []string{fmt.Sprintf("mean price %.8g at a total quantity of %.8g", price, floats.Sum(q))},
	}
	for j := range q {
		line := fmt.Sprintf("firm %d: quantity %.8g, mean profit %.8g", j+1, q[j], profits[j])
		if q[j] == 0 {
			line = fmt.Sprintf("firm %d: stays out", j+1)
		} else if len(p.Upper) > 0 && q[j] == p.Upper[j%len(p.Upper)] {
			line += ", at capacity"
		}
		m.Lines = append(m.Lines, line)
	}
	return m, nil
}
