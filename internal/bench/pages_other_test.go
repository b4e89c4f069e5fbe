//go:build !linux

package bench

import "testing"

func hugePages(_ testing.TB, size int) []byte { return make([]byte, size) }
