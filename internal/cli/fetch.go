package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/polyak-solver/polyak/internal/result"
)

// newFetch serves the Python package, which reads a result from local files.
func newFetch() *cobra.Command {
	cmd := &cobra.Command{
		Use: "fetch URL DIR", Short: "Copy the result of a run in a bucket to a folder", Hidden: true, Args: cobra.ExactArgs(2),
		RunE: func(_ *cobra.Command, args []string) error {
			return failed(fetchResult(context.Background(), args[0], args[1]))
		},
	}
	addGroups(cmd, storeGroup(nil))
	return cmd
}

func fetchResult(ctx context.Context, url, dir string) error {
	folder, err := openBucketFolder(url)
	if err != nil {
		return err
	}
	record, err := folder.ReadAll(ctx, folder.Join(result.RecordFile))
	if err != nil {
		return err
	}
	for _, file := range []string{result.VectorFile, result.MultiplierFile, result.ReportFile} {
		err := folder.Download(ctx, folder.Join(file), filepath.Join(dir, file))
		if err != nil && (file != result.MultiplierFile || !errors.Is(err, fs.ErrNotExist)) {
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
