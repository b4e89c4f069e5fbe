package shard

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/polyak-solver/polyak/internal/objects/cache"
)

// Origin is a folder of shards that is not on this machine, such as one in a bucket. Calls may overlap.
type Origin interface {
	// Name is what messages call a file.
	Name(file string) string
	// Has reports whether a file is worth fetching.
	Has(file string) bool
	// Fetch writes a file to w. It must fail, and write nothing, if the file has another size.
	Fetch(ctx context.Context, file string, size int64, w io.Writer) error
}

// OpenRemote is Open for the text of an origin's manifest.json. A shard is fetched when it is first needed, and
// kept in cacheDir, which processes may share. Beyond cacheBytes, shards that nobody holds are evicted.
func OpenRemote(manifest []byte, origin Origin, cacheDir string, cacheBytes int64) (*Dataset, error) {
	decoded, err := decodeManifest(manifest)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", origin.Name(manifestName), err)
	}
	d := &Dataset{Manifest: *decoded}
	d.remote = &remote{data: d, origin: origin, copies: &cache.Cache{Dir: cacheDir, Limit: cacheBytes}, loans: make([]loan, len(d.Shards))}
	return d, nil
}

// IsRemote reports whether d came from OpenRemote.
func (d *Dataset) IsRemote() bool { return d.remote != nil }

// Hold fetches shard i if it is remote, and keeps it at hand until Release. Holds may overlap.
// A remote shard that is read with no hold is never evicted.
func (d *Dataset) Hold(ctx context.Context, i int) error {
	if d.remote == nil {
		return nil
	}
	return d.remote.lend(ctx, i)
}

// Release ends one Hold that succeeded. What was read from the shard must no longer be used.
func (d *Dataset) Release(i int) {
	if d.remote != nil {
		d.remote.takeBack(i)
	}
}

// WriteRemote is Write with put in place of a folder. Calls of put may overlap, and must not keep the content.
// With tagged, a shard's name holds its checksum, so that earlier shards stay whole until their manifest is replaced.
func WriteRemote(ctx context.Context, source *Source, count int, tagged bool, put func(file string, content []byte) error) (*Manifest, error) {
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
