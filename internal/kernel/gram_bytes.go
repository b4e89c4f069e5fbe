package kernel

import (
	"cmp"
	"math"
	"slices"
	"unsafe"
)

const (
	// A weight is rounded to a multiple, within these bounds, of its group's unit. Times a byte, that fits an int16.
	leastMultiple, mostMultiple = 8, 128
	// A group's sums then fit an int32. One with few rows is not worth its walk over the Gram matrix.
	leastGroup, mostGroup = 24, 256
	// In a narrower table, sorting the rows takes as long as it saves.
	leastRoughCols = 128

	// pairPanelLen is the distance between panels of pairs. The last line keeps them out of each other's cache sets.
	pairPanelLen = (mostGroup/2 + 1) * side
)

// pair is one column of two rows.
type pair [2]int16

// pairFuncs are the routines of a Gram matrix in whole numbers.
type pairFuncs struct {
	// pack writes two rows, of that many panels, to one line of each panel at plain, and their multiples to those at weighted.
	pack func(panels int, first, second *byte, multiples *pair, plain, weighted *pair)
	// tile adds factor·aᵀb to the tile at c. a and b are panels of depth lines.
	tile func(depth int, a, b *pair, c *float64, factor float64)
}

func packPairsGo(panels int, first, second *byte, multiples, plain, weighted *pair) {
	length, others := (panels-1)*pairPanelLen+side, unsafe.Slice(second, panels*side)
	plains, weighteds := unsafe.Slice(plain, length), unsafe.Slice(weighted, length)
	for j, v := range unsafe.Slice(first, panels*side) {
		p, place := pair{int16(v), int16(others[j])}, j/side*pairPanelLen+j%side
		plains[place], weighteds[place] = p, pair{p[0] * multiples[0], p[1] * multiples[1]}
	}
}

func tilePairsGo(depth int, ap, bp *pair, cp *float64, factor float64) {
	a, b, c := unsafe.Slice(ap, depth*side), unsafe.Slice(bp, depth*side), unsafe.Slice(cp, side*side)
	for i := range side {
		var sums [side]int32
		for k := range depth {
			first, second := int32(a[k*side+i][0]), int32(a[k*side+i][1])
			for j, right := range (*[side]pair)(b[k*side:]) {
				sums[j] += first*int32(right[0]) + second*int32(right[1])
			}
		}
		for j, sum := range sums {
			c[i*side+j] = math.FMA(factor, float64(sum), c[i*side+j])
		}
	}
}

// byteGram is the scratch space of RoughGram.
type byteGram struct {
	order           []int32 // positions, by falling weight
	plain, weighted []pair
	restRows        []int32
	restWeights     []float64
}

// RoughGram is Gram, but may first round each weight down in place, by less than a ninth. Rows of
// bytes are then multiplied as whole numbers, which is exact and up to four times as fast.
func (s *Sweeper) RoughGram(m *Matrix, rows []int32, weights []float64, columns *Columns, packed []float64) {
	weights = weights[:len(rows)]
	if m.Storage != Uint8 || m.Sparse() || m.Cols < leastRoughCols || columns.head != nil || columns.shifted != nil || FirstNonFinite(weights) >= 0 {
		s.Gram(m, rows, weights, columns, packed)
		return
	}
	g := &s.byteGram
	g.order, g.restRows, g.restWeights = Resize(g.order, len(rows)), g.restRows[:0], g.restWeights[:0]
	for k := range g.order {
		g.order[k] = int32(k)
	}
	slices.SortFunc(g.order, func(a, b int32) int { return cmp.Or(cmp.Compare(weights[b], weights[a]), int(a-b)) })
	for order := g.order; len(order) > 0; {
		unit, size := weights[order[0]]/mostMultiple, 1
		for size < min(len(order), mostGroup) && weights[order[size]] >= leastMultiple*unit {
			size++
		}
		if size >= leastGroup && unit > 1e-280 {
			g.addGroup(m, rows, weights, order[:size], unit, packed[:GramLen(m.Cols)])
			order = order[size:]
		} else {
			g.restRows, g.restWeights, order = append(g.restRows, rows[order[0]]), append(g.restWeights, weights[order[0]]), order[1:]
		}
	}
	s.Gram(m, g.restRows, g.restWeights, columns, packed)
}

// addGroup rounds the weights at some positions to multiples of the unit, and adds their rows.
func (g *byteGram) addGroup(m *Matrix, rows []int32, weights []float64, group []int32, unit float64, packed []float64) {
	panels, whole, depth := panelCount(m.Cols), m.Cols/side, (len(group)+1)/2
	g.plain, g.weighted = Resize(g.plain, panels*pairPanelLen), Resize(g.weighted, panels*pairPanelLen)
	var tails [2][side]byte
	var multiples pair
	for line := range depth {
		var values [2][]byte
		multiples = pair{} // an odd row out is paired with none of itself
		for half, k := range group[2*line : min(2*line+2, len(group))] {
			lo, hi := m.span(rows[k])
			multiples[half] = int16(weights[k] / unit)
			values[half], values[1], weights[k] = m.Values[lo:hi], m.Values[lo:hi], float64(multiples[half])*unit
		}
		active.pairs.pack(whole, &values[0][0], &values[1][0], &multiples, &g.plain[line*side], &g.weighted[line*side])
		if last := whole*pairPanelLen + line*side; whole < panels {
			copy(tails[0][:], values[0][whole*side:])
			copy(tails[1][:], values[1][whole*side:])
			active.pairs.pack(1, &tails[0][0], &tails[1][0], &multiples, &g.plain[last], &g.weighted[last])
		}
	}
	factor, next := unit/(m.Divisor*m.Divisor), 0
	for i := range panels {
		for j := 0; j <= i; j++ {
			active.pairs.tile(depth, &g.weighted[i*pairPanelLen], &g.plain[j*pairPanelLen], &packed[next], factor)
			next += side * side
		}
	}
}
