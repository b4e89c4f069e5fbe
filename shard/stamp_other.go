//go:build !linux && !darwin

package shard

import "os"

// stamp changes whenever a file's bytes do.
type stamp struct{ size, written int64 }

func stampOf(file *os.File) (stamp, error) {
	info, err := file.Stat()
	if err != nil {
		return stamp{}, err
	}
	return stamp{info.Size(), info.ModTime().UnixNano()}, nil
}
