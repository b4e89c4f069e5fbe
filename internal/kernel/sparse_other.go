//go:build !amd64

package kernel

func canPrefetch() bool { return false }

func (*sparseGroup) sweepPrefetching(sparseForm, Link) { panic("kernel: no assembly for this CPU") }
