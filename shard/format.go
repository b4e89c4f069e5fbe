// Package shard holds the rows of a data set, in memory or in files, and draws
// mini-batches from them.
//
// A shard has the same bytes in memory as on disk, so a file is used by mapping it.
// All numbers are little-endian. After a header of 64 bytes come, each padded to 64
// bytes: labels (float64), groups (int32, if any), row starts and column indices
// (uint32, if sparse), the values (float64, float32, or bytes over a divisor), the
// weights (float64, if any) and the offsets (float64, if any).
package shard

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
)

const (
	plainVersion    = 1
	weightedVersion = 2 // only for data with weights, so that earlier releases read all other
	offsetVersion   = 5 // only for data with offsets; 3 and 4 are versions of the manifest alone
	headerSize      = 64
	checksumAt      = headerSize - 8
	maxCount        = math.MaxInt32 // of rows, columns or entries in one shard
)

var magic = [8]byte{'P', 'O', 'L', 'Y', 'A', 'K', 'S', 'H'}

type header struct {
	Magic               [8]byte
	Version             uint32
	Storage             kernel.Storage
	Sparse, HasGroups   bool
	HasWeights          bool
	Rows, Cols, Entries uint64
	Divisor             float64
	HasOffsets          bool
	_                   [7]byte
	Checksum            uint64 // XXH64 of all other bytes
}

// Shard is a run of consecutive rows. It is read-only.
type Shard struct {
	Matrix  kernel.Matrix
	Labels  []float64
	Groups  []int32   // nil without groups
	Weights []float64 // nil if every row counts once
	Offsets []float64 // nil if nothing is added to the rows' scores
}

func versionFor(weights, offsets bool) int {
	switch {
	case offsets:
		return offsetVersion
	case weights:
		return weightedVersion
	}
	return plainVersion
}

func checkVersion(version int) error {
	if version < plainVersion || version > offsetVersion {
		return fmt.Errorf("it has format version %d, and this polyak reads versions %d to %d", version, plainVersion, offsetVersion)
	}
	return nil
}

func denseHeader(rows int, s *schema.Schema) header {
	return header{
		Magic: magic, Version: uint32(versionFor(s.Weighted(), s.HasOffsets())),
		HasGroups: len(s.Groups) > 0, HasWeights: s.Weighted(), HasOffsets: s.HasOffsets(),
		Rows: uint64(rows), Cols: uint64(s.Features), Entries: uint64(rows) * uint64(s.Features), Divisor: 1,
	}
}

// sections returns where each section starts and ends, and the size of the whole.
func (h *header) sections() (bounds [7][2]int, size int) {
	lengths := [7]int{8 * int(h.Rows), 0, 0, 0, h.Storage.Size() * int(h.Entries)}
	if h.HasGroups {
		lengths[1] = 4 * int(h.Rows)
	}
	if h.Sparse {
		lengths[2], lengths[3] = 4*(int(h.Rows)+1), 4*int(h.Entries)
	}
	if h.HasWeights {
		lengths[5] = 8 * int(h.Rows)
	}
	if h.HasOffsets {
		lengths[6] = 8 * int(h.Rows)
	}
	size = headerSize
	for i, length := range lengths {
		bounds[i] = [2]int{size, size + length}
		size += (length + 63) &^ 63
	}
	return bounds, size
}

func (h *header) view(image []byte) *Shard {
	bounds, _ := h.sections()
	section := func(i int) []byte { return image[bounds[i][0]:bounds[i][1]:bounds[i][1]] }
	return &Shard{
		Labels:  kernel.View[float64](section(0)),
		Groups:  kernel.View[int32](section(1)),
		Weights: kernel.View[float64](section(5)),
		Offsets: kernel.View[float64](section(6)),
		Matrix: kernel.Matrix{
			Rows: int(h.Rows), Cols: int(h.Cols), Storage: h.Storage, Divisor: h.Divisor,
			Start: kernel.View[uint32](section(2)), Index: kernel.View[uint32](section(3)), Values: section(4),
		},
	}
}

// allocate returns a zeroed image for the shard.
func (h *header) allocate() ([]byte, error) {
	_, size := h.sections()
	image, err := allocate(size)
	if err != nil {
		return nil, fmt.Errorf("allocating a shard of %d bytes: %w", size, err)
	}
	return image, nil
}

// seal writes the header, with the checksum, to an image that is otherwise complete.
func (h *header) seal(image []byte) error {
	if _, err := binary.Encode(image, binary.LittleEndian, h); err != nil {
		return err
	}
	h.Checksum = checksum(image)
	binary.LittleEndian.PutUint64(image[checksumAt:], h.Checksum)
	return nil
}

func checksum(image []byte) uint64 {
	digest := xxhash.New()
	_, _ = digest.Write(image[:checksumAt])
	_, _ = digest.Write(image[headerSize:])
	return digest.Sum64()
}

// decode checks everything that the kernels rely on, and returns the shard with its checksum.
func decode(image []byte) (*Shard, uint64, error) {
	var h header
	if _, err := binary.Decode(image, binary.LittleEndian, &h); err != nil {
		return nil, 0, fmt.Errorf("it is truncated: %d bytes are less than a header", len(image))
	}
	switch unknown := checkVersion(int(h.Version)); {
	case !bytes.Equal(h.Magic[:], magic[:]):
		return nil, 0, errors.New("it is corrupt, or no polyak shard")
	case unknown != nil:
		return nil, 0, unknown
	case h.Storage > kernel.Uint8 || h.Rows < 1 || max(h.Rows, h.Cols, h.Entries) > maxCount,
		!h.Sparse && h.Entries != h.Rows*h.Cols, !(h.Divisor >= 1), int(h.Version) != versionFor(h.HasWeights, h.HasOffsets):
		return nil, 0, errors.New("its header is corrupt")
	}
	if _, size := h.sections(); size != len(image) {
		return nil, 0, fmt.Errorf("it is truncated or corrupt: it has %d bytes, and its header says %d", len(image), size)
	}
	if checksum(image) != h.Checksum {
		return nil, 0, errors.New("it is corrupt: the checksum does not match")
	}
	s := h.view(image)
	if h.Sparse && !wellFormed(&s.Matrix) {
		return nil, 0, errors.New("it is corrupt: its sparse indices are out of order or range")
	}
	if slices.ContainsFunc(s.Weights, func(w float64) bool { return !isWeight(w) }) {
		return nil, 0, errors.New("it is corrupt: a weight is negative or not finite")
	}
	if kernel.FirstNonFinite(s.Offsets) >= 0 {
		return nil, 0, errors.New("it is corrupt: an offset is not finite")
	}
	return s, h.Checksum, nil
}

func isWeight(w float64) bool { return w >= 0 && w <= math.MaxFloat64 }

func wellFormed(m *kernel.Matrix) bool {
	for i, lo := range m.Start[:m.Rows] {
		hi := m.Start[i+1]
		if lo > hi || int(hi) > len(m.Index) {
			return false
		}
		previous := -1
		for _, j := range m.Index[lo:hi] {
			if int(j) <= previous {
				return false
			}
			previous = int(j)
		}
		if previous >= m.Cols {
			return false
		}
	}
	return true
}
