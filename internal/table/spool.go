package table

import (
	"io"
	"math"
	"os"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

func sections(b *raw.Block) [6][]byte {
	return [6][]byte{
		kernel.Bytes(b.Lines), kernel.Bytes(b.Labels), kernel.Bytes(b.Ends), kernel.Bytes(b.Index), kernel.Bytes(b.Values), kernel.Bytes(b.Groups),
	}
}

// spoolMemory is how much of a spool stays out of its file.
const spoolMemory = 16 << 20

// spool keeps blocks for later readings.
type spool struct {
	entries []spoolEntry
	held    int
	file    *os.File
}

type spoolEntry struct {
	file    int
	sizes   [6]int
	content [][]byte // nil if it is in the file
}

func (s *spool) keep(b *raw.Block, scratch *raw.Scratch) (err error) {
	entry := spoolEntry{file: b.File}
	if s.held >= spoolMemory && s.file == nil {
		if s.file, err = scratch.TempFile(); err != nil {
			return err
		}
	}
	for i, section := range sections(b) {
		entry.sizes[i] = len(section)
		if s.file == nil {
			entry.content, s.held = append(entry.content, append([]byte(nil), section...)), s.held+len(section)
		} else if _, err := s.file.Write(section); err != nil {
			return &TempError{Err: err}
		}
	}
	s.entries = append(s.entries, entry)
	return nil
}

func (s *spool) each(visit func(*raw.Block) error) error {
	var b raw.Block
	reader := io.NewSectionReader(s.file, 0, math.MaxInt64)
	for _, e := range s.entries {
		b.File, b.Lines, b.Labels = e.file, kernel.Resize(b.Lines, e.sizes[0]/8), kernel.Resize(b.Labels, e.sizes[1]/8)
		b.Ends, b.Index, b.Values = kernel.Resize(b.Ends, e.sizes[2]/4), kernel.Resize(b.Index, e.sizes[3]/4), kernel.Resize(b.Values, e.sizes[4]/8)
		b.Groups = kernel.Resize(b.Groups, e.sizes[5]/8)
		for i, section := range sections(&b) {
			if e.content != nil {
				copy(section, e.content[i])
			} else if _, err := io.ReadFull(reader, section); err != nil {
				return &TempError{Err: err}
			}
		}
		if err := visit(&b); err != nil {
			return err
		}
	}
	return nil
}
