package numpy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// openElements reads an array as it lies in the file, whatever its shape.
func (a *array) openElements() (*rowReader, error) {
	stream, err := a.open()
	if err != nil {
		return nil, a.wrap(raw.Unreadable(err))
	}
	if _, err := npy.ReadHeader(stream); err != nil {
		return nil, errors.Join(a.wrap(err), stream.Close())
	}
	return &rowReader{array: a, stream: stream, width: 1}, nil
}

// appendElements grows dst as elements arrive, since a header may claim more than there are.
func appendElements[T any](dst []T, a *rowReader, count int, decode func(dst []T, raw []byte) error) ([]T, error) {
	for count > 0 {
		step := min(count, 8*blockCells/a.Size)
		a.buffer = kernel.Resize(a.buffer, step*a.Size)
		if err := a.fill(a.buffer); err != nil {
			return nil, err
		}
		if cap(dst)-len(dst) < step {
			dst = slices.Grow(dst, min(count, max(step, len(dst))))
		}
		dst, count = dst[:len(dst)+step], count-step
		if err := decode(dst[len(dst)-step:], a.buffer); err != nil {
			return nil, a.wrap(err)
		}
	}
	return dst, nil
}

// readAll returns the elements in row order.
func readAll[T any](a *array, decode func(dst []T, raw []byte) error) ([]T, error) {
	reader, err := a.openElements()
	if err != nil {
		return nil, err
	}
	defer reader.close()
	all, err := appendElements([]T{}, reader, a.Len(), decode)
	if err != nil {
		return nil, err
	}
	if a.Fortran && len(a.Shape) > 1 {
		all = inRowOrder(all, a.Shape)
	}
	return all, reader.finish()
}

func inRowOrder[T any](fortran []T, shape []int) []T {
	ordered := make([]T, len(fortran))
	for k, element := range fortran {
		at := 0
		for _, side := range shape {
			at, k = at*side+k%side, k/side
		}
		ordered[at] = element
	}
	return ordered
}

func (a *array) decodeNumbers(dst []float64, raw []byte) error {
	a.Decode(dst, raw)
	return nil
}

func (a *array) decodeIntegers(dst []int64, raw []byte) error {
	a.DecodeIntegers(dst, raw)
	return nil
}

func (a *array) decodeWords(dst [][]byte, raw []byte) error {
	for k := range dst {
		dst[k] = a.Word(raw[k*a.Size:])
	}
	return nil
}

// indexDecoder refuses indices that are not below limit.
func (a *array) indexDecoder(limit int) func([]uint32, []byte) error {
	var wide []int64
	return func(dst []uint32, raw []byte) error {
		wide = kernel.Resize(wide, len(dst))
		a.DecodeIntegers(wide, raw)
		for k, index := range wide {
			if dst[k] = uint32(index); uint64(index) >= uint64(limit) {
				return fmt.Errorf("it has the index %d, and the shape allows 0 to %d", index, limit-1)
			}
		}
		return nil
	}
}

// readVector takes one row or one column.
func (a *array) readVector() (v *raw.Vector, err error) {
	if err := a.readHeader(); err != nil {
		return nil, a.wrap(err)
	} else if len(a.Shape) == 0 || a.Len() > 0 && slices.Max(a.Shape) != a.Len() {
		return nil, a.wrap(fmt.Errorf("it has shape %s, and must be a vector with one value for each row of the matrix", a.ShapeText()))
	}
	if v = new(raw.Vector); a.Text() {
		v.Words, err = readAll(a, a.decodeWords)
	} else {
		v.Values, err = readAll(a, a.decodeNumbers)
	}
	return v, err
}

func openVector(in *raw.Input) (*raw.Vector, error) {
	arrays, err := listArrays(in)
	if err != nil {
		return nil, err
	} else if len(arrays) > 1 {
		return nil, fmt.Errorf("it holds %d arrays, and after a sparse matrix it must hold one vector", len(arrays))
	}
	return arrays[arrays.names()[0]].readVector()
}
