package table

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/model"
)

// understood is a table as dense rows, each ending in its label.
type understood struct {
	*Data
	names []string
	rows  [][]float64
}

func read(t testing.TB, options Options, contents ...string) (*understood, error) {
	paths := []string{"-"}
	if options.Stdin = strings.NewReader(contents[0]); len(contents) > 1 {
		paths = nil
		for i, content := range contents {
			paths = append(paths, filepath.Join(t.TempDir(), fmt.Sprint("part", i)))
			if err := os.WriteFile(paths[i], []byte(content), 0o666); err != nil {
				t.Fatal(err)
			}
		}
	}
	data, err := Read(t.Context(), paths, options)
	if err != nil {
		return nil, err
	}
	defer data.Close()
	u, width, entries := &understood{Data: data}, min(data.Schema.Features, 1000), int64(0)
	for j, name := 0, data.Schema.FeatureNames(); j < width; j++ {
		u.names = append(u.names, name(j))
	}
	err = data.Each(func(row *model.Row) error {
		dense := make([]float64, width)
		for e, v := range row.Values {
			if row.Sparse {
				e = int(row.Index[e])
			}
			if e >= data.Schema.Features || v-v != 0 {
				t.Fatalf("feature %d of %d is %g", e, data.Schema.Features, v)
			} else if e < width {
				dense[e] = v
			}
		}
		u.rows, entries = append(u.rows, append(dense, row.Label)), entries+int64(len(row.Values))
		return nil
	})
	if err == nil && (len(u.rows) != data.Rows || entries != data.Entries) {
		t.Fatalf("%d rows and %d entries, where %d and %d were promised", len(u.rows), entries, data.Rows, data.Entries)
	}
	return u, err
}

type readable struct {
	text    string
	options Options
	names   string
	rows    [][]float64
}

