//go:build linux || darwin

package shard

import (
	"os"

	"golang.org/x/sys/unix"
)

// stamp changes whenever a file's bytes do. The time of its inode catches a writer that sets the other back.
type stamp struct {
	size              int64
	written, recorded unix.Timespec
}

func stampOf(file *os.File) (stamp, error) {
	var info unix.Stat_t
	err := unix.Fstat(int(file.Fd()), &info)
	return stamp{info.Size, info.Mtim, info.Ctim}, err
}
