package xlsx

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// withoutTotals leaves out the rows that the sheet's tables declare to be their totals.
func (w *workbook) withoutTotals(s sheet, cells []cell) (_ []cell, notes []string, _ error) {
	links, err := w.parts.linksOf(s.member)
	if err != nil {
		return nil, nil, err
	}
	for _, l := range links {
		var table struct {
			Name   string `xml:"displayName,attr"`
			Ref    string `xml:"ref,attr"`
			Totals int    `xml:"totalsRowCount,attr"`
		}
		if l.Type != "table" || w.parts[l.Target] == nil {
			continue
		} else if err := w.parts.decode(l.Target, &table); err != nil {
			return nil, nil, err
		} else if table.Totals < 1 {
			continue
		}
		from, to, _ := strings.Cut(table.Ref, ":")
		left, _, errFrom := excelize.CellNameToCoordinates(from)
		right, bottom, errTo := excelize.CellNameToCoordinates(to)
		if errFrom != nil || errTo != nil {
			return nil, nil, fmt.Errorf("table %q has the range %q", table.Name, table.Ref)
		}
		cells = slices.DeleteFunc(cells, func(c cell) bool {
			return int(c.row) > bottom-table.Totals && int(c.row) <= bottom && int(c.column) >= left && int(c.column) <= right
		})
		notes = append(notes, fmt.Sprintf("row %d holds the totals of table %q, and is left out", bottom, table.Name))
	}
	return cells, notes, nil
}

// markPlaceholders finds the columns whose formulas all have the result 0. In a workbook that asks to be
// calculated when it is opened, that is what a library writes in place of a result.
func markPlaceholders(cells []cell) {
	hasResult := map[int16]bool{}
	for _, c := range cells {
		if c.isFormula && !c.isZero {
			hasResult[c.column] = true
		}
	}
	for i, c := range cells {
		if c.isFormula && !hasResult[c.column] {
			cells[i].value, cells[i].isNumber = uncalculated, false
		}
	}
}
