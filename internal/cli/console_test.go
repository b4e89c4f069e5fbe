package cli

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"github.com/polyak-solver/polyak/algorithms"
)

func TestTheBarFitsAnyWidth(t *testing.T) {
	for room := range 120 {
		for _, done := range []float64{0, 0.5, 1} {
			for _, elapsed := range []time.Duration{0, 100*time.Hour - time.Second} {
				line := barLine(room, done, "residual 1.0e-03", 1e6*done, elapsed)
				if utf8.RuneCountInString(line) > room || strings.ContainsAny(line, "\r\n") {
					t.Errorf("%q does not fit %d columns", line, room)
				}
				if room >= 44 && (!strings.HasPrefix(line, "residual 1.0e-03") || !strings.Contains(line, "% |") || !strings.HasSuffix(line, elapsed.String())) {
					t.Errorf("%q lacks a part in %d columns", line, room)
				}
			}
		}
	}
}

func TestTheLogShowsLifeDuringALongIteration(t *testing.T) {
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	defer func(stderr *os.File) { os.Stderr = stderr }(os.Stderr)
	os.Stderr = log
	synctest.Test(t, func(*testing.T) {
		screen := newConsole()
		screen.observer(algorithms.Settings{})(algorithms.Progress{Iterations: 3, Passes: 7, Relative: 0.5, EstimatedError: math.NaN()})
		time.Sleep(5 * time.Second)
		screen.endBar()
		time.Sleep(time.Minute)
	})
	written, err := os.ReadFile(log.Name())
	if text := string(written); err != nil || strings.Count(text, "\n") != 2 || !strings.HasSuffix(text, "iteration 3, 7.0 passes, relative residual 0.5, 4s elapsed\n") {
		t.Errorf("the log is %q (%v), want a line at 2 s and one at 4 s", text, err)
	}
}
