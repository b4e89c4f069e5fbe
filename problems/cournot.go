package problems

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/schema"
)

// cournot is a Nash–Cournot market with one row for each scenario:
//
//	F_j = cost_j + (q_j/scale_j)^(1/beta_j) − p + q_j p/(εQ),  p = (demand/Q)^(1/ε)
type cournot struct {
	base
	*schema.Market
}

const (
	// leastShare keeps the slope of a cost finite at q = 0, where beta > 1 makes it infinite.
	leastShare = 1e-12
	// A quantity below this share of the market counts as 0.
	unitShare = 1e-3
)

func newCournot(b base) (_ Problem, err error) {
	p := &cournot{base: b}
	if p.Market, err = b.encoding.Market(); err != nil {
		return nil, err
	}
	p.traits.Start = slices.Repeat([]float64{1}, p.Dim())
	p.traits.Names = func(j int) string { return fmt.Sprint("q_", j+1) }
	p.traits.Set, err = b.bounds(p.Dim(), 0)
	return p, err
}

func (p *cournot) Dim() int { return len(p.Cost) }

func (p *cournot) Units(dst, q []float64, _ float64) {
	copy(dst, slices.Repeat([]float64{unitShare * floats.Sum(q)}, len(q)))
}

// price returns a scenario's price at a total quantity, and its fall for one more unit.
func (p *cournot) price(row []float64, total float64) (price, fall float64) {
	price = power(row[p.Demand]/total, 1/row[p.Elasticity])
	return price, price / (row[p.Elasticity] * total)
}

// power is math.Pow for a base that is not negative, at half the cost.
func power(base, exponent float64) float64 { return math.Exp(exponent * math.Log(base)) }

func (p *cournot) Add(sum, x []float64, rows []int) error {
	total := floats.Sum(x)
	return p.eachRow(rows, func(row []float64) {
		price, fall := p.price(row, total)
		for j, q := range x {
			sum[j] += row[p.Cost[j]] + power(q/row[p.Scale[j]], 1/row[p.Beta[j]]) - price + q*fall
		}
	})
}

// slopes sums the Jacobian, whose row j is shared[j] throughout, plus own[j] on the diagonal.
func (p *cournot) slopes(x []float64, rows []int) (own, shared []float64, err error) {
	own, shared = make([]float64, len(x)), make([]float64, len(x))
	total, falls, bends := floats.Sum(x), 0.0, 0.0
	err = p.eachRow(rows, func(row []float64) {
		_, fall := p.price(row, total)
		falls, bends = falls+fall, bends+fall*(1+1/row[p.Elasticity])/total
		for j, q := range x {
			scale, beta := row[p.Scale[j]], row[p.Beta[j]]
			own[j] += power(max(q/scale, leastShare), 1/beta-1) / (beta * scale)
		}
	})
	for j, q := range x {
		own[j], shared[j] = own[j]+falls, falls-q*bends
	}
	return own, shared, err
}

func (p *cournot) AddProduct(sum, x, v []float64, rows []int) error {
	own, shared, err := p.slopes(x, rows)
	floats.Add(sum, floats.MulTo(own, own, v))
	floats.AddScaled(sum, floats.Sum(v), shared)
	return err
}

func (p *cournot) AddJacobian(sum, x []float64, rows []int) error {
	own, shared, err := p.slopes(x, rows)
	for j := range x {
		floats.AddConst(shared[j], sum[j*len(x):][:len(x)])
		sum[j*len(x)+j] += own[j]
	}
	return err
}

// Sums has one: each firm's profit, and then the price.
func (p *cournot) Sums() []Sum {
	return []Sum{{Input: p.Dim(), Length: p.Dim() + 1, Add: func(sum, x []float64, rows []int) error {
		total := floats.Sum(x)
		return p.eachRow(rows, func(row []float64) {
			price, _ := p.price(row, total)
			for j, q := range x {
				beta := row[p.Beta[j]]
				sum[j] += q * (price - row[p.Cost[j]] - beta/(1+beta)*power(q/row[p.Scale[j]], 1/beta))
			}
			sum[len(x)] += price
		})
	}}}
}

func (p *cournot) Report(q []float64, total Total) (Report, error) {
	sum, err := total(0, q, algorithms.Batch{})
	if err != nil {
		return Report{}, err
	}
	means := floats.ScaleTo(make([]float64, len(sum)), 1/float64(p.Len()), sum)
	profits, price := means[:len(q)], means[len(q)]
	m := Report{
		Metrics: map[string]any{"quantities": slices.Clone(q), "total_quantity": floats.Sum(q), "price": price, "profits": profits},
		Summary: []string{fmt.Sprintf("mean price %.8g at a total quantity of %.8g", price, floats.Sum(q))},
	}
	for j := range q {
		line := fmt.Sprintf("firm %d: quantity %.8g, mean profit %.8g", j+1, q[j], profits[j])
		if q[j] == 0 {
			line = fmt.Sprintf("firm %d: stays out", j+1)
		} else if len(p.Upper) > 0 && q[j] == p.Upper[j%len(p.Upper)] {
			line += ", at capacity"
		}
		m.Summary = append(m.Summary, line)
	}
	return m, nil
}
