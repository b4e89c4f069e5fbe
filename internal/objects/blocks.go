package objects

import (
	"io"
	"io/fs"
	"slices"
	"sync"
)

// Formats that seek make many small reads, and a request costs as much as megabytes do.
const (
	blockSize  = 2 << 20
	keptBlocks = 32
)

// blocks are the pieces that a client has read last, over all its objects.
type blocks struct {
	mu     sync.Mutex
	recent []*block // the oldest first
}

type block struct {
	of    *Object
	start int64
	fetch func() ([]byte, error)
}

// ReadAt reads by ranges. Calls may overlap.
func (o *Object) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, fs.ErrInvalid
	}
	for n < len(p) {
		at := offset + int64(n)
		if at >= o.Size() {
			return n, io.EOF
		}
		content, err := o.client.blocks.find(o, at-at%blockSize).fetch()
		if err != nil {
			return n, err
		}
		n += copy(p[n:], content[at%blockSize:])
	}
	return n, nil
}

func (b *blocks) find(o *Object, start int64) (found *block) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if i := slices.IndexFunc(b.recent, func(kept *block) bool { return kept.of == o && kept.start == start }); i >= 0 {
		found = b.recent[i]
		b.recent = slices.Delete(b.recent, i, i+1)
	} else {
		found = &block{o, start, sync.OnceValues(func() ([]byte, error) { return o.readBlock(start) })}
	}
	if b.recent = append(b.recent, found); len(b.recent) > keptBlocks {
		b.recent = slices.Delete(b.recent, 0, 1)
	}
	return found
}

func (o *Object) readBlock(start int64) ([]byte, error) {
	s := &stream{Object: o, ctx: o.ctx, next: start, cutAt: start, end: min(start+blockSize, o.Size())}
	defer s.hangUp()
	content := make([]byte, s.end-start)
	_, err := io.ReadFull(s, content)
	return content, err
}
