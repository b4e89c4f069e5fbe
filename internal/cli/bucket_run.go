package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/result"
)

// uploadGrace is how long a run that got a signal may take to save itself.
const uploadGrace = 10 * time.Second

// bucketRun is a run whose files are written to a temporary folder, and uploaded from there.
type bucketRun struct {
	folder  bucketFolder
	ctx     context.Context
	earlier map[string]bool // the files that the bucket had
	dir     string

	checkpointDue bool // the local one is ahead of the bucket's
	resultsDue    bool
}

func inspectBucketRun(ctx context.Context, url string, resume, force bool) (run *bucketRun, err error) {
	run = &bucketRun{ctx: ctx}
	if run.folder, err = openBucketFolder(url); err != nil {
		return nil, err
	}
	if run.folder.Client, run.earlier, err = run.folder.Claim(ctx, run.folder.Location); err != nil {
		return nil, err
	}
	return run, refuseRun(url, run.earlier[result.CheckpointFile], run.earlier[result.VectorFile], resume, force)
}

// stage makes the temporary folder, with all that a resume reads.
func (r *bucketRun) stage(resume bool) (err error) {
	if err := r.folder.probe(r.ctx); err != nil {
		return err
	}
	if r.dir, err = os.MkdirTemp("", "polyak-run-"); err != nil {
		return failed(err)
	}
	for _, file := range []string{result.CheckpointFile, result.RecordFile, result.VectorFile} {
		if !resume || !r.earlier[file] {
			continue
		}
		if err := r.folder.Download(r.ctx, r.folder.Join(file), filepath.Join(r.dir, file)); err != nil {
			r.release()
			return err
		}
	}
	return nil
}

// release keeps the folder if it has anything that the bucket lacks.
func (r *bucketRun) release() {
	if !r.checkpointDue && !r.resultsDue {
		_ = os.RemoveAll(r.dir)
		return
	}
	fmt.Fprintf(os.Stderr, "polyak: the run did not reach %s, and is kept in %s: copy its files there, or repeat the command with --out %[2]s --resume\n", r.folder.Location, r.dir)
}

func (r *bucketRun) upload(ctx context.Context, file string) error {
	return r.folder.Upload(ctx, filepath.Join(r.dir, file), r.folder.Join(file))
}

// mirrorCheckpoint gives way to a signal, and leaves the upload to publish.
func (r *bucketRun) mirrorCheckpoint() error {
	err := r.upload(r.ctx, result.CheckpointFile)
	if r.checkpointDue = err != nil; r.ctx.Err() != nil {
		return nil
	}
	return err
}

// publish uploads any checkpoint that is due, and then files. One that was not written is removed.
func (r *bucketRun) publish(files []string) error {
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
		if exists(r.dir, file) {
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
func (r *bucketRun) supersede(ctx context.Context, files []string) error {
	for _, file := range files {
		if !exists(r.dir, file) {
			continue
		}
		if err := r.folder.Upload(ctx, filepath.Join(r.dir, file), r.folder.Join(result.NextFolder).Join(file)); err != nil {
			return err
		}
	}
	return r.folder.withdraw(ctx, result.RecordFile)
}

// dropNext removes the copy that this run or an earlier one made. One that stays is not read, beside a result.json.
func (r *bucketRun) dropNext(ctx context.Context) {
	next := r.folder.Join(result.NextFolder)
	copies, _ := r.folder.Names(ctx, next)
	for _, file := range append([]string{result.RecordFile}, result.Companions()...) {
		if copies[file] && r.folder.Remove(ctx, next.Join(file)) != nil {
			return
		}
	}
}

// readRunFolder is readFolder for a run's result.json and one more file. It finds a run whose upload was cut short.
func readRunFolder[T any](name string, read func(dir string) (T, error), file string) (T, error) {
	value, err := readFolder(name, read, result.RecordFile, file)
	if noRecord := errors.Is(err, fs.ErrNotExist) && !errors.As(err, new(renamed)); noRecord && objects.IsURL(name) {
		if value, err := readFolder(strings.TrimSuffix(name, "/")+"/"+result.NextFolder, read, result.RecordFile, file); err == nil {
			return value, nil
		}
	}
	return value, err
}
