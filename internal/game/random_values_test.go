package game_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/shard"
)

// point is where a random value is evaluated.
type point struct {
	x, given []float64 // the second is what fixed sees
	row      *shard.Row
	batch    []shard.Row
}

// expr is a text, with its meaning in plain Go that shares nothing with the engine.
type expr struct {
	text string
	at   func(p point) []float64
}

// kind is what a random value may be. A vector has no cols, and a number no rows either.
type kind struct {
	rows, cols     int
	byRow, unknown bool
	entrywise      bool // its entries meet only through numbers
	depth          int
}

func (k kind) size() int { return max(k.rows, 1) * max(k.cols, 1) }

func (k kind) shaped(rows, cols int) kind {
	k.rows, k.cols, k.byRow, k.entrywise = rows, cols, k.byRow && cols == 0, false
	return k
}

type generator struct {
	*rand.Rand
	table *randomTable
}

func numbers(values ...float64) string {
	return strings.ReplaceAll(fmt.Sprint(values), " ", ", ")
}

func literal(text string, values ...float64) expr {
	return expr{text, func(point) []float64 { return values }}
}

func (g generator) constant(k kind) expr {
	values, rows := make([]float64, k.size()), []string{}
	for j := range values {
		values[j] = math.Round(2000*g.Float64()-1000) / 1000
	}
	for row := range slices.Chunk(values, max(k.cols, 1)) {
		rows = append(rows, numbers(row...))
	}
	text := fmt.Sprint("(", values[0], ")")
	if k.cols > 0 {
		text = "[" + strings.Join(rows, ", ") + "]"
	} else if k.rows > 0 {
		text = numbers(values...)
	}
	if g.IntN(4) == 0 {
		text = fmt.Sprintf("param('p%d', %s)", g.Uint32(), text)
	}
	return literal(text, values...)
}

// whole applies f to all entries of its arguments.
func whole(format string, f func(v ...[]float64) []float64, args ...expr) expr {
	var texts []any
	for _, arg := range args {
		texts = append(texts, arg.text)
	}
	return expr{fmt.Sprintf(format, texts...), func(p point) []float64 {
		values := make([][]float64, len(args))
		for k, arg := range args {
			values[k] = arg.at(p)
		}
		return f(values...)
	}}
}

// each applies f entry by entry. A shorter argument repeats.
func each(format string, f func(v []float64) float64, args ...expr) expr {
	return whole(format, func(v ...[]float64) []float64 {
		result := make([]float64, len(slices.MaxFunc(v, func(a, b []float64) int { return len(a) - len(b) })))
		entries := make([]float64, len(v))
		for j := range result {
			for k := range v {
				entries[k] = v[k][j%len(v[k])]
			}
			result[j] = f(entries)
		}
		return result
	}, args...)
}

func plus(a, b expr) expr {
	return each("(%s + %s)", func(v []float64) float64 { return v[0] + v[1] }, a, b)
}

func times(a, b expr) expr {
	return each("(%s * %s)", func(v []float64) float64 { return v[0] * v[1] }, a, b)
}

func pick(format string, a expr, index ...int) expr {
	return whole(format, func(v ...[]float64) (picked []float64) {
		for _, j := range index {
			picked = append(picked, v[0][j])
		}
		return picked
	}, a)
}

func steps(from, step, count int) (index []int) {
	for k := range count {
		index = append(index, from+k*step)
	}
	return index
}

func meanOf(a expr, rows []shard.Row, p point, perWeight float64) (mean []float64) {
	for i := range rows {
		p.row = &rows[i]
		v := a.at(p)
		if i == 0 {
			mean = make([]float64, len(v))
		}
		floats.AddScaled(mean, p.row.Weight*perWeight/float64(len(rows)), v)
	}
	return mean
}

// mean is that of a batch, so its argument must hold an unknown: any other is taken on all rows.
func (g generator) mean(a expr) expr {
	at := func(entry float64) []float64 {
		x := slices.Repeat([]float64{entry}, randomUnknowns)
		return a.at(point{x: x, given: x, row: &g.table.rows[0]})
	}
	if floats.EqualApprox(at(0.3), at(0.7), 1e-9) {
		a = times(a, g.leaf(kind{unknown: true}))
	}
	return expr{"mean(" + a.text + ")", func(p point) []float64 { return meanOf(a, p.batch, p, g.table.perWeight) }}
}

