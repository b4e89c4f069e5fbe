package table

import (
	"archive/zip"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go/format"
)

func texts(cells ...string) string {
	const size = 12
	padded := make([]byte, size*len(cells))
	for i, cell := range cells {
		copy(padded[i*size:][:size], cell)
	}
	return npyFile(fmt.Sprint("|S", size), fmt.Sprint(len(cells), ","), false, padded)
}

type saved struct {
	content string
	options Options
}

// inEveryFormat saves a column c of texts, where "" is missing, beside a label y. Parquet, NumPy and a frame are typed.
func inEveryFormat(t *testing.T, options Options, cells ...string) map[string]saved {
	type row struct {
		C *string `parquet:"c"`
		Y float64 `parquet:"y"`
	}
	var rows []row
	var labels []float64
	text, frame, sheet := "c,y\n", `"c","y"`+"\n", [][]any{{"c", "y"}}
	for i, cell := range cells {
		labels = append(labels, float64(i%2))
		if rows = append(rows, row{Y: labels[i]}); cell != "" {
			rows[i].C = &cell
		}
		text, frame, sheet = fmt.Sprintf("%s%s,%d\n", text, cell, i%2), fmt.Sprintf("%s%q,%d\n", frame, cell, i%2), append(sheet, []any{cell, i % 2})
	}
	typed, game := options, options
	typed.Typed = true
	if game.Game == nil {
		game.Game = &Reads{Features: true, Label: true}
	}
	return map[string]saved{
		"CSV": {text, options}, "TSV": {strings.ReplaceAll(text, ",", "\t"), options}, "Excel": {workbookOf(t, sheet, nil), options},
		"frame": {frame, typed}, "Parquet": {parquetFile(t, rows), options}, "NumPy": {npz(zip.Store, "c", texts(cells...), "y", numbers(labels...)), game},
	}
}

func TestCategoriesInEveryFormat(t *testing.T) {
	const typed, untyped = "frame Parquet NumPy", "CSV TSV Excel"
	oneHot := Options{Game: &Reads{OneHot: []string{"c"}, Label: true}}
	for _, c := range []struct {
		cells, formats string
		options        Options
		want, note     string
	}{
		{"A7 B2 C4 038 38", "", Options{}, "038 38 A7 B2 C4", ""},
		{"A B C D E A B C D E A 1.1 1.10", "", Options{}, "1.1 1.10 A B C D E", ""},
		{"A7 038 38", "", oneHot, "038 38 A7", ""},
		{"10 1.0 1 038 38 2.50", "", oneHot, "1 2.5 10 038 38", ""},
		{"1.0 1 038 38 2.50", "", Options{Text: []string{"c"}}, "038 1 2.50 38", `"1" and "1.0" count as one`},
		{"1.0 1 a", "", Options{Text: []string{"c"}}, "1 1.0 a", ""},
		{"007 7 12", typed + " Excel", Options{}, "007 12 7", `"007" has a leading zero`},
		{"NA ZA ", typed, Options{}, "(missing) NA ZA", ""},
		{"NA ZA ", untyped, Options{}, "(missing) ZA", "pass --not-na NA"},
		{"NA ZA ", "", Options{NotNA: []string{"NA"}}, "(missing) NA ZA", ""},
		{"NA ZA ", "", Options{NA: []string{"NA"}}, "(missing) ZA", ""},
	} {
		cells, want := strings.Split(c.cells, " "), strings.Fields(c.want)
		for name, file := range inEveryFormat(t, c.options, cells...) {
			if c.formats != "" && !strings.Contains(c.formats, name) {
				continue
			}
			t.Run(name+" "+c.cells, func(t *testing.T) {
				contents := []string{file.content}
				if name == "frame" { // it comes as a file, which a second one makes it here
					contents = append(contents, `"c","y"`+"\n")
				}
				u, err := read(t, file.options, contents...)
				if err != nil {
					t.Fatal(err)
				} else if got := u.Schema.Columns[0].Categories; strings.ReplaceAll(strings.Join(u.names, " "), "c=", "") != c.want {
					t.Fatalf("got %q, want %q", got, want)
				} else if c.note != "" {
					checkNote(t, u.Notes, c.note)
				}
				// The same cells are scored as they were fitted, even from a CSV file.
				var scored []string
				for _, row := range u.rows {
					scored = append(scored, fmt.Sprintf("%g %d:1", row[len(want)], slices.Index(row, 1)))
				}
				checkApplied(t, u.Schema, inEveryFormat(t, Options{}, cells...)["CSV"].content, scored...)
			})
		}
	}
}

