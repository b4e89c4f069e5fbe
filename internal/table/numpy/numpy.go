// Package numpy reads .npy and .npz files as a table, a stack of matrices, or a sparse matrix.
package numpy

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Format takes any zip archive for an .npz.
var Format = raw.Format{
	Name: "numpy", Title: "NumPy", Kinds: []string{".npy", ".npz"}, Unit: "row",
	Typed: true, Rereadable: true,
	Detect: detect, Open: open, OpenVector: openVector,
}

// WeightArray is the array of row weights, under the name that scikit-learn gives them.
const WeightArray = "sample_weight"

// OffsetArray is the array of what is added to each row's score.
const OffsetArray = "offset"

func detect(in *raw.Input, _ bool) bool {
	return in.IsZip() || bytes.HasPrefix(in.Head(), []byte(npy.Magic))
}

// bundle is the arrays of one .npy or .npz file, by the part that each plays.
type bundle struct {
	head             raw.Head
	rows             int
	cells            []*array // side by side in a row
	labels, group    *array
	weights, offsets *array
	scratch          *raw.Scratch
}

func (u *bundle) Head() raw.Head { return u.head }

func open(in *raw.Input, request raw.Request) (raw.Reader, error) {
	arrays, err := listArrays(in)
	if err != nil {
		return nil, err
	}
	u, err := newBundle(arrays, request)
	if err != nil {
		return nil, err
	}
	u.scratch = in.Scratch
	return u, nil
}

func layoutOf(arrays archive, request raw.Request) schema.Layout {
	switch {
	case request.Layout != "":
		return request.Layout
	case arrays["M"] != nil && arrays["b"] != nil:
		return schema.Affine
	case arrays["X"] == nil && len(arrays) == 1 && request.Label == "":
		return schema.Matrix
	}
	return schema.Table
}

// arraysBeside lists the optional arrays of numbers that a request has a use for.
func arraysBeside(request raw.Request) (names []string) {
	if !request.Scoring {
		names = append(names, WeightArray)
	}
	if request.Offsets {
		names = append(names, OffsetArray)
	}
	return names
}

func newBundle(arrays archive, request raw.Request) (u *bundle, err error) {
	layout := layoutOf(arrays, request)
	names := arrays.names()
	wanted := map[schema.Layout][]string{schema.Table: {"X", "y", "group"}, schema.Affine: {"M", "b"}, schema.Matrix: names[:1]}[layout]
	switch {
	case layout == schema.Scenarios:
		return nil, errors.New("it is a NumPy file, and a market needs a CSV file with named columns")
	case layout == schema.Matrix && len(names) > 1:
		return nil, fmt.Errorf("it holds the arrays %q, and a matrix game needs only one", names)
	case layout == schema.Table && names[0] == "":
		wanted = names
	case layout == schema.Table:
		wanted = append(wanted, arraysBeside(request)...)
	}
	var found []*array
	for i, name := range wanted {
		a, onlyNumbers := arrays[name], slices.Contains(arraysBeside(request), name)
		if found = append(found, a); a == nil && (name == "group" || onlyNumbers || name == "y" && (request.Scoring || request.LabelOptional)) {
			continue
		} else if a == nil && names[0] == "" {
			return nil, fmt.Errorf("it is a single array, and %s data needs an .npz with %q", layout, wanted)
		} else if a == nil {
			return nil, fmt.Errorf("it has no array %q, only %q: save it with numpy.savez(file, %s=…, %s=…)", name, names, wanted[0], wanted[1])
		}
		if err := a.readHeader(); err != nil {
			return nil, a.wrap(err)
		}
		if a.Text() && (i == 0 || onlyNumbers || layout != schema.Table) {
			return nil, a.wrap(errors.New("it holds text, and must hold numbers"))
		}
	}
	if layout == schema.Table {
		u, err = tableBundle(found[0], func(name string) *array {
			if i := slices.Index(wanted, name); i >= 0 {
				return found[i]
			}
			return nil
		})
	} else {
		u, err = stackBundle(found, layout)
	}
	if err == nil && names[0] != "" {
		u.head.Labels = []string{} // only y, and no column of X
	}
	unused := arrays.namesBut(wanted)
	if err == nil && layout == schema.Affine {
		unused = slices.DeleteFunc(unused, IsConstraint)
		u.head.Constraints, err = arrays.constraints(u.head.Shape[0])
	}
	if err == nil {
		u.head.Notes = NoteUnused(unused)
	}
	return u, err
}

func tableBundle(x *array, beside func(name string) *array) (*bundle, error) {
	if len(x.Shape) == 1 {
		x.Shape = append(x.Shape, 1)
	}
	if len(x.Shape) != 2 || x.Shape[1] > raw.MaxFeatures {
		return nil, x.wrap(fmt.Errorf("it has shape %s, and must have rows of at most %d features", x.ShapeText(), raw.MaxFeatures))
	}
	u := &bundle{rows: x.Shape[0], cells: []*array{x}, labels: beside("y"), group: beside("group"), weights: beside(WeightArray), offsets: beside(OffsetArray)}
	for _, a := range u.arrays()[:vectors] {
		if a != nil && (a.Len() != u.rows || len(a.Shape) == 0 || slices.Max(a.Shape) < u.rows) {
			return nil, a.wrap(fmt.Errorf("it has shape %s, and must have one value for each of the %d rows of X", a.ShapeText(), u.rows))
		}
	}
	u.head = raw.Head{
		Layout: schema.Table, Width: x.Shape[1], Label: u.labels.column("y"), Group: u.group.column("group"),
		Weight: u.weights.column(WeightArray), Offset: u.offsets.column(OffsetArray),
	}
	return u, nil
}

// stackBundle takes one matrix or a stack of them, and for an affine problem the vectors too.
func stackBundle(found []*array, layout schema.Layout) (*bundle, error) {
	m := found[0]
	given := m.ShapeText()
	if len(m.Shape) == 2 {
		m.Shape = slices.Insert(m.Shape, 0, 1)
	}
	if len(m.Shape) != 3 || m.Len() == 0 || m.Len()/m.Shape[0] > raw.MaxFeatures || layout == schema.Affine && m.Shape[1] != m.Shape[2] {
		want := map[schema.Layout]string{schema.Matrix: "(r, c) or (n, r, c)", schema.Affine: "(n, d, d)"}[layout]
		return nil, m.wrap(fmt.Errorf("it has shape %s, and must have shape %s, with 1 to %d entries in a matrix", given, want, raw.MaxFeatures))
	}
	n, width := m.Shape[0], m.Shape[1]*m.Shape[2]
	if layout == schema.Affine {
		v, d := found[1], m.Shape[1]
		if !slices.Equal(v.Shape, []int{n, d}) && (n > 1 || !slices.Equal(v.Shape, []int{d})) {
			return nil, v.wrap(fmt.Errorf("it has shape %s, and must have shape (%d, %d) to go with M", v.ShapeText(), n, d))
		}
		v.Shape, width = []int{n, d}, width+d
	}
	return &bundle{head: raw.Head{Layout: layout, Width: width, Shape: m.Shape[1:], Matrices: n}, rows: n, cells: found}, nil
}
