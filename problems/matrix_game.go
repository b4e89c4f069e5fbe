package problems

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// matrixGame is max over u, min over v of uᵀM_i v on two simplices: F = (−Mv, Mᵀu).
type matrixGame struct {
	base
	rows, cols int
}

// maxFactorised bounds the strategies of a game whose Jacobian is formed: half a gigabyte, and a few seconds to factorise.
const maxFactorised = 8192

// The kinds of a game's own sums.
const (
	sumReplies = iota // F
	sumPayoffs
)

func newMatrixGame(b base) (Problem, error) {
	p := &matrixGame{b, b.encoding.Shape[0], b.encoding.Shape[1]}
	p.traits.Affine, p.traits.Set = true, algorithms.Product(algorithms.Simplex(p.rows), algorithms.Simplex(p.cols))
	p.traits.Names = func(j int) string {
		player, names := "u", p.encoding.RowNames
		if j >= p.rows {
			player, names, j = "v", p.encoding.ColumnNames, j-p.rows
		}
		if names != nil {
			return player + "=" + names[j]
		}
		return fmt.Sprint(player, j+1)
	}
	if p.Dim() <= maxFactorised {
		return factorisedGame{p}, nil
	}
	return p, nil
}

func (p *matrixGame) Dim() int { return p.rows + p.cols }

func (p *matrixGame) Add(sum, x []float64, rows []int) error {
	return p.eachRow(rows, func(m []float64) {
		for r, u := range x[:p.rows] {
			payoffs := m[r*p.cols:][:p.cols]
			sum[r] -= floats.Dot(payoffs, x[p.rows:])
			floats.AddScaled(sum[p.rows:], u, payoffs)
		}
	})
}

func (p *matrixGame) AddProduct(sum, _, v []float64, rows []int) error { return p.Add(sum, v, rows) }

func (p *matrixGame) Sums() []Sum {
	return []Sum{
		sumReplies: {Input: p.Dim(), Length: p.Dim(), Add: p.Add},
		sumPayoffs: {Input: 1, Length: p.rows * p.cols, Add: func(sum, _ []float64, rows []int) error {
			return p.eachRow(rows, func(m []float64) { floats.Add(sum, m) })
		}},
	}
}

// factorisedGame is a game that is small enough for a dense Jacobian.
type factorisedGame struct{ *matrixGame }

func (p factorisedGame) Linearize(_ []float64, batch algorithms.Batch, _ bool, total Total) (*algorithms.Jacobian, error) {
	sum, err := total(sumPayoffs, []float64{0}, batch)
	if err != nil {
		return nil, err
	}
	dim, mean := p.Dim(), 1/float64(cmp.Or(batch.Size, p.Len()))
	j := &algorithms.Jacobian{Block: upTo(dim), Dense: make([]float64, dim*dim)}
	for r := range p.rows {
		for c, payoff := range sum[r*p.cols:][:p.cols] {
			j.Dense[r*dim+p.rows+c], j.Dense[(p.rows+c)*dim+r] = -mean*payoff, mean*payoff
		}
	}
	return j, nil
}

// gap is what the two players together could gain by their best replies.
func (p *matrixGame) gap(f []float64) float64 {
	return max(-floats.Min(f[:p.rows])-floats.Min(f[p.rows:]), 0)
}

// Certificate is the gap over a lower bound on the spread of the payoffs that are played: their mean
// distance from the value, along each player's likeliest strategy. No constant in the payoffs changes it.
func (p *matrixGame) Certificate(x, f []float64, total Total) (float64, error) {
	gap := p.gap(f)
	if gap == 0 {
		return 0, nil
	}
	pure := make([]float64, p.Dim())
	pure[floats.MaxIdx(x[:p.rows])], pure[p.rows+floats.MaxIdx(x[p.rows:])] = 1, 1
	replies, err := total(sumReplies, pure, algorithms.Batch{})
	if err != nil {
		return 0, err
	}
	value, spread := floats.Dot(x[p.rows:], f[p.rows:]), 0.0
	for j, reply := range replies {
		if j < p.rows {
			reply = -reply
		}
		spread += x[j] * math.Abs(reply/float64(p.Len())-value) / 2
	}
	// Where all that is played pays the same, a gap of a few bits is all that can be asked.
	if rounding := 16 * kernel.Epsilon * math.Abs(value); spread <= rounding && gap <= rounding {
		return 0, nil
	}
	return gap / spread, nil
}

func (p *matrixGame) Report(x []float64, total Total) (Report, error) {
	sum, err := total(sumReplies, x, algorithms.Batch{})
	if err != nil {
		return Report{}, err
	}
	f := floats.ScaleTo(make([]float64, len(sum)), 1/float64(p.Len()), sum)
	u, v := slices.Clone(x[:p.rows]), slices.Clone(x[p.rows:])
	value := floats.Dot(v, f[p.rows:])
	metrics := map[string]any{"value": value, "gap": p.gap(f), "row_strategy": u, "column_strategy": v}
	rowNames, columnNames := p.encoding.RowNames, p.encoding.ColumnNames
	if rowNames != nil {
		metrics["row_names"] = rowNames
	}
	if columnNames != nil {
		metrics["column_names"] = columnNames
	}
	return Report{
		Metrics: metrics,
		Summary: []string{
			fmt.Sprintf("value %.8g to the row player, duality gap %.3g", value, p.gap(f)),
			describeStrategy("row", rowNames, u), describeStrategy("column", columnNames, v),
		},
	}, nil
}

func describeStrategy(kind string, names []string, mix []float64) string {
	const listed = 6
	sorted, order := slices.Clone(mix), make([]int, len(mix))
	floats.Scale(-1, sorted)
	floats.ArgsortStable(sorted, order)
	used := floats.Count(func(share float64) bool { return share > 0 }, mix)
	line := fmt.Sprintf("the %s player uses %d of %d:", kind, used, len(mix))
	for _, j := range order[:min(used, listed)] {
		name := fmt.Sprint(kind, " ", j+1)
		if names != nil {
			name = fmt.Sprintf("%q", names[j])
		}
		line += fmt.Sprintf(" %s %.1f%%,", name, 100*mix[j])
	}
	if used > listed {
		return line + " …"
	}
	return line[:len(line)-1]
}
