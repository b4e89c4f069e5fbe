// Package transfer moves runs, shards and single files between this machine and a bucket.
package transfer

import (
	"context"
	"errors"
	"io/fs"
	"strings"

	"github.com/polyak-solver/polyak/internal/objects"
)

// WriteError is a failure to write, here or in the bucket, and so no fault of the input.
type WriteError struct{ error }

func (e *WriteError) Unwrap() error { return e.error }

func failed(err error) error {
	if err == nil {
		return nil
	}
	return &WriteError{err}
}

// bucketFolder is a prefix that is used as a folder.
type bucketFolder struct {
	*objects.Client
	objects.Location
}

func openBucketFolder(url string) (bucketFolder, error) {
	client, at, err := objects.Resolve(url)
	return bucketFolder{client, at}, err
}

// probe finds out now, and not after the work, whether the folder can be written.
func (f bucketFolder) probe(ctx context.Context) error {
	at := f.Join(".probe")
	if err := f.Put(ctx, at, strings.NewReader("\n"), 1); err != nil {
		return failed(err)
	}
	_ = f.Remove(ctx, at) // the right to delete is not needed yet
	return nil
}

// withdraw removes the file that vouches for a folder, before the others are replaced.
// Without the right to delete, it is merely overwritten in its turn.
func (f bucketFolder) withdraw(ctx context.Context, file string) error {
	if err := f.Remove(ctx, f.Join(file)); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}
