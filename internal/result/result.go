// Package result writes and reads the files of a run.
package result

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/atomicfile"
	"github.com/polyak-solver/polyak/internal/game/record"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
)

// Version is the format of result.json and of the files beside it.
const Version = 1

// The files of a run.
const (
	RecordFile     = "result.json"
	VectorFile     = "x.npy"
	MultiplierFile = "multipliers.npy"
	ErrorsFile     = "standard_errors.npy"
	SolutionFile   = "solution.csv"
	TraceFile      = "trace.csv"
	ReportFile     = "report.html"
	GameFile       = "game.game"
	CheckpointFile = "checkpoint.bin"
)

// Record is result.json.
type Record struct {
	Format         int               `json:"format"`
	Status         algorithms.Status `json:"status"`
	Message        string            `json:"message"`
	Warnings       []string          `json:"warnings,omitempty"`
	Notes          []string          `json:"notes,omitempty"` // the first of the warnings, which are about the data
	Problem        string            `json:"problem"`
	Method         string            `json:"method"`
	N              int               `json:"n"`
	Dim            int               `json:"dim"`
	Iterations     int               `json:"iterations"`
	Passes         float64           `json:"passes"`
	Rounds         int               `json:"rounds"`
	Rejected       int               `json:"rejected"`
	Residual       Number            `json:"residual"`
	Relative       Number            `json:"relative_residual"`
	EstimatedError Number            `json:"estimated_error"`
	Smoothing      float64           `json:"smoothing,omitempty"`
	Unique         *bool             `json:"unique,omitempty"` // false, or nil where that is not known
	Seconds        struct {
		Load  float64 `json:"load"`
		Solve float64 `json:"solve"`
	} `json:"seconds"`
	Metrics        map[string]any       `json:"metrics"`
	Summary        []string             `json:"summary,omitempty"`
	Settings       map[string]any       `json:"settings"`
	Preconditioner string               `json:"preconditioner,omitempty"`
	ResumedAt      *int                 `json:"resumed_at,omitempty"`
	Kernel         string               `json:"kernel"`
	Polyak         string               `json:"polyak"`
	Activity       coordinator.Activity `json:"activity"`
	Largest        []Entry              `json:"largest,omitempty"`
	Intervals      []Interval           `json:"intervals,omitempty"`
	Data           []string             `json:"data"`
	Fingerprint    string               `json:"fingerprint"`
	Encoding       *schema.Schema       `json:"encoding,omitempty"`
	Game           *record.Game         `json:"game,omitempty"`
	// Files has the XXH64 of each file that belongs to this record. Older results have none.
	Files map[string]string `json:"files,omitempty"`
}

// Uniqueness is a sentence for a run that found other solutions, and otherwise "".
func (r Record) Uniqueness() string {
	if r.Unique == nil || *r.Unique {
		return ""
	}
	return "the answer is not unique: other solutions lie next to it"
}

// Number is null in JSON where it is not finite.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if !kernel.Finite(float64(n)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}

// Entry is one unknown.
type Entry struct {
	Name  string `json:"name"`
	Value Number `json:"value"`
}

// Largest returns the entries of x that are farthest from 0, in that order.
func Largest(x []float64, name func(j int) string) []Entry {
	const count = 15
	var top []int
	for j, v := range x {
		at := len(top)
		for at > 0 && math.Abs(v) > math.Abs(x[top[at-1]]) {
			at--
		}
		if at < count {
			top = slices.Insert(top, at, j)[:min(len(top)+1, count)]
		}
	}
	var entries []Entry
	for _, j := range top {
		entries = append(entries, Entry{name(j), Number(x[j])})
	}
	return entries
}

// encodable returns a copy of v in which every float is a Number.
func encodable(v any) any {
	switch v := v.(type) {
	case float64:
		return Number(v)
	case []float64:
		numbers := make([]Number, len(v))
		for i := range v {
			numbers[i] = Number(v[i])
		}
		return numbers
	case []any:
		items := make([]any, len(v))
		for i := range v {
			items[i] = encodable(v[i])
		}
		return items
	case map[string]any:
		fields := map[string]any{}
		for name, field := range v {
			fields[name] = encodable(field)
		}
		return fields
	}
	return v
}

// Write writes result.json into dir.
func (r Record) Write(dir string) error {
	r.Format = Version
	r.Metrics, _ = encodable(r.Metrics).(map[string]any)
	r.Settings, _ = encodable(r.Settings).(map[string]any)
	if r.Encoding != nil {
		encoding := *r.Encoding
		encoding.Constraints, r.Encoding = nil, &encoding // they are data, and may be long
	}
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(filepath.Join(dir, RecordFile), append(text, '\n'))
}

// Read reads the result.json of the run in dir.
func Read(dir string) (*Record, error) {
	r, err := readRecord(locate(dir, RecordFile))
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%s has no %s: give a folder made by `polyak solve`", dir, RecordFile)
	}
	return r, err
}

func readRecord(path string) (*Record, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	r := Record{EstimatedError: Number(math.NaN())} // older results have none
	err = json.Unmarshal(text, &r)
	switch {
	case r.Format != Version && (err == nil || r.Format != 0):
		return nil, fmt.Errorf("%s: it has format version %d, and this polyak reads version %d", path, r.Format, Version)
	case err != nil:
		return nil, fmt.Errorf("%s: it is truncated or corrupt: %w", path, err)
	case r.Encoding != nil:
		if err := r.Encoding.Check(); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return &r, nil
}
