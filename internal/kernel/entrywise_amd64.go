package kernel

// The routines are called directly, and not through the path, so that their arguments do not escape.

// laneOffsets is each lane's place in a vector, in bytes.
var laneOffsets = [lanes]int64{0, 8, 16, 24, 32, 40, 48, 56} //nolint:unused // the assembly reads it

func entrywise(op Op, dst, a, b, c []float64) {
	switch active.width {
	case 8:
		entrywiseAVX512(op, dst, a, b, c)
	case 4:
		entrywiseAVX2(op, dst, a, b, c)
	default:
		entrywiseGo(op, dst, a, b, c)
	}
}

// clipVectors does ClipSums for the entries that fill vectors, and returns their number.
func clipVectors(sum, count, v, level, lower, upper []float64) int {
	n := len(sum) &^ (active.width - 1)
	switch {
	case n == 0 || active.width == 1:
		return 0
	case active.width == 8:
		clipAVX512(sum[:n], count, v, level, lower, upper)
	default:
		clipAVX2(sum[:n], count, v, level, lower, upper)
	}
	return n
}

func dot(a, b []float64) float64 {
	if active.width == 1 {
		return laneDotGo(a, b)
	}
	return dotAVX2(a, b)
}

func laneSum(a []float64) float64 {
	if active.width == 1 {
		return laneDotGo(a, []float64{1})
	}
	return sumAVX2(a)
}

//go:noescape
func entrywiseAVX512(op Op, dst, a, b, c []float64)

//go:noescape
func entrywiseAVX2(op Op, dst, a, b, c []float64)

//go:noescape
func clipAVX512(sum, count, v, level, lower, upper []float64)

//go:noescape
func clipAVX2(sum, count, v, level, lower, upper []float64)

//go:noescape
func dotAVX2(a, b []float64) float64

//go:noescape
func sumAVX2(a []float64) float64

// largestVectors does LargestProduct for the entries that fill vectors, and returns their number.
func largestVectors(a, b []float64, product, size *float64) int {
	n := len(a) &^ 3
	if n == 0 || active.width == 1 {
		return 0
	}
	largestAVX2(a[:n], b, product, size)
	return n
}

//go:noescape
func largestAVX2(a, b []float64, product, size *float64)
