package problems

import (
	_ "embed"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game"
	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/schema"
)

//go:embed cournot.game
var cournotText string

// cournot gives the game of cournot.game a built-in's flags, names and report.
type cournot struct {
	base
	*schema.Market
	game *game.Game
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
	if p.game, err = p.compile(); err != nil {
		return nil, err
	}
	p.traits.Start = slices.Repeat([]float64{1}, p.Dim())
	p.traits.Names = func(j int) string { return fmt.Sprint("q_", j+1) }
	p.traits.Set, err = b.bounds(p.Dim(), 0)
	return p, err
}

// compile gives the columns names of its own, since a vector takes them in the table's order and the firms may be in any.
func (p *cournot) compile() (*game.Game, error) {
	table := schema.Schema{Layout: schema.Table, Features: p.encoding.Features, Columns: make([]schema.Column, p.encoding.Features)}
	text := ""
	define := func(name, call string, places ...int) {
		var lists []string
		for k, first := 0, 0; k < len(places); k++ {
			if k == 0 || places[k] < places[k-1] {
				first, lists = k, append(lists, fmt.Sprintf(`columns("%s%d")`, name, k))
			}
			table.Columns[places[k]] = schema.Column{Name: fmt.Sprintf("%s%d[%d]", name, first, k-first), Role: schema.Number}
		}
		text += fmt.Sprintf("%s = %s(%s)\n", name, call, strings.Join(lists, ", "))
	}
	define("demand", "sum", p.Demand)
	define("elasticity", "sum", p.Elasticity)
	define("cost", "concat", p.Cost...)
	define("scale", "concat", p.Scale...)
	define("beta", "concat", p.Beta...)
	file, err := syntax.Parse("cournot.game", text+cournotText)
	if err != nil {
		return nil, err
	}
	return game.New(file, nil, p.data, check.Table{Schema: &table, Rows: p.Len()})
}

func (p *cournot) Dim() int { return len(p.Cost) }

func (p *cournot) Units(dst, q []float64, _ float64) {
	copy(dst, slices.Repeat([]float64{unitShare * floats.Sum(q)}, len(q)))
}

func (p *cournot) Add(sum, q []float64, rows []int) error { return p.game.Add(sum, q, rows) }

func (p *cournot) AddProduct(sum, q, v []float64, rows []int) error {
	inside, least := make([]float64, len(q)), leastShare*floats.Sum(q)/float64(len(q))
	for j := range q {
		inside[j] = max(q[j], least)
	}
	return p.game.AddProduct(sum, inside, v, rows)
}

// AddJacobian takes two products, one for the even firms and one for the odd. Row j of J is the same
// throughout but for the diagonal, so the product that leaves j out tells that value.
func (p *cournot) AddJacobian(sum, q []float64, rows []int) error {
	n := len(q)
	products, counts := [2][]float64{make([]float64, n), make([]float64, n)}, [2]float64{}
	for parity, product := range products {
		v := make([]float64, n)
		for j := parity; j < n; j += 2 {
			v[j], counts[parity] = 1, counts[parity]+1
		}
		if err := p.AddProduct(product, q, v, rows); err != nil {
			return err
		}
	}
	for j := range q {
		own, other := j%2, 1-j%2
		shared := products[other][j] / max(counts[other], 1)
		floats.AddConst(shared, sum[j*n:][:n])
		sum[j*n+j] += products[own][j] - counts[own]*shared
	}
	return nil
}

// power is math.Pow for a base that is not negative, at half the cost.
func power(base, exponent float64) float64 { return math.Exp(exponent * math.Log(base)) }

// Sums has one: each firm's profit, and then the price.
func (p *cournot) Sums() []Sum {
	return []Sum{{Input: p.Dim(), Length: p.Dim() + 1, Add: func(sum, x []float64, rows []int) error {
		total := floats.Sum(x)
		return p.eachRow(rows, func(row []float64) {
			price := power(row[p.Demand]/total, 1/row[p.Elasticity])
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
