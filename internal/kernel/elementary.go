package kernel

import "math"

// These functions are the twins of the macros in elementary_amd64.h.

const (
	// exp of anything more overflows.
	greatestExponent = 710
	// exp of anything less vanishes beside 1.
	flatExponent = -64
	// This rounder builds powers of two too low, so that the largest is finite.
	rounderDown = rounder - 2*raise
	leastNormal = 0x1p-1022
	// The bits of 1 less those of √½. Adding them carries a mantissa above √2 into the exponent.
	rootGap = 0x3ff0000000000000 - 0x3fe6a09e667f3bcd
)

func exp(x float64) float64 {
	round, scale := rounderDown, 1/lower
	if x < 0 {
		round, scale = rounder, lower
	}
	power, q := reduce(min(max(x, leastExponent), greatestExponent), round)
	return power * (1 + q) * scale
}

// log takes x as 2^k·m with √½ ≤ m < √2, and log m as 2·atanh(s/2).
func log(x float64) float64 {
	bias := 1023
	switch {
	case x == 0:
		return math.Inf(-1)
	case x < 0:
		return math.NaN()
	case !Finite(x):
		return x
	case x < leastNormal:
		x, bias = x/lower, bias+raise
	}
	field := (math.Float64bits(x) + rootGap) >> 52
	k, m := float64(int(field)-bias), math.Float64frombits(math.Float64bits(x)-(field-1023)<<52)
	s := 2 * (m - 1) / (m + 1)
	return math.FMA(k, ln2High, math.FMA(k, ln2Low, math.FMA(series(cLog, s*s), s*s*s, s)))
}

// tanh goes through e = exp(−2|x|) − 1, which does not cancel near 0.
func tanh(x float64) float64 {
	power, q := reduce(max(-2*math.Abs(x), flatExponent), rounder)
	power *= lower
	e := math.FMA(power, q, power-1)
	return math.Copysign(e/(2+e), x)
}

func sigmoid(x float64) float64 {
	e := decay(x)
	return [2]float64{1, e}[math.Float64bits(x)>>63] / (1 + e)
}

func softplus(x float64) float64 { return log1p(decay(x)) + max(x, 0) }

func pow(a, b float64) float64 {
	switch {
	case b == 1:
		return a
	case b == 2:
		return a * a
	case a < 0 && Finite(a) && math.RoundToEven(b) != b:
		return math.NaN()
	}
	y := 1.0
	if l := log(math.Abs(a)); l != 0 && b != 0 {
		y = exp(float64(b * l))
	}
	if half := b / 2; math.Abs(half-math.RoundToEven(half)) == 0.5 {
		return math.Copysign(y, a)
	}
	return y
}
