// Package delta replays the log of a Delta Lake table, to find the files of its latest version.
//
// It follows the Delta Transaction Log Protocol: the newest whole checkpoint, then each later commit.
package delta

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
)

// LogFolder lies at the root of a table.
const LogFolder = "_delta_log"

// Table is the latest version of a table.
type Table struct {
	Keys  []string // the partition columns
	Files []File   // in the order of a walk of the folder

	columns []string // the others
}

// File holds rows of the table.
type File struct {
	Path   string   // within the table's folder
	Size   int64    // in bytes; 0 if the log does not say
	Values []string // one for each key; "" is null
}

// Read reads the log of the table in a folder. locate turns a path within it into one that can be opened and shown.
func Read(ctx context.Context, folder fs.FS, locate func(inside string) string) (*Table, error) {
	log, err := listLog(folder, locate)
	if err != nil {
		return nil, err
	}
	checkpoint, commits, err := log.segment()
	if err != nil {
		return nil, err
	}
	state := &snapshot{root: locate("."), files: map[string]*fileAction{}}
	for _, part := range checkpoint {
		if err := log.replay(ctx, part, readCheckpoint, state); err != nil {
			return nil, err
		}
	}
	for _, commit := range commits {
		if err := log.replay(ctx, commit, readCommit, state); err != nil {
			return nil, err
		}
	}
	table, err := state.table()
	if err != nil {
		return nil, fmt.Errorf("%s is a Delta Lake table, and %w", state.root, err)
	}
	return table, nil
}

func (s *snapshot) table() (*Table, error) {
	if s.protocol == nil || s.metadata == nil {
		return nil, errors.New("its log lacks the protocol or the metaData action")
	} else if err := s.checkFeatures(); err != nil {
		return nil, err
	}
	var schema struct {
		Fields []struct {
			Name string
			Type any
		}
	}
	if err := json.Unmarshal([]byte(s.metadata.SchemaString), &schema); err != nil {
		return nil, fmt.Errorf("its schema is corrupt: %w", err)
	}
	t := &Table{Keys: s.metadata.PartitionColumns}
	for _, field := range schema.Fields {
		if !t.isKey(field.Name) && field.Type != "void" { // which no file stores
			t.columns = append(t.columns, strings.TrimSpace(field.Name))
		}
	}
	asWalked := func(a, b string) int { return slices.Compare(strings.Split(a, "/"), strings.Split(b, "/")) }
	for _, path := range slices.SortedFunc(maps.Keys(s.files), asWalked) {
		file := File{Path: path, Size: s.files[path].Size}
		for _, key := range t.Keys {
			value, given := s.files[path].PartitionValues[key]
			if !given {
				return nil, fmt.Errorf("its log gives %s no value of the partition column %q", path, key)
			}
			file.Values = append(file.Values, value)
		}
		t.Files = append(t.Files, file)
	}
	if t.Files == nil {
		return nil, errors.New("its latest version has no rows")
	}
	return t, nil
}

func (t *Table) isKey(name string) bool {
	return slices.ContainsFunc(t.Keys, func(key string) bool { return strings.EqualFold(key, name) })
}

// WithoutKeys leaves the partition columns out of names. Some writers store them in the files too.
func (t *Table) WithoutKeys(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), t.isKey)
}

// CheckColumns fails unless the columns that a file stores are those of the table's schema.
func (t *Table) CheckColumns(stored []string) error {
	stored = t.WithoutKeys(stored)
	same := 0
	for same < min(len(stored), len(t.columns)) && strings.EqualFold(stored[same], t.columns[same]) {
		same++
	}
	var difference string
	switch {
	case same < min(len(stored), len(t.columns)):
		difference = fmt.Sprintf("it has the column %q where the schema has %q", stored[same], t.columns[same])
	case same < len(stored):
		difference = fmt.Sprintf("it has the column %q, which the schema lacks", stored[same])
	case same < len(t.columns):
		difference = fmt.Sprintf("it lacks the column %q", t.columns[same])
	default:
		return nil
	}
	return fmt.Errorf("%s, and %w", difference, unsupported("a schema that its files do not share"))
}
