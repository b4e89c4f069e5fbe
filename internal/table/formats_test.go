package table

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// toy is a format with named, typed columns: JSON rows, under their names, in a zip archive.
var toy = raw.Format{
	Name: "toy", Title: "Toy", Kinds: []string{".toy"}, Unit: "row", Named: true, Rereadable: true,
	Detect: func(in *raw.Input, _ bool) bool {
		if !in.IsZip() {
			return false
		}
		archive, err := in.Zip()
		return err == nil && slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == "toy.json" })
	},
	Open: func(in *raw.Input, _ raw.Request) (raw.Reader, error) {
		archive, err := in.Zip()
		if err != nil {
			return nil, err
		}
		content, err := fs.ReadFile(archive, "toy.json")
		if err != nil {
			return nil, err
		}
		r := &toyReader{}
		return r, json.Unmarshal(content, r)
	},
	Details: func(s *schema.Schema) string { return fmt.Sprintf(" of %d columns", len(s.Columns)) },
}

type toyReader struct {
	Names       []string
	Categorical []int
	Rows        [][]any
}

func (r *toyReader) Head() raw.Head {
	return raw.Head{Width: len(r.Names), Names: r.Names, Categorical: r.Categorical}
}

func (r *toyReader) Read(_ context.Context, plan raw.Plan, visit func(*raw.Block) error) error {
	for i, row := range r.Rows {
		if len(row) != len(r.Names) {
			return raw.FaultAt(i+1, "it is ragged")
		}
		b := raw.Block{Lines: []int64{int64(i + 1)}, Values: make([]float64, len(row))}
		for j, cell := range row {
			if number, ok := cell.(float64); ok {
				b.Values[j] = number
			} else if word, _ := cell.(string); !plan.Columns[j].Dropped {
				b.Words = append(b.Words, raw.Word{Cell: j, Text: []byte(word)})
			}
		}
		if err := visit(&b); err != nil {
			return err
		}
	}
	return nil
}

func toyFile(content string) string {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	w, _ := archive.Create("toy.json")
	_, _ = w.Write([]byte(content))
	_ = archive.Close()
	return file.String()
}

// dots is a format with sparse rows and no labels: "%dots", the width, and then a digit or a dot for each cell.
var dots = raw.Format{
	Name: "dots", Title: "Dots", Kinds: []string{"dots"}, Unit: "line", Text: true, Sparse: true,
	Detect: func(in *raw.Input, _ bool) bool { return bytes.HasPrefix(in.Head(), []byte("%dots")) },
	Open: func(in *raw.Input, _ raw.Request) (raw.Reader, error) {
		r := &dotsReader{in: in}
		_, err := fmt.Fscanf(in, "%%dots %d\n", &r.width)
		return r, err
	},
}

type dotsReader struct {
	in    *raw.Input
	width int
}

func (r *dotsReader) Head() raw.Head { return raw.Head{Width: r.width + 1} }

func (r *dotsReader) Read(_ context.Context, _ raw.Plan, visit func(*raw.Block) error) error {
	var b raw.Block
	for row, err := r.in.ReadString('\n'); err == nil; row, err = r.in.ReadString('\n') {
		for j, digit := range row[:r.width] {
			if digit != '.' {
				b.Index, b.Values = append(b.Index, uint32(j+1)), append(b.Values, float64(digit-'0'))
			}
		}
		b.Lines, b.Ends = append(b.Lines, int64(len(b.Lines)+2)), append(b.Ends, uint32(len(b.Index)))
	}
	return visit(&b)
}

func addFormat(t *testing.T, format *raw.Format) {
	before := formats
	formats = append(slices.Clone(formats), format)
	t.Cleanup(func() { formats = before })
}

// checkApplied compares each sample, written as its label and then feature:value pairs.
func checkApplied(t *testing.T, stored schema.Schema, content string, want ...string) {
	t.Helper()
	var got []string
	_, err := Apply(t.Context(), []string{"-"}, stored, Options{Stdin: strings.NewReader(content)}, func(s Sample) error {
		line := s.Label
		for e, v := range s.Row.Values {
			if s.Row.Sparse {
				e = int(s.Row.Index[e])
			}
			line += fmt.Sprintf(" %d:%g", e, v)
		}
		got = append(got, line)
		return nil
	})
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
}

