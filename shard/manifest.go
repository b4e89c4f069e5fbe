package shard

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/polyak-solver/polyak/internal/atomicfile"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
)

const manifestName = "manifest.json"

// constrainedVersion is that of a manifest with linear constraints, which an earlier release would not see. Its shards are plain.
const constrainedVersion = 3

// taggedVersion is that of a manifest whose files have their checksums in their names, so that they could be
// written beside the shards that they replace.
const taggedVersion = 4

func manifestVersion(s *schema.Schema) int {
	if s.Constraints != nil {
		return constrainedVersion
	}
	return versionFor(s.Weighted(), s.HasOffsets())
}

// Manifest describes a data set without its rows. It is all that a coordinator needs.
type Manifest struct {
	Format      int           `json:"format"`
	Fingerprint string        `json:"fingerprint"` // of the shards and the counts that F depends on
	Rows        int           `json:"rows"`
	Schema      schema.Schema `json:"encoding"`
	Shards      []Entry       `json:"shards"`
	Notes       []string      `json:"notes,omitempty"` // what was skipped, filled in or doubted in reading the rows
}

// Entry describes one shard.
type Entry struct {
	File     string `json:"file"`
	Rows     int    `json:"rows"`
	Bytes    int64  `json:"bytes"`
	Checksum string `json:"checksum"`
	// MeanOffset is that of its rows, if they have offsets.
	MeanOffset float64 `json:"mean_offset,omitempty"`
}

func fileName(i int) string { return fmt.Sprintf("shard-%05d.bin", i) }

func taggedName(i int, checksum string) string { return fmt.Sprintf("shard-%05d-%s.bin", i, checksum) }

// namesShard reports whether e has the name of shard i.
func (m *Manifest) namesShard(i int, e Entry) bool {
	if m.Format == taggedVersion {
		return e.File == taggedName(i, e.Checksum) && strings.Trim(e.Checksum, "0123456789abcdef") == ""
	}
	return e.File == fileName(i)
}

func hex(checksum uint64) string { return fmt.Sprintf("%016x", checksum) }

func (m *Manifest) fingerprint() string {
	text := fmt.Appendln(nil, m.Schema.Layout, m.Schema.Features, m.Schema.Shape)
	for _, classes := range [][]schema.Class{m.Schema.Classes, m.Schema.Groups} {
		for _, c := range classes {
			text = fmt.Appendln(text, c.Value, c.Count)
			if m.Schema.Weighted() {
				text = fmt.Appendln(text, c.Weight)
			}
		}
	}
	if m.Schema.TotalWeight != 0 {
		text = fmt.Appendln(text, m.Schema.TotalWeight)
	}
	if m.Schema.HasOffsets() {
		text = fmt.Appendln(text, schema.Offset)
	}
	for _, e := range m.Shards {
		text = fmt.Appendln(text, e.Rows, e.Checksum)
	}
	if c := m.Schema.Constraints; c != nil {
		text = fmt.Appendln(text, c.Equalities, c.Inequalities, hex(xxhash.Sum64(c.Packed)))
	}
	sum := sha256.Sum256(text)
	return fmt.Sprintf("%x", sum[:12])
}

func (m *Manifest) encode() ([]byte, error) {
	text, err := json.MarshalIndent(m, "", " ")
	return append(text, '\n'), err
}

func (m *Manifest) write(dir string) error {
	text, err := m.encode()
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(filepath.Join(dir, manifestName), text)
}

func readManifest(dir string) (*Manifest, error) {
	path := filepath.Join(dir, manifestName)
	text, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%s has no %s: give data files, or a folder made by `polyak shard`", dir, manifestName)
	} else if err != nil {
		return nil, err
	}
	m, err := decodeManifest(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

func decodeManifest(text []byte) (*Manifest, error) {
	var m Manifest
	if err := json.Unmarshal(text, &m); err != nil {
		return nil, fmt.Errorf("it is truncated or corrupt: %w", err)
	}
	if err := checkVersion(m.Format); err != nil {
		return nil, err
	} else if m.Format != taggedVersion && m.Format != manifestVersion(&m.Schema) {
		return nil, fmt.Errorf("it is corrupt: it has format version %d and a total weight of %g, and its encoding needs version %d", m.Format, m.Schema.TotalWeight, manifestVersion(&m.Schema))
	}
	rows := 0
	for i, e := range m.Shards {
		if !m.namesShard(i, e) || e.Rows < 1 || e.Rows > maxCount {
			return nil, fmt.Errorf("it is corrupt: entry %d is no shard", i)
		}
		rows += e.Rows
	}
	if rows != m.Rows || rows == 0 || len(m.Shards) > model.MaxShards || m.Schema.Features > maxCount || m.Fingerprint != m.fingerprint() {
		return nil, errors.New("it is corrupt: it does not match its own fingerprint and counts")
	}
	return &m, m.Schema.Check()
}
