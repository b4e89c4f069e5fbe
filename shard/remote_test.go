//go:build unix

package shard

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
)

// memoryOrigin holds 8 shards of one row, whose label is the shard's number.
type memoryOrigin struct {
	files   sync.Map
	fetches atomic.Int64
}

func (*memoryOrigin) Name(file string) string { return file }
func (*memoryOrigin) Has(string) bool         { return true }

func (o *memoryOrigin) content(file string) []byte {
	content, _ := o.files.Load(file)
	return content.([]byte)
}

func (o *memoryOrigin) Fetch(_ context.Context, file string, _ int64, w io.Writer) error {
	o.fetches.Add(1)
	_, err := w.Write(o.content(file))
	return err
}

func newMemoryOrigin(t *testing.T) *memoryOrigin {
	o, rows := &memoryOrigin{}, make([]Row, 8)
	for i := range rows {
		rows[i] = Row{Values: []float64{1}, Label: float64(i)}
	}
	source, err := FromRows(1, rows)
	if err == nil {
		_, err = WriteRemote(t.Context(), source, 8, false, func(file string, content []byte) error {
			o.files.Store(file, append([]byte(nil), content...))
			return nil
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func (o *memoryOrigin) open(t *testing.T, dir string, shards int) *Dataset {
	data, err := OpenRemote(o.content(manifestName), o, dir, int64(shards*len(o.content(fileName(0)))))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = data.Close() })
	return data
}

func readHeld(t *testing.T, d *Dataset, i int) {
	if err := d.Hold(t.Context(), i); err != nil {
		t.Error(err)
		return
	}
	defer d.Release(i)
	if s, err := d.Shard(i); err != nil || s.Labels[0] != float64(i) {
		t.Errorf("shard %d: %v, %v", i, s, err)
	}
}

func TestEvictionSparesWhatIsBeingRead(t *testing.T) {
	origin, dir := newMemoryOrigin(t), t.TempDir()
	var readers sync.WaitGroup
	for range 3 {
		d := origin.open(t, dir, 3)
		for stride := range 3 {
			readers.Go(func() {
				for k := range 200 {
					readHeld(t, d, k*(2*stride+1)%8)
				}
			})
		}
	}
	readers.Wait()
	if copies, _ := filepath.Glob(filepath.Join(dir, "*.copy")); len(copies) > 3 {
		t.Errorf("the cache holds %d shards", len(copies))
	}
}

func TestACopyThatChangesUnderItsMappingIsFetchedAgain(t *testing.T) {
	origin, dir := newMemoryOrigin(t), t.TempDir()
	d := origin.open(t, dir, 8)
	if err := d.Hold(t.Context(), 5); err != nil {
		t.Fatal(err)
	}
	before := d.Revision(5)
	copies, _ := filepath.Glob(filepath.Join(dir, "*.copy"))
	if err := os.WriteFile(copies[0], []byte("spoilt"), 0o666); err != nil {
		t.Fatal(err)
	}
	if d.Revision(5) == before {
		t.Error("the revision stayed")
	}
	d.Release(5)
	readHeld(t, d, 5)
	readHeld(t, d, 5)
	if fetches := origin.fetches.Load(); fetches != 2 {
		t.Errorf("%d fetches", fetches)
	}
}
