package shard

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
)

// draft collects the rows of one shard as float64, before its storage is chosen.
type draft struct {
	cols   int
	plain  bool // keep it dense float64, for problems that read rows directly
	labels []float64
	groups []int32
	starts []uint32 // empty if the rows came dense
	index  []uint32
	values []float64
}

func (d *draft) reset() {
	d.labels, d.groups, d.starts, d.index, d.values = d.labels[:0], d.groups[:0], d.starts[:0], d.index[:0], d.values[:0]
}

func (d *draft) add(row *model.Row, grouped bool) {
	d.labels = append(d.labels, row.Label)
	if grouped {
		d.groups = append(d.groups, row.Group)
	}
	if row.Sparse {
		d.starts = append(d.starts, uint32(len(d.values)))
		d.index = append(d.index, row.Index...)
	}
	d.values = append(d.values, row.Values...)
}

// narrowest finds the smallest storage that gives every value back exactly.
func narrowest(values []float64) (kernel.Storage, float64) {
	if wholeOver(values, 1) {
		return kernel.Uint8, 1
	}
	// The least positive value is likely one unit. Bit patterns order as the values
	// do, and taking 1 off sends zero to the far end.
	least := uint64(math.MaxUint64)
	for _, v := range values {
		least = min(least, math.Float64bits(v)-1)
	}
	if divisor := math.Round(1 / math.Float64frombits(least+1)); divisor > 1 && divisor < 1e9 && wholeOver(values, divisor) {
		return kernel.Uint8, divisor
	}
	for _, v := range values {
		if float64(float32(v)) != v {
			return kernel.Float64, 1
		}
	}
	return kernel.Float32, 1
}

func toByte(v, divisor float64) uint8 { return uint8(int64(v*divisor + 0.5)) }

func wholeOver(values []float64, divisor float64) bool {
	var exact [256]float64
	for k := range exact {
		exact[k] = float64(k) / divisor
	}
	for _, v := range values {
		if exact[toByte(v, divisor)] != v {
			return false
		}
	}
	return true
}

func (d *draft) header() header {
	rows := uint64(len(d.labels))
	h := header{
		Magic: magic, Version: formatVersion, HasGroups: len(d.groups) > 0,
		Rows: rows, Cols: uint64(d.cols), Entries: rows * uint64(d.cols), Divisor: 1,
	}
	if d.plain {
		return h
	}
	h.Storage, h.Divisor = narrowest(d.values)
	nonzeros := uint64(0)
	for _, v := range d.values {
		nonzeros += min(math.Float64bits(v)<<1, 1)
	}
	// A sparse entry costs several dense ones in time, and an index in space.
	if 5*nonzeros < h.Entries {
		h.Sparse, h.Entries = true, nonzeros
	}
	return h
}

// encode lays the draft out in an image from allocate.
func (d *draft) encode(allocate func(size int) ([]byte, error)) ([]byte, header, error) {
	h := d.header()
	if max(h.Entries, uint64(len(d.values))) > maxCount {
		return nil, h, fmt.Errorf("a shard would hold %d entries, and the limit is %d: ask for more shards", h.Entries, maxCount)
	}
	_, size := h.sections()
	image, err := allocate(size)
	if err != nil {
		return nil, h, fmt.Errorf("allocating a shard of %d bytes: %w", size, err)
	}
	s := h.view(image)
	copy(s.Labels, d.labels)
	copy(s.Groups, d.groups)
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
	if _, err := binary.Encode(image, binary.LittleEndian, &h); err != nil {
		return nil, h, err
	}
	h.Checksum = checksum(image)
	binary.LittleEndian.PutUint64(image[checksumAt:], h.Checksum)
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
		lo, hi := i*d.cols, (i+1)*d.cols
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
				out[i*d.cols+j] = T(v)
			}
		}
		if m.Sparse() {
			m.Start[i+1] = uint32(next)
		}
	}
}