func checkReadings(t *testing.T, cases map[string]readable) {
	t.Helper()
	for name, c := range cases {
		u, err := read(t, c.options, c.text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if strings.Join(u.names, " ") != c.names || !reflect.DeepEqual(u.rows, c.rows) {
			t.Errorf("%s: got %q and %v, want %q and %v", name, u.names, u.rows, c.names, c.rows)
		}
	}
}

func TestCSVIsUnderstood(t *testing.T) {
	plain := [][]float64{{1.5, 2, 0}, {3, -4e-3, 1}}
	checkReadings(t, map[string]readable{
		"spaces":             {"a  b y\n 1.5   2 0\n3\t-4e-3 1 \n", Options{}, "a b", plain},
		"savetxt":            {"# a,b,y\n1.5,2,0\n3,-4e-3,1\n", Options{}, "a b", plain},
		"savetxt spaces":     {"# a b y\n1.5 2 0\n3 -4e-3 1\n", Options{}, "a b", plain},
		"comments":           {"# made today, by us, again\n# twice\na,b,y\n1.5,2,0\n# gap\n3,-4e-3,1\n", Options{}, "a b", plain},
		"sep line":           {"sep=;\na;b;y\n1,5;2;0\n3;-4e-3;1\n", Options{}, "a b", plain},
		"trailing commas":    {"a,b,y\n1.5,2,0,\n3,-4e-3,1,\n", Options{}, "a b", plain},
		"R row names":        {"\"a\" \"b\" \"y\"\n\"1\" 1.5 2 0\n\"2\" 3 -4e-3 1\n", Options{}, "a b", plain},
		"title with comma":   {"Sales, 2020\n\na,b,y\n1.5,2,0\n3,-4e-3,1\n", Options{}, "a b", plain},
		"title, no header":   {"Sales\n1.5,2,0\n3,-4e-3,1\n", Options{}, "1 2", plain},
		"quoted decimals":    {"a,b,y\n\"1,5\",2,0\n3,\"-0,004\",1\n", Options{}, "a b", plain},
		"numbered header":    {",0,1,2\n0,1.5,2,0\n1,3,-4e-3,1\n", Options{}, "0 1", plain},
		"years in header":    {"2019,2020,y\n1.5,2,0\n3,-4e-3,1\n", Options{}, "2019 2020", plain},
		"repeated names":     {"a,a,y\n1.5,2,0\n3,-4e-3,1\n", Options{}, "a a.2", plain},
		"label and drop":     {"y,when,a,b\n0,1/2/2020,1.5,2\n1,1/3/2020,3,-4e-3\n", Options{Label: "y", Drop: []string{"2"}}, "a b", plain},
		"counting first row": {"0,1,2\n3,4,5\n", Options{}, "1 2", [][]float64{{0, 1, 2}, {3, 4, 5}}},
		"all text":           {"p,x\ne,x\np,z\n", Options{}, "1=e 1=p", [][]float64{{0, 1, 0}, {1, 0, 0}, {0, 1, 1}}},
		"categories": {
			"c,y\n\"a,\"\"b\"\"\nc\",no\n5\" disk,yes\nNA,no\n7,no\n", Options{}, "c=(missing) c=5\" disk c=7 c=a,\"b\"\nc",
			[][]float64{{0, 0, 0, 1, 0}, {0, 1, 0, 0, 1}, {1, 0, 0, 0, 0}, {0, 0, 1, 0, 0}},
		},
		"two forms of an accent": {"C,Y\n\u00e9,0\ne\u0301,1\n", Options{Label: "y"}, "C=\u00e9", [][]float64{{1, 0}, {1, 1}}},
		"forced text":            {"zip,y\n01,0\n1,1\n", Options{Text: []string{"zip"}}, "zip=01 zip=1", [][]float64{{1, 0, 0}, {0, 1, 1}}},
		"mean":                   {"a,y\n1,0\n,1\n4,1\n9,NA\n", Options{Missing: "mean"}, "a", [][]float64{{1, 0}, {2.5, 1}, {4, 1}}},
		"drop":                   {"a,y\n1,0\n?,1\n4,1\n", Options{Missing: "drop"}, "a", [][]float64{{1, 0}, {4, 1}}},
	})
}

type refusal struct {
	text    string
	options Options
}

func checkRefusals(t *testing.T, cases map[string]refusal) {
	t.Helper()
	for want, c := range cases {
		if _, err := read(t, c.options, c.text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestBadCSVIsRefusedWithItsLineAndCause(t *testing.T) {
	identifiers := "id,a,y\n"
	for i := range 30 {
		identifiers += fmt.Sprintf("u%d,1,%d\n", i, i%2)
	}
	checkRefusals(t, map[string]refusal{
		`line 4: "oops" in column "a" is no number`:   {text: "a,y\n1,0\n2,1\noops,1\n"},
		`line 3: "x" in column "y" is no number`:      {text: "a,y\n1,0\n2,x\n3,1\n"},
		"line 1: the line may be a header":            {text: "1.5,oops,0\n2,3,1\n4,5,0\n"},
		"mixes words and numbers":                     {text: "0,oops,1\n2,3,1\n4,5,0\n"},
		"line 3: the row has 2 fields":                {text: "a,b,y\n1,2,0\n1,0\n3,4,1\n"},
		"line 1: the row has 2 fields":                {text: "1,0\n1,2,0\n3,4,1\n"},
		"line 2: the row has 4 fields":                {text: "a,b,y\n1,2,0,9\n3,4,1\n"},
		"line 3: a quote is never closed":             {text: "a,y\n1,0\n\"2,1\n3,0\n"},
		"line 2: text follows the closing quote":      {text: "a,b,y\n1,\"x\"y,0\n"},
		`line 3: column "a" has a missing value`:      {text: "a,y\n1,0\nNA,1\n"},
		`line 3: the label "y" is missing`:            {text: "a,y\n1,0\n2,\n"},
		`line 2: "inf" in column "a" is not finite`:   {text: "a,y\ninf,0\n2,1\n"},
		`line 3: "1e999" in column "a" is not finite`: {text: "a,y\n1,0\n1e999,1\n"},
		"look like identifiers: --drop":               {text: identifiers},
		"holds dates or times":                        {text: "day,y\n2020-01-02,0\n2020-01-02,1\n"},
		`"12%" in column "a" is no plain number`:      {text: "a,y\n12%,0\n12%,1\n"},
		"may group thousands or mark decimals":        {text: "a,y\n\"1,234\",0\n12,1\n"},
		"--header yes or --header no":                 {text: "0,1,2\n5,7,119\n3,9,121\n8,4,116\n6,6,118\n"},
		"line 2: the points in column":                {text: "a;y\n1.200;250\n950;180\n"},
		"line 4: the header is repeated":              {text: "a,y\n1,0\n2,1\na,y\n1,0\n"},
		"use one decimal mark":                        {text: "a;b;y\n1,5;2.5;0\n"},
		"no rows of data":                             {text: "a,b,y\n"},
		"no features":                                 {text: "a#1\nb#2\nc#3\nd#4\n"},
		"zero byte":                                   {text: "1,2\n\x00\x00\x01"},
		"truncated or corrupt":                        {text: "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03abc"},
		`--label "z" is no column`:                    {"a,y\n1,0\n", Options{Label: "z"}},
		"--index-base has no use":                     {"a,y\n1,0\n", Options{IndexBase: "0"}},
		"line 3: beta_1 is 0: it must be positive":    {text: "demand,elasticity,cost_1,scale_1,beta_1\n9,1,1,1,1\n9,1,1,1,0\n"},
	})
}

func TestWordsThatDifferOnlyInSpellingAreNoted(t *testing.T) {
	u, err := read(t, Options{}, "c,y\nred,0\nRed.,1\n")
	if err != nil || len(u.Notes) != 1 || !strings.Contains(u.Notes[0], `line 3: column "c" has both "red" and "Red."`) {
		t.Errorf("%v, %v", u, err)
	}
	for _, word := range []string{"New  York", "<b>New York</b>&nbsp;", "**New York**", "\x1b[32mNew York\x1b[0m", "New York\u200b"} {
		checkNote(t, mustRead(t, Options{}, "c,y\nNew York,0\n"+word+",1\n").Notes, `has both "New York" and`)
	}
}

func TestSeveralFilesAreOneTable(t *testing.T) {
	u, err := read(t, Options{}, "c,y\nb,1\nb,0\n", "", "c;y\na;0\n")
	if want := [][]float64{{0, 1, 1}, {0, 1, 0}, {1, 0, 0}}; err != nil || !reflect.DeepEqual(u.rows, want) {
		t.Errorf("%v, %v", u, err)
	}
	if _, err := read(t, Options{}, "a,b,y\n1,2,0\n", "b,a,y\n1,2,0\n"); err == nil || !strings.Contains(err.Error(), `part1: its column 1 is "b"`) {
		t.Errorf("got %v", err)
	}
}

// The file is long enough for many chunks and for the spool's file, and its quotes span lines.
func TestALongFileKeepsItsRowsAndLineNumbers(t *testing.T) {
	const rows = 150_000
	var text strings.Builder
	for i := range rows {
		fmt.Fprintf(&text, "%d,\"x\n%d\",%s%d\n", i, i%2, strings.Repeat("0,", 12), i%2)
	}
	u, err := read(t, Options{}, text.String())
	if err != nil || len(u.rows) != rows {
		t.Fatal(err)
	}
	for i, row := range u.rows {
		if row[0] != float64(i) || row[1+i%2] != 1 {
			t.Fatalf("row %d is %v", i, row)
		}
	}
	checkRefusals(t, map[string]refusal{fmt.Sprintf("line %d:", 2*rows+1): {text: text.String() + "1,2\n"}})
}

type endlessOnes struct{}

func (endlessOnes) Read(p []byte) (int, error) { return copy(p, strings.Repeat("1", len(p))), nil }

func TestAnEndlessLineIsRefused(t *testing.T) {
	_, err := Read(t.Context(), []string{"-"}, Options{Stdin: io.MultiReader(strings.NewReader("1 1:1\n-1 2:1\n1 1:"), endlessOnes{})})
	if err == nil || !strings.Contains(err.Error(), "line 3: the line is longer than") {
		t.Errorf("got %v", err)
	}
}

func fuzzText(f *testing.F, format string, seeds ...string) {
	for i, seed := range seeds {
		f.Add(seed, uint8(i))
	}
	f.Fuzz(func(t *testing.T, text string, flags uint8) {
		options := Options{Missing: []string{"", "drop", "mean"}[flags%3], Format: []string{"", format}[flags>>2&1]}
		if flags&8 != 0 {
			options.Group = []string{"1"}
		}
		u, err := read(t, options, text)
		if err != nil && !strings.Contains(err.Error(), "standard input") {
			t.Fatalf("the error does not name the file: %v", err)
		} else if err != nil {
			return
		}
		if err := u.Schema.Check(); err != nil {
			t.Fatal(err)
		}
		// What could be read can be scored, and gives as many rows.
		scored := 0
		options = Options{Format: options.Format, Stdin: strings.NewReader(text)}
		if u.Schema.Layout == "table" && !slices.Contains(u.names, "") {
			if _, err := Apply(t.Context(), []string{"-"}, u.Schema, options, func(Sample) error { scored++; return nil }); err != nil || scored < u.Rows {
				t.Fatalf("%d rows were read, and %d scored: %v", u.Rows, scored, err)
			}
		}
	})
}

func FuzzCSV(f *testing.F) {
	fuzzText(f, "csv", "a,b,y\n1,x,0\n2.5,\"y\"\"\",1\n", "title\n\n;a;y\n0;1,5;NA\r\n1;;1\n", "\xff\xfe1\x00\t\x002\x00", "1 2 3\n4 5 6",
		"x,y\n0,x,0\n1,z,1", "y\ny")
}
