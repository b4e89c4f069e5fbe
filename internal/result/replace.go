package result

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"

	"github.com/polyak-solver/polyak/internal/atomicfile"
	"github.com/polyak-solver/polyak/internal/lease"
)

// NextFolder is where a new run is put together, inside the folder of the run that it replaces.
//
// Its result.json is written last. Taking the old result.json away is the one step that changes the
// run: from then on readers look in NextFolder first, until the new result.json has followed its files out.
const NextFolder = ".polyak-next"

// replacedFile is the old result.json, once it has been moved into NextFolder.
const replacedFile = "replaced.json"

// Companions lists the files that a result.json may vouch for.
func Companions() []string {
	return []string{VectorFile, MultiplierFile, ErrorsFile, GameFile, SolutionFile, TraceFile, ReportFile}
}

func exists(path ...string) bool {
	_, err := os.Stat(filepath.Join(path...))
	return err == nil
}

// isMoving reports that the run in dir is the one in NextFolder.
func isMoving(dir string) bool {
	return !exists(dir, RecordFile) && exists(dir, NextFolder, RecordFile)
}

// locate returns the path of a file of the run in dir.
func locate(dir, file string) string {
	if isMoving(dir) && exists(dir, NextFolder, file) {
		return filepath.Join(dir, NextFolder, file)
	}
	return filepath.Join(dir, file)
}

// Replace makes r, with the files that write puts in next, the run in dir, which is leased.
// Wherever it fails, is killed or loses the lease, dir holds one whole run.
func (r *Record) Replace(dir string, held *lease.Lease, write func(next string) error) error {
	if err := Settle(dir, held); err != nil {
		return err
	}
	staged, next := filepath.Join(held.Scratch, NextFolder), filepath.Join(dir, NextFolder)
	err := r.stage(staged, write)
	if err == nil {
		err = move(held, staged, next)
	}
	if err == nil && exists(dir, RecordFile) {
		atomicfile.SyncFolder(dir)
		err = move(held, filepath.Join(dir, RecordFile), filepath.Join(next, replacedFile))
	}
	if err != nil {
		_ = os.RemoveAll(staged)
		return cmp.Or(remove(held, next), err)
	}
	return Settle(dir, held)
}

func (r *Record) stage(next string, write func(next string) error) error {
	if err := os.Mkdir(next, 0o777); err != nil {
		return err
	}
	if err := write(next); err != nil {
		return err
	}
	r.Files = map[string]string{}
	for _, file := range Companions() {
		if sum, err := digest(filepath.Join(next, file)); err == nil {
			r.Files[file] = sum
		} else if !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	return r.Write(next)
}

// rename is a variable so that a test can make it fail.
var rename = os.Rename

func move(held *lease.Lease, from, to string) error {
	if err := held.Check(); err != nil {
		return err
	}
	return rename(from, to)
}

func remove(held *lease.Lease, path string) error {
	if err := held.Check(); err != nil {
		return err
	}
	return os.RemoveAll(path)
}

// Settle ends a Replace that was cut short: it moves the new run into place, or drops one that never took over.
func Settle(dir string, held *lease.Lease) error {
	next := filepath.Join(dir, NextFolder)
	if isMoving(dir) {
		if err := moveOut(next, dir, held); err != nil {
			return err
		}
	}
	return remove(held, next)
}

func moveOut(next, dir string, held *lease.Lease) error {
	r, err := Read(next)
	if err != nil {
		return err
	}
	old, err := readRecord(filepath.Join(next, replacedFile))
	wasGame := err == nil && old.Game != nil // otherwise a game.game is the user's own
	atomicfile.SyncFolder(dir)
	for _, file := range Companions() {
		var err error
		if _, listed := r.Files[file]; listed {
			err = move(held, filepath.Join(next, file), filepath.Join(dir, file))
		} else if file != GameFile || wasGame {
			err = remove(held, filepath.Join(dir, file))
		}
		if err != nil && !errors.Is(err, os.ErrNotExist) { // an earlier try may have come this far
			return err
		}
	}
	atomicfile.SyncFolder(dir)
	defer atomicfile.SyncFolder(dir)
	return move(held, filepath.Join(next, RecordFile), filepath.Join(dir, RecordFile))
}
