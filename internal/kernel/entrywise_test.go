package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var opNames = [...]string{
	Neg: "Neg", "Abs", "Sqrt", "Exp", "Log", "Tanh", "Sigmoid", "Softplus", "Add", "Sub", "Mul", "Div", "Chain",
	"Pow", "Max", "Min", "Less", "LessEqual", "Equal", "NotEqual", "Select", "MulAdd",
}

var specials = func() (values []float64) {
	for _, v := range []float64{
		0, 5e-324, 1e-310, 0x1p-1022, 1e-200, 1e-17, 1e-8, 0.5, 1 - 0x1p-53, 1, 1 + 0x1p-52, math.Sqrt2, 1.5, 2, 3, 4, 19, 37,
		708.5, 709.7, 709.8, 730, 745, 746, 0x1p52 + 1, 0x1p53, 1e300, math.MaxFloat64, math.Inf(1), math.NaN(),
	} {
		values = append(values, v, -v)
	}
	return values
}()

func awkward(rng *rand.Rand, n int) []float64 {
	v := normals(rng, n)
	for k := range v {
		v[k] = []float64{v[k], 10 * v[k], 400 * v[k], math.Float64frombits(rng.Uint64()), specials[rng.IntN(len(specials))]}[rng.IntN(5)]
	}
	return v
}

// Package math's assembly overflows early in Exp, and misreads subnormals in Log.
func wideExp(a float64) float64 {
	if a > 700 {
		return math.Exp(a-32) * math.Exp(32)
	}
	return math.Exp(a)
}

func wideLog(a float64) float64 {
	if a < 0x1p-1022 {
		return math.Log(a*0x1p64) - 64*math.Ln2
	}
	return math.Log(a)
}

func widePow(a, b float64) float64 {
	if a > 0 && a < 0x1p-1022 && math.Abs(b) < 2 {
		return math.Pow(a*0x1p64, b) * math.Pow(0x1p-64, b)
	}
	return math.Pow(a, b)
}

func definition(op Op, a, b, c float64) (want, ulps float64) {
	e := math.Exp(-math.Abs(a))
	want = [...]float64{
		Neg: -a, math.Abs(a), math.Sqrt(a), wideExp(a), wideLog(a), math.Tanh(a), math.Exp(min(a, 0)) / (1 + e),
		max(a, 0) + math.Log1p(e), a + b, a - b, a * b, a / b, either(a, a*b, 0), widePow(a, b), max(a, b), min(a, b),
		truth(a < b), truth(a <= b), truth(a == b), truth(a != b), either(c, a, b), math.FMA(a, b, c),
	}[op]
	switch {
	case op == Pow:
		// math.Pow squares repeatedly, so its own error grows with b.
		return want, 4.5*(1+math.Abs(b*wideLog(math.Abs(a)))) + math.Abs(b)
	case op >= Exp && op <= Softplus:
		return want, 4
	}
	return want, 0
}

func runOp(op Op, dst, a, b, c []float64) {
	switch {
	case op < Add:
		Unary(op, dst, a)
	case op == opSelect:
		Select(dst, c, a, b)
	case op == opMulAdd:
		MulAdd(dst, a, b)
	default:
		Binary(op, dst, a, b)
	}
}

func onGoPath(run func()) {
	defer func(saved path) { active = saved }(active)
	active = goPath
	run()
}

func TestEntrywiseMatchesMath(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	a, b := awkward(rng, 30_000), awkward(rng, 30_000)
	for _, x := range specials {
		a, b = append(a, slices.Repeat([]float64{x}, len(specials))...), append(b, specials...)
	}
	c := awkward(rng, len(a))
	onEachPath(t, func(t *testing.T) {
		for op := Neg; op <= opMulAdd; op++ {
			got, twin := slices.Clone(c), slices.Clone(c)
			runOp(op, got, a, b, c)
			onGoPath(func() { runOp(op, twin, a, b, c) })
			for k, v := range got {
				want, ulps := definition(op, a[k], b[k], c[k])
				near := ulps > 0 && Finite(want) && math.Signbit(v) == math.Signbit(want) &&
					math.Abs(v-want) <= ulps*Epsilon*math.Abs(want)+5e-324
				if !sameBits(v, twin[k]) || !sameBits(v, want) && !near {
					t.Errorf("%s(%v, %v, %v) = %v, twin %v, want %v", opNames[op], a[k], b[k], c[k], v, twin[k], want)
					break
				}
			}
		}
	})
}

// operands returns arguments of length n, or of length 1 where shape has a bit set.
func operands(rng *rand.Rand, n, shape int) (args [4][]float64) {
	for i := range args {
		args[i] = awkward(rng, []int{n, 1}[shape>>i&1])
	}
	return args
}

