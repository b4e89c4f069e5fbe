package paper

import (
	"context"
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
	yes, no := finding("a", true), finding("b", false)
	for i, c := range []struct{ got, want report.Verdict }{
		{claim("", "", yes, yes).Verdict, report.Holds},
		{claim("", "", no, no).Verdict, report.Fails},
		{claim("", "", no, yes).Verdict, report.Depends},
		{claimOverSeeds("", "", yes, yes).Verdict, report.Holds},
		{claimOverSeeds("", "", no, no).Verdict, report.Fails},
		{claimOverSeeds("", "", yes, yes, no).Verdict, report.Inconclusive},
	} {
		if c.got != c.want {
			t.Errorf("case %d: the verdict is %q, want %q", i, c.got, c.want)
		}
	}
	low, high, broken := curve{Series: figure.Series{Y: []float64{1}}}, curve{Series: figure.Series{Y: []float64{2}}}, curve{Series: figure.Series{Y: []float64{math.NaN()}}}
	if !lowest(low, high) || lowest(high, low) || lowest(broken, high) {
		t.Error("lowest ranks wrongly")
	}
}

func TestAClaimSaysUnderWhichSettingsItHolds(t *testing.T) {
	for _, want := range []struct {
		experiment    string
		claims, index int
		verdict       report.Verdict
		holdsUnder    []string
	}{
		{"holder", 2, 1, report.Depends, []string{"cut-off 1e-24", "cut-off 1e-48"}},
		{"cosh-200", 2, 1, report.Depends, []string{"ρ = 0.05, U = V = I, soft start", "ρ = 0.3, U = V = I, soft start"}},
		{"interpolated", 4, 2, report.Inconclusive, []string{"seed 2", "seed 5"}},
	} {
		claims := runOne(t, want.experiment).Claims
		if len(claims) != want.claims {
			t.Fatalf("%s has %d claims, want %d", want.experiment, len(claims), want.claims)
		}
		var holdsUnder []string
		for _, f := range claims[want.index].Findings {
			if f.Verdict == report.Holds {
				holdsUnder = append(holdsUnder, f.Setting)
			}
		}
		if got := claims[want.index].Verdict; got != want.verdict || !slices.Equal(holdsUnder, want.holdsUnder) {
			t.Errorf("%s: %q under %q, want %q under %q", want.experiment, got, holdsUnder, want.verdict, want.holdsUnder)
		}
	}
}

func TestACancelledRunIsAnError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, []string{"interpolated", "holder"}, 1); err == nil {
		t.Error("it gave verdicts")
	}
}
