package graph_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/game/graph"
)

type levelCase struct {
	v, lower, upper []float64
	total           float64
	feasible        bool
}

func (c levelCase) clipped(level float64) []float64 {
	result := make([]float64, len(c.v))
	for k, v := range c.v {
		result[k] = min(max(v-level, c.lower[k]), c.upper[k])
	}
	return result
}

func (c levelCase) bisect() float64 {
	low, high := -1e12, 1e12
	for range 120 {
		if middle := (low + high) / 2; floats.Sum(c.clipped(middle)) > c.total {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// randomLevelCase uses tenths, which give ties and plateaus, and whose sums round.
func randomLevelCase(random *rand.Rand, entries int) levelCase {
	c, spread := levelCase{feasible: true}, []float64{0, 1, 1, 1e6}[random.IntN(4)]
	tenths := func(n int) float64 { return float64(random.IntN(n)) / 10 }
	var corner []float64
	for range entries {
		from := random.IntN(9) - 4
		lower, upper := float64(from)/10, float64(from+random.IntN(5))/10
		corner = append(corner, []float64{lower, upper}[random.IntN(2)])
		if random.IntN(12) == 0 {
			lower = math.Inf(-1)
		}
		if random.IntN(12) == 0 {
			upper = math.Inf(1)
		}
		c.v, c.lower, c.upper = append(c.v, spread*(tenths(60)-3)), append(c.lower, lower), append(c.upper, upper)
	}
	least, most, choice := floats.Sum(c.lower), floats.Sum(c.upper), random.IntN(6)
	c.total = []float64{least, most, least - 1e-4, most + 1e-4, floats.Sum(corner), 0}[choice]
	if c.feasible = choice != 2 && choice != 3; choice == 5 || math.IsInf(c.total, 0) {
		c.total, c.feasible = min(max(3*random.NormFloat64(), least), most), true
	} else if c.feasible { // as a user would type it
		c.total = math.Round(10*c.total) / 10
	}
	return c
}

func TestLevelAgainstBisection(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var search graph.LevelSearch
	for range 100 {
		entries, cases := 1+random.IntN(8), make([]levelCase, 1+random.IntN(12))
		for r := range cases {
			cases[r] = randomLevelCase(random, entries)
		}
		levels := make([]float64, len(cases))
		search.Run(levels, entries, func(arg, k int) (lane []float64) {
			for _, c := range cases {
				lane = append(lane, [...]float64{c.v[k], c.lower[k], c.upper[k], c.total}[arg])
			}
			return lane
		})
		for r, c := range cases {
			if math.IsNaN(levels[r]) == c.feasible {
				t.Fatalf("%+v has the level %v", c, levels[r])
			}
			if got, want := c.clipped(levels[r]), c.clipped(c.bisect()); c.feasible && !floats.EqualApprox(got, want, 1e-13+1e-14*floats.Norm(c.v, 1)) {
				t.Fatalf("%+v gives %v, want %v", c, got, want)
			}
		}
	}
}
