//go:build !amd64

package kernel

func cpuPaths() []path { return nil }