func TestANewFormatWithNamedColumnsNeedsOnlyItsLine(t *testing.T) {
	addFormat(t, &toy)
	// The number among the categories makes the encoder read the file again.
	file := toyFile(`{"Names": ["size", "zip", "kind", "y"], "Categorical": [1],
		"Rows": [[1, "01", "a", "no"], [null, 7, "b", "yes"], [4, "01", "a", "yes"]]}`)
	u, err := read(t, Options{Missing: "mean"}, file)
	if err != nil {
		t.Fatal(err)
	}
	want := [][]float64{{1, 1, 0, 1, 0, 0}, {2.5, 0, 1, 0, 1, 1}, {4, 1, 0, 1, 0, 1}}
	if strings.Join(u.names, " ") != "size zip=01 zip=7 kind=a kind=b" || !reflect.DeepEqual(u.rows, want) {
		t.Errorf("got %q and %v", u.names, u.rows)
	}
	if got := Describe(&u.Schema); got != "Toy of 4 columns" || !slices.Contains(Choices()["format"], "toy") {
		t.Errorf("it is described as %q, and the choices are %q", got, Choices()["format"])
	}
	checkApplied(t, u.Schema, toyFile(`{"Names": ["kind", "size", "zip"], "Rows": [["b", null, "01"]]}`), " 0:2.5 1:1 4:1")
	checkApplied(t, u.Schema, "y,zip,kind,size\nno,7,a,3\n", "no 0:3 2:1 3:1")
	checkReadings(t, map[string]readable{
		"flags":          {file, Options{Format: "toy", Label: "kind", Drop: []string{"size,zip"}}, "y=no y=yes", [][]float64{{1, 0, 0}, {0, 1, 1}, {0, 1, 0}}},
		"other archives": {withX(npyFile("|u1", "2,", false, []uint8{5, 6})), Options{}, "1", [][]float64{{5, 0}, {6, 1}}},
	})
	checkRefusals(t, map[string]refusal{
		`standard input, row 2: column "size" has a missing value`:                                  {text: file},
		"standard input, row 1: it is ragged":                                                       {text: toyFile(`{"Names": ["a", "y"], "Rows": [[1]]}`)},
		"--delimiter has no use for standard input":                                                 {file, Options{Delimiter: "tab"}},
		"it is in Toy format, which cannot hold affine data":                                        {file, Options{Layout: schema.Affine}},
		"it is no .toy file":                                                                        {"a,y\n1,0\n", Options{Format: "toy"}},
		"polyak reads CSV, LIBSVM, Matrix Market, Parquet, .npy, .npz, sparse .npz, .xlsx and .toy": {text: "1,2\n\x00"},
	})
}

func TestANewFormatWithSparseRowsNeedsOnlyItsLine(t *testing.T) {
	addFormat(t, &dots)
	const file = "%dots 4\n5..1\n.7..\n"
	u, err := read(t, Options{}, file)
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(u.rows, [][]float64{{5, 0, 0, 1}, {0, 7, 0, 0}}) || Describe(&u.Schema) != "Dots" {
		t.Errorf("got %v, described as %q", u.rows, Describe(&u.Schema))
	}
	checkApplied(t, u.Schema, file, "1 0:5", "0 1:7")
	checkApplied(t, u.Schema, "%dots 3\n..2\n", " 2:2")
	checkReadings(t, map[string]readable{"label": {file, Options{Label: "1"}, "2 3 4", [][]float64{{0, 0, 1, 5}, {7, 0, 0, 0}}}})
	checkRefusals(t, map[string]refusal{"--index-base has no use": {file, Options{IndexBase: "0"}}})
}

func TestTheSummaryDescribesEachFormat(t *testing.T) {
	for want, s := range map[string]schema.Schema{
		"CSV with a header":                    {Format: "csv", Header: true},
		"CSV without a header, decimal commas": {Format: "csv", Decimal: "comma"},
		"LIBSVM, indices from 1":               {Format: "libsvm", IndexBase: 1},
		"NumPy":                                {Format: "numpy"},
	} {
		if got := Describe(&s); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
