package cli

import (
	"context"
	"fmt"

	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/result"
)

// output is where a solve leaves its files: a folder, or a bucket by way of one.
type output struct {
	name    string // as the user knows it
	dir     string // where the files are written
	release func()
	bucket  *bucketRun // nil for a folder
}

// checkOutput refuses an --out whose run would be lost.
func (s *solver) checkOutput() error {
	if !objects.IsURL(s.out) {
		return checkFolder(s.out, s.Resume, s.force)
	}
	_, err := inspectBucketRun(context.Background(), s.out, s.Resume, s.force)
	return err
}

// claimOutput checks again, since another run may have finished there while the data was being read.
func (s *solver) claimOutput(ctx context.Context) (*output, error) {
	if objects.IsURL(s.out) {
		run, err := inspectBucketRun(ctx, s.out, s.Resume, s.force)
		if err == nil {
			err = run.stage(s.Resume)
		}
		if err != nil {
			return nil, err
		}
		return &output{s.out, run.dir, run.release, run}, nil
	}
	dir, release, err := claimFolder(s.out, s.spec.Name)
	if err != nil {
		return nil, err
	}
	if err := checkFolder(dir, s.Resume, s.force); err != nil {
		release()
		return nil, err
	}
	return &output{name: dir, dir: dir, release: release}, nil
}

func (o *output) holdsRun() bool {
	holds := func(file string) bool { return exists(o.dir, file) || o.bucket != nil && o.bucket.earlier[file] }
	return holds(result.VectorFile) || holds(result.CheckpointFile)
}

// publish sends files to the bucket in order, if there is one.
func (o *output) publish(files ...string) error {
	if o.bucket == nil {
		return nil
	}
	return o.bucket.publish(files)
}

// refuseRun holds the rules of --force and --resume.
func refuseRun(name string, saved, solved, resume, force bool) error {
	switch {
	case force || saved && resume:
	case saved:
		return fmt.Errorf("%s already holds a run: continue it with --resume, replace it with --force, or choose another --out", name)
	case solved:
		return fmt.Errorf("%s already holds a run, with no checkpoint: replace it with --force, or choose another --out", name)
	}
	return nil
}
