// Package shardlink lets polyak's own packages keep shards in a bucket, without package
// shard exporting a name for that or importing a client. Package shard sets the functions.
package shardlink

import (
	"context"
	"io"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/objects/cache"
)

// Origin is a folder of shards that is not on this machine.
type Origin interface {
	// Name is what messages call a file.
	Name(file string) string
	Has(file string) bool
	// Fetch writes a file, and fails if it has another size.
	Fetch(ctx context.Context, file string, size int64, w io.Writer) error
}

// Holder lends out shards that may be evicted. A shard can be read only between Hold and Release.
// Holds may overlap.
type Holder interface {
	Hold(ctx context.Context, shard int) error
	Release(shard int)
}

var (
	// Open returns the *shard.Dataset of a manifest. It touches neither origin nor copies.
	Open func(manifest []byte, origin Origin, copies *cache.Cache) (dataset any, err error)
	// HolderOf takes a *shard.Dataset. It returns nil if that is nil, or keeps its shards for good.
	HolderOf func(dataset any) Holder
	// Write is shard.Write with put in place of a folder, and returns a *shard.Manifest. Calls of put may overlap.
	// With tagged, a shard's name holds its checksum, so that it overwrites no other shard.
	Write func(ctx context.Context, source *model.Source, count int, tagged bool, put func(file string, content []byte) error) (manifest any, err error)
)
