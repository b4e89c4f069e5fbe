package sparse

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// system is a matrix and the shift of its diagonal.
type system struct {
	entries []Entry
	shift   []float64
}

// saddle starts a system [H Aᵀ; −A δI] in which H has a positive shift.
func saddle(rng *rand.Rand, unknowns, rows int) system {
	s := system{shift: slices.Repeat([]float64{1e-8}, unknowns+rows)}
	for j := range unknowns {
		s.shift[j] = 0.01 + rng.Float64()
	}
	return s
}

func (s *system) constrain(row, unknown int, value float64) {
	s.entries = append(s.entries, Entry{unknown, row, value}, Entry{row, unknown, -value})
}

// roads has a flow for each origin and link of a grid. The flows on a link share its cost, and each origin's rows are dependent.
func roads(rng *rand.Rand, side, origins int) system {
	var links [][2]int
	for _, e := range grid(side) {
		if e.Row != e.Column {
			links = append(links, [2]int{e.Row, e.Column})
		}
	}
	flows := origins * len(links)
	s := saddle(rng, flows, origins*side*side)
	slopes := random(rng, len(links))
	for flow := range flows {
		origin, link := flow/len(links), flow%len(links)
		for other := range origins {
			s.entries = append(s.entries, Entry{flow, other*len(links) + link, slopes[link] * slopes[link]})
		}
		s.constrain(flows+origin*side*side+links[link][0], flow, -1)
		s.constrain(flows+origin*side*side+links[link][1], flow, 1)
	}
	return s
}

// banded is a quadratic program with a singular Hessian, whose last five rows repeat the first.
func banded(rng *rand.Rand, dim int) system {
	band := func(row, rows int) (columns [4]int, values []float64) {
		for k := range columns {
			columns[k] = (row*dim/rows + rng.IntN(30)) % dim
		}
		return columns, random(rng, len(columns))
	}
	s := saddle(rng, dim, dim/3+5)
	for row := range dim / 4 {
		columns, values := band(row, dim/4)
		for a, i := range columns {
			for b, j := range columns {
				s.entries = append(s.entries, Entry{i, j, values[a] * values[b]})
			}
		}
	}
	for row := range dim / 3 {
		columns, values := band(row, dim/3)
		for a, j := range columns {
			if s.constrain(dim+row, j, values[a]); row < 5 {
				s.constrain(dim+dim/3+row, j, values[a])
			}
		}
	}
	return s
}

// windy adds a skew part to the entries between the first unknowns.
func windy(s system, unknowns int) system {
	s.entries = slices.Clone(s.entries)
	for k, e := range s.entries {
		if e.Row != e.Column && max(e.Row, e.Column) < unknowns {
			s.entries[k].Value += 0.3 * float64(min(max(e.Row-e.Column, -1), 1))
		}
	}
	return s
}

func random(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for j := range v {
		v[j] = rng.NormFloat64()
	}
	return v
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

func BenchmarkLU(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	network, plane := roads(rng, 15, 38), system{grid(300), make([]float64, 300*300)}
	chain := system{shift: slices.Repeat([]float64{3}, 100_000)}
	for j := 1; j < len(chain.shift); j++ {
		chain.constrain(j-1, j, 1)
	}
	for _, c := range []struct {
		name string
		system
	}{
		{"roads", network}, {"windyRoads", windy(network, 840*38)}, {"banded", banded(rng, 30_000)},
		{"grid", plane}, {"windyGrid", windy(plane, 300*300)}, {"chain", chain},
	} {
		b.Run(c.name, func(b *testing.B) {
			dim := len(c.shift)
			f, scale, rhs, v := Plan(dim, c.entries), ones(dim), random(rng, dim), make([]float64, dim)
			if f == nil {
				b.Fatal("refused")
			}
			f.Factor(scale, scale, c.shift, 0)
			measure := func(name string, do func()) {
				b.Run(name, func(b *testing.B) {
					for b.Loop() {
						do()
					}
				})
			}
			measure("Plan", func() { Plan(dim, c.entries) })
			measure("Factor", func() { f.Factor(scale, scale, c.shift, 0) })
			measure("Solve", func() { copy(v, rhs); f.Solve(v) })
		})
	}
}