func (g generator) value(k kind) expr {
	if k.depth--; k.depth < 0 {
		return g.leaf(k)
	}
	// Simpler parts let the graph fold constants, and move work out of the rows.
	k.byRow, k.unknown = k.byRow && g.IntN(10) > 0, k.unknown && g.IntN(12) > 0
	switch choice := g.IntN(20); {
	case choice < 3:
		return g.unary(k)
	case choice < 9 || k.entrywise && choice < 17:
		return g.binary(k)
	case choice == 9:
		return g.where(k)
	case choice == 10 && k.unknown:
		a := g.value(k)
		return expr{"fixed(" + a.text + ")", func(p point) []float64 { p.x = p.given; return a.at(p) }}
	case choice == 11 && k.cols == 0:
		k.byRow, k.unknown = true, false
		a := g.value(k)
		return literal("mean("+a.text+")", meanOf(a, g.table.rows, point{}, g.table.perWeight)...)
	case k.entrywise:
		return g.leaf(k)
	case choice < 15:
		return g.product(k)
	case choice < 17 && k.cols == 0:
		return g.reduction(k)
	}
	return g.rearranged(k)
}

func (g generator) leaf(k kind) expr {
	var fitting []expr
	if k.byRow && (!k.unknown || g.IntN(2) == 0) {
		fitting = tableValues[k.rows]
	} else if k.unknown {
		for _, v := range randomVariables {
			if v.rows == k.rows && v.cols == k.cols {
				fitting = append(fitting, v.expr())
			}
		}
	}
	switch {
	case k.byRow && k.unknown && k.rows == 0 && g.IntN(2) == 0:
		return plus(g.product(k), g.leaf(kind{unknown: true}))
	case len(fitting) > 0:
		return fitting[g.IntN(len(fitting))]
	case k.unknown:
		return times(g.constant(k), g.leaf(kind{unknown: true}))
	}
	return g.constant(k)
}

func (g generator) unary(k kind) expr {
	functions := []struct {
		format string
		f      func(a float64) float64
	}{
		{"(-%s)", func(a float64) float64 { return -a }},
		{"exp(tanh(%s))", func(a float64) float64 { return math.Exp(math.Tanh(a)) }},
		{"log(1 + %s ** 2)", func(a float64) float64 { return math.Log(1 + a*a) }},
		{"sqrt(0.5 + softplus(%s))", func(a float64) float64 { return math.Sqrt(0.5 + math.Log1p(math.Exp(a))) }},
		{"(sigmoid(%s) ** 3)", func(a float64) float64 { return math.Pow(1+math.Exp(-a), -3) }},
		{"((2 + tanh(%s)) ** -1.5)", func(a float64) float64 { return math.Pow(2+math.Tanh(a), -1.5) }},
		{"abs(%s - 0.1234)", func(a float64) float64 { return math.Abs(a - 0.1234) }},
		{"clip(%s, -0.4321, 0.6543)", func(a float64) float64 { return min(max(a, -0.4321), 0.6543) }},
	}
	chosen := functions[g.IntN(len(functions))]
	return each(chosen.format, func(v []float64) float64 { return chosen.f(v[0]) }, g.value(k))
}

func (g generator) binary(k kind) expr {
	other := k
	if choice := g.IntN(6); choice < 2 {
		other = k.shaped(0, 0)
	} else if choice == 2 && k.cols > 0 {
		other = k.shaped(k.cols, 0)
	}
	a, b := g.value(k), g.value(other)
	if g.IntN(2) == 0 {
		a, b = b, a
	}
	switch g.IntN(11) {
	case 0, 1:
		return plus(a, b)
	case 2, 3:
		return each("(%s - %s)", func(v []float64) float64 { return v[0] - v[1] }, a, b)
	case 4:
		return each("(%s / (2 + tanh(%s)))", func(v []float64) float64 { return v[0] / (2 + math.Tanh(v[1])) }, a, b)
	case 5:
		return each("((2 + tanh(%s)) ** tanh(%s))", func(v []float64) float64 { return math.Pow(2+math.Tanh(v[0]), math.Tanh(v[1])) }, a, b)
	case 6:
		return each("maximum(%s, %s + 0.0137)", func(v []float64) float64 { return max(v[0], v[1]+0.0137) }, a, b)
	case 7:
		return each("minimum(%s, %s + 0.0173)", func(v []float64) float64 { return min(v[0], v[1]+0.0173) }, a, b)
	}
	return times(a, b)
}

