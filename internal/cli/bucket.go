package cli

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/internal/objects"
)

// storeGroup has the flags of the cache too, unless that is nil.
func storeGroup(copies *cacheFlags) group {
	return group{"Object stores (s3:// URLs, set up by the AWS_* variables)", func(flags *pflag.FlagSet) {
		if copies != nil {
			copies.define(flags)
		}
		flags.BoolVar(&objects.UseInstanceRole, "aws-instance-role", false, "take credentials from this machine's metadata service")
	}}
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

// renamed is an error about a local copy, with the name that the user knows.
type renamed struct {
	error
	dir    string
	folder objects.Location
}

func (e renamed) Unwrap() error { return e.error }

func (e renamed) Error() string {
	name := strings.TrimSuffix(e.folder.String(), "/")
	return strings.NewReplacer(e.dir+string(filepath.Separator), name+"/", e.dir, name).Replace(e.error.Error())
}

// readFolder calls read with a local folder. For one in a bucket, that has copies of those of the files that exist.
func readFolder[T any](name string, read func(dir string) (T, error), files ...string) (value T, err error) {
	if !objects.IsURL(name) {
		return read(name)
	}
	folder, err := openBucketFolder(name)
	if err != nil {
		return value, err
	}
	dir, err := os.MkdirTemp("", "polyak-")
	if err != nil {
		return value, failed(err)
	}
	defer os.RemoveAll(dir)
	for i, file := range files {
		err := folder.Download(context.Background(), folder.Join(file), filepath.Join(dir, file))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return value, err
		} else if err != nil && i == 0 {
			// Only a listing tells a missing bucket from a missing key.
			if _, listErr := folder.List(context.Background(), folder.Location); listErr != nil && !errors.Is(listErr, fs.ErrPermission) {
				return value, listErr
			}
			return value, err
		}
	}
	if value, err = read(dir); err != nil {
		return value, renamed{err, dir, folder.Location}
	}
	return value, nil
}

// readVector reads a .npy file, here or in a bucket.
func readVector(name string) ([]float64, error) { return readFile(name, npy.ReadVector) }

// readFile gives read a local copy, if name is a URL.
func readFile[T any](name string, read func(path string) (T, error)) (T, error) {
	if !objects.IsURL(name) {
		return read(name)
	}
	folder, file := path.Split(name)
	return readFolder(folder, func(dir string) (T, error) { return read(filepath.Join(dir, file)) }, file)
}

// writeFile has write make a file, and uploads that if name is a URL.
func writeFile(name string, write func(path string) error) error {
	if !objects.IsURL(name) {
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			return failed(err)
		}
		return failed(write(name))
	}
	client, at, err := objects.Resolve(name)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "polyak-")
	if err != nil {
		return failed(err)
	}
	defer os.RemoveAll(dir)
	local := filepath.Join(dir, "upload")
	if err := write(local); err != nil {
		return failed(err)
	}
	return failed(client.Upload(context.Background(), local, at))
}
