package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// workbookOf has the rows from cell C3 on, below a title, shown as percentages.
func workbookOf(t *testing.T, rows [][]any, edit func(*excelize.File) error) string {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	f := excelize.NewFile()
	_, err := f.NewSheet("Blank")
	must(err)
	must(f.SetCellStr("Sheet1", "A1", "Report"))
	for i, row := range rows {
		must(f.SetSheetRow("Sheet1", fmt.Sprint("C", i+3), &row))
	}
	percent, err := f.NewStyle(&excelize.Style{NumFmt: 9})
	must(err)
	must(f.SetCellStyle("Sheet1", "C3", "C20", percent))
	if edit != nil {
		must(edit(f))
	}
	packed, err := f.WriteToBuffer()
	must(err)
	return packed.String()
}

func archiveOf(t *testing.T, members map[string]string) string {
	t.Helper()
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, content := range members {
		member, err := archive.Create(name)
		if err == nil {
			_, err = member.Write([]byte(content))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

// withSheet is the least workbook around the XML of a sheet's rows.
func withSheet(t *testing.T, rows string) string { return archiveOf(t, sheetParts(rows)) }

func sheetParts(rows string) map[string]string {
	const main, links = "http://schemas.openxmlformats.org/spreadsheetml/2006/main", "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	link := func(kind, target string) string {
		return `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="a" Type="` +
			links + kind + `" Target="` + target + `"/></Relationships>`
	}
	return map[string]string{
		"_rels/.rels":                link("/officeDocument", "xl/workbook.xml"),
		"xl/_rels/workbook.xml.rels": link("/worksheet", "/xl/worksheets/sheet1.xml"),
		"xl/workbook.xml":            `<workbook xmlns="` + main + `" xmlns:r="` + links + `"><sheets><sheet name="S" sheetId="1" r:id="a"/></sheets></workbook>`,
		"xl/worksheets/sheet1.xml":   `<worksheet xmlns="` + main + `"><sheetData>` + rows + `</sheetData></worksheet>`,
	}
}

func TestAWorkbookIsItsTableAsCSV(t *testing.T) {
	for text, c := range map[string]struct {
		rows    [][]any
		options Options
	}{
		"a,\"b\nc\",d,y\n0.123456,\"x,\"\"\n\",TRUE,0\n,z,FALSE,1\n1e-30,#1,TRUE,1\n": {
			[][]any{{"a", "b\nc", "d", "y"}, {0.123456, "x,\"\n", true, 0}, {nil, "z", false, 1}, {1e-30, "#1", true, "1"}}, Options{Missing: "mean"},
		},
		",l,r\nup,1,0.5\ndown,3,4\n":                           {[][]any{{nil, "l", "r"}, {"up", 1, "1/2"}, {"down", 3, 4}}, asGame},
		"demand,elasticity,cost_1,scale_1,beta_1\n9,1,2,3,4\n": {[][]any{{"demand", "elasticity", "cost_1", "scale_1", "beta_1"}, {9, 1, 2, 3, 4}}, Options{}},
	} {
		want, err := read(t, c.options, text)
		if err != nil {
			t.Fatal(err)
		}
		got, err := read(t, c.options, workbookOf(t, c.rows, nil))
		if err != nil {
			t.Fatal(err)
		}
		if got.Schema.Format, got.Schema.Decimal = "csv", want.Schema.Decimal; !reflect.DeepEqual(got.rows, want.rows) || !reflect.DeepEqual(got.Schema, want.Schema) {
			t.Errorf("got %v and %+v, want %v and %+v", got.rows, got.Schema, want.rows, want.Schema)
		}
	}
}

func TestWorkbooksAreReadOrRefusedTruthfully(t *testing.T) {
	day := time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
	rows, plain := [][]any{{"a", "b", "y"}, {1, 2, 0}, {3, 4, 1}}, [][]float64{{1, 2, 0}, {3, 4, 1}}
	dated := workbookOf(t, [][]any{{"a", "day", "y"}, {1, day, 0}, {3, day, 1}}, nil)
	twoSheets := workbookOf(t, rows, func(f *excelize.File) error { return f.SetCellStr("Blank", "A1", "note") })
	styled := func(code string) string {
		return workbookOf(t, rows, func(f *excelize.File) error {
			style, _ := f.NewStyle(&excelize.Style{CustomNumFmt: &code})
			return f.SetCellStyle("Sheet1", "D4", "D5", style)
		})
	}
	const row = `<row><c><v>5</v></c><c><v>1</v></c></row>`
	ending := func(cell string) string { return withSheet(t, row+row+`<row><c><v>7</v></c>`+cell+`</row>`) }
	failed := ending(`<c t="e"><f>1/0</f><v>#DIV/0!</v></c>`)
	checkReadings(t, map[string]readable{
		"chosen sheet":  {twoSheets, Options{Sheet: "sheet1"}, "a b", plain},
		"17 digits":     {ending(`<c><v>0.30000000000000004</v></c>`), Options{}, "1", [][]float64{{5, 1}, {5, 1}, {7, 0.30000000000000004}}},
		"units":         {styled(`[Red]0.0 "days"`), Options{}, "a b", plain},
		"dropped dates": {dated, Options{Drop: []string{"day"}}, "a", [][]float64{{1, 0}, {3, 1}}},
		"marked errors": {failed, Options{NA: []string{"#DIV/0!"}, Missing: "drop"}, "1", [][]float64{{5, 1}, {5, 1}}},
	})
	checkRefusals(t, map[string]refusal{
		`("Sheet1", "Blank"): name one with --sheet`:                     {text: twoSheets},
		`--sheet "x" is none of its sheets`:                              {twoSheets, Options{Sheet: "x"}},
		`row 4: column "day" holds dates or times, such as "2024-03-01"`: {text: dated},
		`column "b" holds dates or times`:                                {text: styled("dd/mm/yyyy")},
		`row 3: column "2" holds the error #DIV/0!`:                      {text: failed},
		`row 3: the label "2" is missing`:                                {text: ending(`<c t="e"><v>#N/A</v></c>`)},
		"row 3: the formula in column":                                   {text: ending(`<c><f>A1</f><v></v></c>`)},
		"refers to a text that is not there":                             {text: ending(`<c t="s"><v>9</v></c>`)},
		"corrupt: XML syntax error":                                      {text: ending(`<c><v>1`)},
		"truncated or corrupt: zip":                                      {text: dated[:len(dated)/2]},
		"unpacks to more than the limit":                                 {text: withSheet(t, strings.Repeat(" ", 17<<20))},
		"clear any stray cell":                                           {text: withSheet(t, row+`<row r="1000000"><c r="XFD1000000"><v>1</v></c></row>`)},
		"(.ods)":                                                         {text: archiveOf(t, map[string]string{"mimetype": "application/vnd.oasis.opendocument.spreadsheet"})},
	})
}

func TestTotalsAndPlaceholdersAreNoData(t *testing.T) {
	u := mustRead(t, Options{}, textOf(t, "testdata/xlsx/totals.xlsx"))
	if checkNote(t, u.Notes, `row 6 holds the totals of table "Table1"`); fmt.Sprint(u.rows) != "[[1 3] [2 5] [3 7] [4 9]]" {
		t.Errorf("got %v", u.rows)
	}
	checkRefusals(t, map[string]refusal{`row 2: the formula in column "y" has no stored result`: {text: textOf(t, "testdata/xlsx/uncalculated.xlsx")}})
	// A workbook that does not ask to be calculated has true zeros.
	const row = `<row><c><v>5</v></c><c><f>A1-5</f><v>0</v></c></row>`
	checkReadings(t, map[string]readable{"zeros": {withSheet(t, row+row), Options{}, "1", [][]float64{{5, 0}, {5, 0}}}})
}

func TestAWorkbookNeedsNeitherItsStylesNorItsTables(t *testing.T) {
	parts := sheetParts(`<row><c><v>5</v></c><c><v>7</v></c></row>`)
	parts["xl/styles.xml"] = ""
	parts["xl/worksheets/_rels/sheet1.xml.rels"] = `<Relationships><Relationship Id="a" Type="x/table" Target="../tables/gone.xml"/></Relationships>`
	checkReadings(t, map[string]readable{"bare": {archiveOf(t, parts), Options{}, "1", [][]float64{{5, 7}}}})
}

func TestAWorkbookMayLieInAnyFolder(t *testing.T) {
	day := time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
	usual := workbookOf(t, [][]any{{"y", "day"}, {0, day}, {1, day.AddDate(0, 0, 1)}}, nil)
	archive, err := zip.NewReader(strings.NewReader(usual), int64(len(usual)))
	if err != nil {
		t.Fatal(err)
	}
	for _, folder := range []string{"", "Book/parts/"} {
		move, members := strings.NewReplacer("xl/workbook.", folder+"main.", "xl/_rels/workbook.", folder+"_rels/main.", "xl/", folder), map[string]string{}
		for _, member := range archive.File {
			content, err := fs.ReadFile(archive, member.Name)
			if err != nil {
				t.Fatal(err)
			}
			members[move.Replace(member.Name)] = move.Replace(string(content))
		}
		checkReadings(t, map[string]readable{
			folder: {archiveOf(t, members), Options{Label: "y", Text: []string{"day"}}, "day=2024-03-01 day=2024-03-02", [][]float64{{1, 0, 0}, {0, 1, 1}}},
		})
	}
}
