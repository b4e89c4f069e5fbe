package shard

import (
	"context"
	"errors"
	"fmt"

	"github.com/polyak-solver/polyak/internal/objects/cache"
	"github.com/polyak-solver/polyak/internal/objects/shardlink"
)

func init() { shardlink.Open, shardlink.HolderOf, shardlink.Write = openRemote, holderOf, writeRemote }

func openRemote(text []byte, origin shardlink.Origin, copies *cache.Cache) (any, error) {
	manifest, err := decodeManifest(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", origin.Name(manifestName), err)
	}
	d := &Dataset{Manifest: *manifest}
	d.remote = &remote{data: d, origin: origin, copies: copies, loans: make([]loan, len(d.Shards))}
	return d, nil
}

func holderOf(dataset any) shardlink.Holder {
	if d := dataset.(*Dataset); d != nil && d.remote != nil {
		return d.remote
	}
	return nil
}

func writeRemote(ctx context.Context, source *Source, count int, tagged bool, put func(string, []byte) error) (any, error) {
	// A failed upload must not be taken for a fault in the rows, which are then cut again.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	manifest, err := cut(ctx, source, count, maxWriters, func(i int, image []byte, h header) error {
		name := fileName(i)
		if tagged {
			name = taggedName(i, hex(h.Checksum))
		}
		err := errors.Join(put(name, image), release(image))
		if err != nil {
			cancel(err)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if tagged {
		manifest.Format = taggedVersion
		for i, e := range manifest.Shards {
			manifest.Shards[i].File = taggedName(i, e.Checksum)
		}
	}
	text, err := manifest.encode()
	if err != nil {
		return nil, err
	}
	return manifest, put(manifestName, text)
}
