package numpy

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
	"github.com/polyak-solver/polyak/internal/table/sparse"
)

// SparseColumnsFormat is ColumnsFormat with sparse matrices among the arrays. The list column
// "value" is the arrays of scipy.sparse.save_npz, named value/format, value/data and so on.
var SparseColumnsFormat = raw.Format{
	Name: Format.Name, Title: Format.Title, Unit: Format.Unit,
	Named: true, Sparse: true, Typed: true, Rereadable: true,
	Open: openColumns,
}

// namesArray may name the columns of a sparse matrix, which are then no list.
const namesArray = "columns"

// takeMatrices removes the arrays of each sparse matrix, and returns them as a field.
func (arrays archive) takeMatrices() (fields []*field) {
	groups := map[string]archive{}
	for name, a := range arrays {
		if at := strings.LastIndexByte(name, '/'); at > 0 {
			list, part := name[:at], name[at+1:]
			if groups[list] == nil {
				groups[list] = archive{}
			}
			if part == namesArray || slices.Contains(matrixArrays, part) {
				groups[list][part] = a
			}
		}
	}
	for list, parts := range groups {
		if !parts.holdsMatrix() {
			continue
		}
		f := &field{array: &array{name: list, place: math.MaxInt}, parts: parts}
		for _, a := range parts {
			f.place = min(f.place, a.place)
			delete(arrays, a.name)
		}
		fields = append(fields, f)
	}
	return fields
}

// checkMatrix reads the shape and any names, and leaves the entries for a walk.
func (f *field) checkMatrix() error {
	file := &sciPyFile{arrays: f.parts, matrix: new(raw.Matrix)}
	if err := file.readShape(); err != nil {
		return err
	} else if file.axes != 2 {
		return errors.New("it has one axis, and a sparse column must be a matrix with a row for each row of the table")
	} else if f.name == WeightArray {
		return errors.New("it is sparse, and the weights must be a dense vector")
	}
	f.shape = []int{file.matrix.Rows, file.matrix.Columns}
	a := f.parts[namesArray]
	if a == nil {
		return nil
	} else if err := a.readHeader(); err != nil {
		return a.wrap(err)
	} else if !a.Text() || !slices.Equal(a.Shape, f.shape[1:]) {
		return a.wrap(fmt.Errorf("it must hold a name, as text, for each of the %d columns", f.shape[1]))
	}
	names, err := readAll(a, a.decodeWords)
	for _, name := range names {
		f.names = append(f.names, lex.ToUTF8(name))
	}
	return err
}

// matrixReader takes the rows off one sparse field, and holds those of a block.
type matrixReader struct {
	*field
	next func() ([]uint32, []float64, bool)
	stop func()
	err  error
	rows raw.Block
}

func newMatrixReader(f *field) (*matrixReader, error) {
	m, err := f.parts.openMatrix()
	if err != nil {
		return nil, f.wrap(err)
	}
	r := &matrixReader{field: f}
	r.next, r.stop = iter.Pull2(func(yield func([]uint32, []float64) bool) {
		r.err = sparse.EachRow(m, func(_ int, columns []uint32, values []float64) error {
			if !yield(columns, values) {
				return errStopped
			}
			return nil
		})
	})
	return r, nil
}

var errStopped = errors.New("no more rows are wanted")

// sparseEntries is the most that one kept matrix stores, since a full one vouches for the rows of an empty one.
func (t *columns) sparseEntries() (most int) {
	for _, f := range t.kept {
		for _, name := range []string{"data", "indptr"} {
			if a := f.parts[name]; a != nil && a.readHeader() == nil {
				most = max(most, a.Len())
			}
		}
	}
	return most
}

