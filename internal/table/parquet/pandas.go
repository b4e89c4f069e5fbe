package parquet

import (
	"encoding/json"
	"regexp"
	"strings"
)

var unnamedIndex = regexp.MustCompile(`^__(index_level_\d+|null_dask_index)__$`)

// applyPandas lays the columns out as to_csv would: pandas stores its index last, where
// it would pass for the label. A named index goes first, and an unnamed one is left out.
func applyPandas(fields []*field, metadata string) []*field {
	var frame struct {
		Index   []any `json:"index_columns"` // names, or ranges that are not stored
		Columns []struct {
			Field string `json:"field_name"`
			Type  string `json:"numpy_type"`
		}
	}
	_ = json.Unmarshal([]byte(metadata), &frame) // other writers leave none
	inIndex, isTime := map[string]bool{}, map[string]bool{}
	for _, level := range frame.Index {
		if name, stored := level.(string); stored {
			inIndex[strings.TrimSpace(name)] = true
		}
	}
	for _, c := range frame.Columns {
		// Parquet has no types for these, and holds them as plain integers.
		isTime[strings.TrimSpace(c.Field)] = strings.HasPrefix(c.Type, "timedelta") || strings.HasPrefix(c.Type, "period")
	}
	var index, others []*field
	for _, f := range fields {
		if isTime[f.name] {
			f.refusal = holdsTimes
		}
		switch {
		case unnamedIndex.MatchString(f.name):
		case inIndex[f.name]:
			index = append(index, f)
		default:
			others = append(others, f)
		}
	}
	return append(index, others...)
}
