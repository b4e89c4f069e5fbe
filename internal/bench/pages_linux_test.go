package bench

import (
	"testing"

	"golang.org/x/sys/unix"
)

// hugePages is memory of the kind that shards are given.
func hugePages(tb testing.TB, size int) []byte {
	memory := must(unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE))
	tb.Cleanup(func() { _ = unix.Munmap(memory) })
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE)
	return memory
}
