package table

import (
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/csv"
	"github.com/polyak-solver/polyak/internal/table/libsvm"
	"github.com/polyak-solver/polyak/internal/table/mtx"
	"github.com/polyak-solver/polyak/internal/table/numpy"
	"github.com/polyak-solver/polyak/internal/table/parquet"
	"github.com/polyak-solver/polyak/internal/table/raw"
	"github.com/polyak-solver/polyak/internal/table/xlsx"
)

// formats is every format that can be read. A file goes to the last one that detects
// it, so the general ones stand first.
var formats = []*raw.Format{
	&csv.Format,
	&libsvm.Format,
	&mtx.Format,
	&parquet.Format,
	&numpy.Format,
	&numpy.SciPyFormat,
	&xlsx.Format,
}

// findFormat returns nil for a name that is no format's.
func findFormat(name string) *raw.Format {
	if i := slices.IndexFunc(formats, func(f *raw.Format) bool { return f.Name == name }); i >= 0 {
		return formats[i]
	}
	return nil
}

// Describe says how data was written, such as "CSV with a header".
func Describe(s *schema.Schema) string {
	switch format := findFormat(s.Format); {
	case format == nil: // shards that a later release cut
		return s.Format
	case format.Details == nil:
		return format.Title
	default:
		return format.Title + format.Details(s)
	}
}

// IsSparse reports whether data came in a format of sparse rows.
func IsSparse(s *schema.Schema) bool {
	format := findFormat(s.Format)
	return format != nil && format.Sparse
}

func formatNames() []string {
	var names []string
	for _, f := range formats {
		names = append(names, f.Name)
	}
	return names
}

// namedFormats lists the formats that can hold text columns.
func namedFormats() string {
	var titles []string
	for _, f := range formats {
		if f.Named {
			titles = append(titles, f.Title)
		}
	}
	return inProse(titles, "or")
}

func readableKinds() string {
	var kinds []string
	for _, f := range formats {
		kinds = append(kinds, f.Kinds...)
	}
	return inProse(kinds, "and")
}

func inProse(items []string, conjunction string) string {
	last := len(items) - 1
	if last < 1 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:last], ", ") + " " + conjunction + " " + items[last]
}
