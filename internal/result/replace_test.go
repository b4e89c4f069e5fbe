package result

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/game/record"
	"github.com/polyak-solver/polyak/internal/lease"
)

var errInjected = errors.New("injected")

// writeNumbered writes a run whose files all hold its number. Run 1 is a game with multipliers.
func writeNumbered(dir string, number int, fault func() error) error {
	held, err := lease.Acquire(dir, lease.Term)
	if err != nil {
		return err
	}
	defer held.Release()
	x := []float64{float64(number)}
	name := func(int) string { return "x" }
	r, multipliers := &Record{Iterations: number, Largest: Largest(x, name)}, []float64(nil)
	if number == 1 {
		r.Game, multipliers = &record.Game{Text: "a game"}, x
	}
	return r.Replace(dir, held, func(next string) error {
		return errors.Join(WriteSolution(next, x, nil, name), fault(), WriteMultipliers(next, multipliers), WriteGame(next, r.Game),
			WriteTrace(next, []coordinator.TracePoint{{Iteration: number}}))
	})
}

func noFault() error { return nil }

func numberOf(t *testing.T, dir string) int {
	t.Helper()
	r, err := Read(dir)
	if err != nil {
		t.Fatal(err)
	}
	x, xErr := r.ReadVector(dir)
	trace, err := r.ReadTrace(dir)
	if err := errors.Join(xErr, err); err != nil || x[0] != float64(r.Iterations) || trace[0].Iteration != r.Iterations {
		t.Fatalf("run %d has x = %v and the trace %v: %v", r.Iterations, x, trace, err)
	}
	return r.Iterations
}

func TestAFailureAtAnyStepLeavesOneWholeRun(t *testing.T) {
	t.Cleanup(func() { rename = os.Rename })
	var found []int
	for step, err := 1, errInjected; err != nil; step++ {
		dir, left := t.TempDir(), step
		if err := writeNumbered(dir, 1, noFault); err != nil {
			t.Fatal(err)
		}
		fault := func() error {
			if left--; left <= 0 {
				return errInjected
			}
			return nil
		}
		rename = func(from, to string) error {
			if err := fault(); err != nil {
				return err
			}
			return os.Rename(from, to)
		}
		if err = writeNumbered(dir, 2, fault); err != nil && !errors.Is(err, errInjected) {
			t.Fatal(err)
		}
		rename = os.Rename
		number := numberOf(t, dir)
		held, err := lease.Acquire(dir, lease.Term)
		if err != nil {
			t.Fatal(err)
		}
		defer held.Release()
		if err := Settle(dir, held); err != nil || numberOf(t, dir) != number || exists(dir, NextFolder) {
			t.Fatalf("step %d: run %d did not settle: %v", step, number, err)
		}
		if isGame := number == 1; exists(dir, GameFile) != isGame || exists(dir, MultiplierFile) != isGame {
			t.Errorf("step %d: run %d has the wrong files", step, number)
		}
		found = append(found, number)
	}
	if want := []int{1, 1, 1, 2, 2, 2, 2, 2}; !slices.Equal(found, want) {
		t.Errorf("the runs found are %v, want %v", found, want)
	}
}

func TestAWriterThatLosesItsLeaseAtAnyStepLeavesItsSuccessorsRun(t *testing.T) {
	t.Cleanup(func() { rename = os.Rename })
	for step := 1; step <= 7; step++ {
		dir, left := t.TempDir(), step
		freeze := func() error {
			if left--; left == 0 {
				return errors.Join(os.Remove(filepath.Join(dir, ".polyak-lock")), writeNumbered(dir, 1, noFault))
			}
			return nil
		}
		if err := writeNumbered(dir, 3, noFault); err != nil {
			t.Fatal(err)
		}
		rename = func(from, to string) error { return errors.Join(os.Rename(from, to), freeze()) }
		err := writeNumbered(dir, 2, freeze)
		if rename = os.Rename; err == nil || numberOf(t, dir) != 1 || !exists(dir, MultiplierFile) {
			t.Errorf("step %d: the first writer got %v, and left run %d", step, err, numberOf(t, dir))
		}
	}
}

func TestAnotherRunsFilesAreRefused(t *testing.T) {
	one, two := t.TempDir(), t.TempDir()
	if err := errors.Join(writeNumbered(one, 1, noFault), writeNumbered(two, 2, noFault), os.Rename(filepath.Join(one, RecordFile), filepath.Join(two, RecordFile))); err != nil {
		t.Fatal(err)
	}
	r, err := Read(two)
	if err != nil {
		t.Fatal(err)
	}
	_, vector := r.ReadVector(two)
	_, trace := r.ReadTrace(two)
	r.Files = nil
	_, older := r.ReadVector(two)
	for i, err := range []error{vector, trace, older} {
		if err == nil || !strings.Contains(err.Error(), "does not belong") {
			t.Errorf("read %d: %v", i, err)
		}
	}
}
