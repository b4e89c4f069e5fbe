package table

import (
	"errors"
	"io"
	"math"
	"slices"

	"github.com/edsrzf/mmap-go"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/npy"
)

const blockCells = 1 << 15

// rowReader takes rows off an array in order.
type rowReader struct {
	*array
	stream      io.ReadCloser
	width, done int
	raw         []byte
	mapped      mmap.MMap // all of an array in Fortran order
}

func (r *raw) openRows(a *array, rows int) (_ *rowReader, err error) {
	reader := &rowReader{array: a, width: a.Len() / rows}
	if reader.stream, err = a.open(); err != nil {
		return nil, unreadable(err)
	}
	if _, err = npy.ReadHeader(reader.stream); err == nil && a.Fortran && reader.width > 1 {
		err = r.mapWhole(reader)
	}
	if err != nil {
		reader.close()
		return nil, err
	}
	return reader, nil
}

func (r *raw) mapWhole(reader *rowReader) error {
	file, size, err := r.spill(reader.stream)
	if err != nil {
		return err
	}
	if err := reader.CheckSize(size); err != nil {
		return err
	}
	if reader.mapped, err = mmap.Map(file, mmap.RDONLY, 0); err != nil {
		return &TempError{err}
	}
	return nil
}

func (a *rowReader) close() {
	_ = a.stream.Close()
	if a.mapped != nil {
		_ = a.mapped.Unmap()
	}
}

func (a *rowReader) fill(raw []byte) error {
	if _, err := io.ReadFull(a.stream, raw); err != nil {
		return a.wrap(unreadable(err))
	}
	return nil
}

// finish reads to the end, which is where a zip archive checks its checksum.
func (a *rowReader) finish() error {
	extra, err := io.Copy(io.Discard, a.stream)
	if err != nil {
		return a.wrap(unreadable(err))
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
	a.raw = kernel.Resize(a.raw, rows*a.width*a.Size)
	if err := a.fill(a.raw); err != nil || a.Text() {
		return err
	}
	for i := range rows {
		a.Decode(dst[i*stride:][:a.width], a.raw[i*a.width*a.Size:])
	}
	return nil
}

// readCells reads the labels or groups of a block, which may be words.
func (a *rowReader) readCells(b *block, dst *[]float64, cell int) error {
	*dst = kernel.Resize(*dst, len(b.lines))
	if err := a.read(*dst, len(b.lines), 1); err != nil {
		return err
	}
	for i, v := range *dst {
		if a.Text() {
			b.words = append(b.words, word{i, cell, a.Word(a.raw[i*a.Size:])})
		} else if math.IsNaN(v) {
			b.words = append(b.words, word{i, cell, nil})
		}
	}
	return nil
}

// walk reads a bundle in blocks, with or without its cells.
func (r *raw) walk(arrays *bundle, withCells bool, visit func(*block) error) error {
	if arrays.rows == 0 {
		return nil
	}
	wanted, step := []*array{arrays.labels, arrays.group}, blockCells/8
	if withCells {
		wanted, step = append(wanted, arrays.cells...), min(step, max(blockCells/r.width, 1))
	}
	readers := make([]*rowReader, len(wanted))
	for i, a := range wanted {
		if a == nil {
			continue
		}
		var err error
		if readers[i], err = r.openRows(a, arrays.rows); err != nil {
			return r.errorIn(arrays.file, a.wrap(err))
		}
		defer readers[i].close()
	}
	var b block
	for first := 0; first < arrays.rows; first += step {
		b.reset(arrays.file)
		for i := first; i < min(first+step, arrays.rows); i++ {
			b.lines = append(b.lines, int64(i+1))
		}
		if err := r.fillBlock(&b, readers); err != nil {
			return r.errorIn(arrays.file, err)
		}
		if err := visit(&b); err != nil {
			return err
		}
	}
	for _, reader := range slices.DeleteFunc(slices.Clone(readers), func(a *rowReader) bool { return a == nil }) {
		if err := reader.finish(); err != nil {
			return r.errorIn(arrays.file, err)
		}
	}
	return nil
}

func (r *raw) fillBlock(b *block, readers []*rowReader) (err error) {
	if labels := readers[0]; labels != nil {
		err = labels.readCells(b, &b.labels, labelWord)
	}
	if groups := readers[1]; groups != nil && err == nil {
		err = groups.readCells(b, &b.groups, groupWord)
	}
	offset := 0
	for _, cells := range readers[2:] {
		if b.values = kernel.Resize(b.values, len(b.lines)*r.width); err == nil {
			err = cells.read(b.values[offset:], len(b.lines), r.width)
		}
		offset += cells.width
	}
	return err
}