// advance adds a row to r.rows, less its dropped columns. After the last it checks the checksums.
func (r *matrixReader) advance(plan []raw.Column) error {
	columns, values, _ := r.next()
	if r.err != nil {
		return r.wrap(r.err)
	}
	for k, column := range columns {
		if cell := r.cell + int(column); !plan[cell].Dropped {
			r.rows.Index, r.rows.Values = append(r.rows.Index, uint32(cell)), append(r.rows.Values, values[k])
		}
	}
	r.rows.Ends = append(r.rows.Ends, uint32(len(r.rows.Index)))
	return nil
}

// sparseReader merges dense arrays and sparse matrices into sparse rows.
type sparseReader struct {
	*columns
	matrices []*matrixReader

	// The dense arrays lie side by side in a block of their own.
	arrays []fieldReader
	cells  []uint32 // in the table, of each of that block's
	dense  raw.Block
}

func (t *columns) readSparse(arrays []fieldReader, visit func(*raw.Block) error) error {
	r := &sparseReader{columns: t, arrays: slices.Clone(arrays)}
	for i, a := range arrays {
		r.arrays[i].cell = len(r.cells)
		for k := range a.width {
			r.cells = append(r.cells, uint32(a.cell+k))
		}
	}
	for _, f := range t.kept {
		if f.parts == nil || !t.wanted(f) {
			continue
		}
		m, err := newMatrixReader(f)
		if err != nil {
			return err
		}
		defer m.stop()
		r.matrices = append(r.matrices, m)
	}
	var b raw.Block
	for first := 0; first < t.rows; first += len(b.Lines) {
		if err := r.readRows(first); err != nil {
			return err
		}
		r.merge(&b)
		if err := visit(&b); err != nil {
			return err
		}
	}
	for _, m := range r.matrices {
		if err := m.advance(t.plan.Columns); err != nil {
			return err
		}
	}
	return nil
}

// readRows takes a block of rows off every field.
func (r *sparseReader) readRows(first int) error {
	r.dense.Reset()
	for _, m := range r.matrices {
		m.rows.Reset()
	}
	for row, entries := first, 0; row < min(first+blockCells/8, r.rows) && entries < blockCells; row++ {
		r.dense.Lines = append(r.dense.Lines, int64(row+1))
		entries = len(r.dense.Lines) * len(r.cells)
		for _, m := range r.matrices {
			if err := m.advance(r.plan.Columns); err != nil {
				return err
			}
			entries += len(m.rows.Index)
		}
	}
	return fillBlock(&r.dense, r.arrays, len(r.cells), false)
}

// merge stores every dense cell that is not dropped, even a zero, so that a word has a place.
func (r *sparseReader) merge(b *raw.Block) {
	b.Reset()
	b.Lines = append(b.Lines, r.dense.Lines...)
	for k, marks := range r.dense.Marks {
		if marks != (raw.Marks{}) {
			b.Marks = append(b.Marks, make([]raw.Marks, int(r.cells[k])-len(b.Marks))...)
			b.Marks = append(b.Marks, marks)
		}
	}
	for _, w := range r.dense.Words {
		if w.Cell = int(r.cells[w.Cell]); !r.plan.Columns[w.Cell].Dropped {
			b.Words = append(b.Words, w)
		}
	}
	for i := range b.Lines {
		k := 0
		addDenseBefore := func(end int) {
			for ; k < len(r.cells) && int(r.cells[k]) < end; k++ {
				if !r.plan.Columns[r.cells[k]].Dropped {
					b.Index, b.Values = append(b.Index, r.cells[k]), append(b.Values, r.dense.Values[i*len(r.cells)+k])
				}
			}
		}
		for _, m := range r.matrices {
			addDenseBefore(m.cell)
			index, values := m.rows.SparseRow(i)
			b.Index, b.Values = append(b.Index, index...), append(b.Values, values...)
			for e, v := range values {
				if math.IsNaN(v) {
					b.Words = append(b.Words, raw.Word{Row: i, Cell: int(index[e])})
				}
			}
		}
		addDenseBefore(r.head.Width)
		b.Ends = append(b.Ends, uint32(len(b.Index)))
	}
}
