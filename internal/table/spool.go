package table

import (
	"math"
	"os"
	"sort"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// spoolMemory is how much of a spool stays out of its file.
const spoolMemory = 16 << 20

// The sections of a spooled block.
const (
	spooledLines = iota
	spooledLabels
	spooledGroups
	spooledWeights
	spooledOffsets
	spooledEnds
	spooledIndex
	spooledValues
	spooledSections
)

func sections(b *raw.Block, values []byte) [spooledSections][]byte {
	return [...][]byte{
		kernel.Bytes(b.Lines), kernel.Bytes(b.Labels), kernel.Bytes(b.Groups), kernel.Bytes(b.Weights), kernel.Bytes(b.Offsets),
		kernel.Bytes(b.Ends), kernel.Bytes(b.Index), values,
	}
}

// spool keeps blocks for later readings, which may overlap.
type spool struct {
	blocks  []spooled
	rows    int
	entries int64

	held    int
	file    *os.File
	written int64
	narrow  []byte
}

type spooled struct {
	file          int
	first, rows   int
	entriesBefore int64
	storage       kernel.Storage
	sections      [spooledSections]extent
}

type extent struct {
	size    int
	content []byte // nil if it is in the file
	offset  int64
}

func (s *spool) keep(b *raw.Block, scratch *raw.Scratch) (err error) {
	if s.held >= spoolMemory && s.file == nil {
		if s.file, err = scratch.TempFile(); err != nil {
			return err
		}
	}
	block := spooled{file: b.File, first: s.rows, rows: len(b.Lines), entriesBefore: s.entries}
	values := kernel.Bytes(b.Values)
	if s.narrow = kernel.Resize(s.narrow, len(b.Values)); asBytes(s.narrow, b.Values) {
		block.storage, values = kernel.Uint8, s.narrow
	}
	for i, section := range sections(b, values) {
		block.sections[i] = extent{size: len(section), offset: s.written}
		if s.file == nil || len(section) == 0 {
			block.sections[i].content, s.held = append([]byte{}, section...), s.held+len(section)
		} else if _, err := s.file.Write(section); err != nil {
			return &TempError{Err: err}
		} else {
			s.written += int64(len(section))
		}
	}
	s.blocks, s.rows, s.entries = append(s.blocks, block), s.rows+block.rows, s.entries+int64(len(b.Values))
	return nil
}

var byteBits = func() (bits [256]uint64) {
	for k := range bits {
		bits[k] = math.Float64bits(float64(k))
	}
	return bits
}()

// asBytes reports whether all values are whole and from 0 to 255, as indicators and counts are.
func asBytes(dst []byte, values []float64) bool {
	dst = dst[:len(values)]
	for e, v := range values {
		whole := uint8(int64(v))
		if dst[e] = whole; byteBits[whole] != math.Float64bits(v) {
			return false
		}
	}
	return true
}

func (s *spool) read(dst []byte, from extent, skip int) error {
	if from.content != nil {
		copy(dst, from.content[skip:])
	} else if _, err := s.file.ReadAt(dst, from.offset+int64(skip)); err != nil {
		return &TempError{Err: err}
	}
	return nil
}

// from lists the block that holds a row, and those after it.
func (s *spool) from(row int) []spooled {
	return s.blocks[sort.Search(len(s.blocks), func(i int) bool { return s.blocks[i].first+s.blocks[i].rows > row }):]
}

func (s *spool) entriesBefore(row int) (int64, error) {
	if row == s.rows {
		return s.entries, nil
	}
	block := &s.from(row)[0]
	within, err := s.entriesWithin(block, row-block.first)
	return block.entriesBefore + int64(within), err
}

// entriesWithin counts the values of the first rows of a block.
func (s *spool) entriesWithin(block *spooled, rows int) (int, error) {
	ends := block.sections[spooledEnds]
	if ends.size == 0 || rows == 0 {
		return block.sections[spooledValues].size / block.storage.Size() / block.rows * rows, nil
	}
	var end [1]uint32
	err := s.read(kernel.Bytes(end[:]), ends, 4*(rows-1))
	return int(end[0]), err
}

// eachBetween visits the rows from first up to end. packed is as for a raw.Seeker.
func (s *spool) eachBetween(first, end int, packed bool, visit func(*raw.Block) error) error {
	var b raw.Block
	for _, block := range s.from(first) {
		if block.first >= end {
			break
		}
		if err := s.load(&b, &block, max(first-block.first, 0), min(end-block.first, block.rows), packed); err != nil {
			return err
		}
		if err := visit(&b); err != nil {
			return err
		}
	}
	return nil
}

// load reads the rows of a block from first up to end.
func (s *spool) load(b *raw.Block, block *spooled, first, end int, packed bool) error {
	lo, err := s.entriesWithin(block, first)
	if err != nil {
		return err
	}
	hi, err := s.entriesWithin(block, end)
	if err != nil {
		return err
	}
	length := func(section, ifKept int) int { return min(block.sections[section].size, 1) * ifKept }
	rows, size := end-first, block.storage.Size()
	b.File, b.Storage, b.Lines = block.file, block.storage, kernel.Resize(b.Lines, rows)
	b.Labels, b.Groups = kernel.Resize(b.Labels, length(spooledLabels, rows)), kernel.Resize(b.Groups, length(spooledGroups, rows))
	b.Weights, b.Offsets = kernel.Resize(b.Weights, length(spooledWeights, rows)), kernel.Resize(b.Offsets, length(spooledOffsets, rows))
	b.Ends, b.Index = kernel.Resize(b.Ends, length(spooledEnds, rows)), kernel.Resize(b.Index, length(spooledIndex, hi-lo))
	if !packed {
		b.Values = kernel.Resize(b.Values, hi-lo)
	}
	values := kernel.Bytes(b.Values)
	if packed || block.storage == kernel.Uint8 {
		values = b.Pack(block.storage, hi-lo)
	}
	skips := [spooledSections]int{8 * first, 8 * first, 8 * first, 8 * first, 8 * first, 4 * first, 4 * lo, size * lo}
	for i, section := range sections(b, values) {
		if len(section) == 0 {
			continue
		}
		if err := s.read(section, block.sections[i], skips[i]); err != nil {
			return err
		}
	}
	for i := range b.Ends {
		b.Ends[i] -= uint32(lo)
	}
	if !packed && block.storage == kernel.Uint8 {
		for e, v := range values {
			b.Values[e] = float64(v)
		}
	}
	return nil
}
