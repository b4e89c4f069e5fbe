//go:build unix && !linux

package program

import "syscall"

// Only Linux can. Elsewhere the program sees its input close.
func dieWithParent(*syscall.SysProcAttr) {}
