package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func sameBits(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func withinUlps(got, want, ulps float64) bool {
	size := math.Abs(want)
	return got == want || sameBits(got, want) || math.Abs(got-want) <= ulps*(math.Nextafter(size, math.Inf(1))-size)
}

func TestLogisticAgreesWithTwinAndMath(t *testing.T) {
	extremes := []float64{0, 5e-324, 1e-300, 1e-17, math.Ln2, math.Ln2 / 2, 37, 708, 709.9, 730, 745, 746, 751, 1e19, math.MaxFloat64, math.Inf(1), math.NaN()}
	onEachPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(8, 8))
		for trial := range 3000 {
			n, from, want, offset := trial%150, rng.IntN(8), rng.IntN(4), float64(rng.IntN(2))/4
			// Labels, scores and memos lie in one slice, between sentinels.
			start := normals(rng, 3*(n+8))
			split := func(all []float64) (labels, scores, memos []float64) {
				return all[from:][:n], all[from+n+8:][:n], all[from+2*(n+8):][:n]
			}
			labels, scores, _ := split(start)
			for k := range labels {
				labels[k] = math.Copysign(1, labels[k])
				if scores[k] *= math.Pow(10, 4*rng.Float64()-1.5); rng.IntN(8) == 0 {
					scores[k] = math.Copysign(extremes[rng.IntN(len(extremes))], scores[k])
				}
			}
			got, twin := slices.Clone(start), slices.Clone(start)
			losses, slopes, memos := split(got)
			logistic(losses, slopes, memos, offset, want)
			if a, b, c := split(twin); n > 0 {
				logisticGo(&a[0], &b[0], &c[0], n, offset, want)
			}
			if !slices.EqualFunc(got, twin, sameBits) {
				t.Fatalf("%d rows, want %d:\ngot  %v\ntwin %v", n, want, got, twin)
			}
			for k, y := range labels {
				margin := y * (scores[k] + offset)
				e := math.Exp(-math.Abs(margin))
				wrong, loss := e/(1+e), math.Log1p(e)
				if margin < 0 {
					wrong, loss = 1/(1+e), loss-margin
				}
				resolved, curvature := wrong, memos[k]
				if want&wantDoubts != 0 {
					resolved, curvature = Resolve(memos[k])
				}
				if !withinUlps(slopes[k], -y*wrong, 4) || !withinUlps(resolved, wrong, 4) || !withinUlps(curvature, e/(1+e)/(1+e), 6) ||
					want&wantLosses != 0 && !withinUlps(losses[k], loss, 4) {
					t.Fatalf("margin %v: slope %v, memo %v and loss %v, where the wrong class has %v and the loss is %v", margin, slopes[k], memos[k], losses[k], wrong, loss)
				}
			}
		}
	})
}
