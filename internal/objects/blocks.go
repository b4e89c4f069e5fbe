package objects

import (
	"container/list"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"
)

// Formats that seek make many small reads, and a request costs as much as megabytes do.
const (
	blockSize = 2 << 20
	keptBytes = 64 << 20
)

// blocks are the pieces that a client has read last, over all its objects.
type blocks struct {
	mu     sync.Mutex
	recent list.List // of *block, the oldest first
	kept   map[blockKey]*list.Element
	bytes  int64
	limit  int64
}

type blockKey struct {
	of    *Object
	start int64
}

func (k blockKey) size() int64 { return min(blockSize, k.of.Size()-k.start) }

type block struct {
	blockKey
	fetch   func() ([]byte, error)
	fetched atomic.Bool // so fetch returns at once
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
		key, within := blockKey{o, at - at%blockSize}, at%blockSize
		if part := p[n:][:min(int64(len(p)-n), key.size()-within)]; o.overflow.Load().read(key, part, within) {
			n += len(part)
			continue
		}
		content, err := o.client.blocks.find(o, key.start).fetch()
		if err != nil {
			return n, err
		}
		n += copy(p[n:], content[within:])
	}
	return n, nil
}

func (b *blocks) find(o *Object, start int64) *block {
	b.mu.Lock()
	defer b.mu.Unlock()
	key := blockKey{o, start}
	if place := b.kept[key]; place != nil {
		b.recent.MoveToBack(place)
		return place.Value.(*block)
	}
	for b.bytes += key.size(); b.bytes > b.limit; {
		oldest := b.recent.Remove(b.recent.Front()).(*block)
		delete(b.kept, oldest.blockKey)
		b.bytes -= oldest.size()
		oldest.spill()
	}
	fresh := &block{blockKey: key}
	fresh.fetch = sync.OnceValues(func() ([]byte, error) {
		defer fresh.fetched.Store(true)
		return o.readBlock(start)
	})
	b.kept[key] = b.recent.PushBack(fresh)
	return fresh
}

func (b *block) spill() {
	if overflow := b.of.overflow.Load(); overflow != nil && b.fetched.Load() {
		if content, err := b.fetch(); err == nil {
			overflow.keep(b.blockKey, content)
		}
	}
}

func (o *Object) readBlock(start int64) ([]byte, error) {
	s := &stream{Object: o, ctx: o.ctx, next: start, cutAt: start, end: min(start+blockSize, o.Size())}
	defer s.hangUp()
	content := make([]byte, s.end-start)
	_, err := io.ReadFull(s, content)
	return content, err
}
