package numpy

import (
	"errors"
	"io"
	"slices"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

// vectors is how many arrays come before those of the cells.
const vectors = 4

func (u *bundle) arrays() []*array {
	return append([]*array{u.labels, u.group, u.weights, u.offsets}, u.cells...)
}

func (u *bundle) CanSeek() bool {
	return len(u.cells) == 1 && !slices.ContainsFunc(u.arrays(), func(a *array) bool { return a != nil && !a.canSeek(u.rows) })
}

func (a *array) canSeek(rows int) bool {
	return a.stored != nil && a.stored.Size() == a.start+int64(a.Len())*int64(a.Size) && (!a.Fortran || a.Len() <= rows)
}

// rowsBetween reads those from first up to end, of so many rows.
func (a *array) rowsBetween(first, end, rows int) *rowReader {
	width := a.Len() / rows
	offset := func(row int) int64 { return a.start + int64(row)*int64(width*a.Size) }
	return &rowReader{array: a, width: width, stream: io.NopCloser(a.stored.between(offset(first), offset(end)))}
}

// verify checks the checksum, once all rows have been read.
func (a *array) verify() error {
	_, unread := io.Copy(io.Discard, a.stored.between(0, a.start))
	return errors.Join(unread, a.stored.verify())
}

func (u *bundle) ReadBetween(first, end int, packed bool, visit func(*raw.Block) error) error {
	readers := make([]*rowReader, len(u.arrays()))
	for i, a := range u.arrays() {
		if a != nil {
			readers[i] = a.rowsBetween(first, end, u.rows)
		}
	}
	return u.eachBlock(readers, first, end, packed, visit)
}

func (u *bundle) Verify() (err error) {
	for _, a := range u.arrays() {
		if a != nil && u.rows > 0 {
			err = errors.Join(err, a.verify())
		}
	}
	return err
}
