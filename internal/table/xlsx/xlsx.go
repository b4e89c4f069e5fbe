// Package xlsx reads one sheet of an Excel workbook. The sheet is written out as CSV, a line
// for each row, so that titles, headers and numbers are judged exactly as they are there.
package xlsx

import (
	"bytes"
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/table/csv"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Format is Office Open XML's, with or without macros.
var Format = raw.Format{
	Name: "xlsx", Title: "Excel", Kinds: []string{".xlsx"}, Unit: "row", Flags: []string{"header", "skip", "sheet", "decimal"},
	Named:  true,
	Detect: detect, Open: open, Details: csv.Format.Details,
}

var firstMember = regexp.MustCompile(`\[Content_Types\]\.xml|_rels/|docProps/|xl/`)

func detect(in *raw.Input, _ bool) bool {
	if !in.IsZip() {
		return false
	}
	// A cut archive has no directory, but still starts with the name of a member.
	head := in.Head()
	likely := firstMember.Match(head[:min(len(head), 64)])
	archive, err := in.Zip()
	if err != nil {
		return likely
	}
	return partsOf(archive).isWorkbook()
}

type reader struct {
	raw.Reader
	markers, notes []string
}

func open(in *raw.Input, request raw.Request) (raw.Reader, error) {
	text, notes, err := sheetAsCSV(in, request.Sheet, request.Decimal == "comma")
	if err != nil {
		return nil, err
	}
	lines := &raw.Input{Scratch: in.Scratch}
	lines.Wrap(bytes.NewReader(text))
	request.Delimiter, request.Decimal = "comma", cmp.Or(request.Decimal, "point")
	request.QuotesText = request.Decimal == "point" // a number with a comma needs quotes too
	rows, err := csv.Format.Open(lines, request)
	if err != nil {
		return nil, err
	}
	return reader{rows, request.Markers, notes}, nil
}

func (r reader) Head() raw.Head {
	head := r.Reader.Head()
	for j, name := range head.Names {
		head.Names[j] = strings.ReplaceAll(name, lineBreak, "\n")
	}
	for j, note := range head.Notes {
		head.Notes[j] = strings.Replace(note, "above line", "above row", 1)
	}
	head.Notes = append(head.Notes, r.notes...)
	return head
}

// errorValues are what a failed formula leaves. #N/A is not among them: it means a missing value.
var errorValues = []string{"#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}

func (r reader) Read(ctx context.Context, plan raw.Plan, visit func(*raw.Block) error) error {
	return r.Reader.Read(ctx, plan, func(b *raw.Block) error {
		for k, w := range b.Words {
			row, column := int(b.Lines[w.Row]), plan.Columns[w.Cell].Name
			switch {
			case string(w.Text) == uncalculated:
				return raw.FaultAt(row, "the formula in column %q has no stored result, or only a 0 in its place: open the workbook in a spreadsheet, recalculate it, and save it", column)
			case slices.Contains(errorValues, string(w.Text)) && !slices.Contains(r.markers, string(w.Text)):
				return raw.FaultAt(row, "column %q holds the error %s: correct it, or pass --na '%[2]s' to take it for a missing value", column, w.Text)
			case bytes.Contains(w.Text, []byte(lineBreak)):
				b.Words[k].Text = bytes.ReplaceAll(w.Text, []byte(lineBreak), []byte("\n"))
			}
		}
		return visit(b)
	})
}
