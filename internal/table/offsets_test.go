package table

import (
	"archive/zip"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
)

// offsetsOf returns the rows, as features and then the label, and their offsets.
func offsetsOf(t *testing.T, options Options, content string) (u *understood, offsets []float64) {
	t.Helper()
	options.Stdin = strings.NewReader(content)
	data, err := Read(t.Context(), []string{"-"}, options)
	if err != nil {
		t.Fatal(err)
	}
	defer data.Close()
	if err := data.Each(func(row *model.Row) error {
		offsets = append(offsets, row.Offset)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return mustRead(t, options, content), offsets
}

// scored returns the only feature and the offset of each row, or the error.
func scored(t *testing.T, stored schema.Schema, flag, content string) (text string) {
	_, err := Apply(t.Context(), []string{"-"}, stored, Options{Offset: flag, Stdin: strings.NewReader(content)}, func(s Sample) error {
		if s.Row == nil {
			text += "none "
		} else {
			text += fmt.Sprintf("%g%+g ", s.Row.Dot([]float64{1}), s.Row.Offset)
		}
		return nil
	})
	if err != nil {
		return err.Error()
	}
	return text
}

func TestEveryFormatHasOffsets(t *testing.T) {
	type row struct{ X, Y, O float64 }
	y, o := numbers(0, 1, 1), numbers(-2, 0, 0.5)
	for name, c := range map[string]struct {
		Options
		content string
	}{
		"CSV, last":       {Options{Offset: "o"}, "x,y,o\n1,0,-2\n9,1,0\n2,1,0.5\n"},
		"CSV, first":      {Options{Offset: "1"}, "o;x;y\n-2;1;0\n0;9;1\n0,5;2;1\n"},
		"CSV, no header":  {Options{Offset: "2"}, "1,-2,0\n9,0,1\n2,0.5,1\n"},
		"CSV and weights": {Options{Offset: "o", Weight: "w"}, "x,y,w,o\n1,0,1,-2\n9,1,2,0\n2,1,3,0.5\n"},
		"workbook":        {Options{Offset: "o", Skip: 2}, workbookOf(t, [][]any{{"x", "o", "y"}, {1, -2, 0}, {9, 0, 1}, {2, 0.5, 1}}, nil)},
		"Parquet":         {Options{Offset: "o"}, parquetFile(t, []row{{1, 0, -2}, {9, 1, 0}, {2, 1, 0.5}})},
		"LIBSVM":          {Options{Offset: "1"}, "0 1:-2 2:1\n1 2:9\n1 1:0.5 2:2\n"},
		"Matrix Market":   {Options{Offset: "1", Label: "3"}, market("array real general", "3 3", "-2", "0", "0.5", "1", "9", "2", "0", "1", "1")},
		"npy":             {Options{Offset: "3"}, floatArray("3, 3", 1, 0, -2, 9, 1, 0, 2, 1, 0.5)},
		"npz":             {Options{}, npz(zip.Store, "X", numbers(1, 9, 2), "y", y, "offset", o)},
		"npz of columns":  {Options{}, npz(zip.Store, "x", numbers(1, 9, 2), "label", y, "offset", o)},
		"npz column":      {Options{Offset: "1"}, npz(zip.Store, "X", floatArray("3, 2", -2, 1, 0, 9, 0.5, 2), "y", y)},
		"sparse npz":      {Options{}, sparseColumn("y", y, "offset", o)},
	} {
		t.Run(name, func(t *testing.T) {
			if name == "npy" {
				c.Layout = schema.Table
			}
			u, offsets := offsetsOf(t, c.Options, c.content)
			if !reflect.DeepEqual(u.rows, [][]float64{{1, 0}, {9, 1}, {2, 1}}) || !slices.Equal(offsets, []float64{-2, 0, 0.5}) {
				t.Errorf("got %v and %v", u.rows, offsets)
			}
			if got := scored(t, u.Schema, "", c.content); got != "1-2 9+0 2+0.5 " && c.Skip == 0 {
				t.Errorf("scoring: %s", got)
			}
		})
	}
}

func TestOffsetsFollowTheRowsThatAreKept(t *testing.T) {
	content := npz(zip.Store, "X", numbers(1, 2, 3, 4), "y", numbers(0, 1, 0, 1), "sample_weight", numbers(0, 1, 1, 1), "offset", numbers(math.Inf(-1), 5, math.NaN(), 7))
	if u, offsets := offsetsOf(t, Options{Missing: "mean"}, content); !slices.Equal(offsets, []float64{5, 7}) || u.Schema.TotalWeight != 2 {
		t.Errorf("got %v and %+v", offsets, u.Schema)
	}
	x, y, o := floatArray("600, 2", drawn(1200, below(1000))...), numbers(drawn(600, below(2))...), numbers(drawn(600, below(99))...)
	checkSameShards(t, "npz", Options{}, npz(zip.Store, "X", x, "y", y, "offset", o))
	checkSameShards(t, "no features", Options{}, npz(zip.Store, "X", floatArray("600, 0"), "y", y, "offset", o))
	checkSameShards(t, "CSV", Options{Offset: "o", Weight: "w"}, "x,y,o,w\n"+strings.Repeat("1.5,0,2,1\n3,1,7,0\n2,1,1,2\n", 200))
	for _, options := range []Options{{ForProgram: true}, {Game: &Reads{Features: true, Label: true}}} {
		u := mustRead(t, options, npz(zip.Store, "X", x, "y", y, "offset", o))
		if checkNote(t, u.Notes, "offset"); u.Schema.HasOffsets() {
			t.Errorf("%+v has offsets", options)
		}
	}
}

func TestBadOffsetsAreRefused(t *testing.T) {
	o, top := Options{Offset: "o"}, "x,y,o\n1,0,1\n"
	withOffsets := func(o string) string { return npz(zip.Store, "X", numbers(1, 2), "y", twoLabels, "offset", o) }
	checkRefusals(t, map[string]refusal{
		`line 3: the offset "o" is missing`:        {top + "2,1,NA\n", o},
		`line 3: "-inf" in column "o" is not fini`: {top + "2,1,-inf\n", o},
		`line 3: "two" in column "o" is no number`: {top + "2,1,two\n", o},
		"give the log of the exposure":             {top + "2,1,5000\n", Options{Offset: "o", Counts: true}},
		"both the label and the offset":            {top, Options{Offset: "o", Label: "3"}},
		"both the weights and the offset":          {top, Options{Offset: "o", Weight: "3"}},
		`--offset "v" is no column`:                {top, Options{Offset: "v"}},
		`--offset "7" is no column`:                {"1 1:2 2:1\n0 1:3\n", Options{Offset: "7"}},
		"--offset has no use":                      {"1,2\n3,4\n", Options{Offset: "1", Layout: schema.Matrix}},
		`row 2: the offset "offset" is -Inf`:       {text: withOffsets(numbers(1, math.Inf(-1)))},
		"array offset: it has shape":               {text: withOffsets(numbers(1))},
		"--offset names others":                    {withOffsets(numbers(1, 1)), Options{Offset: "1"}},
	})
	if _, err := read(t, Options{}, withOffsets(numbers(1, 2)), withX(numbers(1, 2))); err == nil || !strings.Contains(err.Error(), "array offset: give it in every file") {
		t.Errorf("offsets in one file of two: %v", err)
	}
}

func TestNewRowsAreNeverScoredWithoutTheirOffsets(t *testing.T) {
	named := mustRead(t, Options{Offset: "o", Missing: "drop"}, "o,x,y\n2,1,0\n1,2,1\n").Schema
	arrays := mustRead(t, Options{}, npz(zip.Store, "X", numbers(1, 2), "y", twoLabels, "offset", numbers(1, 2))).Schema
	libsvm := mustRead(t, Options{Offset: "1"}, "1 1:2 2:1\n0 1:3 2:2\n").Schema
	matrix := mustRead(t, Options{Offset: "2", Label: "1"}, market("array real general", "2 3", "0", "1", "1", "2", "3", "4")).Schema
	without := mustRead(t, Options{}, "x,y\n1,0\n2,1\n").Schema
	onlyX, withArray := npz(zip.Store, "X", numbers(5)), npz(zip.Store, "X", numbers(5), "offset", numbers(3))
	for i, c := range []struct {
		stored              schema.Schema
		flag, content, want string
	}{
		{named, "", "x,o\n5,3\n6,NA\n", "5+3 none "},
		{named, "other", "x,o,other\n5,9,3\n", "5+3 "},
		{named, "", "3,5\n", "5+3 "},
		{named, "2", "5,3\n", "5+3 "},
		{named, "", withArray, "5+3 "},
		{named, "", npz(zip.Store, "x", numbers(5), "offset", numbers(3)), "5+3 "},
		{named, "2", "1 1:5 2:3\n", "5+3 "},
		{named, "1", "1 1:5 2:3\n", "is a feature of the run"},
		{named, "", "1 1:5\n", `adds the offset "o"`},
		{named, "", "x,y\n5,1\n", `adds the offset "o"`},
		{named, "", "x,o\n5,3\n6,word\n", "is no number"},
		{named, "", onlyX, "its features and its offset"},
		{arrays, "", withArray, "5+3 "},
		{arrays, "", "offset,x\n3,5\n", "5+3 "},
		{arrays, "", sparseColumn("offset", numbers(1, 2, 3)), "1+1 9+2 2+3 "},
		{arrays, "", sparseColumn(), `adds the offset "offset"`},
		{arrays, "", onlyX, `adds the offset "offset"`},
		{arrays, "", "5,1\n", `adds the offset "offset"`},
		{libsvm, "", "1 2:5\n", "no row has one"},
		{libsvm, "1", "1 2:5\n", "5+0 "},
		{matrix, "", market("array real general", "1 2", "3", "5"), "5+3 "},
		{matrix, "", market("array real general", "1 1", "5"), `adds the offset "2"`},
		{matrix, "", sparseColumn("offset", numbers(1, 2, 3)), "1+1 9+2 2+3 "},
		{without, "o", "x,o\n5,3\n", "solved without an offset"},
	} {
		if got := scored(t, c.stored, c.flag, c.content); !strings.Contains(got, c.want) {
			t.Errorf("case %d: got %q, want %q", i, got, c.want)
		}
	}
}

func TestATableMayHoldOnlyItsLabel(t *testing.T) {
	for _, content := range []string{"y\n0\n1\n1\n", "sold\nno\nyes\nyes\n", "Sales\nsold\n0\n1\n1\n", npz(zip.Store, "X", floatArray("3, 0"), "y", numbers(0, 1, 1))} {
		u := mustRead(t, Options{}, content)
		if checkNote(t, u.Notes, "only an intercept"); !reflect.DeepEqual(u.rows, [][]float64{{0}, {1}, {1}}) {
			t.Errorf("got %v", u.rows)
		}
	}
	checkRefusals(t, map[string]refusal{"name their --delimiter": {"0,a\n1,b\n0,a\n1,b\n", Options{Delimiter: "tab"}}})
}
