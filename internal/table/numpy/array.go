package numpy

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// array is one NumPy array, which can be read any number of times.
type array struct {
	*npy.Header
	name  string
	open  func() (io.ReadCloser, error)
	limit int64 // of its bytes
	place int   // in its archive

	stored *stored // nil if it is compressed
	start  int64   // of the elements, after the header
}

// column describes an array of labels, groups, weights or offsets, which may be absent.
func (a *array) column(name string) *raw.Column {
	if a == nil {
		return nil
	}
	return &raw.Column{Name: name, Verbatim: a.Text()}
}

func (a *array) wrap(err error) error {
	if a.name == "" || strings.HasPrefix(err.Error(), "array "+a.name+"/") { // a part of a sparse column has named it
		return err
	}
	return fmt.Errorf("array %s: %w", a.name, err)
}

func (a *array) readHeader() error {
	stream, err := a.open()
	if err != nil {
		return raw.Unreadable(err)
	}
	defer stream.Close()
	rest := &io.LimitedReader{R: stream, N: math.MaxInt64}
	if a.Header, err = npy.ReadHeader(rest); err != nil {
		return err
	}
	a.start = math.MaxInt64 - rest.N
	if err := a.CheckSize(a.limit); err != nil {
		return err
	}
	a.DetectLongDouble(rest)
	return nil
}

// archive is the arrays of a file, by name. That of a .npy file is "".
type archive map[string]*array

func (arrays archive) names() []string { return slices.Sorted(maps.Keys(arrays)) }

func (arrays archive) namesBut(used []string) []string {
	return slices.DeleteFunc(arrays.names(), func(name string) bool { return slices.Contains(used, name) })
}

// NoteUnused returns a note that names the arrays, if there are any.
func NoteUnused(names []string) []string {
	if len(names) == 0 {
		return nil
	}
	return []string{"arrays that are not used: " + schema.ListNames(names)}
}

// listArrays returns a way to open each array.
func listArrays(in *raw.Input) (archive, error) {
	isZip := in.IsZip()
	whole, err := in.Seekable()
	if err != nil {
		return nil, err
	}
	if !isZip {
		open := func() (io.ReadCloser, error) { return io.NopCloser(io.NewSectionReader(whole, 0, whole.Size())), nil }
		return archive{"": {open: open, limit: whole.Size(), stored: &stored{SectionReader: whole}}}, nil
	}
	zipped, err := in.Zip()
	if err != nil {
		return nil, err
	}
	arrays := archive{}
	for place, member := range zipped.File {
		if name, ok := strings.CutSuffix(member.Name, ".npy"); ok {
			name = cmp.Or(name, raw.Unnamed)
			arrays[name] = &array{name: name, place: place, open: member.Open, limit: in.MemberLimit(member), stored: storedMember(whole, member)}
		}
	}
	if len(arrays) == 0 {
		return nil, errors.New("it is a zip archive or a spreadsheet, and holds no NumPy array: unpack it, or save it as CSV")
	}
	return arrays, nil
}
