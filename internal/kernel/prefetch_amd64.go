package kernel

//go:noescape
func prefetch(memory []byte)
