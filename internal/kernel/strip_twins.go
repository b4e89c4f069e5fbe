package kernel

import (
	"math"
	"unsafe"
)

// The twins convert each product that the assembly rounds, so that no compiler fuses it with a sum.
var goStrips = stripFuncs{
	fuse:     byStorage(fuseGo[float64], fuseGo[float32], fuseGo[uint8]),
	dots:     byStorage(dotsGo[float64], dotsGo[float32], dotsGo[uint8]),
	add:      byStorage(addGo[float64], addGo[float32], addGo[uint8]),
	dotsPair: byStorage(dotsPairGo[float64], dotsPairGo[float32], dotsPairGo[uint8]),
	addPair:  byStorage(addPairGo[float64], addPairGo[float32], addPairGo[uint8]),
	lengths:  byStorage(lengthsGo[float64], lengthsGo[float32], lengthsGo[uint8]),
	moments:  byStorage(momentsGo[float64], momentsGo[float32], momentsGo[uint8]),
	pack:     byStorage(packGo[float64], packGo[float32], packGo[uint8]),
}

// byStorage makes a routine of its versions for the four rows from k.
func byStorage(quads ...func(q *strip, k int)) func(*strip) {
	return func(q *strip) {
		for k := 0; k < q.count; k += 4 {
			quads[q.storage](q, k)
		}
	}
}

func nth[T any](first *T, k int) *T { return &unsafe.Slice(first, k+1)[k] }

// rowParts returns a row's columns in whole steps, and the rest.
func rowParts[T element](q *strip, starts *int, k int) [2][]T {
	a := unsafe.Slice((*T)(unsafe.Add(q.values, *nth(starts, k))), q.cols)
	return [2][]T{a[:q.cols&^(lanes-1)], a[q.cols&^(lanes-1):]}
}

// parts does the same for x, g or h, whose rest is in the given tail.
func (q *strip) parts(vector *float64, tail int) [2][]float64 {
	return [2][]float64{unsafe.Slice(vector, q.cols&^(lanes-1)), q.tails[tail][lanes-q.cols%lanes:]}
}

func centred[T element](a T, unit, centre float64) float64 {
	if unsafe.Sizeof(a) == 1 {
		return float64(float64(a)*unit) - centre
	}
	return float64(a) - centre
}

func fold(l *[lanes]float64) float64 {
	return ((l[0] + l[4]) + (l[1] + l[5])) + ((l[2] + l[6]) + (l[3] + l[7]))
}

func dotGo[T element](a [2][]T, x [2][]float64) float64 {
	var l0, l1, l2, l3, l4, l5, l6, l7 float64
	for a, x := a[0], x[0]; len(a) >= lanes && len(x) >= lanes; a, x = a[lanes:], x[lanes:] {
		l0 = math.FMA(float64(a[0]), x[0], l0)
		l1 = math.FMA(float64(a[1]), x[1], l1)
		l2 = math.FMA(float64(a[2]), x[2], l2)
		l3 = math.FMA(float64(a[3]), x[3], l3)
		l4 = math.FMA(float64(a[4]), x[4], l4)
		l5 = math.FMA(float64(a[5]), x[5], l5)
		l6 = math.FMA(float64(a[6]), x[6], l6)
		l7 = math.FMA(float64(a[7]), x[7], l7)
	}
	sums := [lanes]float64{l0, l1, l2, l3, l4, l5, l6, l7}
	last := sums[lanes-len(a[1]):]
	for j, v := range a[1] {
		last[j] = math.FMA(float64(v), x[1][j], last[j])
	}
	return fold(&sums)
}

func fuseGo[T element](q *strip, k int) {
	dotsGo[T](q, k)
	addGo[T](q, k)
}

func dotsGo[T element](q *strip, from int) {
	for k := from; k < from+4; k++ {
		*nth(q.out, k) = dotGo(rowParts[T](q, q.next, k), q.parts(q.x, 0))
	}
}

func addGo[T element](q *strip, k int) {
	var prev [4][2][]T
	for r := range prev {
		prev[r] = rowParts[T](q, q.prev, k+r)
	}
	c := [4]float64(unsafe.Slice(q.coef, k+4)[k:])
	for p, g := range q.parts(q.g, 1) {
		a0, a1, a2, a3 := prev[0][p][:len(g)], prev[1][p][:len(g)], prev[2][p][:len(g)], prev[3][p][:len(g)]
		for j, sum := range g {
			sum = math.FMA(float64(a0[j]), c[0], sum)
			sum = math.FMA(float64(a1[j]), c[1], sum)
			sum = math.FMA(float64(a2[j]), c[2], sum)
			g[j] = math.FMA(float64(a3[j]), c[3], sum)
		}
	}
}

func dotsPairGo[T element](q *strip, from int) {
	for k := from; k < from+2; k++ {
		*nth(q.out, k) = dotGo(rowParts[T](q, q.next, k), q.parts(q.x, 0))
	}
}

func addPairGo[T element](q *strip, k int) {
	first, second, c := rowParts[T](q, q.prev, k), rowParts[T](q, q.prev, k+1), unsafe.Slice(q.coef, k+2)[k:]
	for p, g := range q.parts(q.g, 1) {
		for j, sum := range g {
			g[j] = math.FMA(float64(second[p][j]), c[1], math.FMA(float64(first[p][j]), c[0], sum))
		}
	}
}

func lengthsGo[T element](q *strip, from int) {
	centre, factor := q.parts(q.x, 0), q.parts(q.g, 1)
	for k := from; k < from+4; k++ {
		var sums [lanes]float64
		for p, a := range rowParts[T](q, q.next, k) {
			centre, factor := centre[p][:len(a)], factor[p][:len(a)]
			for j, v := range a {
				d, lane := centred(v, q.unit, centre[j]), (j-len(a))&(lanes-1)
				sums[lane] = math.FMA(factor[j]*d, d, sums[lane])
			}
		}
		*nth(q.out, k) = fold(&sums)
	}
}

func momentsGo[T element](q *strip, from int) {
	centre, first, second := q.parts(q.x, 0), q.parts(q.g, 1), q.parts(q.h, 2)
	for k := from; k < from+4; k++ {
		weight := *nth(q.coef, k)
		for p, a := range rowParts[T](q, q.next, k) {
			centre, first, second := centre[p][:len(a)], first[p][:len(a)], second[p][:len(a)]
			for j, v := range a {
				d := centred(v, q.unit, centre[j])
				weighted := float64(weight * d)
				first[j], second[j] = first[j]+weighted, math.FMA(weighted, d, second[j])
			}
		}
	}
}

func packGo[T element](q *strip, from int) {
	centre := q.parts(q.x, 0)
	panels, tails := unsafe.Slice(q.out, panelCount(q.cols)*panelLen), unsafe.Slice(q.h, panelLen)
	for k := from; k < from+4; k++ {
		a, weight := rowParts[T](q, q.next, k), *nth(q.coef, k)
		for j, v := range a[0] {
			panels[panelColumn(j)+k*side] = weight * centred(v, q.unit, centre[0][j])
		}
		for j, v := range a[1] {
			tails[k*side+lanes-len(a[1])+j] = weight * centred(v, q.unit, centre[1][j])
		}
	}
}
