package raw

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/polyak-solver/polyak/internal/objects"
)

// Scratch holds the files that must stay open for as long as a table is in use.
type Scratch struct {
	Dir     string // for temporary files; "" is the system's
	closers []func() error
	ranges  *objects.Overflow
}

// Close closes the files, and removes the temporary ones.
func (s *Scratch) Close() error {
	var err error
	for _, closer := range slices.Backward(s.closers) {
		err = errors.Join(err, closer())
	}
	s.closers, s.ranges = nil, nil
	return err
}

// overflow is shared by all the objects of a table.
func (s *Scratch) overflow() *objects.Overflow {
	if s.ranges == nil {
		s.ranges = &objects.Overflow{Dir: s.Dir}
		s.closers = append(s.closers, s.ranges.Close)
	}
	return s.ranges
}

// TempError is a failure of the temporary file, and so no fault of the input.
type TempError struct{ Err error }

func (e *TempError) Error() string {
	return fmt.Sprintf("large input needs a temporary file (TMPDIR sets where): %v", e.Err)
}

// TempFile lasts until s closes. Where the system allows, it has no name, so a
// killed process leaves nothing behind.
func (s *Scratch) TempFile() (*os.File, error) {
	file, err := os.CreateTemp(s.Dir, ".polyak-*")
	if err != nil {
		return nil, &TempError{err}
	}
	if os.Remove(file.Name()) != nil {
		s.closers = append(s.closers, func() error { return os.Remove(file.Name()) })
	}
	s.closers = append(s.closers, file.Close)
	return file, nil
}

// Spill copies a stream to a temporary file, and returns it with its size.
func (s *Scratch) Spill(stream io.Reader) (*os.File, int64, error) {
	file, err := s.TempFile()
	if err != nil {
		return nil, 0, err
	}
	w := bufio.NewWriterSize(struct{ io.Writer }{file}, 1<<20)
	size, err := io.Copy(w, struct{ io.Reader }{stream})
	if flushErr := w.Flush(); flushErr != nil {
		return nil, 0, &TempError{flushErr}
	} else if err != nil {
		return nil, 0, Unreadable(err)
	}
	return file, size, nil
}
