package transfer

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/result"
)

// uploadGrace is how long a run that got a signal may take to save itself.
const uploadGrace = 10 * time.Second

// Run is a run whose files are written to a temporary folder, and uploaded from there.
type Run struct {
	folder  bucketFolder
	ctx     context.Context
	earlier map[string]bool // the files that the bucket had
	dir     string

	checkpointDue bool // the local one is ahead of the bucket's
	resultsDue    bool
}

// OpenRun lists what url holds, and writes nothing. From now on, what others write there is not overwritten.
func OpenRun(ctx context.Context, url string) (run *Run, err error) {
	run = &Run{ctx: ctx}
	if run.folder, err = openBucketFolder(url); err != nil {
		return nil, err
	}
	if run.folder.Client, run.earlier, err = run.folder.Claim(ctx, run.folder.Location); err != nil {
		return nil, err
	}
	return run, nil
}

// Had reports whether the bucket had a file when the run was opened.
func (r *Run) Had(file string) bool { return r.earlier[file] }

// Location is the folder in the bucket.
func (r *Run) Location() objects.Location { return r.folder.Location }

// Rename has an error about the temporary folder name the bucket's.
func (r *Run) Rename(err error) error { return renamed{err, r.dir, r.folder.Location} }

// Stage makes the temporary folder, with all that a resume reads.
func (r *Run) Stage(resume bool) (dir string, err error) {
	if err := r.folder.probe(r.ctx); err != nil {
		return "", err
	}
	if r.dir, err = os.MkdirTemp("", "polyak-run-"); err != nil {
		return "", failed(err)
	}
	for _, file := range []string{result.CheckpointFile, result.RecordFile, result.VectorFile} {
		if !resume || !r.earlier[file] {
			continue
		}
		if err := r.folder.Download(r.ctx, r.folder.Join(file), filepath.Join(r.dir, file)); err != nil {
			r.Close()
			return "", err
		}
	}
	return r.dir, nil
}

// Close removes the temporary folder, unless it has anything that the bucket lacks.
func (r *Run) Close() (kept bool) {
	if kept = r.checkpointDue || r.resultsDue; !kept {
		_ = os.RemoveAll(r.dir)
	}
	return kept
}

func (r *Run) wrote(file string) bool {
	_, err := os.Stat(filepath.Join(r.dir, file))
	return err == nil
}

func (r *Run) upload(ctx context.Context, file string) error {
	return r.folder.Upload(ctx, filepath.Join(r.dir, file), r.folder.Join(file))
}

// MirrorCheckpoint uploads the checkpoint. It gives way to a signal, and then leaves that to Publish.
func (r *Run) MirrorCheckpoint() error {
	err := r.upload(r.ctx, result.CheckpointFile)
	if r.checkpointDue = err != nil; r.ctx.Err() != nil {
		return nil
	}
	return err
}

// Publish uploads any checkpoint that is due, and then files. One that was not written is removed.
func (r *Run) Publish(files []string) error {
	ctx, cancel := context.WithCancelCause(context.WithoutCancel(r.ctx))
	defer cancel(nil)
	defer context.AfterFunc(r.ctx, func() {
		time.AfterFunc(uploadGrace, func() { cancel(fmt.Errorf("the upload was given up %v after the signal", uploadGrace)) })
	})()
	r.resultsDue = len(files) > 0
	if r.checkpointDue {
		if err := r.upload(ctx, result.CheckpointFile); err != nil {
			return err
		}
		r.checkpointDue = false
	}
	if r.earlier[result.RecordFile] && slices.Contains(files, result.VectorFile) {
		if err := r.supersede(ctx, files); err != nil {
			return err
		}
	}
	for _, file := range files {
		var err error
		if r.wrote(file) {
			err = r.upload(ctx, file)
		} else if r.earlier[file] {
			err = r.folder.Remove(ctx, r.folder.Join(file))
		}
		if err != nil {
			return err
		}
	}
	if r.resultsDue = false; len(files) > 0 {
		r.dropNext(ctx)
	}
	return nil
}

// supersede puts a whole copy of the new run in result.NextFolder, and only then takes the old result.json away.
func (r *Run) supersede(ctx context.Context, files []string) error {
	for _, file := range files {
		if !r.wrote(file) {
			continue
		}
		if err := r.folder.Upload(ctx, filepath.Join(r.dir, file), r.folder.Join(result.NextFolder).Join(file)); err != nil {
			return err
		}
	}
	return r.folder.withdraw(ctx, result.RecordFile)
}

// dropNext removes the copy that this run or an earlier one made. One that stays is not read, beside a result.json.
func (r *Run) dropNext(ctx context.Context) {
	next := r.folder.Join(result.NextFolder)
	copies, _ := r.folder.Names(ctx, next)
	for _, file := range append([]string{result.RecordFile}, result.Companions()...) {
		if copies[file] && r.folder.Remove(ctx, next.Join(file)) != nil {
			return
		}
	}
}
