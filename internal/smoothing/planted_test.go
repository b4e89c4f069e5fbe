package smoothing_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// planted is a game that was made to have a known solution: its tied rows were given shares, and a linear term cancels what is left of F.
type planted struct {
	text     string
	rows     [][]float64 // the last entry is the label
	tags     []string
	solution []float64
	units    []float64                   // nil is all 1
	nearest  func(x []float64) []float64 // among the solutions, where those form a set
}

type drawer struct {
	*rand.Rand
	tags  []string
	whole bool // the data are whole numbers
}

func (d *drawer) maybe(tag string, chance float64) bool {
	is := d.Float64() < chance
	if is {
		d.tags = append(d.tags, tag)
	}
	return is
}

func (d *drawer) between(low, high float64) float64 { return low + (high-low)*d.Float64() }
func (d *drawer) decades(reach float64) float64     { return math.Pow(10, d.between(-reach, reach)) }

func (d *drawer) number() float64 {
	if d.whole {
		return float64(d.IntN(7) - 3)
	}
	return d.NormFloat64()
}

func listOf[T any](n int, entry func(int) T) []T {
	list := make([]T, n)
	for k := range list {
		list[k] = entry(k)
	}
	return list
}

func (d *drawer) vector(n int) []float64 { return listOf(n, func(int) float64 { return d.number() }) }

func (d *drawer) rowCount() int {
	if d.maybe("tall", 0.06) {
		return 5000 + d.IntN(10000)
	}
	return 10 + d.IntN(200)
}

func spell(values []float64) string {
	return "[" + strings.Join(listOf(len(values), func(k int) string { return fmt.Sprint(values[k]) }), ", ") + "]"
}

func times(factor float64, v []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(v)), factor, v)
}

// fitted is rows whose misses y − a·w are known, with the slope that each has in its miss at the solution.
type fitted struct {
	a            [][]float64
	w, y, slopes []float64
	tied         []bool
}

// fit plants a vertex, or with fewer tied rows a set of solutions. A miss has the slopes low and high on its two sides.
func (d *drawer) fit(dim, ties int, low, high float64) (f fitted) {
	f.w = d.vector(dim)
	if d.maybe("solution at the start", 0.1) {
		clear(f.w)
	}
	repeats, cluster, outliers := d.maybe("repeated rows", 0.3), !d.whole && d.maybe("cluster", 0.15), d.maybe("outliers", 0.15)
	for i := range d.rowCount() + ties {
		a, miss := d.vector(dim), d.number()
		switch {
		case i < ties:
			a[i], miss = a[i]+math.Copysign(4*float64(dim), a[i]), 0 // so that these are independent
		case miss == 0 && ties < dim:
			miss = 1
		case cluster && i%2 == 0:
			miss *= 1e-3
		case outliers && i%20 == 0:
			miss *= 1e5
		}
		slope := low + (high-low)*d.between(0.05, 0.95)
		if miss != 0 {
			slope = map[bool]float64{false: low, true: high}[miss > 0]
		}
		for k := 0; k == 0 || repeats && k < 5 && d.IntN(2) == 0; k++ {
			f.a, f.y, f.slopes, f.tied = append(f.a, slices.Clone(a)), append(f.y, floats.Dot(a, f.w)+miss), append(f.slopes, slope), append(f.tied, miss == 0)
		}
	}
	if d.maybe("mixed units", 0.4) {
		scale := d.decades(3)
		floats.Scale(scale, f.y)
		for j := range f.w {
			unit := d.decades(3)
			f.w[j] *= scale / unit
			for _, a := range f.a {
				a[j] *= unit
			}
		}
	}
	return f
}

// pull is minus the gradient of the mean loss.
func (f fitted) pull() []float64 {
	sum := make([]float64, len(f.w))
	for i, a := range f.a {
		floats.AddScaled(sum, f.slopes[i]/float64(len(f.a)), a)
	}
	return sum
}