// where has, as often as not, a NaN deep inside the side that it does not use.
func (g generator) where(k kind) expr {
	test := k
	if test.unknown = false; g.IntN(2) == 0 {
		test = test.shaped(0, 0)
	}
	condition, a := g.value(test), g.value(k)
	if g.IntN(2) == 0 && !k.entrywise && k.cols == 0 {
		condition = g.leaf(kind{byRow: k.byRow})
		inside := each("(log(%s - 0.0123) + %s)", func(v []float64) float64 { return math.Log(v[0]-0.0123) + v[1] }, condition, g.value(k.shaped(3, 0)))
		switch {
		case k.rows > 0:
			a = matMul(inside, g.value(k.shaped(3, k.rows)), 1)
		case g.IntN(2) == 0:
			a = matMul(inside, g.value(k.shaped(3, 0)), 1)
		default:
			a = g.reduce(inside, "", [][]int{{0, 1, 2}})
		}
	}
	return each("where(%s > 0.0123, %s, %s)", func(v []float64) float64 {
		if v[0] > 0.0123 {
			return v[1]
		}
		return v[2]
	}, condition, a, g.value(k))
}

func matMul(a, b expr, rows int) expr {
	return whole("(%s @ %s)", func(v ...[]float64) []float64 {
		inner := len(v[0]) / rows
		cols := len(v[1]) / inner
		result := make([]float64, rows*cols)
		for e := range result {
			for j := range inner {
				result[e] += v[0][e/cols*inner+j] * v[1][j*cols+e%cols]
			}
		}
		return result
	}, a, b)
}

func (g generator) product(k kind) expr {
	inner := 2 + g.IntN(2)
	vector, weights := k.shaped(inner, 0), k
	if k.byRow && (k.depth < 0 || g.IntN(2) == 0) {
		vector.unknown, vector.depth, weights.byRow = false, 0, false
	}
	switch {
	case k.cols > 0:
		return matMul(g.value(k.shaped(k.rows, inner)), g.value(k.shaped(inner, k.cols)), k.rows)
	case k.rows > 0 && g.IntN(2) == 0:
		return matMul(g.value(k.shaped(k.rows, inner)), g.value(vector), k.rows)
	}
	return matMul(g.value(vector), g.value(weights.shaped(inner, k.rows)), 1)
}

func (g generator) reduction(k kind) expr {
	length, groups := 2+g.IntN(2), [][]int{}
	if k.rows == 0 && g.IntN(4) == 0 {
		return g.reduce(g.value(k.shaped(length, 2)), "", [][]int{steps(0, 1, 2*length)})
	} else if k.rows == 0 {
		return g.reduce(g.value(k.shaped(length, 0)), "", [][]int{steps(0, 1, length)})
	}
	if g.IntN(2) == 0 {
		for j := range k.rows {
			groups = append(groups, steps(j, k.rows, length))
		}
		return g.reduce(g.value(k.shaped(length, k.rows)), ", axis=0", groups)
	}
	for j := range k.rows {
		groups = append(groups, steps(j*length, 1, length))
	}
	return g.reduce(g.value(k.shaped(k.rows, length)), ", axis=1", groups)
}

