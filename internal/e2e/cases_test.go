//go:build unix

package e2e

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/polyak-solver/polyak/internal/npy"
)

// Each of these inputs has a small residual at a wrong point. The answers come from exact
// fractions, bisection, an LP solver, or Newton's method run until x stopped moving.
func TestInputsThatMisleadTheResidual(t *testing.T) {
	t.Parallel()
	var cases []struct {
		Problem, Data string
		Flags         []string
		X             []float64
		Value         float64
	}
	check(t, json.Unmarshal(must(os.ReadFile("testdata/cases/expected.json")), &cases))
	for _, c := range cases {
		t.Run(c.Data, func(t *testing.T) {
			out := t.TempDir()
			start(t, append([]string{"solve", c.Problem, filepath.Join("testdata/cases", c.Data), "--out", out}, c.Flags...)...).finish(0)
			r, x := record(t, out), must(npy.ReadVector(filepath.Join(out, "x.npy")))
			if r.Passes > 300 || !(r.EstimatedError <= 1e-4) || len(r.Warnings) > len(r.Notes) {
				t.Errorf("%g passes, estimated error %g, warnings %q", r.Passes, r.EstimatedError, r.Warnings)
			}
			for j, want := range c.X {
				if math.Abs(x[j]-want) > 1e-3*math.Abs(want) {
					t.Errorf("x[%d] = %g, want %g", j, x[j], want)
				}
			}
			if c.X == nil {
				checkGame(t, filepath.Join("testdata/cases", c.Data), x, c.Value)
			}
		})
	}
}

// checkGame works out the gap and the spread of the payoffs that are played from the matrix itself.
func checkGame(t *testing.T, path string, x []float64, want float64) {
	file := must(os.Open(path))
	defer file.Close()
	header := must(npy.ReadHeader(file))
	rows, cols := header.Shape[0], header.Shape[1]
	content, m := must(os.ReadFile(path)), make([]float64, rows*cols)
	header.Decode(m, content[len(content)-8*len(m):])
	rowGains, columnLosses := make([]float64, rows), make([]float64, cols)
	best, worst, most, least := math.Inf(-1), math.Inf(1), math.Inf(-1), math.Inf(1)
	for i, u := range x[:rows] {
		for j, v := range x[rows:] {
			payoff := m[i*cols+j]
			if rowGains[i], columnLosses[j] = rowGains[i]+payoff*v, columnLosses[j]+u*payoff; u > 0 && v > 0 {
				most, least = max(most, payoff), min(least, payoff)
			}
		}
		best = max(best, rowGains[i])
	}
	for _, loss := range columnLosses {
		worst = min(worst, loss)
	}
	if allowed := 1e-6 * (most - least); best-worst > allowed || math.Abs(best-want) > allowed {
		t.Errorf("the value lies between %.12g and %.12g: want %.12g, within %g", worst, best, want, allowed)
	}
}
