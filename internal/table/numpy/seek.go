package numpy

import (
	"errors"
	"io"
	"slices"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

// vectors is how many arrays come before those of the cells.
const vectors = 3

func (u *bundle) arrays() []*array { return append([]*array{u.labels, u.group, u.weights}, u.cells...) }

func (u *bundle) CanSeek() bool {
	return len(u.cells) == 1 && !slices.ContainsFunc(u.arrays(), func(a *array) bool {
		if a == nil {
			return false
		}
		return a.stored == nil || a.stored.Size() != a.start+int64(a.Len())*int64(a.Size) || a.Fortran && a.Len() > u.rows
	})
}

func (u *bundle) ReadBetween(first, end int, packed bool, visit func(*raw.Block) error) error {
	readers := make([]*rowReader, len(u.arrays()))
	for i, a := range u.arrays() {
		if a == nil {
			continue
		}
		width := a.Len() / u.rows
		offset := func(row int) int64 { return a.start + int64(row)*int64(width*a.Size) }
		readers[i] = &rowReader{array: a, width: width, stream: io.NopCloser(a.stored.between(offset(first), offset(end)))}
	}
	return u.eachBlock(readers, first, end, packed, visit)
}

func (u *bundle) Verify() (err error) {
	for _, a := range u.arrays() {
		if a != nil && u.rows > 0 {
			_, unread := io.Copy(io.Discard, a.stored.between(0, a.start))
			err = errors.Join(err, unread, a.stored.verify())
		}
	}
	return err
}
