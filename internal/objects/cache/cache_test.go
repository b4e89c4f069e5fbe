package cache

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func get(t *testing.T, c *Cache, key string, wantFresh bool) *Copy {
	t.Helper()
	got, fresh, err := c.Get(t.Context(), key, 10, func(w io.Writer) error {
		_, err := w.Write(make([]byte, 10))
		return err
	})
	if err != nil || fresh != wantFresh {
		t.Fatalf("%s: fresh is %v, %v", key, fresh, err)
	}
	t.Cleanup(func() { _ = got.Close() })
	return got
}

func TestTheLeastRecentlyUsedGoesFirst(t *testing.T) {
	c := &Cache{t.TempDir(), 20}
	foreign := filepath.Join(c.Dir, "notes.copy")
	if err := os.WriteFile(foreign, make([]byte, 100), 0o666); err != nil {
		t.Fatal(err)
	}
	a, b := get(t, c, "a", true), get(t, c, "b", true)
	b.Unpin()
	time.Sleep(touchEvery)
	a.Unpin()
	get(t, c, "c", true).Unpin()
	get(t, c, "a", false)
	if info, err := b.Stat(); err != nil || info.Size() != 0 {
		t.Errorf("an evicted file that is still open keeps its space: %v", err)
	}
	if _, err := os.Stat(foreign); err != nil {
		t.Error(err)
	}
}

func TestPinnedCopiesStay(t *testing.T) {
	c := &Cache{t.TempDir(), 15}
	a := get(t, c, "a", true)
	for _, size := range []int64{10, 16} {
		if _, _, err := c.Get(t.Context(), "b", size, nil); !errors.Is(err, ErrUnavailable) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
	a.Unpin()
	get(t, c, "b", true)
}

func TestAFailedFillLeavesNothing(t *testing.T) {
	c := &Cache{t.TempDir(), 10}
	if _, _, err := c.Get(t.Context(), "a", 10, func(io.Writer) error { return io.ErrClosedPipe }); !errors.Is(err, io.ErrClosedPipe) {
		t.Fatal(err)
	}
	get(t, c, "a", true)
}
