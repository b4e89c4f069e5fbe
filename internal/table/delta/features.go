package delta

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	deletionVectors = "deletion vectors"
	v2Checkpoints   = "v2 checkpoints"
)

// harmless reader features change nothing here. Column mapping does once it has a mode.
var harmless = []string{"columnMapping", "timestampNtz", "vacuumProtocolCheck"}

var featureTitles = map[string]string{"deletionVectors": deletionVectors, "v2Checkpoint": v2Checkpoints}

func unsupported(feature string) error {
	return fmt.Errorf("polyak cannot read a Delta table with %s: export the table as plain Parquet to another folder, and give that", feature)
}

func (s *snapshot) checkFeatures() error {
	if version := s.protocol.MinReaderVersion; version < 1 || version > 3 {
		return unsupported(fmt.Sprint("reader version ", version))
	}
	var refused []string
	for _, feature := range s.protocol.ReaderFeatures {
		if !slices.Contains(harmless, feature) {
			refused = append(refused, cmp.Or(featureTitles[feature], fmt.Sprintf("the reader feature %q", feature)))
		}
	}
	if mode := s.metadata.Configuration["delta.columnMapping.mode"]; mode != "" && !strings.EqualFold(mode, "none") {
		refused = append(refused, "column mapping")
	}
	if provider := s.metadata.Format.Provider; !strings.EqualFold(provider, "parquet") {
		refused = append(refused, fmt.Sprintf("files in the format %q", provider))
	}
	for _, file := range s.files {
		if file.DeletionVector != nil && !slices.Contains(refused, deletionVectors) {
			refused = append(refused, deletionVectors)
		}
	}
	if refused != nil {
		return unsupported(strings.Join(refused, " and "))
	}
	return nil
}