func (g generator) reduce(a expr, axis string, groups [][]int) expr {
	choice := g.IntN(6)
	f := []func([]float64) float64{floats.Sum, floats.Sum, floats.LogSumExp, floats.Max, floats.Min, func(v []float64) float64 { return floats.Norm(v, 2) }}[choice]
	if choice > 2 { // no ties, and no norm of 0
		a = each("(%s + 0.0191)", func(v []float64) float64 { return v[0] + 0.0191 }, a)
	}
	return whole([]string{"sum", "sum", "logsumexp", "max", "min", "norm"}[choice]+"(%s"+axis+")", func(v ...[]float64) (result []float64) {
		for _, group := range groups {
			result = append(result, f(pick("", literal("", v[0]...), group...).at(point{})))
		}
		return result
	}, a)
}

func (g generator) rearranged(k kind) expr {
	if k.cols > 0 {
		var index []int
		for i := range k.rows {
			index = append(index, steps(i, k.rows, k.cols)...)
		}
		return pick("transpose(%s)", g.value(k.shaped(k.cols, k.rows)), index...)
	} else if k.rows == 0 {
		j := g.IntN(3)
		return pick(fmt.Sprintf("%%s[%d]", j-3*g.IntN(2)), g.value(k.shaped(3, 0)), j)
	}
	switch g.IntN(9) {
	case 0:
		return pick("%s[::-1]", g.value(k), steps(k.rows-1, -1, k.rows)...)
	case 1:
		return pick("%s[:, 1]", g.value(k.shaped(k.rows, 2)), steps(1, 2, k.rows)...)
	case 2:
		return pick("%s[1]", g.value(k.shaped(2, k.rows)), steps(k.rows, 1, k.rows)...)
	case 3:
		return whole("cumsum(%s)", func(v ...[]float64) []float64 { return floats.CumSum(make([]float64, k.rows), v[0]) }, g.value(k))
	case 4:
		return whole("softmax(%s)", func(v ...[]float64) (shares []float64) {
			for _, entry := range v[0] {
				shares = append(shares, math.Exp(entry-floats.LogSumExp(v[0])))
			}
			return shares
		}, g.value(k))
	case 5, 6:
		joined := whole("concat(%s, %s)", func(v ...[]float64) []float64 { return slices.Concat(v...) }, g.value(k.shaped(0, 0)), g.value(k.shaped(3, 0)))
		from := g.IntN(5 - k.rows)
		return pick(fmt.Sprintf("%%s[%d:%d]", from, from+k.rows), joined, steps(from, 1, k.rows)...)
	}
	return g.projection(k)
}

func (g generator) projection(k kind) expr {
	near := func(centre float64, k kind) expr {
		return each(fmt.Sprint(centre, " + tanh(%s) / 5"), func(v []float64) float64 { return centre + math.Tanh(v[0])/5 }, g.value(k))
	}
	bound := k
	bound.depth, bound.unknown = 0, k.unknown && g.IntN(2) == 0
	lower, upper, keyword := literal("None", 0), literal("None", math.Inf(1)), []string{"total", "at_most"}[g.IntN(2)]
	if choice := g.IntN(4); choice < 2 {
		lower = near(-0.317, bound.shaped(choice*k.rows, 0))
	} else if choice == 2 {
		lower = literal("-inf", math.Inf(-1))
	}
	if choice := g.IntN(3); choice < 2 {
		upper = near(0.713, bound.shaped(choice*k.rows, 0))
	}
	return whole("project(%s, lower=%s, upper=%s, "+keyword+"=%s)", func(v ...[]float64) []float64 {
		level := bisect(v[0], v[1], v[2], v[3][0])
		if keyword == "at_most" {
			level = max(level, 0)
		}
		return clipped(v[0], v[1], v[2], level)
	}, g.value(k), lower, upper, near(0.601, bound.shaped(0, 0)))
}

func clipped(v, lower, upper []float64, level float64) []float64 {
	result := make([]float64, len(v))
	for j := range v {
		result[j] = min(max(v[j]-level, lower[j%len(lower)]), upper[j%len(upper)])
	}
	return result
}

// bisect finds the level at which the clipped entries add up to the total.
func bisect(v, lower, upper []float64, total float64) float64 {
	high := 100 + 2*floats.Norm(v, 1)
	low := -high
	for range 62 {
		middle, sum := (low+high)/2, 0.0
		for j := range v {
			sum += min(max(v[j]-middle, lower[j%len(lower)]), upper[j%len(upper)])
		}
		if sum > total {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
