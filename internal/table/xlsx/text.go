package xlsx

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

const (
	maxCells     = 1 << 26 // in the rectangle of a sheet, empty ones too
	lineBreak    = "\r"    // within a cell, so that lines keep the numbers of their rows
	uncalculated = "#FORMULA!"
)

var escaper = strings.NewReplacer(`"`, `""`, "\r\n", lineBreak, "\n", lineBreak)

func writeCSV(s sheet, cells []cell, decimalComma bool) ([]byte, error) {
	if len(cells) == 0 {
		return nil, fmt.Errorf("sheet %q is empty", s.name)
	}
	alignTitles(cells)
	columns := columnsOf(cells)
	if height := int64(cells[len(cells)-1].row); height*int64(len(columns)) > maxCells {
		return nil, fmt.Errorf("sheet %q spans %d rows and %d columns, and the limit is %d cells: clear any stray cell", s.name, height, len(columns), maxCells)
	}
	var text []byte
	for row := int32(1); len(cells) > 0; row++ {
		for j, column := range columns {
			if j > 0 {
				text = append(text, ',')
			}
			if len(cells) == 0 || cells[0].row != row || cells[0].column != column {
				continue
			}
			// One long shared string may stand in every cell.
			if text, cells = cells[0].appendTo(text, decimalComma), cells[1:]; len(text) > maxUnpacked {
				return nil, fmt.Errorf("sheet %q holds more than %d MiB of text, the limit", s.name, maxUnpacked>>20)
			}
		}
		text = append(text, '\n')
	}
	return text, nil
}

// alignTitles moves the lone texts at the top over the table's first column, so that they make none of their own.
func alignTitles(cells []cell) {
	titles := 0
	for titles+1 < len(cells) && !cells[titles].isNumber && cells[titles].row != cells[titles+1].row {
		titles++
	}
	first := slices.MinFunc(cells[titles:], func(a, b cell) int { return int(a.column - b.column) }).column
	for i := range titles {
		cells[i].column = first
	}
}

// columnsOf lists the columns up to the last in use, but for the empty ones left of the table.
func columnsOf(cells []cell) (columns []int16) {
	counts, last := make([]int, excelize.MaxColumns+1), int16(0)
	for _, c := range cells {
		counts[c.column]++
		last = max(last, c.column)
	}
	most, begun := slices.Max(counts), false
	for column := int16(1); column <= last; column++ {
		if begun = begun || 2*counts[column] > most; begun || counts[column] > 0 {
			columns = append(columns, column)
		}
	}
	return columns
}

func (c cell) appendTo(text []byte, decimalComma bool) []byte {
	if c.isNumber && !decimalComma {
		return append(text, c.value...)
	} else if c.isNumber {
		c.value = strings.Replace(c.value, ".", ",", 1)
	}
	return append(append(append(text, '"'), escaper.Replace(c.value)...), '"')
}

// shortest undoes the 17 digits that Excel stores, which would show in the name of a column or a category.
func shortest(number float64) string {
	if number == math.Trunc(number) && math.Abs(number) < 1e21 {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	return strconv.FormatFloat(number, 'g', -1, 64)
}

// moment writes a date or a time in ISO form, so that its count of days never passes for a number.
func (w *workbook) moment(days float64, k kind) string {
	at, err := excelize.ExcelDateToTime(days, w.date1904)
	switch {
	case err != nil:
		return "#VALUE!"
	case k == kindTime && days < 1:
		return at.Format(time.TimeOnly)
	case days == math.Trunc(days):
		return at.Format(time.DateOnly)
	}
	return at.Format(time.DateTime)
}
