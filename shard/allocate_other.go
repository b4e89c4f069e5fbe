//go:build !linux

package shard

func allocate(size int) ([]byte, error) { return make([]byte, size), nil }

func release([]byte) error { return nil }

func dropPages([]byte) {}
