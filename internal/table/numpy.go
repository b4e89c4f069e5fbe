package table

import (
	"archive/zip"
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/internal/schema"
)

// maxInflation is the most that deflate can expand its input.
const maxInflation = 1032

// bundle is the arrays of one .npy or .npz file, by the part that each plays.
type bundle struct {
	file          int
	rows          int
	cells         []*array // side by side in a row
	labels, group *array
}

func (r *raw) scanNumPy(ctx context.Context, file int, in *input) error {
	arrays, err := r.listArrays(in)
	if err != nil {
		return r.errorIn(file, err)
	}
	b, err := r.newBundle(arrays)
	if err != nil {
		return r.errorIn(file, err)
	}
	b.file, r.bundles = file, append(r.bundles, b)
	if r.Layout != schema.Table {
		r.rows += b.rows
		return nil
	}
	// The features are first read when they are walked, and so only once.
	return r.walk(b, r.labelCell >= 0, func(b *block) error {
		return cmp.Or(context.Cause(ctx), r.absorb(b))
	})
}

// listArrays returns a way to open each array, by name. That of a .npy file is "".
func (r *raw) listArrays(in *input) (map[string]*array, error) {
	isZip := strings.HasPrefix(string(in.head()), zipMagic)
	file, size, err := r.seekable(in)
	if err != nil {
		return nil, err
	}
	if !isZip {
		open := func() (io.ReadCloser, error) { return io.NopCloser(io.NewSectionReader(file, 0, size)), nil }
		return map[string]*array{"": {open: open, limit: size}}, nil
	}
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, unreadable(err)
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	arrays := map[string]*array{}
	for _, member := range archive.File {
		if name, ok := strings.CutSuffix(member.Name, ".npy"); ok && name != "" {
			limit := uint64(size)
			if member.Method != zip.Store {
				limit *= maxInflation
			}
			arrays[name] = &array{name: name, open: member.Open, limit: int64(min(member.UncompressedSize64, limit))}
		}
	}
	if len(arrays) == 0 {
		return nil, errors.New("it is a zip archive or a spreadsheet, and holds no NumPy array: unpack it, or save it as CSV")
	}
	return arrays, nil
}

// seekable returns the input as a file that stays open, copying it if it is a stream.
func (r *raw) seekable(in *input) (file *os.File, size int64, err error) {
	if in.path == "" {
		return r.spill(in)
	}
	if file, err = os.Open(in.path); err != nil {
		return nil, 0, err
	}
	r.closers = append(r.closers, file.Close)
	size, err = file.Seek(0, io.SeekEnd)
	return file, size, err
}

func (r *raw) spill(stream io.Reader) (*os.File, int64, error) {
	file, err := r.tempFile()
	if err != nil {
		return nil, 0, err
	}
	w := bufio.NewWriterSize(struct{ io.Writer }{file}, 1<<20)
	size, err := io.Copy(w, struct{ io.Reader }{stream})
	if flushErr := w.Flush(); flushErr != nil {
		return nil, 0, &TempError{flushErr}
	} else if err != nil {
		return nil, 0, unreadable(err)
	}
	return file, size, nil
}

func (r *raw) newBundle(arrays map[string]*array) (*bundle, error) {
	if r.Layout == "" {
		switch {
		case arrays["M"] != nil && arrays["b"] != nil:
			r.Layout = schema.Affine
		case arrays["X"] == nil && len(arrays) == 1 && r.Label == "":
			r.Layout = schema.Matrix
		default:
			r.Layout = schema.Table
		}
	}
	names := slices.Sorted(maps.Keys(arrays))
	wanted := map[schema.Layout][]string{schema.Table: {"X", "y", "group"}, schema.Affine: {"M", "b"}, schema.Matrix: names[:1]}[r.Layout]
	switch {
	case r.Layout == schema.Scenarios:
		return nil, errors.New("it is a NumPy file, and a market needs a CSV file with named columns")
	case r.Layout == schema.Matrix && len(names) > 1:
		return nil, fmt.Errorf("it holds the arrays %q, and a matrix game needs only one", names)
	case r.Layout == schema.Table && names[0] == "":
		wanted = names
	}
	var found []*array
	for i, name := range wanted {
		a := arrays[name]
		if found = append(found, a); a == nil && (name == "group" || name == "y" && r.stored != nil) {
			continue
		} else if a == nil && names[0] == "" {
			return nil, fmt.Errorf("it is a single array, and %s data needs an .npz with %q", r.Layout, wanted)
		} else if a == nil {
			return nil, fmt.Errorf("it has no array %q, only %q: save it with numpy.savez(file, %s=…, %s=…)", name, names, wanted[0], wanted[1])
		}
		if err := a.readHeader(); err != nil {
			return nil, a.wrap(err)
		}
		if a.Text() && (i == 0 || r.Layout != schema.Table) {
			return nil, a.wrap(errors.New("it holds text, and must hold numbers"))
		}
	}
	if r.Layout == schema.Table {
		return r.tableBundle(append(found, nil, nil))
	}
	return r.stackBundle(found)
}

