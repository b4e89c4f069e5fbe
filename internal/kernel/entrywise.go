package kernel

import "math"

// Op is an entrywise operation.
type Op uint8

// The operations of one argument, and then those of two.
const (
	Neg Op = iota + 1
	Abs
	Sqrt
	Exp
	Log
	Tanh
	Sigmoid
	Softplus

	Add
	Sub
	Mul
	Div
	Chain // a·b, but 0 where a is 0, whatever b is
	Pow
	Max // NaN if either is, as is Min
	Min
	Less // 1 or 0, as are the next three
	LessEqual
	Equal
	NotEqual

	opSelect // the last two take three arguments
	opMulAdd
)

// Unary sets dst to op(a). Here and below, an argument of length 1 stands for every entry,
// and one as long as dst may be dst itself.
func Unary(op Op, dst, a []float64) {
	if op < Neg || op >= Add {
		panic("kernel: not an operation of one argument")
	}
	a = fit(a, len(dst))
	entrywise(op, dst, a, a, a)
}

// Binary sets dst to op(a, b). Pow has the special cases of math.Pow. It is rounded once if
// b is 0, 1 or 2, and else has a relative error within 1e-15·(1 + |b·log |a||).
func Binary(op Op, dst, a, b []float64) {
	if op < Add || op > NotEqual {
		panic("kernel: not an operation of two arguments")
	}
	if op == Pow && len(b) == 1 && b[0] == 2 {
		op, b = Mul, a
	}
	a = fit(a, len(dst))
	entrywise(op, dst, a, fit(b, len(dst)), a)
}

// Select sets dst to a where condition is not 0, and else to b.
func Select(dst, condition, a, b []float64) {
	entrywise(opSelect, dst, fit(a, len(dst)), fit(b, len(dst)), fit(condition, len(dst)))
}

// MulAdd adds a·b to dst, with one rounding.
func MulAdd(dst, a, b []float64) {
	entrywise(opMulAdd, dst, fit(a, len(dst)), fit(b, len(dst)), dst)
}

// ClipSums adds c = min(max(v − level, lower), upper) to sum, and 1 to count where lower < c < upper.
func ClipSums(sum, count, v, level, lower, upper []float64) {
	n := len(sum)
	count, v, level, lower, upper = count[:n:len(count)], fit(v, n), fit(level, n), fit(lower, n), fit(upper, n)
	for k := clipVectors(sum, count, v, level, lower, upper); k < n; k++ {
		lo, hi := entry(lower, k), entry(upper, k)
		c := min(max(entry(v, k)-entry(level, k), lo), hi)
		sum[k] += c
		count[k] += truth(lo < c) * truth(c < hi)
	}
}

// Dot is Σ a·b, in an order that is the same on every path.
func Dot(a, b []float64) float64 {
	switch {
	case len(a) == len(b):
		return dot(a, b)
	case len(a) == 1:
		return a[0] * LaneSum(b)
	case len(b) == 1:
		return b[0] * LaneSum(a)
	}
	panic("kernel: the lengths of a dot product differ")
}

// LaneSum is Σ a, in the order of Dot. It is faster than Sum, and rounds differently.
func LaneSum(a []float64) float64 { return laneSum(a) }

// fit guards the assembly, which checks no bounds.
func fit(a []float64, n int) []float64 {
	if len(a) < n && len(a) != 1 {
		panic("kernel: an argument is shorter than its result")
	}
	return a
}

// LargestProduct returns the largest a·b, or −∞ if there is none, and the largest |a|. It passes over a NaN.
func LargestProduct(a, b []float64) (product, size float64) {
	product, b = math.Inf(-1), b[:len(a)]
	done := largestVectors(a, b, &product, &size)
	for k := done; k < len(a); k++ {
		if p := float64(a[k] * b[k]); p > product {
			product = p
		}
		if abs := math.Abs(a[k]); abs > size {
			size = abs
		}
	}
	return product, size
}
