package report

import (
	"fmt"
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// intervals draws each on a scale of its own, since the unknowns' units differ. Zero is in the middle.
func (r Run) intervals() []Section {
	if r.Intervals == nil {
		return nil
	}
	p := Panel{Header: []string{"", "value", "standard error", "95% from", "to", ""}, Intervals: true}
	for _, i := range r.Intervals {
		row := Row{Name: i.Name, Cells: []string{digits(float64(i.Value)), "none", "", ""}}
		if low, high, known := i.Bounds(); known {
			row.Cells = append(row.Cells[:1], fmt.Sprintf("%.4g", i.StandardError), digits(low), digits(high))
			if span := 2 * max(math.Abs(low), math.Abs(high)); span > 0 && kernel.Finite(span) {
				row.Bar, row.Start, row.Extent = true, 0.5+low/span, (high-low)/span
			}
		}
		p.Rows = append(p.Rows, row)
	}
	if len(r.Intervals) < r.Dim {
		p.Note = fmt.Sprintf("These are the first %d. solution.csv has all %d.", len(r.Intervals), r.Dim)
	}
	const note = "How far the answer would vary in another sample of as many rows. Each bar is a 95% confidence interval on a scale of its own, " +
		"and the line marks 0. An unknown at a bound has none."
	return []Section{{Title: "Standard errors", Note: note, Panels: []Panel{p}}}
}