func TestNumbersThatAreStoredAsTextStayNumbers(t *testing.T) {
	for name, file := range inEveryFormat(t, Options{Missing: "drop", NotNA: []string{"NA"}}, "0.5", "NA", "12") {
		u := mustRead(t, file.options, file.content)
		if fmt.Sprint(u.rows) != "[[0.5 0] [12 0]]" {
			t.Errorf("%s: got %v", name, u.rows)
		} else if !strings.HasSuffix(name, "SV") {
			checkNote(t, u.Notes, "stores numbers as text")
		}
	}
}

func TestWordsThatComeLateKeepTheSpellingOfTheNumbersAbove(t *testing.T) {
	text := "c,y\n" + strings.Repeat("038,0\n38,1\n", 150) + strings.Repeat("A7,0\n", 400)
	if u, err := read(t, Options{}, text, "c,y\nB2,1\n"); err != nil || fmt.Sprint(u.names, u.rows[0]) != "[c=038 c=38 c=A7 c=B2] [1 0 0 0 0]" {
		t.Errorf("got %v and %v", u, err)
	}
	// A pipe is copied, to memory and beyond that to a file.
	for _, padding := range []int{0, 50_000} {
		piped := strings.ReplaceAll(text, "A7,", "A7,"+strings.Repeat(" ", padding))
		if u := mustRead(t, Options{}, piped); fmt.Sprint(u.names, u.Rows, u.rows[0], u.rows[699]) != "[c=038 c=38 c=A7] 700 [1 0 0 0] [0 0 1 0]" {
			t.Errorf("padding %d: got %v in %d rows", padding, u.names, u.Rows)
		}
	}
	// Here the words were in rows that do not count.
	u, err := read(t, Options{Weight: "w"}, "c,w,y\nx,0,0\nx,0,0\nx,0,1\n5,1,0\n", "c,w,y\n07,1,1\n")
	if err != nil || fmt.Sprint(u.rows) != "[[5 0] [7 1]]" {
		t.Errorf("got %v and %v", u, err)
	}
}

func TestLabelsAndGroupsGoByTheSameSpelling(t *testing.T) {
	u := mustRead(t, Options{Group: []string{"g"}, Text: []string{"y"}}, "x,g,y\n1,038,1\n2,38,1.0\n3,38.0,2\n4,9,01\n")
	if got := fmt.Sprint(u.Schema.Groups, u.Schema.Classes, u.rows); got != "[{9 0 1 0} {038 1 1 0} {38 2 2 0}] [{01 0 1 0} {1 1 2 0} {2 2 1 0}] [[1 1] [2 1] [3 2] [4 0]]" {
		t.Error(got)
	}
	checkApplied(t, u.Schema, "x,y\n1,2.00\n", "2 0:1")
}

func TestNewRowsMatchStoredNumbersByValueButCodesBySpelling(t *testing.T) {
	stored := mustRead(t, Options{Text: []string{"c"}}, "c,y\n1.0,0\n38,1\n9007199254740993,1\n").Schema
	checkApplied(t, stored, "c\n1\n38.0\n038\n9007199254740992\n", " 0:1", " 1:1", "", "")
}

