// Package lease lets one process at a time write to a folder.
//
// The holder locks a file there, and keeps touching it. The lock ends at once with a process that dies.
// One that is frozen keeps its lock, so a file that has stood still is replaced, which its holder sees if it wakes.
// Each holder prepares its files in a scratch folder of its own. A successor removes that, so that they can no longer be moved into place.
package lease

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// Term is how long a holder may give no sign of life. It allows for file systems that keep times to 2 s.
const Term = 5 * time.Second

const (
	fileName       = ".polyak-lock"
	scratchPattern = ".polyak-scratch-*"
	renewals       = 25 // in a term
)

// ErrTaken means that a live process holds the folder.
var ErrTaken = errors.New("another polyak is writing to it")

var errLost = errors.New("was removed, or another polyak took it over while this one stood still")

// Lease is the hold on a folder.
type Lease struct {
	// TookOver is set if the folder had a holder that stood still.
	TookOver bool
	// Scratch is a folder inside the leased one, which lasts as long as the lease.
	Scratch string
	// Lost is closed soon after Check has begun to fail.
	Lost chan struct{}

	path          string
	lock          *flock.Flock
	file          os.FileInfo
	stop, stopped chan struct{}
}

// Acquire takes dir, which must exist. It may wait for a term to see whether a holder is alive.
func Acquire(dir string, term time.Duration) (*Lease, error) {
	l := &Lease{path: filepath.Join(dir, fileName), Lost: make(chan struct{}), stop: make(chan struct{}), stopped: make(chan struct{})}
	for {
		taken, err := l.try()
		if err == nil && taken {
			go l.renew(term / renewals)
			if err := l.makeScratch(dir); err != nil {
				l.Release()
				return nil, err
			}
			return l, nil
		}
		_ = l.lock.Close()
		if err == nil {
			err = l.outwait(term)
		}
		if err != nil {
			return nil, err
		}
	}
}

func (l *Lease) makeScratch(dir string) (err error) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if earlier, _ := filepath.Match(scratchPattern, entry.Name()); earlier {
			_ = os.RemoveAll(filepath.Join(dir, entry.Name()))
		}
	}
	l.Scratch, err = os.MkdirTemp(dir, scratchPattern)
	return err
}

func (l *Lease) try() (taken bool, err error) {
	l.lock = flock.New(l.path, flock.SetFlag(os.O_RDWR))
	file, err := os.OpenFile(l.path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o666)
	isNew := err == nil
	if isNew {
		_ = file.Close()
	} else if !errors.Is(err, os.ErrExist) {
		return false, err
	}
	locked, err := l.lock.TryLock()
	if locked {
		l.file, err = l.lock.Stat()
	} else if isNew && err != nil { // this file system has no locks, and the touches must do
		l.file, err = os.Stat(l.path)
	} else {
		return false, nil
	}
	return err == nil && l.Check() == nil, nil
}

// outwait returns once the holder's file is gone, and removes one that stands still for a term.
func (l *Lease) outwait(term time.Duration) error {
	first, err := l.stat()
	for waited := 0; err == nil; waited++ {
		if waited == renewals {
			l.TookOver, err = true, os.Remove(l.path)
			break
		}
		time.Sleep(term / renewals)
		var latest os.FileInfo
		if latest, err = l.stat(); err == nil && !latest.ModTime().Equal(first.ModTime()) {
			return ErrTaken
		}
	}
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return err
}

// stat opens the file, as only that makes a network file system ask its server.
func (l *Lease) stat() (os.FileInfo, error) {
	file, err := os.Open(l.path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return file.Stat()
}

func (l *Lease) renew(every time.Duration) {
	defer close(l.stopped)
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for {
		select {
		case <-l.stop:
			return
		case now := <-ticker.C:
			if errors.Is(l.Check(), errLost) {
				close(l.Lost)
				return
			}
			_ = os.Chtimes(l.path, now, now) // if this keeps failing, Check will tell of a successor
		}
	}
}

// Check fails once another process has taken the folder over. It must precede each write.
func (l *Lease) Check() error {
	current, err := l.stat()
	if errors.Is(err, os.ErrNotExist) || err == nil && !os.SameFile(current, l.file) {
		return fmt.Errorf("%s %w", filepath.Dir(l.path), errLost)
	}
	return err
}

// Release gives the folder up.
func (l *Lease) Release() {
	close(l.stop)
	<-l.stopped
	_ = os.RemoveAll(l.Scratch)
	// The file goes before its lock, so that a successor's is never removed. Windows allows only the other order.
	stillOpen := l.Check() == nil && os.Remove(l.path) != nil
	if _ = l.lock.Close(); stillOpen {
		_ = os.Remove(l.path)
	}
}
