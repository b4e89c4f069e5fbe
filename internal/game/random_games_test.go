package game_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/shard"
)

// randomTable has the columns of randomPreamble. Its rows are dense, however the shards hold them.
type randomTable struct {
	rows      []shard.Row
	perWeight float64
	data      *shard.Dataset
}

const randomPreamble = `a, b, y = column("a"), column("b"), label()
X, Z, K, R = columns("x"), columns("z?"), onehot("k"), features()
`

var randomColumns = []string{"a", "z1", "x[0]", "x[1]", "x[2]", "z2", "r1", "b", "r2"}

func stored(text string, columns ...int) expr {
	return pick("%s", expr{text, func(p point) []float64 { return p.row.Values }}, columns...)
}

// tableValues go by their length.
var tableValues = map[int][]expr{
	0: {stored("a", 0), stored("b", 7), stored("X[1]", 3), {"y", func(p point) []float64 { return []float64{p.row.Label} }}},
	2: {stored("Z", 1, 5), stored("R", 6, 8), stored("X[1:]", 3, 4)},
	3: {stored("X", 2, 3, 4), stored("X", 2, 3, 4), stored("K", 9, 10, 11), stored("[b, a, b]", 7, 0, 7)},
}

func newRandomTable(t testing.TB, sparse, weighted bool) *randomTable {
	const count = 11
	random, table, total := rand.New(rand.NewPCG(1, 2)), &randomTable{}, 0.0
	var held []shard.Row
	for i := range count {
		row := shard.Row{Values: make([]float64, len(randomColumns)+3), Label: random.NormFloat64(), Weight: 1}
		for j := range randomColumns {
			if random.IntN(4) > 0 {
				row.Values[j] = 0.3 + random.NormFloat64()/2
			}
		}
		if row.Values[len(randomColumns)+i%3] = 1; weighted {
			row.Weight = 0.5 + 3*random.Float64()
		}
		if table.rows, total = append(table.rows, row), total+row.Weight; sparse {
			row = sparseRow(row)
		}
		held = append(held, row)
	}
	source, err := shard.FromRows(len(randomColumns)+3, held)
	must(t, err)
	for _, name := range randomColumns {
		source.Schema.Columns = append(source.Schema.Columns, schema.Column{Name: name, Role: schema.Number})
	}
	source.Schema.Columns = append(source.Schema.Columns, schema.Column{Name: "k", Role: schema.Text, Categories: []string{"p", "q", "r"}}, schema.Column{Name: "y", Role: schema.Label})
	dir := t.TempDir()
	_, err = shard.Write(t.Context(), source, dir, 2)
	must(t, err)
	table.data, err = shard.Open(dir)
	must(t, err)
	table.perWeight = count / total
	return table
}

func sparseRow(dense shard.Row) shard.Row {
	row := shard.Row{Sparse: true, Label: dense.Label, Weight: dense.Weight}
	for j, value := range dense.Values {
		if value != 0 {
			row.Index, row.Values = append(row.Index, uint32(j)), append(row.Values, value)
		}
	}
	return row
}

type randomVariable struct {
	name, size       string
	from, rows, cols int
}

var randomVariables = []randomVariable{
	{"u", "X", 0, 3, 0}, {"v", "3", 3, 3, 0}, {"W", "[X, 2]", 6, 3, 2}, {"c", "None", 12, 0, 0}, {"d", "None", 13, 0, 0}, {"q", "Z", 14, 2, 0}, {"M", "[2, 3]", 16, 2, 3},
}

const randomUnknowns = 22

func (v randomVariable) places() []int {
	return steps(v.from, 1, kind{rows: v.rows, cols: v.cols}.size())
}

func (v randomVariable) expr() expr {
	return pick("%s", expr{v.name, func(p point) []float64 { return p.x }}, v.places()...)
}

// randomGame is a text, and what it says of each entry of F: that is the slope of a loss, plus a surplus.
type randomGame struct {
	text           string
	loss, surplus  [randomUnknowns]func(p point) float64
	excesses       []expr
	multiplierSize int
}

// averaged is a value in which means of the unknowns enter linearly.
func (g generator) averaged(k kind) expr {
	k.unknown, k.depth = true, 1+g.IntN(2)
	sum, byRow := g.value(k), k
	byRow.byRow, byRow.depth = true, 2+g.IntN(2)
	for n := g.IntN(3); n > 0 && k.cols == 0; n-- {
		term := g.mean(g.value(byRow))
		switch choice := g.IntN(6); {
		case choice == 0:
			term = times(g.value(k), term)
		case choice == 1:
			term = each("(%s / (2 + tanh(%s)))", func(v []float64) float64 { return v[0] / (2 + math.Tanh(v[1])) }, term, g.value(k))
		case choice == 2 && !k.entrywise:
			term = matMul(g.mean(g.value(byRow.shaped(3, 0))), g.value(k.shaped(3, k.rows)), 1)
		case choice == 3:
			term = times(literal("count()", float64(len(g.table.rows))/g.table.perWeight), term)
		}
		sum = plus(sum, term)
	}
	return sum
}

