package shard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/polyak-solver/polyak/internal/atomicfile"
	"github.com/polyak-solver/polyak/internal/model"
)

// The most shards that are made at once. Each takes buffers, and for Write its own size too.
const (
	maxBuilders = 16
	maxWriters  = 4
)

// Build cuts a source, such as one from FromRows, into its default shards, in memory.
func Build(ctx context.Context, source *Source) (*Dataset, error) {
	d := &Dataset{}
	var mu sync.Mutex
	manifest, err := cut(ctx, source, 0, maxBuilders, func(i int, image []byte, h header) (err error) {
		mu.Lock()
		defer mu.Unlock()
		for len(d.slots) <= i {
			d.slots = append(d.slots, &slot{})
		}
		if earlier := d.slots[i].image; earlier != nil {
			err = release(earlier)
		}
		d.slots[i] = &slot{shard: h.view(image), image: image}
		return err
	})
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	d.Manifest = *manifest
	return d, nil
}

// Write cuts a source into shard files in dir, holding only a few in memory at a
// time. A count of 0 is the default. The manifest comes last, so a folder that has
// one is whole.
func Write(ctx context.Context, source *Source, dir string, count int) (*Manifest, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	manifest, err := cut(ctx, source, count, maxWriters, func(i int, image []byte, _ header) error {
		return errors.Join(atomicfile.WriteBytes(filepath.Join(dir, fileName(i)), image), release(image))
	})
	if err != nil {
		return nil, err
	}
	return manifest, manifest.write(dir)
}

// cutter makes shards of about equal entries.
type cutter struct {
	source *Source
	count  int
	// keep takes over the image of shard i, in place of any earlier one. Calls may overlap.
	keep func(i int, image []byte, h header) error
}

func cut(ctx context.Context, source *Source, count, threads int, keep func(int, []byte, header) error) (*Manifest, error) {
	if count < 0 || count > min(source.Rows, model.MaxShards) {
		return nil, fmt.Errorf("shards is %d: it must be from 1 to %d", count, min(source.Rows, model.MaxShards))
	}
	c := &cutter{source, cmp.Or(count, model.ShardCount(source.Rows, source.Schema.Features, source.Entries)), keep}
	var entries []Entry
	var err error
	runs := model.RunsOf(source)
	if runs != nil {
		entries, err = c.inParallel(ctx, runs, min(threads, runtime.GOMAXPROCS(0)))
	}
	// Only a walk in order can tell which fault is the first.
	if runs == nil || err != nil && ctx.Err() == nil {
		entries, err = c.inOrder(ctx)
	}
	if err != nil {
		return nil, err
	}
	manifest := &Manifest{Format: manifestVersion(&source.Schema), Rows: source.Rows, Schema: source.Schema, Shards: entries, Notes: source.Notes}
	manifest.Fingerprint = manifest.fingerprint()
	return manifest, nil
}

// endsShard reports whether shard i is full once the source has given so many rows and entries.
func (c *cutter) endsShard(i, rows int, entries int64) bool {
	// A row weighs one more than its entries, so that empty rows are spread too.
	weight, total := entries+int64(rows), c.source.Entries+int64(c.source.Rows)
	shardsLeft := c.count - i - 1
	return c.source.Rows-rows == shardsLeft || shardsLeft > 0 && weight*int64(c.count) >= total*int64(i+1)
}

func (c *cutter) deliver(i int, image []byte, h header) (Entry, error) {
	entry := Entry{File: fileName(i), Rows: int(h.Rows), Bytes: int64(len(image)), Checksum: hex(h.Checksum)}
	for _, offset := range h.view(image).Offsets {
		entry.MeanOffset += offset / float64(h.Rows)
	}
	return entry, c.keep(i, image, h)
}

// spareDrafts is all the drafts there are: each holds a shard as float64.
func (c *cutter) spareDrafts() chan *draft {
	spare := make(chan *draft, 2)
	for range cap(spare) {
		spare <- newDraft(c.source, c.count)
	}
	return spare
}
