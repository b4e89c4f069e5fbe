//go:build unix

package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/npy"
)

// weightedAndRepeated writes one table in two ways. It has gaps, and a category that only rows of weight 0 have.
func weightedAndRepeated(t *testing.T, classes int) (weighted, repeated string) {
	rng := rand.New(rand.NewPCG(1, 2))
	weighted, repeated = "a,b,colour,site,y,w\n", "a,b,colour,site,y\n"
	for i := range 120 {
		a, b, colour, weight := rng.NormFloat64(), fmt.Sprintf("%.3f", rng.NormFloat64()), []string{"red", "blue"}[rng.IntN(2)], rng.IntN(5)
		label := min(max(int(math.Floor(a+rng.NormFloat64()))+classes/2, 0), classes-1)
		if i%11 == 0 {
			b = ""
		}
		if weight == 0 {
			colour = "green"
		}
		row := fmt.Sprintf("%.3f,%s,%s,s%d,%d", a, b, colour, i%3, label)
		weighted, repeated = weighted+fmt.Sprintf("%s,%d\n", row, weight), repeated+strings.Repeat(row+"\n", weight)
	}
	return write(t, "weighted.csv", weighted), write(t, "repeated.csv", repeated)
}

// compareMetrics passes over counts of rows, which repeating does change.
func compareMetrics(t *testing.T, name string, got, want any) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		for key, value := range want {
			if key != "rows" {
				compareMetrics(t, name+"."+key, got.(map[string]any)[key], value)
			}
		}
	case []any:
		for i, value := range want {
			compareMetrics(t, fmt.Sprint(name, ".", i), got.([]any)[i], value)
		}
	case float64:
		if number, ok := got.(float64); !ok || math.Abs(number-want) > 1e-6*(1+math.Abs(want)) {
			t.Errorf("%s is %v with weights, and %v with repeated rows", name, got, want)
		}
	}
}

func TestAWholeWeightEqualsRepeatingTheRow(t *testing.T) {
	t.Parallel()
	for problem, classes := range map[string]int{
		"logistic": 2, "least-squares": 6, "auc": 2, "group-dro": 2, "robust-ls": 6, "multinomial": 3, "poisson": 6, "cvar-dro": 2,
	} {
		t.Run(problem, func(t *testing.T) {
			weighted, repeated := weightedAndRepeated(t, classes)
			reading := []string{"--missing", "mean"}
			switch problem {
			case "group-dro":
				reading = append(reading, "--group", "site")
			case "robust-ls": // it has no penalty, so two sets of categories would leave x open
				reading = append(reading, "--drop", "site")
			}
			settings := []string{"solve", problem, "--tol", "1e-9"}
			if problem != "robust-ls" {
				settings = append(settings, "--l2", "0.01")
			}
			solve := func(args ...string) string {
				out := t.TempDir()
				run(t, binary, slices.Concat(settings, []string{"--out", out}, args)...)
				return out
			}
			x := func(dir string) []float64 { return must(npy.ReadVector(filepath.Join(dir, "x.npy"))) }
			want := solve(append(reading, repeated)...)
			reading = append(reading, "--weight", "w", weighted)
			got := solve(reading...)
			// The last unknowns of robust-ls are one for each row.
			shared := len(x(want))
			if problem == "robust-ls" {
				shared -= record(t, want).N
			}
			if !floats.EqualApprox(x(got)[:shared], x(want)[:shared], 1e-6) {
				t.Errorf("x is %v with weights, and %v with repeated rows", x(got), x(want))
			}
			compareMetrics(t, "metrics", record(t, got).Metrics, record(t, want).Metrics)

			shards := t.TempDir()
			run(t, binary, append([]string{"shard", "--out", shards}, reading...)...)
			sameSolution(t, solve(shards), got)
			_, address := startBroker(t, "127.0.0.1:0")
			for range 2 {
				start(t, "worker", shards, "--nats", address)
			}
			sameSolution(t, solve(shards, "--nats", address, "--workers", "2"), got)
		})
	}
}
