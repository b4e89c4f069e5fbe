package table

import (
	"errors"
	"fmt"
	"os"

	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// listLength finds the length of a list that is null throughout one file: in the files before
// it, the stored encoding, or the files after it. It is 0 if none of them tells.
func (r *reading) listLength(list string, later []string) (int, error) {
	if length := countElements(r.knownNames(), list); length > 0 || r.first != nil {
		return length, nil
	}
	for _, path := range later {
		if !canReopen(path) {
			continue
		}
		if length, err := r.peekLength(path, list); err != nil {
			return 0, fmt.Errorf("looking for the length of its lists in %s: %w", path, err)
		} else if length > 0 {
			return length, nil
		}
	}
	return 0, nil
}

// canReopen is false for a pipe, which a look ahead would use up.
func canReopen(path string) bool {
	if objects.IsURL(path) {
		return true
	}
	info, err := os.Stat(path)
	return path != "-" && (err != nil || info.Mode().IsRegular())
}

// peekLength measures one list in a file whose turn has not come.
func (r *reading) peekLength(path, list string) (_ int, err error) {
	scratch := raw.Scratch{Dir: r.TempDir}
	defer func() { err = errors.Join(err, scratch.Close()) }()
	in, err := raw.Open(path, nil, &scratch)
	if err != nil {
		return 0, err
	}
	defer in.Close()
	reader, err := r.format.Open(in, raw.Request{
		Scoring: true, LeavesOut: func(name string) bool { return name != list }, ListLength: func(string) (int, error) { return 0, nil },
	})
	if errors.Is(err, raw.ErrNoTable) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	return countElements(reader.Head().Names, list), nil
}

func countElements(names []string, list string) (count int) {
	next := raw.ElementName(list, 0)
	for _, name := range names {
		if name == next {
			count++
			next = raw.ElementName(list, count)
		}
	}
	return count
}
