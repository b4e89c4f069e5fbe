// Package cache keeps copies of remote files in a folder of bounded size, which processes may share.
//
// A copy is locked only while it is written or read: exclusively, or shared. Eviction takes the
// exclusive lock and empties the file before removing it, so its space is free at once, even
// if a process still has it mapped. That process finds it empty when it next pins it.
package cache

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// ErrUnavailable says that there is no room, or that another process does not let go of a lock.
var ErrUnavailable = errors.New("the cache cannot take the file now")

const (
	copySuffix = ".copy"
	// A marker's time is the copy's last use. Touching the copy would look like a change to it.
	markerSuffix = ".used"
	nameLength   = 32

	patience   = 10 * time.Second // with a process that may be frozen
	touchEvery = 100 * time.Millisecond
)

// Cache is a folder, which is made on first use, and the most bytes that its copies may take.
type Cache struct {
	Dir   string
	Limit int64
}

// Copy is an open file of the cache. It is not safe for concurrent use.
type Copy struct {
	*os.File
	cache   *Cache
	touched time.Time
}

// Get returns the copy of a key, pinned. If there is none, fill writes it, and fresh is set.
// The caller must check the content: a process may have died while writing it.
func (c *Cache) Get(ctx context.Context, key string, size int64, fill func(io.Writer) error) (_ *Copy, fresh bool, err error) {
	if size > c.Limit {
		_ = c.withFolder(ctx, func() error { return c.makeRoom(0, "") }) // the bound may have been lowered
		return nil, false, ErrUnavailable
	}
	sum := sha256.Sum256(fmt.Append(nil, size, " ", key))
	path := filepath.Join(c.Dir, fmt.Sprintf("%x%s", sum[:nameLength/2], copySuffix))
	found := &Copy{cache: c}
	err = c.withFolder(ctx, func() (err error) {
		if found.File, err = os.Open(path); errors.Is(err, fs.ErrNotExist) {
			fresh = true
			found.File, err = c.reserve(path, size)
		} else if err == nil {
			_ = c.makeRoom(0, path) // likewise
		}
		return err
	})
	if err != nil {
		return nil, false, err
	}
	if fresh {
		if err := fill(found.File); err != nil {
			found.Discard()
			return nil, false, err
		}
		unlock(found.File)
	}
	if err := await(ctx, found.File, shared); err != nil {
		return nil, false, errors.Join(err, found.Close())
	}
	found.touch()
	// It may have been evicted before the lock was had.
	if info, err := found.Stat(); err != nil || fresh && info.Size() != size {
		return nil, false, errors.Join(ErrUnavailable, found.Close())
	}
	return found, fresh, nil
}

// reserve makes a locked file of its final size, so that others count it while it is written.
func (c *Cache) reserve(path string, size int64) (*os.File, error) {
	if err := c.makeRoom(size, ""); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	if _, err = tryLock(file, exclusive); err == nil {
		err = file.Truncate(size)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close(), os.Remove(path))
	}
	return file, nil
}

// withFolder runs change while no other goroutine or process opens, adds or removes a copy.
func (c *Cache) withFolder(ctx context.Context, change func() error) error {
	if err := os.MkdirAll(c.Dir, 0o700); err != nil {
		return err
	}
	guard, err := os.OpenFile(filepath.Join(c.Dir, "polyak.lock"), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	defer guard.Close()
	if err := await(ctx, guard, exclusive); err != nil {
		return err
	}
	defer unlock(guard)
	return change()
}

type lockMode bool

const shared, exclusive lockMode = false, true

func await(ctx context.Context, file *os.File, mode lockMode) error {
	for began := time.Now(); time.Since(began) < patience; {
		if locked, err := tryLock(file, mode); locked || err != nil {
			return err
		}
		select {
		case <-time.After(2 * time.Millisecond):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return ErrUnavailable
}

// Pin keeps the copy from being evicted, and fails if that is under way. If it has been, it is empty.
func (c *Copy) Pin() bool {
	locked, _ := tryLock(c.File, shared)
	return locked
}

// Unpin lets the copy be evicted. No mapping of it may be read until it is pinned again.
func (c *Copy) Unpin() {
	if time.Since(c.touched) >= touchEvery && c.isListed() {
		c.touch()
	}
	unlock(c.File)
}

// touch may fail: the copy is then only evicted too early.
func (c *Copy) touch() {
	c.touched = time.Now()
	marker := c.Name() + markerSuffix
	if os.Chtimes(marker, c.touched, c.touched) != nil && os.WriteFile(marker, nil, 0o666) == nil {
		_ = os.Chtimes(marker, c.touched, c.touched)
	}
}

// isListed reports whether the file is still the one of its name.
func (c *Copy) isListed() bool {
	own, err := c.Stat()
	listed, listErr := os.Stat(c.Name())
	return err == nil && listErr == nil && os.SameFile(own, listed)
}

// Discard closes a copy that is no good, and evicts it unless another has it pinned.
func (c *Copy) Discard() {
	unlock(c.File)
	_ = c.cache.withFolder(context.Background(), func() error {
		listed := c.isListed()
		if _ = c.Close(); listed {
			evict(c.Name())
		}
		return nil
	})
	_ = c.Close() // in case the folder could not be locked
}
