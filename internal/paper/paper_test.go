package paper

import (
	"math"
	"slices"
	"testing"

	"github.com/polyak-solver/polyak/internal/figure"
	"github.com/polyak-solver/polyak/internal/report"
)

// The expected values come from a separate NumPy implementation of the paper.
func TestTheExperimentsAgreeWithASeparateImplementation(t *testing.T) {
	done, err := Run(t.Context(), []string{"quadratic", "affine", "holder", "interpolated", "robust-ls"}, 1)
	if err != nil {
		t.Fatal(err)
	}
	series := map[string]figure.Series{}
	for _, e := range done {
		for _, s := range e.Figures[0].Series {
			series[e.Name+" "+s.Name] = s
		}
	}
	eg, polyak := series["quadratic EG"], series["quadratic PolyakEG"]
	for _, c := range [][3]float64{{eg.X[10], 0.75140003, 5e-9}, {eg.Y[10], 0.81451219, 5e-9}, {polyak.X[10], -5.57e-9, 5e-12}, {polyak.Y[10], 1.307e-7, 5e-11}} {
		if math.Abs(c[0]-c[1]) > c[2] {
			t.Errorf("quadratic: %g, want %g", c[0], c[1])
		}
	}
	for name, want := range map[string][]int{"holder EG": {35, 70, 105}, "holder PolyakEG": {9, 17, 26}} {
		for k, level := range []float64{1e-4, 1e-8, 1e-12} {
			if got := slices.IndexFunc(series[name].Y, func(y float64) bool { return y <= level }); got < want[k]-1 || got > want[k]+1 {
				t.Errorf("%s: %d iterations to %g, want %d", name, got, level, want[k])
			}
		}
	}
	type band struct {
		name      string
		low, high float64
	}
	for _, worstFirst := range [][]band{
		{{"affine EG", 0.13, 0.25}, {"affine PolyakEG", 0.08, 0.16}, {"affine PolyakEG-LS, first γ = 1", 0.012, 0.049}},
		{{"interpolated SEG", 0.012, 0.042}, {"interpolated SEG-LS", 0.005, 0.017}, {"interpolated PolyakSEG-LS", 0.001, 0.003}},
		{{"robust-ls SEG, decreasing", 1.3e-6, 1.3e-6}, {"robust-ls DecPolyakSEG-LS", 7.5e-7, 7.5e-7}},
	} {
		previous := math.Inf(1)
		for _, b := range worstFirst {
			s := series[b.name]
			got := s.Y[len(s.Y)-1]
			if got < b.low/2 || got > 2*b.high || got >= previous || s.X[len(s.X)-1] < budget-2 {
				t.Errorf("%s ends at %g, want %g to %g and below %g", b.name, got, b.low, b.high, previous)
			}
			previous = got
		}
	}
}

func TestAVerdictFollowsTheMeasurement(t *testing.T) {
	if claim("", "", true, "").Verdict != report.Holds || claim("", "", false, "").Verdict != report.Fails {
		t.Error("the verdict does not follow")
	}
	low, high, broken := curve{Series: figure.Series{Y: []float64{1}}}, curve{Series: figure.Series{Y: []float64{2}}}, curve{Series: figure.Series{Y: []float64{math.NaN()}}}
	if !lowest(low, high) || lowest(high, low) || lowest(broken, high) {
		t.Error("lowest ranks wrongly")
	}
}