func (f fitted) planted(text string) planted {
	labels := floats.Norm(f.y, 2) / math.Sqrt(float64(len(f.y)))
	return planted{text: "X, y = features(), label()\n" + text, solution: f.w,
		rows: listOf(len(f.a), func(i int) []float64 { return append(slices.Clone(f.a[i]), f.y[i]) }),
		units: listOf(len(f.w), func(j int) float64 {
			column := listOf(len(f.a), func(i int) float64 { return f.a[i][j] })
			return min(1, 10*max(labels, 1e-3)) / stat.PopStdDev(column, nil)
		})}
}

// nearestSolution projects on the face where the tied rows stay tied and the others keep their sides, by Dykstra's method.
func (f fitted) nearestSolution(units []float64) func(x []float64) []float64 {
	return func(x []float64) []float64 {
		x, taken := slices.Clone(x), make([]float64, len(f.a))
		size := listOf(len(x), func(j int) float64 { return max(math.Abs(x[j]), units[j]) })
		floats.Mul(size, size)
		for sweep, moved := 0, true; sweep < 20_000 && moved; sweep++ {
			moved = false
			for i, a := range f.a {
				way := floats.MulTo(make([]float64, len(a)), a, size)
				length := floats.Dot(way, a)
				if length == 0 {
					continue
				}
				step := taken[i] + (f.y[i]-floats.Dot(a, x))/length
				if !f.tied[i] && step*(f.y[i]-floats.Dot(a, f.w)) > 0 {
					step = 0
				}
				floats.AddScaled(x, step-taken[i], way)
				moved, taken[i] = moved || math.Abs(step-taken[i])*math.Sqrt(length) > 1e-10, step
			}
		}
		return x
	}
}

// loss is one way to write a function of the miss with those slopes on its two sides.
func (d *drawer) loss(miss string) (text string, low, high float64) {
	level := d.between(0.1, 0.9)
	switch d.IntN(5) {
	case 0:
		return fmt.Sprintf("abs(%s)", miss), -1, 1
	case 1:
		return fmt.Sprintf("maximum(%s, 0)", miss), 0, 1
	case 2:
		return fmt.Sprintf("-minimum(%s, 0)", miss), -1, 0
	case 3:
		return fmt.Sprintf("max([%[1]v * (%[2]s), %[3]v * (%[2]s)])", level, miss, level-1), level - 1, level
	}
	return fmt.Sprintf("maximum(%[1]v * (%[2]s), %[3]v * (%[2]s))", level, miss, level-1), level - 1, level
}

func regression(d *drawer) planted {
	dim := 1 + d.IntN(6)
	loss, low, high := d.loss("y - X @ w")
	ties, ridged := dim, d.maybe("ridge", 0.25)
	flat := !ridged && dim > 1 && d.maybe("set of solutions", 0.25)
	if ridged || flat {
		ties = d.IntN(dim)
	}
	f := d.fit(dim, ties, low, high)
	pull, keywords, ridge := f.pull(), "", make([]float64, dim)
	units := f.planted("").units
	for j := 0; ridged && j < dim; j++ {
		column := listOf(len(f.a), func(i int) float64 { return f.a[i][j] })
		ridge[j] = d.decades(1) / 10 * stat.PopStdDev(column, nil) / max(math.Abs(f.w[j]), units[j])
		pull[j] -= ridge[j] * f.w[j]
	}
	if !flat && d.maybe("bounds", 0.25) {
		lower := listOf(dim, func(j int) float64 { return f.w[j] - float64(j%2)*units[j] })
		keywords, pull[0] = ", lower="+spell(lower), pull[0]+math.Abs(pull[0])*d.Float64()
	} else if d.maybe("warm", 0.1) {
		keywords = ", start=" + spell(f.w)
	}
	p := f.planted(fmt.Sprintf("w = var('w', X%s)\nminimize(w, mean(%s) + %s @ w + %s @ w ** 2 / 2)", keywords, loss, spell(pull), spell(ridge)))
	if flat {
		p.nearest = f.nearestSolution(p.units)
	}
	return p
}