func TestQuantitiesAmongCategoriesGetANote(t *testing.T) {
	for advice, words := range map[string][]string{
		"remove its unit": {"70 kg", "$1.5M", "EUR 12.50", "1.2 Mio €", "US$3", "<5%"},
		"is a date":       {"2024-01", "5 Jan 2024", "January 5, 2024", "Jan-24", "2024Q1", "01/2024"},
		"length of time":  {"1 days 02:00:00", "2 days, 0:00:01", "1h 30m"},
		"":                {"A7", "May", "Mark 2", "ISO 9001", "type 2"},
	} {
		for _, word := range words {
			notes := mustRead(t, Options{}, fmt.Sprintf("c,y\n%q,0\n%[1]q,1\n", word)).Notes
			if advice != "" {
				checkNote(t, notes, advice)
			} else if notes != nil {
				t.Errorf("%s: %q", word, notes)
			}
		}
	}
}

func TestRowsThatAreLeftOutLeaveNoCategory(t *testing.T) {
	checkReadings(t, map[string]readable{
		"drop": {"c,x,d,y\na,,p,1\nb,2,q,0\nc,3,q,1\n,4,r,\n", Options{Missing: "drop"}, "c=b c=c x d=q", [][]float64{{1, 0, 2, 1, 0}, {0, 1, 3, 1, 1}}},
		"mean": {"c,x,y\na,9,\nb,2,0\nb,,1\nc,4,1\n", Options{Missing: "mean"}, "c=b c=c x", [][]float64{{1, 0, 2, 0}, {1, 0, 3, 1}, {0, 1, 4, 1}}},
	})
}

func TestALoneColumnOfWordsHasNoTitle(t *testing.T) {
	stored := mustRead(t, Options{}, "kind,y\n1 a,1\nb,3\nc,5\n").Schema
	for _, content := range []string{
		"kind\n1 a\nb\nc\n", "New rows\n\nkind\n1 a\nb\nc\n", ",kind\nr1,1 a\nr2,b\nr3,c\n", workbookOf(t, [][]any{{"kind"}, {"1 a"}, {"b"}, {"c"}}, nil),
	} {
		checkApplied(t, stored, content, " 0:1", " 1:1", " 2:1")
	}
	checkApplied(t, stored, "kind\n\"\"\nb\n\n\"\"\nc\n", "", " 1:1", "", " 2:1")
	if u := mustRead(t, Options{Game: &Reads{OneHot: []string{"kind"}}}, "kind\na\nb\nc\n"); u.Rows != 3 {
		t.Errorf("a game read %d rows", u.Rows)
	}
}

func TestACategoryMayHaveTheNameOfItsColumn(t *testing.T) {
	checkApplied(t, mustRead(t, Options{}, "A,y\na,1\nb,3\n").Schema, "A\nb\na\n", " 1:1", " 0:1")
}

func TestAColumnWithNoNameIsDataInATypedFile(t *testing.T) {
	file := withFooter(t, parquetFile(t, []pair{{3, 0}, {4, 1}}), func(m *format.FileMetaData) { m.Schema[1].Name = "" })
	checkReadings(t, map[string]readable{
		"Parquet": {file, Options{}, "(unnamed)", [][]float64{{3, 0}, {4, 1}}},
		"frame":   {`"","y"` + "\n3,0\n4,1\n", Options{Typed: true}, "(unnamed)", [][]float64{{3, 0}, {4, 1}}},
	})
}

func TestALastRowOfSumsGetsANote(t *testing.T) {
	for last, noted := range map[int32]bool{6: true, 7: false} {
		rows := []pair{{1, 3}, {2, 5}, {3, 7}, {float64(last), 15}}
		for _, content := range []string{"x,y\n1,3\n2,5\n3,7\n" + strconv.Itoa(int(last)) + ",15\n", parquetFile(t, rows)} {
			if notes := mustRead(t, Options{}, content).Notes; noted {
				checkNote(t, notes, "are the sums of those above")
			} else if notes != nil {
				t.Errorf("got %q", notes)
			}
		}
	}
}
