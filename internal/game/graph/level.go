package graph

import (
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// LevelSearch is the scratch space for the Level of several rows at once. Its zero value is ready.
type LevelSearch struct {
	sum, count []float64
	rows       []levelBracket
	entries    [][3]float64 // of one row: each with its bounds
}

// levelBracket holds a row's level between two others, with the excess of the sum over the total at each.
type levelBracket struct {
	low, high, atLow, atHigh float64
	stride                   float64 // of the search for a missing end
	done                     bool
}

// Run sets each row's level. lane gives entry k of an argument of Level, for every row or as one number for all.
//
// The sum falls with the level, piecewise linearly, so Newton's method ends exactly once it is on the right piece.
func (s *LevelSearch) Run(level []float64, entries int, lane func(arg, k int) []float64) {
	const enoughToHalveEveryDigit = 2200
	s.sum, s.count, s.rows = kernel.Resize(s.sum, len(level)), kernel.Resize(s.count, len(level)), kernel.Resize(s.rows, len(level))
	total := lane(3, 0)
	kernel.Binary(kernel.Mul, level, total, []float64{-1})
	for k := range entries {
		kernel.Binary(kernel.Add, level, level, lane(0, k))
	}
	for r := range level {
		if level[r] /= float64(entries); math.IsInf(level[r], 0) {
			level[r] = 0
		}
		s.rows[r] = levelBracket{low: math.Inf(-1), high: math.Inf(1)}
	}
	for step, left := 0, true; left && step < enoughToHalveEveryDigit; step++ {
		clear(s.sum)
		clear(s.count)
		for k := range entries {
			kernel.ClipSums(s.sum, s.count, lane(0, k), level, lane(1, k), lane(2, k))
		}
		kernel.Binary(kernel.Sub, s.sum, s.sum, total)
		left = false
		for r := range s.rows {
			if b := &s.rows[r]; !b.done {
				size := math.Abs(total[min(r, len(total)-1)])*float64(entries) + math.Abs(level[r])*s.count[r]
				if s.count[r] == 0 && step%4 == 3 { // a long search, perhaps for the rounding of bounds that cancel
					size += clippedSize(r, level[r], entries, lane)
				}
				level[r] = b.next(level[r], s.sum[r], s.count[r], 4*kernel.Epsilon*size, step)
				left = left || !b.done
			}
		}
	}
}

// clippedSize adds up the sizes of one row's entries at a level.
func clippedSize(r int, level float64, entries int, lane func(arg, k int) []float64) (size float64) {
	for k := range entries {
		var at [3]float64
		for arg := range at {
			values := lane(arg, k)
			at[arg] = values[min(r, len(values)-1)]
		}
		size += math.Abs(min(max(at[0]-level, at[1]), at[2]))
	}
	return size
}

func (b *levelBracket) next(level, excess, count, rounding float64, step int) float64 {
	switch {
	case math.Abs(excess) <= rounding:
		b.done = true
		return level
	case excess > 0:
		b.low, b.atLow = level, excess
	case excess < 0:
		b.high, b.atHigh = level, excess
	}
	if next := level + excess/count; next > b.low && next < b.high {
		return next
	}
	if width := b.high - b.low; kernel.Finite(width) {
		share := 0.5
		if step%2 == 0 {
			share = b.atLow / (b.atLow - b.atHigh)
		}
		next := b.low + share*width
		b.done = step%2 == 1 && (next <= b.low || next >= b.high)
		return next
	}
	// Every entry lies on a bound. If that holds however far the level goes, the total cannot be met.
	b.stride = max(4*b.stride, math.Abs(excess), 1e-3*math.Abs(level))
	if next := level + math.Copysign(b.stride, excess); kernel.Finite(next) {
		return next
	}
	b.done = true
	return math.NaN()
}

// Find is Run for a node. If that has a width, each row's level is then moved to where the smoothly clipped entries have the total.
func (s *LevelSearch) Find(level []float64, n *Node, lane func(arg, k int) []float64) {
	const widthArg = 4
	s.Run(level, n.Entries(), lane)
	for r := 0; r < len(level) && len(n.Args) > widthArg; r++ {
		at := func(arg, k int) float64 {
			values := lane(arg, k)
			return values[min(r, len(values)-1)]
		}
		s.entries = s.entries[:0]
		for k := range n.Entries() {
			s.entries = append(s.entries, [3]float64{at(0, k), at(1, k), at(2, k)})
		}
		level[r] = s.soften(level[r], at(3, 0), at(widthArg, 0))
	}
}

// soften is Newton's method within a bracket. The smooth level lies within reach of the exact one, or else makes no difference.
func (s *LevelSearch) soften(level, total, width float64) float64 {
	const mostSteps = 60
	if inside, ok := s.onPlateau(level, total, width); ok {
		return inside
	}
	low, high := level-Reach*width, level+Reach*width
	for range mostSteps {
		excess, slope, size := -total, 0.0, math.Abs(total)
		for _, e := range s.entries {
			y, lower, upper := e[0]-level, e[1], e[2]
			lifted, below := rampTail((lower - y) / width)
			lowered, above := rampTail((y - upper) / width)
			clipped := min(max(y, lower), upper)
			excess, slope, size = excess+clipped+width*(lifted-lowered), slope+1-below-above, size+math.Abs(clipped)
		}
		if !(math.Abs(excess) > 4*kernel.Epsilon*(size+math.Abs(level)*slope)) {
			break
		} else if excess > 0 {
			low = level
		} else {
			high = level
		}
		if level += excess / slope; !(level > low && level < high) {
			level = (low + high) / 2
		}
	}
	return level
}

// onPlateau gives a level out of reach of every kink, if the entries have the total there and all lie on bounds.
// Newton's method would stop at the plateau's edge, where the tails are lost in rounding but their curvature is not.
func (s *LevelSearch) onPlateau(level, total, width float64) (inside float64, ok bool) {
	low, high, excess, size := math.Inf(-1), math.Inf(1), -total, math.Abs(total)
	for _, e := range s.entries {
		v, bound, upper := e[0], e[1], e[2]
		if y := v - level; upper-y < y-bound {
			high, bound = min(high, v-upper), upper
		} else {
			low = max(low, v-bound)
		}
		excess, size = excess+bound, size+math.Abs(bound)
	}
	low, high = low+(Reach+1)*width, high-(Reach+1)*width
	return min(max(level, low), high), low <= high && kernel.Finite(size) && math.Abs(excess) <= 4*kernel.Epsilon*size
}

// rampTail is softplus(u) − max(u, 0), and the slope of softplus.
func rampTail(u float64) (tail, slope float64) {
	if math.Abs(u) < Reach {
		small := math.Exp(-math.Abs(u))
		tail, slope = math.Log1p(small), small/(1+small)
	}
	if u > 0 {
		return tail, 1 - slope
	}
	return tail, slope
}
