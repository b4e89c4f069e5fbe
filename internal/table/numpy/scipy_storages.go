package numpy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/table/sparse"
)

func (f *sciPyFile) expectDataAxes(axes int) error {
	if len(f.data.Shape) != axes {
		return f.data.wrap(fmt.Errorf("it has shape %s, and this sparse format needs a %d-dimensional array", f.data.ShapeText(), axes))
	}
	return nil
}

// compressed returns where each row, column or row of blocks starts, and the indices within them.
func (f *sciPyFile) compressed(lines, dataAxes int) (starts []int64, indices *array, err error) {
	if err := f.expectDataAxes(dataAxes); err != nil {
		return nil, nil, err
	}
	count := f.data.Shape[0]
	if indices, err = f.findIntegers("indices", "data", count); err != nil {
		return nil, nil, err
	}
	indptr, err := f.findIntegers("indptr", "the shape of the matrix", lines+1)
	if err != nil {
		return nil, nil, err
	}
	switch starts, err = readAll(indptr, indptr.decodeIntegers); {
	case err != nil:
		return nil, nil, err
	case starts[0] != 0 || !slices.IsSorted(starts):
		return nil, nil, indptr.wrap(errors.New("it must start at 0 and never fall"))
	case starts[lines] != int64(count):
		return nil, nil, indptr.wrap(fmt.Errorf("it ends at %d, and data has %d entries", starts[lines], count))
	}
	return starts, indices, nil
}

// readCSR leaves the entries in the file until they are walked, since they come row by row.
func (f *sciPyFile) readCSR() error {
	starts, indices, err := f.compressed(f.matrix.Rows, 1)
	f.matrix.Stored = len(starts)
	f.matrix.EachRow = func(visit func([]uint32, []float64) error) error {
		indexReader, err := indices.openElements()
		if err != nil {
			return err
		}
		defer indexReader.close()
		valueReader, err := f.data.openElements()
		if err != nil {
			return err
		}
		defer valueReader.close()
		return f.streamRows(starts, indexReader, valueReader, visit)
	}
	return err
}

func (f *sciPyFile) streamRows(starts []int64, indices, data *rowReader, visit func([]uint32, []float64) error) (err error) {
	var columns []uint32
	var values []float64
	decodeColumns := indices.indexDecoder(f.matrix.Columns)
	for row, rows := 0, f.matrix.Rows; row < rows; {
		first, end := starts[row], row+1
		for end < rows && starts[end+1]-first <= blockCells {
			end++
		}
		count := int(starts[end] - first)
		if columns, err = appendElements(columns[:0], indices, count, decodeColumns); err != nil {
			return err
		}
		if values, err = appendElements(values[:0], data, count, data.decodeNumbers); err != nil {
			return err
		}
		for ; row < end; row++ {
			from, to := starts[row]-first, starts[row+1]-first
			if err := visit(columns[from:to], values[from:to]); err != nil {
				return err
			}
		}
	}
	if err := indices.finish(); err != nil {
		return err
	}
	return data.finish()
}

func (f *sciPyFile) readCSC() error {
	starts, indices, err := f.compressed(f.matrix.Columns, 1)
	if err != nil {
		return err
	}
	rows, err := readAll(indices, indices.indexDecoder(f.matrix.Rows))
	if err != nil {
		return err
	}
	columns := make([]uint32, len(rows))
	for column := range f.matrix.Columns {
		for k := starts[column]; k < starts[column+1]; k++ {
			columns[k] = uint32(column)
		}
	}
	return f.fill(rows, columns)
}

// fill pairs the array data with the place of each of its elements.
func (f *sciPyFile) fill(rows, columns []uint32) error {
	values, err := readAll(f.data, f.data.decodeNumbers)
	(&sparse.Entries{Rows: rows, Columns: columns, Values: values}).Fill(f.matrix)
	return err
}

func (f *sciPyFile) readCOO() error {
	if err := f.expectDataAxes(1); err != nil {
		return err
	} else if f.arrays["coords"] != nil {
		return f.readCoords()
	}
	rows, err := f.readIndices("row", f.matrix.Rows)
	if err != nil {
		return err
	}
	columns, err := f.readIndices("col", f.matrix.Columns)
	if err != nil {
		return err
	}
	return f.fill(rows, columns)
}

func (f *sciPyFile) readIndices(name string, limit int) ([]uint32, error) {
	a, err := f.findIntegers(name, "data", f.data.Len())
	if err != nil {
		return nil, err
	}
	return readAll(a, a.indexDecoder(limit))
}

func (f *sciPyFile) readCoords() error {
	m, count := f.matrix, f.data.Len()
	a, err := f.findIntegers("coords", "data", f.axes, count)
	if err != nil {
		return err
	}
	coords, err := readAll(a, a.indexDecoder(max(m.Rows, m.Columns)))
	if err != nil {
		return err
	} else if f.axes == 1 {
		return f.fill(make([]uint32, count), coords)
	}
	rows, columns := coords[:count], coords[count:]
	for k, row := range rows {
		if int(row) >= m.Rows || int(columns[k]) >= m.Columns {
			return a.wrap(fmt.Errorf("it has the index (%d, %d), outside the shape (%d, %d)", row, columns[k], m.Rows, m.Columns))
		}
	}
	return f.fill(rows, columns)
}

// readDIA passes over the ends of diagonals that lie outside the matrix, which may hold anything.
func (f *sciPyFile) readDIA() error {
	if err := f.expectDataAxes(2); err != nil {
		return err
	}
	a, err := f.findIntegers("offsets", "data", f.data.Shape[0])
	if err != nil {
		return err
	}
	offsets, err := readAll(a, a.decodeIntegers)
	if err != nil {
		return err
	}
	values, err := readAll(f.data, f.data.decodeNumbers)
	if err != nil {
		return err
	}
	var entries sparse.Entries
	length := f.data.Shape[1]
	for k, offset := range offsets {
		for column, value := range values[k*length:][:min(length, f.matrix.Columns)] {
			if row := int64(column) - offset; row >= 0 && row < int64(f.matrix.Rows) {
				entries.Add(uint32(row), uint32(column), value)
			}
		}
	}
	entries.Fill(f.matrix)
	return nil
}

func (f *sciPyFile) readBSR() error {
	if err := f.expectDataAxes(3); err != nil {
		return err
	}
	m, height, width := f.matrix, f.data.Shape[1], f.data.Shape[2]
	if height == 0 || width == 0 || m.Rows%height != 0 || m.Columns%width != 0 {
		return f.data.wrap(fmt.Errorf("its blocks of %d × %d do not tile a matrix of %d × %d", height, width, m.Rows, m.Columns))
	}
	starts, indices, err := f.compressed(m.Rows/height, 3)
	if err != nil {
		return err
	}
	blockColumns, err := readAll(indices, indices.indexDecoder(m.Columns/width))
	if err != nil {
		return err
	}
	values, err := readAll(f.data, f.data.decodeNumbers)
	if err != nil {
		return err
	}
	var entries sparse.Entries
	for blockRow := range m.Rows / height {
		for k := int(starts[blockRow]); k < int(starts[blockRow+1]); k++ {
			for e, value := range values[k*height*width:][:height*width] {
				entries.Add(uint32(blockRow*height+e/width), blockColumns[k]*uint32(width)+uint32(e%width), value)
			}
		}
	}
	entries.Fill(m)
	return nil
}
