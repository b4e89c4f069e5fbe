package shard

import (
	"errors"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
)

// draft collects the rows of one shard as float64, before its storage is chosen.
type draft struct {
	encoding *schema.Schema
	room     int // the values to expect

	labels  []float64
	groups  []int32
	weights []float64
	offsets []float64
	starts  []uint32 // empty if the rows came dense
	index   []uint32
	values  []float64

	home     []byte // an image of dense float64, if values lie in it
	homeRows int
	narrow   bool // an earlier shard was stored otherwise, so no further home is made
}

func newDraft(source *Source, shards int) *draft {
	return &draft{encoding: &source.Schema, room: int(source.Entries / int64(shards) * 65 / 64)}
}

// reset readies the draft for a shard. One that is never used takes no memory.
func (d *draft) reset() {
	d.labels, d.groups, d.starts, d.index, d.values = d.labels[:0], d.groups[:0], d.starts[:0], d.index[:0], d.values[:0]
	d.weights, d.offsets = d.weights[:0], d.offsets[:0]
	if d.home == nil {
		d.values = slices.Grow(d.values, d.room)
	}
}

func (d *draft) add(row *model.Row) {
	d.labels = append(d.labels, row.Label)
	if len(d.encoding.Groups) > 0 {
		d.groups = append(d.groups, row.Group)
	}
	if d.encoding.Weighted() {
		d.weights = append(d.weights, row.Weight)
	}
	if d.encoding.HasOffsets() {
		d.offsets = append(d.offsets, row.Offset)
	}
	if row.Sparse {
		d.starts = append(d.starts, uint32(len(d.values)))
		d.index = append(d.index, row.Index...)
	}
	d.values = append(d.values, row.Values...)
}

func (d *draft) addRun(run *model.Run) {
	d.labels, d.groups, d.index = append(d.labels, run.Labels...), append(d.groups, run.Groups...), append(d.index, run.Index...)
	d.weights, d.offsets = append(d.weights, run.Weights...), append(d.offsets, run.Offsets...)
	start := uint32(0)
	for _, end := range run.Ends {
		d.starts, start = append(d.starts, uint32(len(d.values))+start), end
	}
	d.values = appendWidened(d.values, run)
}

func (d *draft) header(nonzeros uint64) header {
	h := denseHeader(len(d.labels), d.encoding)
	if d.encoding.Layout != schema.Table { // those problems read rows directly, as dense float64
		return h
	}
	h.Storage, h.Divisor = narrowest(d.values)
	// The dense kernels need a column, and only a game can do without them.
	if sparsePays(nonzeros, h.Entries) || h.Cols == 0 && !d.encoding.Game {
		h.Sparse, h.Entries = true, nonzeros
	}
	return h
}

// encode lays the draft out in an image, which the caller must release.
func (d *draft) encode() ([]byte, header, error) {
	if d.home != nil {
		return d.encodeAtHome()
	}
	return d.encodeAs(d.header(countNonzeros(d.values)))
}

func (d *draft) encodeAs(h header) ([]byte, header, error) {
	if max(h.Entries, uint64(len(d.values))) > maxCount {
		return nil, h, fmt.Errorf("a shard would hold %d entries, and the limit is %d: ask for more shards", h.Entries, maxCount)
	}
	image, err := h.allocate()
	if err != nil {
		return nil, h, err
	}
	s := h.view(image)
	d.copyVectors(s)
	switch m := &s.Matrix; h.Storage {
	case kernel.Float64:
		place(d, m, kernel.View[float64](m.Values))
	case kernel.Float32:
		place(d, m, kernel.View[float32](m.Values))
	case kernel.Uint8:
		for e, v := range d.values {
			d.values[e] = float64(toByte(v, h.Divisor))
		}
		place(d, m, m.Values)
	}
	if err := h.seal(image); err != nil {
		return nil, h, errors.Join(err, release(image))
	}
	return image, h, nil
}

// copyVectors gives s all that a row has beside its features.
func (d *draft) copyVectors(s *Shard) {
	copy(s.Labels, d.labels)
	copy(s.Groups, d.groups)
	copy(s.Weights, d.weights)
	copy(s.Offsets, d.offsets)
}

// makeHome has the values of so many dense rows collected where a float64 shard keeps them,
// which spares such a shard a copy, and the memory for it.
func (d *draft) makeHome(rows int) {
	h := denseHeader(rows, d.encoding)
	if d.narrow || h.Entries > maxCount {
		return
	}
	if image, err := h.allocate(); err == nil { // or encode will tell
		d.home, d.homeRows, d.values = image, rows, kernel.View[float64](h.view(image).Matrix.Values)
	}
}

func (d *draft) leaveHome() error {
	home := d.home
	if d.home, d.values = nil, nil; home == nil {
		return nil
	}
	return release(home)
}

func (d *draft) encodeAtHome() ([]byte, header, error) {
	values := kernel.Bytes(d.values)
	nonzeros, _ := copyFloats(values, values, kernel.Float64)
	h := d.header(uint64(nonzeros))
	if d.narrow = h != denseHeader(d.homeRows, d.encoding) || len(d.values) != int(h.Entries); d.narrow {
		image, h, err := d.encodeAs(h)
		return image, h, errors.Join(err, d.leaveHome())
	}
	image, s := d.home, h.view(d.home)
	d.copyVectors(s)
	if err := h.seal(image); err != nil {
		return nil, h, err
	}
	d.home, d.values = nil, nil
	return image, h, nil
}

// place moves the draft's values to a zeroed matrix. Either may be sparse.
func place[T float64 | float32 | uint8](d *draft, m *kernel.Matrix, out []T) {
	fromSparse := len(d.starts) > 0
	if !fromSparse && !m.Sparse() {
		for e, v := range d.values {
			out[e] = T(v + 0) // −0 becomes 0, as it does in a sparse row
		}
		return
	}
	starts, next := append(d.starts, uint32(len(d.values))), 0
	for i := range m.Rows {
		lo, hi := i*m.Cols, (i+1)*m.Cols
		if fromSparse {
			lo, hi = int(starts[i]), int(starts[i+1])
		}
		for e := lo; e < hi; e++ {
			v, j := d.values[e], e-lo
			if fromSparse {
				j = int(d.index[e])
			}
			switch {
			case v == 0:
			case m.Sparse():
				m.Index[next], out[next] = uint32(j), T(v)
				next++
			default:
				out[i*m.Cols+j] = T(v)
			}
		}
		if m.Sparse() {
			m.Start[i+1] = uint32(next)
		}
	}
}
