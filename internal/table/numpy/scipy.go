package numpy

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// SciPyFormat is the .npz of scipy.sparse.save_npz, which may have vectors beside the matrix.
var SciPyFormat = raw.Format{
	Name: "scipy", Title: "SciPy sparse", Kinds: []string{"sparse .npz"}, Unit: "row",
	Sparse: true, Typed: true,
	Detect: detectSciPy, OpenMatrix: openSciPy,
}

func detectSciPy(in *raw.Input, _ bool) bool {
	if !in.IsZip() {
		return false
	}
	arrays, err := listArrays(in)
	return err == nil && arrays["X"] == nil && arrays["M"] == nil && arrays.holdsMatrix()
}

func (arrays archive) holdsMatrix() bool {
	return (arrays["format"] != nil || arrays["indptr"] != nil) && (arrays["data"] != nil || arrays["shape"] != nil)
}

// sciPyFile is a sparse .npz whose matrix is being set up.
type sciPyFile struct {
	arrays archive
	data   *array
	matrix *raw.Matrix
	axes   int // 1 for a sparse vector, which is read as one row
}

var sciPyStorages = map[string]func(*sciPyFile) error{
	"csr": (*sciPyFile).readCSR, "csc": (*sciPyFile).readCSC, "coo": (*sciPyFile).readCOO,
	"dia": (*sciPyFile).readDIA, "bsr": (*sciPyFile).readBSR,
}

// matrixArrays are those that save_npz writes, for one storage or another.
var matrixArrays = []string{"format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets", "_is_array"}

func openSciPy(_ context.Context, in *raw.Input) (*raw.Matrix, error) {
	arrays, err := listArrays(in)
	if err != nil {
		return nil, err
	}
	return arrays.openMatrix()
}

func (arrays archive) openMatrix() (*raw.Matrix, error) {
	f := &sciPyFile{arrays: arrays}
	read, err := f.storage()
	if err != nil {
		return nil, err
	}
	if f.data, err = f.find("data"); err != nil {
		return nil, err
	} else if f.data.Text() {
		return nil, f.data.wrap(errors.New("it holds text, and must hold numbers"))
	}
	f.matrix = &raw.Matrix{Boolean: f.data.Boolean(), ValuesIn: "array " + f.data.name, Vector: arrays.vector, Constraints: arrays.constraints, Beside: arrays.namesBut(matrixArrays)}
	if err := f.readShape(); err != nil {
		return nil, err
	}
	return f.matrix, read(f)
}

func (arrays archive) vector(name string) (*raw.Vector, error) {
	if arrays[name] == nil {
		return nil, nil
	}
	return arrays[name].readVector()
}

func (f *sciPyFile) find(name string) (*array, error) {
	a := f.arrays[name]
	if a == nil {
		return nil, fmt.Errorf("it has no array %q, only %q: save the matrix with scipy.sparse.save_npz", name, f.arrays.names())
	} else if err := a.readHeader(); err != nil {
		return nil, a.wrap(err)
	}
	return a, nil
}

// findIntegers returns an array that has the given shape.
func (f *sciPyFile) findIntegers(name, reason string, shape ...int) (*array, error) {
	a, err := f.find(name)
	switch {
	case err != nil:
		return nil, err
	case !a.Integer() && a.Len() > 0:
		return nil, a.wrap(errors.New("it must hold integers"))
	case shape != nil && !slices.Equal(a.Shape, shape):
		return nil, a.wrap(fmt.Errorf("it has shape %s, and must have shape %s to go with %s", a.ShapeText(), (&npy.Header{Shape: shape}).ShapeText(), reason))
	}
	return a, nil
}

func (f *sciPyFile) storage() (func(*sciPyFile) error, error) {
	a, err := f.find("format")
	if err != nil {
		return nil, err
	} else if !a.Text() || a.Len() != 1 {
		return nil, a.wrap(errors.New("it must be one word, such as csr"))
	}
	words, err := readAll(a, a.decodeWords)
	if err != nil {
		return nil, err
	}
	read := sciPyStorages[string(words[0])]
	if read == nil {
		return nil, a.wrap(fmt.Errorf("it is %s, and polyak reads csr, csc, coo, dia and bsr", lex.Excerpt(words[0])))
	}
	return read, nil
}

func (f *sciPyFile) readShape() error {
	a, err := f.findIntegers("shape", "")
	if err != nil {
		return err
	} else if f.axes = a.Len(); f.axes < 1 || f.axes > 2 {
		return a.wrap(fmt.Errorf("it has %d sides, and a matrix has 2", f.axes))
	}
	sides, err := readAll(a, a.decodeIntegers)
	if err != nil {
		return err
	} else if f.axes == 1 {
		sides = []int64{1, sides[0]}
	}
	if err := raw.CheckShape(sides[0], sides[1]); err != nil {
		return a.wrap(err)
	}
	f.matrix.Rows, f.matrix.Columns = int(sides[0]), int(sides[1])
	return nil
}
