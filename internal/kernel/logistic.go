package kernel

import (
	"math"
	"unsafe"
)

// What a logistic routine is asked for, beside the slopes.
const (
	wantLosses = 1 << iota
	wantDoubts // in place of the curvatures
)

// logisticRun is the most rows of one call: the assembly keeps their margins in its frame.
const logisticRun = 64

// logisticStage is a routine for a positive multiple of width rows, which is a power of two.
type logisticStage struct {
	width int
	run   func(labels, scores, memos *float64, n int, offset float64, want int)
}

// Logistic takes the loss log(1 + exp(−y(s + offset))) of each label y = ±1 and score s. It turns the
// scores into its slopes and sets its curvatures. It overwrites the labels, with the losses if those are wanted.
func Logistic(labels, scores, curvatures []float64, offset float64, losses bool) {
	if losses {
		logistic(labels, scores, curvatures, offset, wantLosses)
	} else {
		logistic(labels, scores, curvatures, offset, 0)
	}
}

// LogisticDoubts is Logistic with losses, and with a doubt in place of each curvature: the probability
// of the less likely class, negated if that is the label's. Both derivatives follow from it by Resolve.
func LogisticDoubts(labels, scores, doubts []float64, offset float64) {
	logistic(labels, scores, doubts, offset, wantLosses|wantDoubts)
}

// Resolve returns the probability of the wrong class and the curvature that go with a doubt.
func Resolve(doubt float64) (wrong, curvature float64) {
	small := math.Abs(doubt)
	return doubt + zeroOrOne[math.Float64bits(doubt)>>63], small * (1 - small)
}

var zeroOrOne = [2]float64{0, 1}

func logistic(labels, scores, memos []float64, offset float64, want int) {
	scores, memos = scores[:len(labels)], memos[:len(labels)]
	k := 0
	for _, stage := range active.logistic {
		for len(labels)-k >= stage.width {
			n := min(len(labels)-k, logisticRun) &^ (stage.width - 1)
			stage.run(&labels[k], &scores[k], &memos[k], n, offset, want)
			k += n
		}
	}
}

const (
	// exp of anything less rounds to zero.
	leastExponent = -750
	// Powers of two are built this much too high and then lowered, so that they may be subnormal.
	raise, lower = 64, 0x1p-64
	// Adding this rounds to a whole number k, and leaves the exponent field of 2^(k+raise) in the last bits.
	rounder = 0x1.8p52 + 1023 + raise
	// ln2High has few enough bits for its multiples to be exact.
	ln2High = 0x1.62e42fep-1
	ln2Low  = math.Ln2 - ln2High
)

// The places in logisticConstants.
const (
	cOne = iota
	cTwo
	cSign
	cLeast
	cRound
	cLower
	cLog2E
	cLn2
	cLn2High
	cLn2Low
	cHalf
	cInf
	cNaN
	cGreatest
	cRoundDown
	cHigher
	cFlat
	cNormal
	cRootGap
	cWhole
	cBias
	cBiasRaised
	cExp                 // the Taylor series of (exp(r) − 1 − r)/r²
	cLog  = cExp + terms // that of (2·atanh(s/2) − s)/s³, in s²
	terms = 12
)

// logisticConstants repeats each constant across a vector.
var logisticConstants = func() (table [cLog + terms][lanes]float64) {
	values := [len(table)]float64{
		cOne: 1, cTwo: 2, cSign: math.Copysign(0, -1), cLeast: leastExponent, cRound: rounder, cLower: lower,
		cLog2E: math.Log2E, cLn2: math.Ln2, cLn2High: ln2High, cLn2Low: ln2Low,
		cHalf: 0.5, cInf: math.Inf(1), cNaN: math.NaN(), cGreatest: greatestExponent, cRoundDown: rounderDown,
		cHigher: 1 / lower, cFlat: flatExponent, cNormal: leastNormal, cWhole: 0x1p52,
		cRootGap: math.Float64frombits(rootGap),
		cBias:    0x1p52 + 1023, cBiasRaised: 0x1p52 + 1023 + raise,
	}
	factorial := 1.0
	for i := range terms {
		factorial *= float64(i + 2)
		values[cExp+i], values[cLog+i] = 1/factorial, math.Ldexp(1/float64(2*i+3), -2*i-2)
	}
	for i, v := range values {
		for lane := range lanes {
			table[i][lane] = v
		}
	}
	return table
}()

// series sums the even and the odd terms apart, which halves the chain.
func series(first int, t float64) float64 {
	c, square := logisticConstants[first:][:terms], t*t
	even, odd := c[terms-2][0], c[terms-1][0]
	for i := terms - 4; i >= 0; i -= 2 {
		even, odd = math.FMA(even, square, c[i][0]), math.FMA(odd, square, c[i+1][0])
	}
	return math.FMA(odd, t, even)
}

// decay is exp(−|margin|).
func decay(margin float64) float64 {
	power, q := reduce(max(-math.Abs(margin), leastExponent), rounder)
	return float64(power * (1 + q) * lower)
}

// reduce returns exp(t) as 2^k·(1 + q), with 1 + q = exp(r) and |r| ≤ ½ ln 2. The power is raised as the rounder says.
func reduce(t, rounder float64) (power, q float64) {
	rounded := math.FMA(t, math.Log2E, rounder)
	k := rounded - rounder
	r := math.FMA(k, -ln2Low, math.FMA(k, -ln2High, t))
	return math.Float64frombits(math.Float64bits(rounded) << 52), math.FMA(series(cExp, r), r*r, r)
}

// log1p is log(1 + e) for e in [0, 1], as k·ln 2 + 2·atanh(s/2) with k = 0 or 1 and |s| ≤ 0.4.
func log1p(e float64) float64 {
	k := (e + rounder) - rounder
	s := 2 * (e - k) / ((2 + k) + e)
	return math.FMA(k, math.Ln2, math.FMA(series(cLog, s*s), s*s*s, s))
}

func logisticGo(labelsAt, scoresAt, memosAt *float64, n int, offset float64, want int) {
	labels, scores, memos := unsafe.Slice(labelsAt, n), unsafe.Slice(scoresAt, n), unsafe.Slice(memosAt, n)
	for k, y := range labels {
		margin := y * (scores[k] + offset)
		e := decay(margin)
		large := 1 / (1 + e)
		small := e * large
		scores[k] = -y * [2]float64{small, large}[math.Float64bits(margin)>>63]
		if memos[k] = small * large; want&wantDoubts != 0 {
			memos[k] = math.Copysign(small, margin)
		}
		if labels[k] = e; want&wantLosses != 0 {
			labels[k] = log1p(e) - min(margin, 0)
		}
	}
}
