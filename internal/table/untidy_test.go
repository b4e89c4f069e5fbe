package table

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/schema"
)

var asGame = Options{Layout: schema.Matrix}

func textOf(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestUntidyTablesAreUnderstood(t *testing.T) {
	plain := [][]float64{{1.5, 2, 0}, {3, 4, 1}}
	const table = "a,b,y\n1.5,2,0\n3,4,1\n"
	checkReadings(t, map[string]readable{
		"preamble": {
			textOf(t, "testdata/csv/preamble.csv"), Options{}, "Region=North Region=South Measure=output 2023",
			[][]float64{{1, 0, 1, 1.5, 3.1}, {0, 1, 1, 2, 3.9}, {1, 0, 1, 3.5, 7.2}, {0, 1, 1, 4, 8.1}},
		},
		"markers": {
			textOf(t, "testdata/csv/markers.csv"), Options{Missing: "drop"}, "dose weight",
			[][]float64{{1, 60, 2.1}, {3, 72, 6.2}, {8, 66, 15.9}, {9, 71, 18.1}},
		},
		"more notes than rows":  {"site,Oslo\nyear,2020\nrun,7\nby,us\n" + table, Options{}, "a b", plain},
		"padded notes":          {"site,Oslo,\nyear,2020,\n,,\n" + table, Options{}, "a b", plain},
		"wider notes":           {"Sales, costs, and more, by month\nunit,kg\n" + table, Options{}, "a b", plain},
		"skip":                  {"\"open\n1,2,3\n" + table, Options{Skip: 2}, "a b", plain},
		"marker in first row":   {"1,.,0\n1.5,2,0\n3,4,1\n", Options{Missing: "drop"}, "1 2", plain},
		"own marker, first row": {"void,void,void\n1.5,2,0\n3,4,1\n", Options{Missing: "drop", NA: []string{"void"}}, "1 2", plain},
		"own markers":           {table + "-999.0,1,1\n1,void,0\n1,1,x\n", Options{Missing: "drop", NA: []string{"-999, void", "x"}}, "a b", plain},
		"None among words":      {"c,y\nNone,0\nsome,1\n", Options{}, "c=None c=some", [][]float64{{1, 0, 0}, {0, 1, 1}}},
		"class named as label":  {"a,spam\n1,ham\n2,spam\n", Options{}, "a", [][]float64{{1, 0}, {2, 1}}},
	})
}

func TestUntidyTablesAreRefused(t *testing.T) {
	checkRefusals(t, map[string]refusal{
		"line 7: the header is repeated":  {text: textOf(t, "testdata/csv/repeated-header.csv")},
		"line 4: the header is repeated":  {text: "c,d\nx,p\nz,q\n\ufeff\"D\",\"C\"\nx,q\n"},
		"line 5: the header is repeated":  {text: "2019,2020,2021\n1.5,2.5,3.5\n1.5,2.5,4.5\n1.5,2.5,5.5\n2019,2020,2021\n"},
		`line 1: "5%" is no plain number`: {text: "5%,10%\n1,2\n3,4\n"},
		`line 1: "$5" is no plain number`: {text: "$5,red\n1,red\n3,blue\n"},
		`line 1: "3O" is no plain number`: {text: "1,2,3O\n4,5,6\n7,8,9\n"},
		`line 1: "–1" is no plain number`: {text: "–1,–2\n1,2\n3,4\n"},
		"line 1: the line may be":         {text: "town,2023\nOslo,5\nRome,7\n"},
		"has an empty corner":             {text: ",400,500,600\nA,0.1,0.2,1\nB,0.3,0.1,2\nA,0.5,0.7,4\n"},
		"--skip the line above":           {text: "Sales,Q1,final\nx,c,y\n1,2,3\n2,1,5\n4,4,4\n"},
		"line 5: the row has 1 fields":    {"x\nx\na,y\n1,0\n2\n", Options{Skip: 2}},
		"if it is a note, pass --skip 2":  {text: "site,Oslo\nyear,2020\n1,2,0\n3,4,1\n5,6,1\n"},
		"--skip is -1":                    {"a,y\n1,0\n", Options{Skip: -1}},
		"--skip 9 leaves nothing":         {"a,y\n1,0\n", Options{Skip: 9}},
		"--skip has no use":               {"1 1:1\n", Options{Skip: 1}},
		"--na has no use":                 {"1 1:1\n", Options{NA: []string{"x"}}},
		"--sheet has no use":              {"a,y\n1,0\n", Options{Sheet: "x"}},
		"ARFF":                            {text: "% Iris\n\n@RELATION iris\n@attribute a numeric\n@data\n1\n"},
		"Vowpal Wabbit's":                 {text: "1 | price:.23 sqft:.25\n0 2 'second| price:.18 age:.35\n"},
		"like Vowpal":                     {text: "1 |words the cat\n-1 |words a dog\n"},
		"(.xls)":                          {text: "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x00"},
		`column "name" holds text, such as "base", where only numbers are of use: leave it out with --drop name`: {
			text: "name,demand,elasticity,cost_1,scale_1,beta_1\nbase,9,1,1,1,1\n",
		},
	})
}

func TestGamesKeepTheirPayoffsAndNames(t *testing.T) {
	for _, c := range []struct {
		text, header, decimal, rows, columns string
		payoffs                              []float64
	}{
		{text: textOf(t, "testdata/csv/game-fractions.csv"), payoffs: []float64{2.5, 1.5, 1, 3}},
		{text: textOf(t, "testdata/csv/game-numbered-columns.csv"), header: "yes", columns: "0 1 2", payoffs: []float64{0, -1, 1, 1, 0, -1, -1, 1, 0}},
		{text: textOf(t, "testdata/csv/game-pairs.csv"), decimal: "comma", payoffs: []float64{3.3, 0.5, 5, 1.1}},
		{text: "−1/2,−1\n1/4,3/4\n", payoffs: []float64{-0.5, -1, 0.25, 0.75}},
		{text: "l,r\n5,1,2\n7,3,4\n", columns: "l r 3", payoffs: []float64{5, 1, 2, 7, 3, 4}},
		{text: "0,1\n1,0\n", payoffs: []float64{0, 1, 1, 0}},
		{text: "0,5;1\n2;0,25\n", payoffs: []float64{0.5, 1, 2, 0.25}},
		{text: ",l,r\nup,1,2\ndown,3,4\n", rows: "up down", columns: "l r", payoffs: []float64{1, 2, 3, 4}},
		{text: "me,a,b\na,1,2\nb,3,4\n", rows: "a b", columns: "a b", payoffs: []float64{1, 2, 3, 4}},
		{text: "a,b\na,1/2,2\nb,3,4\n", rows: "a b", columns: "a b", payoffs: []float64{0.5, 2, 3, 4}},
		{text: "up,1,5\ndown,3,4\n", rows: "up down", payoffs: []float64{1, 5, 3, 4}},
		{text: ",1,2\n1,5,6\n2,7,8\n", rows: "1 2", columns: "1 2", payoffs: []float64{5, 6, 7, 8}},
	} {
		u, err := read(t, Options{Layout: schema.Matrix, Header: c.header, Decimal: c.decimal}, c.text)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if s := u.Schema; !reflect.DeepEqual(u.rows[0][:s.Features], c.payoffs) || strings.Join(s.RowNames, " ") != c.rows || strings.Join(s.ColumnNames, " ") != c.columns {
			t.Errorf("%q: got %v, %q and %q", c.text, u.rows, s.RowNames, s.ColumnNames)
		}
	}
}

func TestDoubtfulGamesAreRefused(t *testing.T) {
	checkRefusals(t, map[string]refusal{
		"--header yes or --header no":     {textOf(t, "testdata/csv/game-numbered-columns.csv"), asGame},
		"may be a header or data":         {"0,1\n1,-1\n-1,1\n", asGame},
		`is named "Total"`:                {",a,b\nx,1,5\nz,3,4\nTotal,4,9\n", asGame},
		"empty corner":                    {",20,10\nU,3,-1\nD,-2,1\n", asGame},
		"counts upwards":                  {"1,2,x\n4,5,6\n7,8,9\n", asGame},
		"pass --decimal comma":            {textOf(t, "testdata/csv/game-pairs.csv"), asGame},
		`line 2: cells such as "3,3"`:     {";c;d\nc;3,3;0,5\nd;5,0;1,1\n", asGame},
		`column "row" counts the rows`:    {"row,a,b\n1,5,6\n2,7,8\n", asGame},
		`"5%" in column "1" is no plain`:  {"5%,1\n6%,2\n", asGame},
		`"x" in column "1" is no number`:  {"1,5\nx,2\n3,4\n", asGame},
		`line 1: "1/0" is no plain numbe`: {"1/0,2/0\n1,2\n", asGame},
	})
}
