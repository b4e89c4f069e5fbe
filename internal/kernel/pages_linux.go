package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// preferHugePages covers the huge pages that the memory overlaps. It is only a hint.
func preferHugePages(at unsafe.Pointer, bytes uintptr) {
	from, to := uintptr(at)&^(hugePage-1), (uintptr(at)+bytes+hugePage-1)&^(hugePage-1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_HUGEPAGE)
}
