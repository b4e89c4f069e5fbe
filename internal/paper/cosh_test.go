package paper

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/report"
)

func runOne(t *testing.T, name string) report.Experiment {
	t.Helper()
	done, err := Run(t.Context(), []string{name}, 1)
	if err != nil {
		t.Fatal(err)
	}
	return done[0]
}

// The expected points come from a separate NumPy implementation of the paper.
func TestTheCoshGameInThePlaneAgreesWithASeparateImplementation(t *testing.T) {
	e := runOne(t, "cosh-2d")
	for i, want := range [][]float64{{0.0993780162993, 0.0263882924261}, {-0.0175527608423, -0.0109756579435}} {
		s := e.Figures[0].Series[i]
		if len(s.X) != 21 {
			t.Fatalf("%s has %d points, want the start and 20 iterates", s.Name, len(s.X))
		}
		if got := []float64{s.X[20], s.Y[20]}; !floats.EqualApprox(got, want, 1e-10) {
			t.Errorf("%s ends at %v, want %v", s.Name, got, want)
		}
	}
	if e.Claims[0].Verdict != report.Holds || e.Claims[1].Verdict != report.NotChecked {
		t.Errorf("the claims are %v", e.Claims)
	}
}

// coshPayoff is the paper's g(y, z), where u_i and v_i are the rows of u and v.
func coshPayoff(u, v *mat.Dense, rho float64) func(x []float64) float64 {
	const aY, aZ = 1, 1.44
	return func(x []float64) (g float64) {
		for i := range 100 {
			sY := 0.9 * math.Pow(1.1/0.9, float64(i)/39)
			if i >= 40 {
				sY = math.Pow(2e-3+(2e-1-2e-3)*float64(i-40)/59, -0.5)
			}
			sZ, d := math.Sqrt(aZ/aY)*sY, aY/(sY*sY)
			uy, vz := floats.Dot(u.RawRowView(i), x[:100]), floats.Dot(v.RawRowView(i), x[100:])
			g += aY*math.Cosh(uy/sY) + rho*d*uy*vz - aZ*math.Cosh(vz/sZ)
		}
		return g
	}
}

func TestTheLargeCoshGameIsTheSaddleGradientOfThePapersPayoff(t *testing.T) {
	for _, rho := range []float64{0.05, 0.3} {
		op, l0, l1 := newBench(t.Context(), 1, 0).coshGame(rho)
		twin := newBench(t.Context(), 1, 0) // draws the same U and V
		u, v, x := twin.orthogonal(100), twin.orthogonal(100), twin.gaussian(200)
		want := fd.Gradient(nil, coshPayoff(u, v, rho), x, &fd.Settings{Formula: fd.Central})
		floats.Scale(-1, want[100:])
		got := make([]float64, 200)
		if err := op.Eval(t.Context(), got, x, algorithms.Batch{}); err != nil {
			t.Fatal(err)
		}
		if !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("ρ = %g: F is %g from the finite differences", rho, floats.Distance(got, want, 2))
		}
		// The least scale is 0.9, so the greatest d_i is 1/0.81.
		if want := []float64{math.Sqrt(1+rho*rho) / 0.81, 1 / ((1 - rho) * 0.9)}; !floats.EqualApprox([]float64{l0, l1}, want, 1e-12) {
			t.Errorf("ρ = %g: L0 and L1 are %g and %g, want %v", rho, l0, l1, want)
		}
	}
}

// The expected distances come from a separate NumPy implementation of the paper,
// given the U, V and starts of seed 1.
func TestTheLargeCoshGameAgreesWithASeparateImplementation(t *testing.T) {
	const iteration = 200
	// EG, PolyakEG, the line searches from 0.1 and 0.01, and PolyakEG with the proved γ.
	want := map[string][]float64{
		"cosh-200-rho-0.05-near": {0.1270316826, 0.1248285414, 0.1334857681, 0.1335663487, 0.1700173808},
		"cosh-200-rho-0.05-far":  {0.1516421161, 0.1448409664, 0.1593216636, 0.3880610907, 0.293026808},
		"cosh-200-rho-0.3-near":  {0.04027379567, 0.03856941907, 0.03848445014, 0.03638009688, 0.1035807047},
		"cosh-200-rho-0.3-far":   {0.08850460348, 0.07800011562, 0.07381579106, 0.3525396466, 0.398495318},
	}
	figures := slices.DeleteFunc(runOne(t, "cosh-200").Figures, func(f report.NamedFigure) bool { return strings.HasSuffix(f.Name, "soft") })
	if len(figures) != len(want) {
		t.Fatalf("%d figures, want %d", len(figures), len(want))
	}
	for _, f := range figures {
		var got []float64
		for _, s := range f.Series {
			got = append(got, s.Y[iteration])
		}
		if !slices.EqualFunc(got, want[f.Name], func(a, b float64) bool { return scalar.EqualWithinRel(a, b, 1e-7) }) {
			t.Errorf("%s: the relative distances are %v, want %v", f.Name, got, want[f.Name])
		}
	}
}
