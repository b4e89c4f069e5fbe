package numpy

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/edsrzf/mmap-go"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

const blockCells = 1 << 15

// rowReader takes rows off an array in order.
type rowReader struct {
	*array
	stream      io.ReadCloser
	width, done int
	buffer      []byte
	mapped      mmap.MMap // all of an array in Fortran order
}

func (a *array) openRows(rows int, scratch *raw.Scratch) (_ *rowReader, err error) {
	reader := &rowReader{array: a, width: a.Len() / rows}
	if reader.stream, err = a.open(); err != nil {
		return nil, raw.Unreadable(err)
	}
	if _, err = npy.ReadHeader(reader.stream); err == nil && a.Fortran && reader.width > 1 {
		err = mapWhole(reader, scratch)
	}
	if err != nil {
		reader.close()
		return nil, err
	}
	return reader, nil
}

func mapWhole(reader *rowReader, scratch *raw.Scratch) error {
	file, size, err := scratch.Spill(reader.stream)
	if err != nil {
		return err
	}
	if err := reader.CheckSize(size); err != nil {
		return err
	}
	if reader.mapped, err = mmap.Map(file, mmap.RDONLY, 0); err != nil {
		return &raw.TempError{Err: err}
	}
	return nil
}

func (a *rowReader) close() {
	_ = a.stream.Close()
	if a.mapped != nil {
		_ = a.mapped.Unmap()
	}
}

func (a *rowReader) fill(buffer []byte) error {
	if _, err := io.ReadFull(a.stream, buffer); err != nil {
		return a.wrap(raw.Unreadable(err))
	}
	return nil
}

// finish reads to the end, which is where a zip archive checks its checksum.
func (a *rowReader) finish() error {
	extra, err := io.Copy(io.Discard, a.stream)
	if err != nil {
		return a.wrap(raw.Unreadable(err))
	} else if extra > 0 {
		return a.wrap(errors.New("it holds more data than its header says"))
	}
	return nil
}

// read puts the next rows into dst, where they lie stride apart.
func (a *rowReader) read(dst []float64, rows, stride int) error {
	first := a.done
	a.done += rows
	switch {
	case a.mapped != nil:
		// The last index varies slowest in the file, and fastest in a row.
		n, last := a.Shape[0], a.Shape[len(a.Shape)-1]
		for j := range a.width {
			column := a.mapped[((j/last+j%last*(a.width/last))*n+first)*a.Size:]
			for i := range rows {
				dst[i*stride+j] = a.Number(column[i*a.Size:])
			}
		}
		return nil
	case a.Native() && stride == a.width:
		return a.fill(kernel.Bytes(dst[:rows*stride]))
	}
	a.buffer = kernel.Resize(a.buffer, rows*a.width*a.Size)
	if err := a.fill(a.buffer); err != nil || a.Text() {
		return err
	}
	if stride == a.width {
		a.Decode(dst[:rows*stride], a.buffer)
		return nil
	}
	for i := range rows {
		a.Decode(dst[i*stride:][:a.width], a.buffer[i*a.width*a.Size:])
	}
	return nil
}

// readPacked leaves the cells of a block in their own type, if shards have it.
func (a *rowReader) readPacked(b *raw.Block) error {
	storage, same := a.Storage()
	cells := b.Pack(storage, len(b.Lines)*a.width)
	if same {
		return a.fill(cells)
	}
	return a.read(kernel.View[float64](cells), len(b.Lines), a.width)
}

// readCells reads the labels or groups of a block, which may be words.
func (a *rowReader) readCells(b *raw.Block, dst *[]float64, cell int) error {
	*dst = kernel.Resize(*dst, len(b.Lines))
	if err := a.read(*dst, len(b.Lines), 1); err != nil {
		return err
	}
	for i, v := range *dst {
		if a.Text() {
			b.Words = append(b.Words, raw.Word{Row: i, Cell: cell, Text: a.Word(a.buffer[i*a.Size:])})
		} else if math.IsNaN(v) {
			b.Words = append(b.Words, raw.Word{Row: i, Cell: cell, Text: nil})
		}
	}
	return nil
}

func (u *bundle) Read(_ context.Context, plan raw.Plan, visit func(*raw.Block) error) error {
	if u.rows == 0 {
		return nil
	}
	wanted := u.arrays()
	if plan.SkipCells {
		wanted = wanted[:vectors]
	}
	readers := make([]*rowReader, len(wanted))
	for i, a := range wanted {
		if a == nil {
			continue
		}
		var err error
		if readers[i], err = a.openRows(u.rows, u.scratch); err != nil {
			return a.wrap(err)
		}
		defer readers[i].close()
	}
	if err := u.eachBlock(readers, 0, u.rows, false, visit); err != nil {
		return err
	}
	for _, reader := range slices.DeleteFunc(slices.Clone(readers), func(a *rowReader) bool { return a == nil }) {
		if err := reader.finish(); err != nil {
			return err
		}
	}
	return nil
}

// eachBlock takes rows off readers of the labels, the groups, the weights, the offsets and any cells, which all stand at first.
func (u *bundle) eachBlock(readers []*rowReader, first, end int, packed bool, visit func(*raw.Block) error) error {
	step := blockCells / 8
	if len(readers) > vectors {
		step = min(step, max(blockCells/max(u.head.Width, 1), 1))
	}
	var b raw.Block
	for ; first < end; first += step {
		b.Reset()
		for i := first; i < min(first+step, end); i++ {
			b.Lines = append(b.Lines, int64(i+1))
		}
		if err := u.fillBlock(&b, readers, packed); err != nil {
			return err
		}
		if err := visit(&b); err != nil {
			return err
		}
	}
	return nil
}

func (u *bundle) fillBlock(b *raw.Block, readers []*rowReader, packed bool) (err error) {
	if labels := readers[0]; labels != nil {
		err = labels.readCells(b, &b.Labels, raw.LabelWord)
	}
	if groups := readers[1]; groups != nil && err == nil {
		err = groups.readCells(b, &b.Groups, raw.GroupWord)
	}
	if weights := readers[2]; weights != nil && err == nil {
		b.Weights = kernel.Resize(b.Weights, len(b.Lines))
		err = weights.read(b.Weights, len(b.Lines), 1)
	}
	if offsets := readers[3]; offsets != nil && err == nil {
		b.Offsets = kernel.Resize(b.Offsets, len(b.Lines))
		err = offsets.read(b.Offsets, len(b.Lines), 1)
	}
	if packed && err == nil {
		return readers[vectors].readPacked(b)
	}
	offset := 0
	for _, cells := range readers[vectors:] {
		if b.Values = kernel.Resize(b.Values, len(b.Lines)*u.head.Width); err == nil {
			err = cells.read(b.Values[offset:], len(b.Lines), u.head.Width)
		}
		offset += cells.width
	}
	return err
}
