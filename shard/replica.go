package shard

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/edsrzf/mmap-go"

	"github.com/polyak-solver/polyak/internal/objects/cache"
)

// replica is a verified copy of a remote shard: a mapped file of the cache, or else memory.
type replica struct {
	shard   *Shard
	file    *cache.Copy
	stamp   stamp
	mapping mmap.MMap
}

// replicate falls back on memory where the cache has no room, so that the disk stays bounded and nobody waits.
func (r *remote) replicate(ctx context.Context, entry Entry) (*replica, error) {
	fetch := func(w io.Writer) error { return r.origin.Fetch(ctx, entry.File, entry.Bytes, w) }
	faulty := func(err error) error { return fmt.Errorf("shard %s: %w", r.origin.Name(entry.File), err) }
	// The second try replaces a corrupt copy.
	for range 2 {
		file, fresh, err := r.copies.Get(ctx, entry.Checksum, entry.Bytes, fetch)
		if errors.Is(err, cache.ErrUnavailable) {
			break
		} else if err != nil {
			return nil, err
		}
		var mapped slot
		if err = r.data.mapFile(&mapped, file.File, entry); err == nil {
			return &replica{mapped.shard, file, mapped.stamp, mapped.mapped}, nil
		}
		if file.Discard(); fresh {
			return nil, faulty(err)
		}
	}
	image := &imageWriter{size: int(entry.Bytes)}
	err := fetch(image)
	held := &replica{mapping: image.mapping}
	if err == nil {
		if held.shard, err = r.data.verify(image.mapping, entry); err == nil {
			return held, nil
		}
		err = faulty(err)
	}
	held.close()
	return nil, err
}

// imageWriter takes its memory at the first write, when the origin has confirmed the size.
// It lies outside the heap, so that it is given back at once.
type imageWriter struct {
	size, written int
	mapping       mmap.MMap
}

func (w *imageWriter) Write(p []byte) (n int, err error) {
	if w.mapping == nil {
		if w.mapping, err = mmap.MapRegion(nil, w.size, mmap.RDWR, mmap.ANON, 0); err != nil {
			return 0, err
		}
	}
	n = copy(w.mapping[w.written:], p)
	if w.written += n; n < len(p) {
		return n, io.ErrShortWrite
	}
	return n, nil
}

func (r *replica) hasChanged() bool {
	if r.file == nil {
		return false
	}
	now, err := stampOf(r.file.File)
	return err != nil || now != r.stamp
}

func (r *replica) close() {
	if r.shard != nil {
		*r.shard = Shard{} // memos keep the pointer, and it must not lead to unmapped memory
	}
	if r.mapping != nil {
		_ = r.mapping.Unmap()
	}
	if r.file != nil {
		_ = r.file.Close() // nothing of value is lost
	}
}
