package shard

import "golang.org/x/sys/unix"

// allocate takes memory outside the Go heap, where it would double the collector's
// target, and asks for huge pages, which speed up a pass.
func allocate(size int) ([]byte, error) {
	image, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err == nil {
		_ = unix.Madvise(image, unix.MADV_HUGEPAGE) // only a hint
	}
	return image, err
}

func release(image []byte) error { return unix.Munmap(image) }

// dropPages lets go of the memory behind a mapped file, which stays readable.
func dropPages(mapped []byte) { _ = unix.Madvise(mapped, unix.MADV_DONTNEED) }
