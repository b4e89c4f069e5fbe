package coordinator_test

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/worker"
)

// ring has a cubic spring for each row, and its root at sin(j). A slack spring has no entries, so the pattern grows from the start.
type ring struct{ wrongFrom float64 }

const ringSize = 700

func (ring) Dim() int { return ringSize }
func (ring) Len() int { return 40 * ringSize }

func (ring) ends(i int) (a, b int) { return i / 40, (i/40 + 1 + i%3) % ringSize }

func (r ring) Add(sum, x []float64, rows []int) error {
	for _, i := range rows {
		a, b := r.ends(i)
		d, rest := x[a]-x[b], math.Sin(float64(a))-math.Sin(float64(b))
		sum[a] += d*d*d - rest*rest*rest + x[a] - math.Sin(float64(a))
		sum[b] -= d*d*d - rest*rest*rest
	}
	return nil
}

func (r ring) AppendJacobian(entries []algorithms.Entry, x []float64, rows []int) ([]algorithms.Entry, error) {
	for _, i := range rows {
		a, b := r.ends(i)
		entries = append(entries, algorithms.Entry{Row: a, Column: a, Value: 1})
		if k := 3 * (x[a] - x[b]) * (x[a] - x[b]); k != 0 {
			across := -k
			if a == 7 && b == 9 && k > r.wrongFrom {
				across *= 2
			}
			entries = append(entries, algorithms.Entry{Row: b, Column: b, Value: k}, algorithms.Entry{Row: a, Column: b, Value: across},
				algorithms.Entry{Row: b, Column: a, Value: -k}, algorithms.Entry{Row: a, Column: a, Value: k})
		}
	}
	return entries, nil
}

func TestASparseJacobianGivesTheSameBitsOnAClusterAndThroughAResume(t *testing.T) {
	problem := ring{math.Inf(1)}
	want := must(coordinator.Solve(t.Context(), problem, coordinator.Config{Threads: 1}))
	for j, x := range want.X {
		if want.Status != algorithms.Converged || math.Abs(x-math.Sin(float64(j))) > 1e-4 {
			t.Fatalf("%s, with x[%d] = %g", want.Message, j, x)
		}
	}
	bed := newTestbed(t, 4096)
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	for range 3 {
		running.Go(func() {
			if err := worker.Serve(t.Context(), problem, worker.Config{NATS: nats.DefaultURL, Options: bed.options, Threads: 2}); err != nil {
				t.Error(err)
			}
		})
	}
	config := coordinator.Config{Checkpoint: filepath.Join(t.TempDir(), "checkpoint"), Settings: algorithms.Settings{MaxIter: 2}}
	must(coordinator.Solve(t.Context(), problem, config))
	config.Resume, config.Settings.MaxIter = true, 0
	for name, config := range map[string]coordinator.Config{"resumed": config, "on a cluster": bed.config("", 3, algorithms.Settings{})} {
		if got := must(coordinator.Solve(t.Context(), problem, config)); !slices.Equal(got.X, want.X) || got.Passes != want.Passes {
			t.Errorf("%s it differs, with %g passes for %g", name, got.Passes, want.Passes)
		}
	}
}

func TestAJacobianThatGoesWrongAwayFromTheStartIsNamed(t *testing.T) {
	const entry = "entry [7, 9] (F of x8, by x10)"
	_, err := coordinator.Solve(t.Context(), ring{0.01}, coordinator.Config{})
	if !errors.Is(err, coordinator.ErrInvalid) || !strings.Contains(err.Error(), entry) || !strings.Contains(err.Error(), "where the run ended") {
		t.Errorf("Solve: %v", err)
	}
	x := make([]float64, ringSize)
	x[7] = 1
	if err := problems.Check(ring{0.01}, x); err == nil || !strings.Contains(err.Error(), entry) {
		t.Errorf("Check: %v", err)
	}
}
