package transfer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"regexp"
	"sync"

	"github.com/polyak-solver/polyak/shard"
)

const manifestFile = "manifest.json"

// shardOrigin is a folder of shards in a bucket.
type shardOrigin struct {
	folder bucketFolder
	listed func() (map[string]bool, error)
}

// OpenShards reads the manifest alone. It returns nil if the URL has none.
func OpenShards(url string, cacheDir string, cacheBytes int64) (*shard.Dataset, error) {
	folder, err := openBucketFolder(url)
	if err != nil {
		return nil, err
	}
	manifest, err := folder.ReadAll(context.Background(), folder.Join(manifestFile))
	// To someone who may not list a bucket, a missing key is denied.
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	listed := sync.OnceValues(func() (map[string]bool, error) { return folder.Names(context.Background(), folder.Location) })
	return shard.OpenRemote(manifest, shardOrigin{folder, listed}, cacheDir, cacheBytes)
}

func (o shardOrigin) Name(file string) string { return o.folder.Join(file).String() }

// Has lists the folder once. If that fails, it is left to Fetch to find out.
func (o shardOrigin) Has(file string) bool {
	names, err := o.listed()
	return err != nil || names[file]
}

func (o shardOrigin) Fetch(ctx context.Context, file string, size int64, w io.Writer) error {
	object, err := o.folder.Open(ctx, o.folder.Join(file))
	if err != nil {
		return err
	}
	defer object.Close()
	if object.Size() != size {
		return fmt.Errorf("shard %s: it is truncated, or belongs to other data: it has %d bytes, and the manifest says %d", o.Name(file), object.Size(), size)
	}
	_, err = io.Copy(w, object)
	return err
}

// ShardTarget is a folder in a bucket that is about to get shards.
type ShardTarget struct {
	folder  bucketFolder
	earlier map[string]bool
}

// OpenShardTarget lists what url holds, and writes nothing.
func OpenShardTarget(ctx context.Context, url string) (*ShardTarget, error) {
	folder, err := openBucketFolder(url)
	if err != nil {
		return nil, err
	}
	earlier, err := folder.Names(ctx, folder.Location)
	return &ShardTarget{folder, earlier}, err
}

// HoldsShards reports whether Write would replace any.
func (t *ShardTarget) HoldsShards() bool { return t.earlier[manifestFile] }

// Probe finds out whether the folder can be written.
func (t *ShardTarget) Probe(ctx context.Context) error { return t.folder.probe(ctx) }

// Write uploads each shard as it is made. A count of 0 is the default.
func (t *ShardTarget) Write(ctx context.Context, source *shard.Source, count int) (*shard.Manifest, error) {
	// Objects cannot be renamed, so new shards go beside the earlier ones, until the manifest is replaced.
	manifest, err := shard.WriteRemote(ctx, source, count, t.HoldsShards(), func(file string, content []byte) error {
		return failed(t.folder.Put(ctx, t.folder.Join(file), bytes.NewReader(content), int64(len(content))))
	})
	if err != nil {
		return nil, err
	}
	t.removeLeftOver(ctx, manifest)
	return manifest, nil
}

func (t *ShardTarget) removeLeftOver(ctx context.Context, manifest *shard.Manifest) {
	leftOver := maps.Clone(t.earlier)
	for _, entry := range manifest.Shards {
		delete(leftOver, entry.File)
	}
	isShard := regexp.MustCompile(`^shard-\d{5}(-[0-9a-f]{16})?\.bin$`)
	for name := range leftOver {
		// They do no harm, so the first failure ends the tidying.
		if isShard.MatchString(name) && t.folder.Remove(ctx, t.folder.Join(name)) != nil {
			return
		}
	}
}
