package parquet

import "encoding/binary"

var errShortPage = corrupt("a page holds fewer values than it claims")

// unpack takes integers of so many bits from data, which must hold them, from the first on.
func unpack(dst []uint64, data []byte, first, width int) {
	mask := uint64(1)<<width - 1
	for i, bit := 0, first*width; i < len(dst); i, bit = i+1, bit+width {
		rest, shift := data[bit>>3:], bit&7
		if len(rest) < 9 {
			var padded [9]byte
			copy(padded[:], rest)
			dst[i] = (binary.LittleEndian.Uint64(padded[:])>>shift | uint64(padded[8])<<(64-shift)) & mask
			continue
		}
		v := binary.LittleEndian.Uint64(rest) >> shift
		if width > 56 {
			v |= uint64(rest[8]) << (64 - shift)
		}
		dst[i] = v & mask
	}
}

// runs decodes the hybrid of repeats and packed bits that holds levels and dictionary indices.
type runs struct {
	data  []byte
	width int

	left, done int    // of the current run
	packed     []byte // nil if it repeats value
	value      uint64
}

func (r *runs) nextRun() error {
	header, n := binary.Uvarint(r.data)
	if n <= 0 || header>>32 > 0 {
		return errShortPage
	}
	r.data, r.left, r.done, r.packed, r.value = r.data[n:], int(header>>1), 0, nil, 0
	size := (r.width + 7) / 8
	switch {
	case header&1 == 1 && r.width == 0:
		r.left *= 8
	case header&1 == 1:
		// Some writers leave the padding of the last group out.
		size = min(r.left*r.width, len(r.data))
		r.left, r.packed = size*8/r.width, r.data
	case size > len(r.data):
		return errShortPage
	default:
		for k, b := range r.data[:size] {
			r.value |= uint64(b) << (8 * k)
		}
	}
	r.data = r.data[size:]
	return nil
}

func (r *runs) read(dst []uint64) error {
	for len(dst) > 0 {
		if r.left == 0 {
			if err := r.nextRun(); err != nil {
				return err
			}
		}
		part := dst[:min(len(dst), r.left)]
		if r.packed != nil {
			unpack(part, r.packed, r.done, r.width)
		} else {
			for i := range part {
				part[i] = r.value
			}
		}
		dst, r.left, r.done = dst[len(part):], r.left-len(part), r.done+len(part)
	}
	return nil
}

// skipRepeats passes over the next n integers if they are all value, and reports whether it did.
func (r *runs) skipRepeats(value uint64, n int) (bool, error) {
	if r.left == 0 {
		if err := r.nextRun(); err != nil {
			return false, err
		}
	}
	if r.packed != nil || r.value != value || r.left < n {
		return false, nil
	}
	r.left -= n
	return true, nil
}

// deltas decodes DELTA_BINARY_PACKED.
type deltas struct {
	data               []byte
	miniblocks, length int // in a block, and of a miniblock
	total              int // the values that are yet to be read
	last               uint64
	started            bool

	least      uint64 // of the current block
	widths     []byte // of its remaining miniblocks
	packed     []byte
	width      int
	left, done int // of the current miniblock
}

func newDeltas(data []byte) (*deltas, error) {
	var header [3]int // values in a block, miniblocks in a block, and values in all
	for i := range header {
		v, n := binary.Uvarint(data)
		if n <= 0 || v>>31 > 0 {
			return nil, errShortPage
		}
		header[i], data = int(v), data[n:]
	}
	first, n := binary.Varint(data)
	if n <= 0 || header[0] == 0 || header[1] == 0 || header[0]%(8*header[1]) != 0 {
		return nil, corrupt("a page of differences has a faulty header")
	}
	return &deltas{data: data[n:], miniblocks: header[1], length: header[0] / header[1], total: header[2], last: uint64(first)}, nil
}

func (d *deltas) nextMiniblock() error {
	if len(d.widths) == 0 {
		least, n := binary.Varint(d.data)
		if n <= 0 || len(d.data)-n < d.miniblocks {
			return errShortPage
		}
		d.least, d.widths, d.data = uint64(least), d.data[n:][:d.miniblocks], d.data[n+d.miniblocks:]
	}
	d.width, d.widths, d.left, d.done = int(d.widths[0]), d.widths[1:], min(d.length, d.total), 0
	if d.width > 64 || d.left*d.width > 8*len(d.data) {
		return errShortPage
	}
	d.packed, d.data = d.data, d.data[min(d.length/8*d.width, len(d.data)):]
	return nil
}

func (d *deltas) read(dst []uint64) error {
	if len(dst) > d.total {
		return errShortPage
	}
	if !d.started && len(dst) > 0 {
		dst[0], dst, d.total, d.started = d.last, dst[1:], d.total-1, true
	}
	for len(dst) > 0 {
		if d.left == 0 {
			if err := d.nextMiniblock(); err != nil {
				return err
			}
		}
		part := dst[:min(len(dst), d.left)]
		unpack(part, d.packed, d.done, d.width)
		for i, delta := range part {
			d.last += d.least + delta
			part[i] = d.last
		}
		dst, d.left, d.done, d.total = dst[len(part):], d.left-len(part), d.done+len(part), d.total-len(part)
	}
	return nil
}

// following is the bytes behind the integers, of which none may have been read.
func (d deltas) following() ([]byte, error) {
	for d.total--; d.total > 0; d.total -= d.left {
		if err := d.nextMiniblock(); err != nil {
			return nil, err
		}
	}
	return d.data, nil
}