// limited holds the mean loss at its planted value by a requirement.
func limited(d *drawer) planted {
	dim := 1 + d.IntN(4)
	loss, low, high := d.loss("y - X @ w")
	f, limit := d.fit(dim, dim, low, high), 0.0
	for i, a := range f.a {
		limit += f.slopes[i] * (f.y[i] - floats.Dot(a, f.w)) / float64(len(f.a))
	}
	return f.planted(fmt.Sprintf("w = var('w', X)\nminimize(w, %s @ w)\nrequire('loss', mean(%s) <= %v)", spell(times(d.decades(1), f.pull())), loss, limit))
}

// rivals are two players with a fit each, and a zero-sum term between them.
func rivals(d *drawer) planted {
	dim := 1 + d.IntN(3)
	loss, low, high := d.loss("y - X @ PLAYER")
	f := d.fit(dim, dim, low, high)
	p, pull := f.planted(""), f.pull()
	coupling := mat.NewDense(dim, dim, listOf(dim*dim, func(k int) float64 {
		i, j := k/dim, k%dim
		return d.NormFloat64() / max(math.Abs(f.w[i]), p.units[i]) / max(math.Abs(f.w[j]), p.units[j]) * max(floats.Norm(f.y, 1)/float64(len(f.y)), 1e-3) / 10
	}))
	rows := listOf(dim, func(i int) string { return spell(coupling.RawRowView(i)) })
	p.text += fmt.Sprintf("u, v = var('u', X), var('v', X)\nstake = (u - %[1]s) @ ([%s] @ (v - %[1]s))\n", spell(f.w), strings.Join(rows, ", "))
	for k, player := range []string{"u", "v"} {
		p.text += fmt.Sprintf("minimize(%[1]s, mean(%s) + %s @ %[1]s %[4]s stake)\n", player, strings.ReplaceAll(loss, "PLAYER", player), spell(pull), "+-"[k:k+1])
	}
	p.solution, p.units = slices.Concat(f.w, f.w), slices.Concat(p.units, p.units)
	return p
}

// shares splits a row among the options that have the best score.
func (d *drawer) shares(scores []float64) []float64 {
	best := floats.Max(scores)
	shares := listOf(len(scores), func(k int) float64 { return map[bool]float64{true: d.between(0.1, 1)}[scores[k] == best] })
	return times(1/floats.Sum(shares), shares)
}

func market(d *drawer) planted {
	if d.maybe("few bids", 0.3) {
		return marketOf(d, 2+d.IntN(7), d.rowCount(), 0.5)
	}
	return marketOf(d, 2+d.IntN(7), d.rowCount(), 1)
}

func marketOf(d *drawer, buyers, items int, bidding float64) planted {
	scale := 1.0
	// Powers of two make ties exact.
	pace := listOf(buyers, func(int) float64 { return math.Ldexp(1, -d.IntN(4)) })
	if d.maybe("mixed units", 0.4) {
		scale = math.Ldexp(1, d.IntN(41)-20)
	}
	budget, p := make([]float64, buyers), planted{solution: pace}
	for i := range buyers + items {
		bids := listOf(buyers, func(int) float64 {
			return math.Abs(d.number()) * scale * map[bool]float64{false: 1}[d.Float64() >= bidding]
		})
		if i < buyers {
			bids[i] = 8 * scale
		} else if i < buyers+d.IntN(buyers) {
			bids[d.IntN(buyers)] = floats.Max(bids)
		}
		floats.AddScaled(budget, floats.Max(bids)/float64(buyers+items), d.shares(bids))
		p.rows = append(p.rows, append(floats.DivTo(bids, bids, pace), 0))
	}
	for k := range budget {
		if pace[k] == 1 {
			budget[k] *= 1 + float64(d.IntN(2))*d.Float64()
		}
	}
	p.text = fmt.Sprintf("value = features()\npace = var('pace', value, lower=0, upper=1, start=1)\nminimize(pace, mean(max(value * pace)) - %s @ log(pace))", spell(budget))
	return p
}

