package table

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/table/numpy"
	"github.com/polyak-solver/polyak/internal/table/raw"
	"github.com/polyak-solver/polyak/internal/table/sparse"
)

// matrixFile is a file that holds one sparse matrix, or a vector that goes with one.
type matrixFile struct {
	*raw.Matrix // nil for a dense vector
	vector      *raw.Vector
	format      *raw.Format
	file        int
}

// companion is the labels, the groups or b, with where they came from.
type companion struct {
	*raw.Vector
	origin string
}

// matrixFiles reads the files from the first sparse matrix on. Whether one belongs to
// the matrix before it may show only once it is open, and a pipe opens only once.
type matrixFiles struct {
	*reading
	paths []string
	next  int
	ahead *matrixFile // the next file, if it has been opened
}

func (r *reading) scanMatrices(ctx context.Context, paths []string, file int, in *raw.Input) (err error) {
	s := &matrixFiles{reading: r, paths: paths, next: file}
	if s.ahead, err = s.load(ctx, in, r.format); err != nil {
		return err
	}
	for s.next < len(paths) {
		m, err := s.peek(ctx)
		if err != nil {
			return err
		} else if m.format != r.format {
			return r.errorIn(m.file, fmt.Errorf("it is in %s format, and the files before it in %s format and need no further vector", m.format.Name, r.format.Name))
		}
		s.advance()
		if err := s.take(ctx, m); err != nil {
			return err
		}
		for _, note := range numpy.NoteUnused(m.Beside) {
			s.note("%s: %s", s.files[m.file], note)
		}
	}
	return nil
}

func (s *matrixFiles) advance() { s.ahead, s.next = nil, s.next+1 }

// peek returns the next file, or nil after the last.
func (s *matrixFiles) peek(ctx context.Context) (*matrixFile, error) {
	if s.ahead != nil || s.next == len(s.paths) {
		return s.ahead, nil
	}
	in, err := raw.Open(s.paths[s.next], s.Stdin, &s.scratch)
	if err != nil {
		return nil, s.errorIn(s.next, err)
	}
	defer in.Close()
	format, err := detect(in, nil, s.format)
	if err != nil {
		return nil, s.errorIn(s.next, err)
	} else if format == nil {
		return nil, s.errorIn(s.next, errors.New("it is empty"))
	}
	s.ahead, err = s.load(ctx, in, format)
	return s.ahead, err
}

func (s *matrixFiles) load(ctx context.Context, in *raw.Input, format *raw.Format) (m *matrixFile, err error) {
	switch m = (&matrixFile{format: format, file: s.next}); {
	case format.OpenMatrix != nil:
		m.Matrix, err = format.OpenMatrix(ctx, in)
	case format.OpenVector != nil:
		m.vector, err = format.OpenVector(in)
	default:
		err = fmt.Errorf("it is in %s format, and a vector after a sparse matrix must be a .npy or Matrix Market file", format.Title)
	}
	if fault := new(raw.Fault); errors.As(err, &fault) {
		return nil, fmt.Errorf("%s, line %d: %s", s.files[m.file], fault.Line, fault.Cause)
	} else if err != nil {
		return nil, s.errorIn(m.file, err)
	}
	if m.Matrix != nil {
		for _, note := range m.Notes {
			s.note("%s: %s", s.files[m.file], note)
		}
	}
	return m, nil
}

// beside returns the array of that name in the matrix's own file, or nil.
func (s *matrixFiles) beside(m *matrixFile, name string) (*companion, error) {
	if m.Vector == nil {
		return nil, nil
	}
	m.Beside = slices.DeleteFunc(m.Beside, func(unused string) bool { return unused == name })
	v, err := m.Vector(name)
	if err != nil {
		return nil, s.errorIn(m.file, err)
	} else if v == nil {
		return nil, nil
	}
	c := &companion{v, s.files[m.file] + ": array " + name}
	return c, s.checkLength(m, c.origin, v.Len())
}

// following returns the vector in the file after the matrix, or nil.
func (s *matrixFiles) following(ctx context.Context, m *matrixFile) (*companion, error) {
	next, err := s.peek(ctx)
	if err != nil || next == nil {
		return nil, err
	}
	c := &companion{next.vector, s.files[next.file]}
	if next.Matrix == nil {
		s.advance()
		return c, s.checkLength(m, c.origin, c.Len())
	}
	if next.format == m.format && (s.stored != nil && next.Columns == m.Columns || s.labelOptional() && (next.Columns == m.Columns || min(next.Rows, next.Columns) > 1)) {
		return nil, nil // more rows, which need no labels
	}
	if s.advance(); min(next.Rows, next.Columns) > 1 {
		return nil, fmt.Errorf("%s: it is %d × %d, and must be a vector with one value for each row of %s", c.origin, next.Rows, next.Columns, s.files[m.file])
	} else if err := s.checkLength(m, c.origin, next.Rows*next.Columns); err != nil {
		return nil, err
	} else if err := s.checkClaimedRows(m, next.Stored); err != nil {
		return nil, err
	}
	c.Vector = new(raw.Vector)
	if c.Values, err = sparse.Dense(next.Matrix); err != nil {
		return nil, s.errorIn(next.file, err)
	}
	return c, nil
}

// companionOf looks in the matrix's own file first, and then in the next one.
func (s *matrixFiles) companionOf(ctx context.Context, m *matrixFile, name string) (*companion, error) {
	if c, err := s.beside(m, name); c != nil || err != nil {
		return c, err
	}
	return s.following(ctx, m)
}

func (s *matrixFiles) checkLength(m *matrixFile, origin string, length int) error {
	if length != m.Rows {
		return fmt.Errorf("%s: it has %d values, and must have one for each of the %d rows of the matrix in %s", origin, length, m.Rows, s.files[m.file])
	}
	return nil
}

// checkClaimedRows counts the entries of the matrix, and so many of a vector.
func (s *matrixFiles) checkClaimedRows(m *matrixFile, ofVector int) error {
	if err := raw.CheckClaimedRows(m.Rows, m.Stored+ofVector); err != nil {
		return s.errorIn(m.file, err)
	}
	return nil
}