func TestEntrywiseKeepsToItsSlices(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(7, 7))
		for n := range 71 {
			for op := Neg; op <= opMulAdd; op++ {
				for shape := range 11 {
					// The values on both sides of dst are sentinels.
					args, offset, got := operands(rng, n, shape), rng.IntN(9), awkward(rng, n+17)
					dst, want := got[offset:][:n], slices.Clone(got)
					if shape >= 8 {
						args[shape-8] = dst
					}
					for k := range n {
						one := func(i int) []float64 { return []float64{entry(args[i], k)} }
						onGoPath(func() { runOp(op, want[offset+k:][:1], one(0), one(1), one(2)) })
					}
					if runOp(op, dst, args[0], args[1], args[2]); !slices.EqualFunc(got, want, sameBits) {
						t.Fatalf("%s, length %d, shape %d:\ngot  %v\nwant %v", opNames[op], n, shape, got, want)
					}
				}
			}
		}
	})
}

func TestClipSumsAndDotMatchDefinition(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(8, 8))
		for n := range 71 {
			for shape := range 16 {
				args, got := operands(rng, n, shape), normals(rng, 2*n+24)
				want := slices.Clone(got)
				for k := range n {
					lo, hi := entry(args[2], k), entry(args[3], k)
					c := min(max(entry(args[0], k)-entry(args[1], k), lo), hi)
					want[8+k] += c
					want[16+n+k] += truth(lo < c && c < hi)
				}
				ClipSums(got[8:][:n], got[16+n:][:n], args[0], args[1], args[2], args[3])
				if !slices.EqualFunc(got, want, sameBits) {
					t.Fatalf("ClipSums, length %d, shape %d", n, shape)
				}
			}
			a, b := normals(rng, n+8)[:n], normals(rng, n+8)[:n]
			totals := func() [3]float64 { return [...]float64{Dot(a, b), LaneSum(a), Dot([]float64{3}, a)} }
			var twin, want [3]float64
			onGoPath(func() { twin = totals() })
			for k, v := range a {
				want = [...]float64{want[0] + v*b[k], want[1] + v, want[2] + 3*v}
			}
			for i, got := range totals() {
				if got != twin[i] || math.Abs(got-want[i]) > 1e-12 {
					t.Fatalf("total %d, length %d: got %v, twin %v, want %v", i, n, got, twin[i], want[i])
				}
			}
		}
	})
}

func TestMisfitArgumentsPanic(t *testing.T) {
	m, _ := randomMatrix(rand.New(rand.NewPCG(1, 1)), 4, 4, 0, Float64, false)
	v, rows := make([]float64, 16), []int32{0, 1, 2, 3}
	onEachPath(t, func(t *testing.T) {
		for name, run := range map[string]func(){
			"short":   func() { Binary(Add, v, v, v[:15]) },
			"arity":   func() { Unary(Add, v, v) },
			"count":   func() { ClipSums(v, v[:15], v, v, v, v) },
			"dot":     func() { Dot(v, v[:15]) },
			"room":    func() { m.GatherColumns(v, 13, rows, []int{0, 1}) },
			"column":  func() { m.GatherColumns(v, 4, rows, []int{4}) },
			"row":     func() { m.GatherColumns(v, 4, []int32{0, 1, 2, 4}, []int{0}) },
			"channel": func() { new(Sweeper).SweepChannels(m, rows, 4, []Channel{{To: 5}}, func([]int32, [][]float64) {}) },
		} {
			func() {
				defer func() {
					if recover() == nil {
						t.Errorf("%s: no panic", name)
					}
				}()
				run()
			}()
		}
	})
}

func BenchmarkEntrywise(b *testing.B) {
	const n = 128
	rng := rand.New(rand.NewPCG(5, 5))
	dst, x, y, z := make([]float64, n), normals(rng, n), normals(rng, n), normals(rng, n)
	Unary(Abs, x, x)
	for op := Neg; op <= opMulAdd; op++ {
		benchEachPath(b, opNames[op], 0, func() { runOp(op, dst, x, y, z) })
	}
	benchEachPath(b, "ClipSums", 0, func() { ClipSums(dst, z, x, y, []float64{0}, []float64{1}) })
	benchEachPath(b, "Dot", 0, func() { Dot(x, y) })
	benchEachPath(b, "LaneSum", 0, func() { LaneSum(x) })
	benchEachPath(b, "Sum", 0, func() { dst[0] = Sum(x) })
}

func TestLargestProductMatchesALoop(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for trial := range 2000 {
			n, offset, draw := trial%37, rng.IntN(4), []func(*rand.Rand, int) []float64{normals, awkward}[trial%2]
			a, b := draw(rng, offset+n+1)[offset:], draw(rng, n+1)
			a[n], b[n] = 1e305, 1 // beyond the end
			wantProduct, wantSize := math.Inf(-1), 0.0
			for k := range n {
				if p := a[k] * b[k]; !math.IsNaN(p) {
					wantProduct = max(wantProduct, p)
				}
				if !math.IsNaN(a[k]) {
					wantSize = max(wantSize, math.Abs(a[k]))
				}
			}
			if product, size := LargestProduct(a[:n], b); product != wantProduct || size != wantSize {
				t.Fatalf("%v·%v gives %v and %v, want %v and %v", a[:n], b[:n], product, size, wantProduct, wantSize)
			}
		}
	})
}
