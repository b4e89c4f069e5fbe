package shard

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/edsrzf/mmap-go"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
)

// Small batches spend longer on checking a shard's file than on its rows. Once the checks have cost about
// as much as a copy in memory, which needs none, the shard is copied, within a budget.
const (
	bytesPerCheck = 4 << 10
	leastChecks   = 256
	copyBudget    = 256 << 20
)

// Dataset is a manifest and whichever of its shards this machine can see.
// It is safe for concurrent use, Close aside.
type Dataset struct {
	Manifest
	dir    string
	slots  []*slot
	remote *remote // in place of both, for shards in a bucket

	copied atomic.Int64 // bytes, out of copyBudget

	located sync.Once
	ends    []int // the row after each shard
}

type slot struct {
	mu    sync.Mutex
	shard *Shard
	image []byte // if it is in memory
	// settled says that it is, and so that the slot no longer changes and needs no lock.
	settled atomic.Bool

	file     *os.File // that shard is mapped from
	stamp    stamp
	revision int
	checks   int64
	mapped   mmap.MMap // stays after a change, as another thread may still be reading it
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
	if d.remote != nil {
		return d.remote.origin.Has(d.Shards[i].File)
	} else if d.dir == "" {
		return true
	}
	_, err := os.Stat(filepath.Join(d.dir, d.Shards[i].File))
	return err == nil
}

// Shard returns shard i. The first call maps its file and verifies it.
func (d *Dataset) Shard(i int) (*Shard, error) {
	if d.remote != nil {
		return d.remote.shard(i)
	}
	s := d.slots[i]
	if s.settled.Load() {
		return s.shard, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.shard != nil {
		s.settled.Store(s.file == nil)
		return s.shard, nil
	}
	path := filepath.Join(d.dir, d.Shards[i].File)
	file, err := os.Open(path)
	if err != nil {
		return nil, &model.ShardError{Shard: i, Err: err}
	}
	if err := d.mapFile(s, file, d.Shards[i]); err != nil {
		if s.revision > 0 {
			err = fmt.Errorf("it was changed while in use, and now %w", err)
		}
		return nil, &model.ShardError{Shard: i, Err: errors.Join(fmt.Errorf("shard %s: %w", path, err), file.Close())}
	}
	return s.shard, nil
}

func (d *Dataset) mapFile(s *slot, file *os.File, entry Entry) (err error) {
	if s.stamp, err = stampOf(file); err != nil {
		return err
	} else if s.stamp.size == 0 {
		return errors.New("it is truncated: the file is empty")
	}
	if s.revision > 0 { // a writer that has the file mapped need not move its times again
		return d.copyFile(s, file, entry)
	}
	mapped, err := mmap.Map(file, mmap.RDONLY, 0)
	if err != nil {
		return fmt.Errorf("it cannot be mapped: %w", err)
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = errors.New("it is truncated, or its disk has failed")
		}
		if err != nil {
			err = errors.Join(err, mapped.Unmap())
		}
	}()
	if s.shard, err = d.verify(mapped, entry); err == nil {
		s.file, s.mapped = file, mapped
	}
	return err
}

// copyFile reads a shard into memory, and closes its file.
func (d *Dataset) copyFile(s *slot, file *os.File, entry Entry) error {
	image, err := allocate(int(s.stamp.size))
	if err != nil {
		return err
	}
	if _, err = io.ReadFull(file, image); err != nil {
		err = fmt.Errorf("it is truncated: %w", err)
	} else if s.shard, err = d.verify(image, entry); err == nil {
		s.image = image
		return file.Close()
	}
	return errors.Join(err, release(image))
}

// Revision counts the times that shard i has left its mapping, as when its file was found changed. What was read
// from the shard is good only if this is the same before and after. After a change, Shard verifies the file anew.
func (d *Dataset) Revision(i int) int {
	if d.remote != nil {
		return d.remote.revision(i)
	}
	s := d.slots[i]
	if s.settled.Load() {
		return s.revision
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file == nil {
		return s.revision
	}
	now, err := stampOf(s.file)
	changed := err != nil || now != s.stamp
	if s.checks++; !changed && !d.copyPays(s) {
		return s.revision
	}
	if changed || d.copyFile(s, s.file, d.Shards[i]) != nil {
		_ = s.file.Close() // it was only read
		s.shard = nil
	}
	dropPages(s.mapped)
	s.file, s.revision = nil, s.revision+1
	return s.revision
}

// copyPays takes the shard's size out of the budget if it reports true.
func (d *Dataset) copyPays(s *slot) bool {
	size := s.stamp.size
	if s.checks != leastChecks+size/bytesPerCheck {
		return false
	}
	if d.copied.Add(size) > copyBudget {
		d.copied.Add(-size)
		return false
	}
	return true
}

func (d *Dataset) verify(image []byte, entry Entry) (*Shard, error) {
	s, sum, err := decode(image)
	if err != nil {
		return nil, err
	}
	plain := !s.Matrix.Sparse() && s.Matrix.Storage == kernel.Float64
	if hex(sum) != entry.Checksum || s.Matrix.Rows != entry.Rows || s.Matrix.Cols != d.Schema.Features ||
		(s.Groups != nil) != (len(d.Schema.Groups) > 0) || (s.Weights != nil) != d.Schema.Weighted() ||
		(s.Offsets != nil) != d.Schema.HasOffsets() || d.Schema.Layout != schema.Table && !plain {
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
	if d.remote != nil {
		d.remote.close()
	}
	var err error
	for _, s := range d.slots {
		if s.mapped != nil {
			err = errors.Join(err, s.mapped.Unmap())
		}
		if s.file != nil {
			err = errors.Join(err, s.file.Close())
		} else if s.image != nil {
			err = errors.Join(err, release(s.image))
		}
	}
	d.slots = nil
	return err
}
