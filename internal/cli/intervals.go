package cli

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/polyak-solver/polyak/internal/cluster"
	"github.com/polyak-solver/polyak/internal/result"
)

// describeIntervals is a table of the first unknowns, unless none of them has a standard error.
func describeIntervals(r *result.Record) []string {
	const listed = 20
	if !slices.ContainsFunc(r.Intervals, func(i result.Interval) bool {
		_, _, known := i.Bounds()
		return known
	}) {
		return nil
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprint(table, "unknown\tvalue\tstandard error\t95% interval")
	for _, i := range r.Intervals[:min(len(r.Intervals), listed)] {
		spread := "none\t"
		if low, high, known := i.Bounds(); known {
			spread = fmt.Sprintf("%.4g\t%.5g to %.5g", i.StandardError, low, high)
		}
		_, _ = fmt.Fprintf(table, "\n%.40s\t%.6g\t%s", strings.ReplaceAll(cluster.Printable(i.Name), "\n", " "), i.Value, spread)
	}
	_ = table.Flush() // a Builder takes everything
	lines := strings.Split(text.String(), "\n")
	if r.Dim > listed {
		lines = append(lines, fmt.Sprintf("%s has all %d", result.SolutionFile, r.Dim))
	}
	if r.Encoding != nil && r.Encoding.Weighted() {
		lines = append(lines, "each row counts as one draw, whatever its weight")
	}
	return lines
}
