//go:build linux || darwin

package objects

import (
	"os"

	"golang.org/x/sys/unix"
)

// freeBytes is the room on the disk of a file, or 0 if that is not known.
func freeBytes(file *os.File) int64 {
	var disk unix.Statfs_t
	if unix.Fstatfs(int(file.Fd()), &disk) != nil {
		return 0
	}
	return int64(disk.Bavail * uint64(disk.Bsize))
}
