//go:build linux || darwin

package cli

import (
	"os"
	"syscall"
)

// freeSpace is how many bytes this user may still write in dir. Some file systems do not tell.
func freeSpace(dir string) (bytes uint64, known bool) {
	var disk syscall.Statfs_t
	if err := syscall.Statfs(dir, &disk); err != nil || disk.Blocks == 0 {
		return 0, false
	}
	if os.Geteuid() == 0 {
		return disk.Bfree * uint64(disk.Bsize), true
	}
	return disk.Bavail * uint64(disk.Bsize), true
}
