//go:build unix

package lease

import (
	"errors"
	"os"
	"testing"
	"time"
)

func acquire(t *testing.T, dir string, term time.Duration) *Lease {
	t.Helper()
	l, err := Acquire(dir, term)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestALiveHolderKeepsTheFolderAndLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	holder := acquire(t, dir, Term)
	if _, err := Acquire(dir, Term); !errors.Is(err, ErrTaken) || holder.Check() != nil {
		t.Errorf("a second process got %v, and the first %v", err, holder.Check())
	}
	holder.Release()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%v was left", left)
	}
}

func TestADeadHolderIsNotWaitedFor(t *testing.T) {
	dir := t.TempDir()
	dead := acquire(t, dir, time.Hour)
	close(dead.stop)
	_ = dead.lock.Close()
	next := acquire(t, dir, time.Hour)
	defer next.Release()
	if next.TookOver {
		t.Error("it counts as a takeover")
	}
}

func TestAFrozenHolderLosesTheFolderAndLeavesItsSuccessorAlone(t *testing.T) {
	dir := t.TempDir()
	frozen := acquire(t, dir, time.Hour)
	next := acquire(t, dir, 50*time.Millisecond)
	defer next.Release()
	if !next.TookOver || frozen.Check() == nil {
		t.Errorf("took over: %v, and the frozen one is told %v", next.TookOver, frozen.Check())
	}
	frozen.Release()
	if _, err := Acquire(dir, Term); !errors.Is(err, ErrTaken) || next.Check() != nil {
		t.Errorf("a third process got %v, and the second %v", err, next.Check())
	}
}