func (r *raw) tableBundle(found []*array) (*bundle, error) {
	x := found[0]
	if len(x.Shape) == 1 {
		x.Shape = append(x.Shape, 1)
	}
	if len(x.Shape) != 2 || x.Shape[1] < 1 || x.Shape[1] > MaxFeatures {
		return nil, x.wrap(fmt.Errorf("it has shape %s, and must have rows of 1 to %d features", x.ShapeText(), MaxFeatures))
	}
	b := &bundle{rows: x.Shape[0], cells: found[:1], labels: found[1], group: found[2]}
	for _, a := range found[1:] {
		if a != nil && (a.Len() != b.rows || len(a.Shape) == 0 || slices.Max(a.Shape) < b.rows) {
			return nil, a.wrap(fmt.Errorf("it has shape %s, and must have one value for each of the %d rows of X", a.ShapeText(), b.rows))
		}
	}
	if len(r.bundles) > 0 {
		first := r.bundles[0]
		if x.Shape[1] != r.width || !b.labels.like(first.labels) || !b.group.like(first.group) {
			return nil, fmt.Errorf("its arrays or its %d columns differ from those of the files before it, which have %d", x.Shape[1], r.width)
		}
		return b, nil
	}
	r.width = x.Shape[1]
	if b.group != nil {
		r.group = &column{name: "group"}
	}
	var err error
	if b.labels != nil {
		r.label = &column{name: "y", verbatim: b.labels.Text()}
	} else if r.stored == nil {
		r.labelCell, err = r.findColumn("label", cmp.Or(r.Label, strconv.Itoa(r.width)))
		r.label = &column{name: strconv.Itoa(r.labelCell + 1)}
	}
	return b, err
}

// stackBundle takes one matrix or a stack of them, and for an affine problem the vectors too.
func (r *raw) stackBundle(found []*array) (*bundle, error) {
	m := found[0]
	given := m.ShapeText()
	if len(m.Shape) == 2 {
		m.Shape = slices.Insert(m.Shape, 0, 1)
	}
	if len(m.Shape) != 3 || m.Len() == 0 || m.Len()/m.Shape[0] > MaxFeatures || r.Layout == schema.Affine && m.Shape[1] != m.Shape[2] {
		want := map[schema.Layout]string{schema.Matrix: "(r, c) or (n, r, c)", schema.Affine: "(n, d, d)"}[r.Layout]
		return nil, m.wrap(fmt.Errorf("it has shape %s, and must have shape %s, with 1 to %d entries in a matrix", given, want, MaxFeatures))
	}
	n, width := m.Shape[0], m.Shape[1]*m.Shape[2]
	if r.Layout == schema.Affine {
		v, d := found[1], m.Shape[1]
		if !slices.Equal(v.Shape, []int{n, d}) && (n > 1 || !slices.Equal(v.Shape, []int{d})) {
			return nil, v.wrap(fmt.Errorf("it has shape %s, and must have shape (%d, %d) to go with M", v.ShapeText(), n, d))
		}
		v.Shape, width = []int{n, d}, width+d
	}
	if r.shape != nil && !slices.Equal(r.shape, m.Shape[1:]) {
		return nil, fmt.Errorf("its matrices are %d × %d, and those of the files before it %d × %d", m.Shape[1], m.Shape[2], r.shape[0], r.shape[1])
	}
	r.shape, r.width = m.Shape[1:], width
	return &bundle{rows: n, cells: found}, nil
}

// array is one NumPy array, which can be read any number of times.
type array struct {
	*npy.Header
	name  string
	open  func() (io.ReadCloser, error)
	limit int64 // of its bytes
}

// like reports whether both arrays are absent, or both text, or both numbers.
func (a *array) like(other *array) bool {
	if a == nil || other == nil {
		return a == other
	}
	return a.Text() == other.Text()
}

func (a *array) wrap(err error) error {
	if a.name == "" {
		return err
	}
	return fmt.Errorf("array %s: %w", a.name, err)
}

func (a *array) readHeader() error {
	stream, err := a.open()
	if err != nil {
		return unreadable(err)
	}
	defer stream.Close()
	if a.Header, err = npy.ReadHeader(stream); err != nil {
		return err
	}
	return a.CheckSize(a.limit)
}
