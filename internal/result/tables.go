package result

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/atomicfile"
)

var signedNumber = regexp.MustCompile(`^[-+]\d+(\.\d+)?(e[-+]?\d+)?$`)

// Text is a user's text as a CSV cell. An apostrophe keeps a spreadsheet from running it as a formula.
func Text(text string) string {
	if text != "" && strings.IndexByte("=+-@\t\r\n", text[0]) >= 0 && !signedNumber.MatchString(text) {
		return "'" + text
	}
	return text
}

// Cell is a number as a CSV cell, with every bit kept. NaN is an empty cell.
func Cell(v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// WriteCSV writes a header and the rows that row returns.
func WriteCSV(path string, header []string, rows int, row func(i int, cells []string) []string) error {
	return atomicfile.Write(path, func(out io.Writer) error {
		w := csv.NewWriter(out)
		err := w.Write(header)
		var cells []string
		for i := 0; i < rows && err == nil; i++ {
			cells = row(i, cells[:0])
			err = w.Write(cells)
		}
		w.Flush()
		return w.Error()
	})
}

var traceHeader = []string{"iteration", "passes", "seconds", "gamma", "alpha", "residual", "relative_residual", "rejected", "estimated_error"}

// firstTraceColumns is how many of those every trace has.
const firstTraceColumns = 8

// WriteTrace writes trace.csv into dir.
func WriteTrace(dir string, trace []coordinator.TracePoint) error {
	return WriteCSV(filepath.Join(dir, TraceFile), traceHeader, len(trace), func(i int, cells []string) []string {
		p := trace[i]
		return append(cells, strconv.Itoa(p.Iteration), Cell(p.Passes), strconv.FormatFloat(p.Seconds, 'f', 6, 64),
			Cell(p.Gamma), Cell(p.Alpha), Cell(p.Residual), Cell(p.Relative), strconv.Itoa(p.Rejected), Cell(p.EstimatedError))
	})
}

// ReadTrace reads the trace.csv in dir, if it is this record's.
func (r *Record) ReadTrace(dir string) ([]coordinator.TracePoint, error) {
	path := locate(dir, TraceFile)
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	columns := 0
	for len(records) > 0 && columns < min(len(records[0]), len(traceHeader)) && records[0][columns] == traceHeader[columns] {
		columns++
	}
	if columns < firstTraceColumns {
		return nil, fmt.Errorf("%s, line 1: the header must start with %s", path, strings.Join(traceHeader[:firstTraceColumns], ","))
	}
	var trace []coordinator.TracePoint
	for i, record := range records[1:] {
		v := slices.Repeat([]float64{math.NaN()}, len(traceHeader))
		for k := range columns {
			if record[k] == "" {
				continue
			}
			if v[k], err = strconv.ParseFloat(record[k], 64); err != nil {
				return nil, fmt.Errorf("%s, line %d: %q is no number", path, i+2, record[k])
			}
		}
		trace = append(trace, coordinator.TracePoint{
			Iteration: int(v[0]), Passes: v[1], Seconds: v[2], Gamma: v[3], Alpha: v[4], Residual: v[5], Relative: v[6], Rejected: int(v[7]), EstimatedError: v[8],
		})
	}
	return trace, r.checkDigest(path)
}