func (g generator) game() *randomGame {
	game, left := &randomGame{text: randomPreamble}, slices.Clone(randomVariables)
	held := map[string]bool{}
	for _, v := range randomVariables {
		keywords := []string{"lower=-2", "upper=2, start=0.5", "radius=3", "total=1", "unit=2", "", "", "", "", ""}[g.IntN(10)]
		if v.rows == 0 && keywords == "total=1" {
			keywords = ""
		}
		held[v.name] = keywords != "" && keywords != "unit=2"
		game.text += fmt.Sprintf("%s = var(%[1]q, %s, %s)\n", v.name, v.size, keywords)
	}
	if g.IntN(3) == 0 {
		count := 1 + g.IntN(3)
		g.split(game, left[:count])
		left = left[count:]
	}
	g.Shuffle(len(left), func(i, j int) { left[i], left[j] = left[j], left[i] })
	for len(left) > 0 {
		count := min(1+g.IntN(9), len(left))
		if v := left[0]; g.IntN(4) == 0 {
			surplus := g.averaged(kind{rows: v.rows, cols: v.cols})
			game.text, count = game.text+fmt.Sprintf("balance(%s, %s)\n", v.name, surplus.text), 1
			for e, j := range v.places() {
				game.surplus[j] = func(p point) float64 { return surplus.at(p)[e] }
			}
		} else {
			g.player(game, left[:count], held)
		}
		left = left[count:]
	}
	for n := g.IntN(4) - 1; n > 0; n-- {
		k, relation := kind{rows: 2 * g.IntN(2)}, []string{"<=", ">=", "=="}[g.IntN(3)]
		side := plus(g.averaged(k), randomVariables[3].expr())
		if game.text += fmt.Sprintf("require('r%d', %s %s 0)\n", n, side.text, relation); relation == ">=" {
			side = times(literal("", -1), side)
		}
		game.excesses, game.multiplierSize = append(game.excesses, side), game.multiplierSize+k.size()
	}
	game.text += "output('best', argmax(X * u) + argmin(v))\n"
	return game
}

// declare gives entries of a loss, or its only one, to the owners of the variables' entries or rows.
func (g generator) declare(game *randomGame, owned []randomVariable, loss expr, keyword string, owners []float64) {
	call, names := "minimize", ""
	if g.IntN(2) == 0 {
		call, loss.text = "maximize", "-"+loss.text
	}
	for _, v := range owned {
		names += v.name + ", "
		for e, j := range v.places() {
			game.loss[j] = func(p point) (sum float64) {
				for entry, value := range loss.at(p) {
					if owners == nil || owners[entry] == owners[e/max(v.cols, 1)] {
						sum += value
					}
				}
				return sum
			}
		}
	}
	game.text += fmt.Sprintf("%s([%s], %s%s)\n", call, names, loss.text, keyword)
}

func (g generator) player(game *randomGame, owned []randomVariable, held map[string]bool) {
	loss := g.averaged(kind{})
	for _, v := range owned {
		penalty := func(format string, f func(float64) float64) {
			loss = plus(loss, whole(format, func(v ...[]float64) []float64 {
				sum := 0.0
				for _, entry := range v[0] {
					sum += f(entry)
				}
				return []float64{sum}
			}, v.expr()))
		}
		if g.IntN(4) == 0 && !held[v.name] && len(owned) < 4 { // the proximal map has it, and F does not
			penalty("0.3 * sum(abs(%s))", func(float64) float64 { return 0 })
		}
		if g.IntN(3) == 0 {
			penalty("sum(%s ** 2) / 4", func(a float64) float64 { return a * a / 4 })
		} else {
			penalty("sum(tanh(%s))", math.Tanh)
		}
	}
	g.declare(game, owned, loss, "", nil)
}

func (g generator) split(game *randomGame, owned []randomVariable) {
	loss := g.averaged(kind{rows: 3, entrywise: g.IntN(3) > 0})
	for _, v := range owned {
		if own := v.expr(); v.cols > 0 {
			loss = plus(loss, matMul(own, literal("[1, 2]", 1, 2), 3))
		} else {
			loss = plus(loss, own)
		}
	}
	if owners := []float64{7, float64(2 + 5*g.IntN(2)), float64(2 + 5*g.IntN(2))}; g.IntN(2) == 0 {
		g.declare(game, owned, loss, ", owner="+numbers(owners...), owners)
	} else {
		g.declare(game, owned, loss, ", each=True", []float64{0, 1, 2})
	}
}

// operator is F by central differences of each player's own Lagrangian.
func (game *randomGame) operator(x []float64, batch []shard.Row, step float64) []float64 {
	p := point{x: slices.Clone(x), given: x, batch: batch}
	excess := func() (all []float64) {
		for _, e := range game.excesses {
			all = append(all, e.at(p)...)
		}
		return all
	}
	f := make([]float64, randomUnknowns)
	for j := range f {
		for _, side := range []float64{-1, 1} {
			p.x[j] = x[j] + side*step
			lagrangian := floats.Dot(excess(), x[randomUnknowns:])
			if game.loss[j] != nil {
				lagrangian += game.loss[j](p)
			}
			f[j] += side * lagrangian / (2 * step)
		}
		if p.x[j] = x[j]; game.surplus[j] != nil {
			f[j] += game.surplus[j](p)
		}
	}
	for _, e := range excess() {
		f = append(f, -e)
	}
	return f
}