// assignment ties each option to the one before it, and the first has room to spare.
func assignment(d *drawer) planted {
	options, others, scale := 2+d.IntN(7), d.rowCount(), 1.0
	if d.maybe("mixed units", 0.4) {
		scale = math.Ldexp(1, d.IntN(31)-15)
	}
	dyadic := func() float64 { return math.Round(math.Abs(d.number())*1024) / 1024 * scale }
	fee := listOf(options, func(k int) float64 { return float64(min(k, 1)) * dyadic() })
	seats, p := make([]float64, options), planted{solution: fee}
	for i := range options + others {
		scores := listOf(options, func(int) float64 { return -dyadic() })
		if i > 0 && i < options {
			scores[i], scores[i-1] = scale, scale
		}
		floats.AddScaled(seats, 1/float64(options+others), d.shares(scores))
		p.rows = append(p.rows, append(listOf(options, func(k int) float64 { return -scores[k] - fee[k] }), 0))
	}
	seats[0] += 0.05
	p.text = fmt.Sprintf("fee = var('fee', features(), lower=0)\nminimize(fee, %s @ fee - mean(min(features() + fee)))", spell(seats))
	return p
}

// norms has no table. Each block lies at its norm's kink, or away from it.
func norms(d *drawer) (p planted) {
	loss, names := "", ""
	for block := range 1 + d.IntN(3) {
		dim, name, unit, weight := 1+d.IntN(4), fmt.Sprint("w", block), 1.0, d.decades(1)
		if d.maybe("mixed units", 0.25) {
			unit = d.decades(3)
		}
		centre, way := times(unit*float64(d.IntN(2)), d.vector(dim)), listOf(dim, func(int) float64 { return d.NormFloat64() })
		floats.Scale(1/floats.Norm(way, 2), way)
		w, share := slices.Clone(centre), d.between(0, 0.95)
		if d.IntN(2) == 0 {
			floats.AddScaled(w, unit*d.decades(1), way)
			share = 1
		}
		target := floats.AddScaledTo(way, w, weight*share*unit, way)
		p.text, p.solution = p.text+fmt.Sprintf("%s = var('%[1]s', %d)\n", name, dim), append(p.solution, w...)
		names, loss = names+name+", ", loss+fmt.Sprintf(" + sum((%[1]s - %s) ** 2) / %v + %v * norm(%[1]s - %[5]s)", name, spell(target), 2*unit, weight, spell(centre))
	}
	p.text += fmt.Sprintf("minimize([%s], %s)", names, loss[3:])
	return p
}

// median has nothing planted: sorting gives its answer, which for an even count is an interval.
func median(d *drawer) planted {
	scale, shift := d.decades(3), float64(d.IntN(2))*d.number()*100
	y := times(scale, d.vector(d.rowCount()))
	if d.maybe("cluster", 0.4) { // amid others that are symmetric, so that x(τ) all but stands still
		y = slices.Concat(y, times(-1, y), listOf(1+d.IntN(9), func(int) float64 { return scale * 1e-3 * d.ExpFloat64() }))
	}
	floats.AddConst(shift*scale, y)
	sorted := slices.Sorted(slices.Values(y))
	return planted{
		text: "c = var('c')\nminimize(c, mean(abs(label() - c)))", rows: listOf(len(y), func(i int) []float64 { return []float64{1, y[i]} }),
		nearest: func(x []float64) []float64 { return []float64{min(max(x[0], sorted[(len(y)-1)/2]), sorted[len(y)/2])} },
	}
}

var families = []struct {
	name string
	draw func(*drawer) planted
}{
	{"regression", regression}, {"market", market}, {"regression", regression}, {"assignment", assignment},
	{"rivals", rivals}, {"norms", norms}, {"median", median}, {"limited", limited},
}

func plant(seed int) planted {
	family := families[seed%len(families)]
	d := &drawer{Rand: rand.New(rand.NewPCG(uint64(seed), 22)), tags: []string{"all", family.name}}
	d.whole = d.maybe("whole numbers", 0.3)
	p := family.draw(d)
	p.tags = slices.Compact(slices.Sorted(slices.Values(d.tags)))
	return p
}
