// Package atomicfile writes files that are either whole or as they were.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// Write replaces path with what fill writes, and syncs it. The temporary name is
// fixed, so that what a killed process left is reused and not piled up.
func Write(path string, fill func(w io.Writer) error) error {
	temporary := temporaryOf(path)
	file, err := os.Create(temporary)
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	w := bufio.NewWriterSize(file, 1<<16)
	if err = fill(w); err == nil {
		err = w.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary)
		return fmt.Errorf("writing %s: %w", path, err)
	}
	SyncFolder(filepath.Dir(path))
	return nil
}

func temporaryOf(path string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".tmp")
}

// Abort makes a Write of path fail that another process has begun.
func Abort(path string) { _ = os.Remove(temporaryOf(path)) }

// SyncFolder makes the renames in dir last. Windows and some network file systems cannot.
func SyncFolder(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

// WriteBytes is Write for content that is already in memory.
func WriteBytes(path string, content []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}
