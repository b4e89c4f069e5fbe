package cli

import (
	"context"
	"fmt"
	"os"

	"github.com/polyak-solver/polyak/internal/lease"
	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/result"
	"github.com/polyak-solver/polyak/internal/transfer"
)

// output is where a solve leaves its files: a folder, or a bucket by way of one.
type output struct {
	name    string // as the user knows it
	dir     string // where the files are written
	release func()
	lease   *lease.Lease  // on dir
	bucket  *transfer.Run // nil for a folder
}

// checkOutput refuses an --out whose run would be lost.
func (s *solver) checkOutput() error {
	if !objects.IsURL(s.out) {
		return checkFolder(s.out, s.Resume, s.force)
	}
	_, err := s.openBucket(context.Background())
	return err
}

func (s *solver) openBucket(ctx context.Context) (*transfer.Run, error) {
	run, err := transfer.OpenRun(ctx, s.out)
	if err != nil {
		return nil, err
	}
	return run, refuseRun(s.out, run.Had(result.CheckpointFile), run.Had(result.VectorFile), s.Resume, s.force)
}

func (s *solver) claimBucket(ctx context.Context) (*output, error) {
	run, err := s.openBucket(ctx)
	if err != nil {
		return nil, err
	}
	dir, err := run.Stage(s.Resume)
	if err != nil {
		return nil, err
	}
	held, err := lease.Acquire(dir, lease.Term)
	if err != nil {
		run.Close()
		return nil, failed(err)
	}
	release := func() {
		held.Release()
		if kept := run.Close(); kept {
			fmt.Fprintf(os.Stderr, "polyak: the run did not reach %s, and is kept in %s: copy its files there, or repeat the command with --out %[2]s --resume\n", run.Location(), dir)
		}
	}
	return &output{name: s.out, dir: dir, release: release, lease: held, bucket: run}, nil
}

// claimOutput checks again, since another run may have finished there while the data was being read.
func (s *solver) claimOutput(ctx context.Context) (*output, error) {
	if objects.IsURL(s.out) {
		return s.claimBucket(ctx)
	}
	out, err := claimFolder(s.out, s.spec.Name)
	if err != nil {
		return nil, err
	}
	if err := checkFolder(out.dir, s.Resume, s.force); err != nil {
		out.release()
		return nil, err
	}
	return out, nil
}

// whileLeased returns a context that also ends if another process takes the folder over.
func (o *output) whileLeased(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		select {
		case <-o.lease.Lost:
			cancel(o.lease.Check())
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}

func (o *output) keepCheckpoint(write func() error) error {
	if err := o.lease.Check(); err != nil {
		return err
	}
	if err := write(); err != nil || o.bucket == nil {
		return err
	}
	return o.bucket.MirrorCheckpoint()
}

func (o *output) holdsRun() bool {
	holds := func(file string) bool { return exists(o.dir, file) || o.bucket != nil && o.bucket.Had(file) }
	return holds(result.VectorFile) || holds(result.CheckpointFile)
}

// publish sends files to the bucket in order, if there is one.
func (o *output) publish(files ...string) error {
	if o.bucket == nil {
		return nil
	}
	return o.bucket.Publish(files)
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
