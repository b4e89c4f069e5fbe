package shard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/internal/atomicfile"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
)

// Build cuts a source, such as one from FromRows, into its default shards, in memory.
func Build(ctx context.Context, source *Source) (*Dataset, error) {
	var slots []*slot
	var images [][]byte
	manifest, err := cut(ctx, source, 0, func(size int) ([]byte, error) {
		image, err := allocate(size)
		if err == nil {
			images = append(images, image)
		}
		return image, err
	}, func(_ Entry, image []byte, h header) error {
		slots = append(slots, &slot{shard: h.view(image)})
		return nil
	})
	d := &Dataset{slots: slots, images: images}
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
	manifest, err := cut(ctx, source, count, func(size int) ([]byte, error) { return make([]byte, size), nil },
		func(entry Entry, image []byte, _ header) error {
			return atomicfile.WriteBytes(filepath.Join(dir, entry.File), image)
		})
	if err != nil {
		return nil, err
	}
	return manifest, manifest.write(dir)
}

// cut makes shards of about equal entries. One is encoded while the next is read.
func cut(ctx context.Context, source *Source, count int, allocate func(int) ([]byte, error), keep func(Entry, []byte, header) error) (*Manifest, error) {
	if count < 0 || count > min(source.Rows, model.MaxShards) {
		return nil, fmt.Errorf("shards is %d: it must be from 1 to %d", count, min(source.Rows, model.MaxShards))
	}
	count = cmp.Or(count, model.ShardCount(source.Rows, source.Schema.Features, source.Entries))
	manifest := &Manifest{Format: formatVersion, Rows: source.Rows, Schema: source.Schema}

	full, empty := make(chan *draft, 2), make(chan *draft, 2)
	for range cap(empty) {
		empty <- &draft{
			cols: source.Schema.Features, plain: source.Schema.Layout != schema.Table,
			values: make([]float64, 0, source.Entries/int64(count)*65/64),
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(full)
		return fillDrafts(ctx, source, count, empty, full)
	})
	group.Go(func() error {
		for d := range full {
			image, h, err := d.encode(allocate)
			if err != nil {
				return err
			}
			entry := Entry{File: fileName(len(manifest.Shards)), Rows: int(h.Rows), Bytes: int64(len(image)), Checksum: hex(h.Checksum)}
			if err := keep(entry, image, h); err != nil {
				return err
			}
			manifest.Shards = append(manifest.Shards, entry)
			d.reset()
			empty <- d
		}
		return nil
	})
	if err := group.Wait(); err != nil {
		return nil, err
	}
	manifest.Fingerprint = manifest.fingerprint()
	return manifest, nil
}

func fillDrafts(ctx context.Context, source *Source, count int, empty <-chan *draft, full chan<- *draft) error {
	// A row weighs one more than its entries, so that empty rows are spread too.
	total := source.Entries + int64(source.Rows)
	var current *draft
	var weight int64
	rows, made := 0, 0
	return source.Each(func(row *model.Row) error {
		if current == nil {
			select {
			case current = <-empty:
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		current.add(row, len(source.Schema.Groups) > 0)
		rows, weight = rows+1, weight+int64(len(row.Values))+1
		shardsLeft := count - made - 1
		if source.Rows-rows == shardsLeft || shardsLeft > 0 && weight*int64(count) >= total*int64(made+1) {
			full <- current
			current, made = nil, made+1
		}
		return nil
	})
}
