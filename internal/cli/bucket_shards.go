package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"sync"

	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/objects/shardlink"
	"github.com/polyak-solver/polyak/shard"
)

const manifestFile = "manifest.json"

// shardOrigin is a folder of shards in a bucket.
type shardOrigin struct {
	folder bucketFolder
	listed func() (map[string]bool, error)
}

// openBucketShards reads the manifest alone. It returns nil if the URL has none.
func openBucketShards(url string, copies *cacheFlags) (*shard.Dataset, error) {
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
	data, err := shardlink.Open(manifest, shardOrigin{folder, listed}, copies.cache())
	if err != nil {
		return nil, err
	}
	return data.(*shard.Dataset), nil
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

// runToBucket uploads each shard as it is made.
func (s *sharder) runToBucket(paths []string) error {
	ctx := context.Background()
	folder, err := openBucketFolder(s.out)
	if err != nil {
		return err
	}
	earlier, err := folder.Names(ctx, folder.Location)
	if err != nil {
		return err
	} else if err := s.refuseEarlier(earlier[manifestFile]); err != nil {
		return err
	} else if err := folder.probe(ctx); err != nil {
		return err
	}
	data, err := s.readChecked(paths)
	if err != nil {
		return err
	}
	defer data.Close()
	// Objects cannot be renamed, so new shards go beside the earlier ones, until the manifest is replaced.
	written, err := shardlink.Write(ctx, &data.Source, s.count, earlier[manifestFile], func(file string, content []byte) error {
		return failed(folder.Put(ctx, folder.Join(file), bytes.NewReader(content), int64(len(content))))
	})
	if err != nil {
		return err
	}
	manifest := written.(*shard.Manifest)
	removeLeftOver(ctx, folder, earlier, manifest)
	s.printSummary(paths, manifest, data.Notes)
	return nil
}

func removeLeftOver(ctx context.Context, folder bucketFolder, earlier map[string]bool, manifest *shard.Manifest) {
	for _, entry := range manifest.Shards {
		delete(earlier, entry.File)
	}
	isShard := regexp.MustCompile(`^shard-\d{5}(-[0-9a-f]{16})?\.bin$`)
	for name := range earlier {
		// They do no harm, so the first failure ends the tidying.
		if isShard.MatchString(name) && folder.Remove(ctx, folder.Join(name)) != nil {
			return
		}
	}
}

// openShards returns nil unless paths is one folder, or one prefix with a manifest.
func openShards(paths []string, copies *cacheFlags) (*shard.Dataset, error) {
	switch {
	case len(paths) != 1:
	case objects.IsURL(paths[0]):
		return openBucketShards(paths[0], copies)
	case holdsShards(paths[0]):
		return shard.Open(paths[0])
	}
	return nil, nil
}
