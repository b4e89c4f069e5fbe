package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/polyak-solver/polyak/internal/atomicfile"
	"github.com/polyak-solver/polyak/internal/lease"
	"github.com/polyak-solver/polyak/internal/result"
)

func exists(path ...string) bool {
	_, err := os.Stat(filepath.Join(path...))
	return err == nil
}

// checkFolder refuses an output folder whose run would be lost.
func checkFolder(dir string, resume, force bool) error {
	if dir == "" {
		return nil
	} else if exists(dir) && !isFolder(dir) {
		return fmt.Errorf("--out %s is a file: it must be a folder", dir)
	}
	return refuseRun(dir, exists(dir, result.CheckpointFile), exists(dir, result.VectorFile), resume, force)
}

// claimFolder makes the output folder and leases it. Its release removes it again if it is new and still empty.
func claimFolder(dir, problem string) (_ *output, err error) {
	isNew := dir == "" || !exists(dir)
	if dir == "" {
		dir, err = freshFolder(problem)
	} else {
		err = os.MkdirAll(dir, 0o777)
	}
	if err != nil {
		return nil, failed(err)
	}
	held, err := lease.Acquire(dir, lease.Term)
	if errors.Is(err, lease.ErrTaken) {
		return nil, fmt.Errorf("another polyak is writing to %s: wait for it, or choose another --out", dir)
	} else if err != nil {
		return nil, failed(fmt.Errorf("cannot write to %s: %w", dir, errors.Unwrap(err)))
	}
	if held.TookOver {
		atomicfile.Abort(filepath.Join(dir, result.CheckpointFile))
		fmt.Fprintf(os.Stderr, "polyak: the process that was writing to %s has stood still for %v, and this one takes its place\n", dir, lease.Term)
	}
	out := &output{name: dir, dir: dir, lease: held, release: func() {
		if held.Release(); isNew {
			_ = os.Remove(dir)
		}
	}}
	if err := result.Settle(dir, held); err != nil {
		out.release()
		return nil, failed(err)
	}
	return out, nil
}

// checkRoom finds out now, and not after the solve, whether the folder can take the least that a run writes.
func (o *output) checkRoom(dim int) error {
	dir := o.dir
	const (
		pages      = 128 << 10 // result.json, the trace and the report
		perUnknown = 32        // x.npy, a short line of solution.csv, and x and F in the checkpoint
	)
	need := pages + perUnknown*uint64(dim)
	if free, known := freeSpace(dir); known && free < need {
		return failed(fmt.Errorf("no space left in %s: the run needs at least %d KB, and %d KB are free", dir, need/1000, free/1000))
	}
	// Only a write shows a quota, or a missing right.
	probe, err := os.CreateTemp(o.lease.Scratch, "probe")
	if err == nil {
		_, err = probe.Write(make([]byte, pages))
		err = cmp.Or(err, probe.Close(), os.Remove(probe.Name()))
	}
	if err != nil {
		return failed(fmt.Errorf("cannot write to %s: %w", dir, errors.Unwrap(err)))
	}
	return nil
}

func freshFolder(problem string) (string, error) {
	if err := os.MkdirAll("runs", 0o777); err != nil {
		return "", err
	}
	base := filepath.Join("runs", problem+time.Now().Format("-20060102-150405"))
	for dir, n := base, 2; ; dir, n = fmt.Sprintf("%s-%d", base, n), n+1 {
		if err := os.Mkdir(dir, 0o777); !errors.Is(err, os.ErrExist) {
			return dir, err
		}
	}
}
