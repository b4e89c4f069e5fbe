// Package checkpoint reads and writes the state of a run.
//
// A file is "POLYAKCK", the version and the header's length as little-endian uint32,
// a JSON header, the float64 arrays that it lists, and the XXH64 of all that.
package checkpoint

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/polyak-solver/polyak/internal/atomicfile"
	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	magic      = "POLYAKCK"
	version    = 1
	prefixSize = 16
)

var le = binary.LittleEndian

// Checkpoint is a run between two updates.
type Checkpoint struct {
	// Identity is the data and settings that a resumed run must share.
	Identity map[string]string
	Arrays   map[string][]float64
}

type header struct {
	Identity map[string]string `json:"identity"`
	Lengths  map[string]int    `json:"lengths"` // the arrays follow in the order of their names
}

// Write replaces the file at path atomically.
func (c *Checkpoint) Write(path string) error {
	h := header{c.Identity, map[string]int{}}
	for name, array := range c.Arrays {
		h.Lengths[name] = len(array)
	}
	text, err := json.Marshal(h)
	if err != nil {
		return err
	}
	pieces := [][]byte{le.AppendUint32(le.AppendUint32([]byte(magic), version), uint32(len(text))), text}
	for _, name := range slices.Sorted(maps.Keys(c.Arrays)) {
		pieces = append(pieces, kernel.Bytes(c.Arrays[name]))
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		digest := xxhash.New()
		for _, piece := range pieces {
			if _, err := io.MultiWriter(w, digest).Write(piece); err != nil {
				return err
			}
		}
		return binary.Write(w, le, digest.Sum64())
	})
}

// Read reads and verifies a checkpoint.
func Read(path string) (*Checkpoint, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	c, err := decode(content)
	if err != nil {
		return nil, fmt.Errorf("checkpoint %s: %w", path, err)
	}
	return c, nil
}

func decode(content []byte) (*Checkpoint, error) {
	errCorrupt := errors.New("it is truncated or corrupt")
	if len(content) < prefixSize+8 || !bytes.HasPrefix(content, []byte(magic)) {
		return nil, errCorrupt
	}
	content, sum := content[:len(content)-8], le.Uint64(content[len(content)-8:])
	if v := le.Uint32(content[8:]); v != version {
		return nil, fmt.Errorf("it has format version %d, and this polyak reads version %d", v, version)
	}
	if xxhash.Sum64(content) != sum {
		return nil, fmt.Errorf("%w: the checksum does not match", errCorrupt)
	}
	size, rest := int(le.Uint32(content[12:])), content[prefixSize:]
	var h header
	if size > len(rest) || json.Unmarshal(rest[:size], &h) != nil {
		return nil, errCorrupt
	}
	c, rest := &Checkpoint{h.Identity, map[string][]float64{}}, rest[size:]
	for _, name := range slices.Sorted(maps.Keys(h.Lengths)) {
		length := h.Lengths[name]
		if length < 0 || length > len(rest)/8 {
			return nil, errCorrupt
		}
		c.Arrays[name] = make([]float64, length)
		rest = rest[copy(kernel.Bytes(c.Arrays[name]), rest):]
	}
	if len(rest) > 0 {
		return nil, errCorrupt
	}
	return c, nil
}

// Match names every way in which identity differs from the checkpoint's.
func (c *Checkpoint) Match(identity map[string]string) error {
	names := slices.AppendSeq(slices.Collect(maps.Keys(identity)), maps.Keys(c.Identity))
	slices.Sort(names)
	show := func(value string) string {
		if value == "" {
			return "not set"
		}
		return value
	}
	var differences []string
	for _, name := range slices.Compact(names) {
		if then, now := c.Identity[name], identity[name]; then != now {
			differences = append(differences, fmt.Sprintf("%s was %s and is now %s", name, show(then), show(now)))
		}
	}
	if differences != nil {
		return errors.New(strings.Join(differences, "; "))
	}
	return nil
}
