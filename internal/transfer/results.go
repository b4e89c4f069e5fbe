package transfer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/result"
)

// ReadRun calls read with a local folder that has a run's result.json and one more file.
// It finds a run whose upload was cut short.
func ReadRun[T any](name string, read func(dir string) (T, error), file string) (T, error) {
	value, err := readFolder(name, read, result.RecordFile, file)
	if noRecord := errors.Is(err, fs.ErrNotExist) && !errors.As(err, new(renamed)); noRecord && objects.IsURL(name) {
		if value, err := readFolder(strings.TrimSuffix(name, "/")+"/"+result.NextFolder, read, result.RecordFile, file); err == nil {
			return value, nil
		}
	}
	return value, err
}

// FetchResult copies the answer, the report and the record of one run to dir.
func FetchResult(ctx context.Context, url, dir string) error {
	folder, err := openBucketFolder(url)
	if err != nil {
		return err
	}
	record, err := folder.ReadAll(ctx, folder.Join(result.RecordFile))
	if err != nil {
		return err
	}
	for _, file := range []string{result.VectorFile, result.MultiplierFile, result.ErrorsFile, result.ReportFile} {
		err := folder.Download(ctx, folder.Join(file), filepath.Join(dir, file))
		if optional := file == result.MultiplierFile || file == result.ErrorsFile; err != nil && (!optional || !errors.Is(err, fs.ErrNotExist)) {
			return err
		}
	}
	// A solve takes the record away before it replaces the other files.
	if again, err := folder.ReadAll(ctx, folder.Join(result.RecordFile)); err != nil {
		return err
	} else if !bytes.Equal(again, record) {
		return fmt.Errorf("the run in %s was replaced while it was being read", url)
	}
	return os.WriteFile(filepath.Join(dir, result.RecordFile), record, 0o666)
}
