package transfer

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/polyak-solver/polyak/internal/objects"
)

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
		return value, failed(errors.New(err.Error())) // as text, or it would pass for a missing input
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

// ReadFile gives read a local copy, if name is a URL.
func ReadFile[T any](name string, read func(path string) (T, error)) (T, error) {
	if !objects.IsURL(name) {
		return read(name)
	}
	folder, file := path.Split(name)
	return readFolder(folder, func(dir string) (T, error) { return read(filepath.Join(dir, file)) }, file)
}

// WriteFile has write make a file, and uploads that if name is a URL.
func WriteFile(name string, write func(path string) error) error {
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
