package table

import (
	"fmt"
	"io"
	"math"
	"os"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// block is a run of raw rows. A cell is a number, a missing value or a word.
type block struct {
	file           int
	lines          []int64
	labels, groups []float64
	ends, index    []uint32 // of sparse rows
	values         []float64

	// What only the first reading needs.
	words     []word
	marks     []marks // by column
	width     int
	zeroIndex int
	gaps      bool // a sparse value is missing
}

// word is a cell that is no number, before its column has numbered it.
type word struct {
	row, cell int
	text      []byte
}

// The cells of words that lie outside a block's values.
const (
	labelWord = -1
	groupWord = -2
)

// A word's number rides in the payload of a NaN, and the plain NaN is a missing value.
const wordBits = 0x7ffc << 48

func wordCell(id int) float64 { return math.Float64frombits(wordBits | uint64(id)) }

func wordOf(cell float64) (id int, isWord bool) {
	bits := math.Float64bits(cell)
	return int(uint32(bits)), bits>>32 == wordBits>>32
}

func isMissing(cell float64) bool {
	_, isWord := wordOf(cell)
	return math.IsNaN(cell) && !isWord
}

func (b *block) place(row int) place { return place{b.file, int(b.lines[row])} }

func (b *block) reset(file int) {
	*b = block{
		file: file, lines: b.lines[:0], labels: b.labels[:0], groups: b.groups[:0], ends: b.ends[:0],
		index: b.index[:0], values: b.values[:0], words: b.words[:0], marks: b.marks[:0],
	}
}

func (b *block) sparseRow(i int) ([]uint32, []float64) {
	from := uint32(0)
	if i > 0 {
		from = b.ends[i-1]
	}
	return b.index[from:b.ends[i]], b.values[from:b.ends[i]]
}

func (b *block) sections() [5][]byte {
	return [5][]byte{kernel.Bytes(b.lines), kernel.Bytes(b.labels), kernel.Bytes(b.ends), kernel.Bytes(b.index), kernel.Bytes(b.values)}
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
	sizes   [5]int
	content [][]byte // nil if it is in the file
}

func (r *raw) keep(b *block) (err error) {
	s, entry := &r.spool, spoolEntry{file: b.file}
	if s.held >= spoolMemory && s.file == nil {
		if s.file, err = r.tempFile(); err != nil {
			return err
		}
	}
	for i, section := range b.sections() {
		entry.sizes[i] = len(section)
		if s.file == nil {
			entry.content, s.held = append(entry.content, append([]byte(nil), section...)), s.held+len(section)
		} else if _, err := s.file.Write(section); err != nil {
			return &TempError{err}
		}
	}
	s.entries = append(s.entries, entry)
	return nil
}

func (s *spool) each(visit func(*block) error) error {
	var b block
	reader := io.NewSectionReader(s.file, 0, math.MaxInt64)
	for _, e := range s.entries {
		b.file, b.lines, b.labels = e.file, kernel.Resize(b.lines, e.sizes[0]/8), kernel.Resize(b.labels, e.sizes[1]/8)
		b.ends, b.index, b.values = kernel.Resize(b.ends, e.sizes[2]/4), kernel.Resize(b.index, e.sizes[3]/4), kernel.Resize(b.values, e.sizes[4]/8)
		for i, section := range b.sections() {
			if e.content != nil {
				copy(section, e.content[i])
			} else if _, err := io.ReadFull(reader, section); err != nil {
				return &TempError{err}
			}
		}
		if err := visit(&b); err != nil {
			return err
		}
	}
	return nil
}

// TempError is a failure of the temporary file, and so no fault of the input.
type TempError struct{ Err error }

func (e *TempError) Error() string {
	return fmt.Sprintf("large input needs a temporary file (TMPDIR sets where): %v", e.Err)
}

// tempFile lasts until r closes. Where the system allows, it has no name, so a
// killed process leaves nothing behind.
func (r *raw) tempFile() (*os.File, error) {
	file, err := os.CreateTemp(r.TempDir, ".polyak-*")
	if err != nil {
		return nil, &TempError{err}
	}
	if os.Remove(file.Name()) != nil {
		r.closers = append(r.closers, func() error { return os.Remove(file.Name()) })
	}
	r.closers = append(r.closers, file.Close)
	return file, nil
}
