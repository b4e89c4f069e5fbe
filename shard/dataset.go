package shard

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/edsrzf/mmap-go"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
)

// Dataset is a manifest and whichever of its shards this machine can see.
// It is safe for concurrent use, Close aside.
type Dataset struct {
	Manifest
	dir   string
	slots []*slot

	located sync.Once
	ends    []int // the row after each shard
}

type slot struct {
	mu     sync.Mutex
	shard  *Shard
	mapped mmap.MMap // if it is a file
	image  []byte    // if it was built in memory
}

// Open reads the manifest of a folder made by `polyak shard`. It touches no shard.
func Open(dir string) (*Dataset, error) {
	manifest, err := readManifest(dir)
	if err != nil {
		return nil, err
	}
	d := &Dataset{Manifest: *manifest, dir: dir}
	for range manifest.Shards {
		d.slots = append(d.slots, &slot{})
	}
	return d, nil
}

// Has reports whether this machine can see shard i.
func (d *Dataset) Has(i int) bool {
	if d.dir == "" {
		return true
	}
	_, err := os.Stat(filepath.Join(d.dir, d.Shards[i].File))
	return err == nil
}

// Shard returns shard i. The first call maps its file and verifies it.
func (d *Dataset) Shard(i int) (*Shard, error) {
	s := d.slots[i]
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.shard != nil {
		return s.shard, nil
	}
	path := filepath.Join(d.dir, d.Shards[i].File)
	mapped, err := mapFile(path)
	if err != nil {
		return nil, &model.ShardError{Shard: i, Err: err}
	}
	shard, err := d.verify(mapped, d.Shards[i])
	if err != nil {
		return nil, &model.ShardError{Shard: i, Err: errors.Join(fmt.Errorf("shard %s: %w", path, err), mapped.Unmap())}
	}
	s.shard, s.mapped = shard, mapped
	return shard, nil
}

func mapFile(path string) (mmap.MMap, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() == 0 {
		return nil, fmt.Errorf("shard %s: it is truncated: the file is empty", path)
	}
	mapped, err := mmap.Map(file, mmap.RDONLY, 0)
	if err != nil {
		return nil, fmt.Errorf("mapping %s: %w", path, err)
	}
	return mapped, nil
}

func (d *Dataset) verify(image []byte, entry Entry) (*Shard, error) {
	s, sum, err := decode(image)
	if err != nil {
		return nil, err
	}
	plain := !s.Matrix.Sparse() && s.Matrix.Storage == kernel.Float64
	if hex(sum) != entry.Checksum || s.Matrix.Rows != entry.Rows || s.Matrix.Cols != d.Schema.Features ||
		(s.Groups != nil) != (len(d.Schema.Groups) > 0) || d.Schema.Layout != schema.Table && !plain {
		return nil, errors.New("it belongs to other data than the manifest beside it")
	}
	for _, g := range s.Groups {
		if g < 0 || int(g) >= len(d.Schema.Groups) {
			return nil, fmt.Errorf("it is corrupt: it names group %d of %d", g, len(d.Schema.Groups))
		}
	}
	return s, nil
}

// Close releases the shards. None may be in use.
func (d *Dataset) Close() error {
	var err error
	for _, s := range d.slots {
		if s.mapped != nil {
			err = errors.Join(err, s.mapped.Unmap())
		} else if s.image != nil {
			err = errors.Join(err, release(s.image))
		}
	}
	d.slots = nil
	return err
}
