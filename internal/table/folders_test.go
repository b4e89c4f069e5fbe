package table

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/polyak-solver/polyak/internal/model"
)

func writeFolder(t *testing.T, files map[string]string) string {
	dir, folder := t.TempDir(), fstest.MapFS{}
	for name, content := range files {
		folder[name] = &fstest.MapFile{Data: []byte(content)}
	}
	if err := os.CopyFS(dir, folder); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestAFolderIsOneTableWithItsPartitions(t *testing.T) {
	for format, parts := range map[string][3]string{
		"parquet": {parquetFile(t, []pair{{1.5, 0}}), parquetFile(t, []pair{{2, 1}}), parquetFile(t, []pair{})},
		"csv":     {"x,y\n1.5,0\n", "x,y\n2,1\n", "x,y\n"},
	} {
		files := map[string]string{
			"year=2020/_city=a%2Fb+c/part-0": parts[0], "year=2021/_city=" + hiveNull + "/part-0": parts[1], "year=2022/_city=z/part-0": parts[2],
		}
		for _, marker := range []string{"_SUCCESS", "_metadata", "_common_metadata", ".hidden", "year=2020/part-0.crc", "_temporary/0/part-1"} {
			files[marker] = "\x00"
		}
		data, err := Read(t.Context(), []string{writeFolder(t, files)}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for j := range data.Schema.Features {
			got = append(got, data.Schema.FeatureNames()(j))
		}
		err = data.Each(func(row *model.Row) error {
			got = append(got, fmt.Sprint(row.Index, row.Values, row.Label))
			return nil
		})
		want := []string{"x", "year", "_city=(missing)", "_city=a/b+c", "[0 1 3] [1.5 2020 1] 0", "[0 1 2] [2 2021 1] 1"}
		if err != nil || data.Close() != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q and %v", format, got, err)
		}
	}
}

func TestFoldersThatAreNoPlainTableAreRefused(t *testing.T) {
	const part = "x,y\n1,0\n"
	for _, c := range []struct {
		want, inside string
		files        map[string]string
	}{
		{"t is a Delta Lake table", "", map[string]string{"t/a": part, "t/_delta_log/0.json": ""}},
		{"is a Delta Lake table", "k=1", map[string]string{"k=1/a": part, "_delta_log/0.json": ""}},
		{"is an Iceberg table", "", map[string]string{"data/a": part, "metadata/v1.metadata.json": ""}},
		{"is an Iceberg table", "data", map[string]string{"data/a": part, "metadata/v1.metadata.json": ""}},
		{"is a folder of shards", "", map[string]string{"a": part, "out/manifest.json": ""}},
		{"has shards, but no manifest.json", "", map[string]string{"shard-00000.bin": ""}},
		{"no data files", "", map[string]string{"_SUCCESS": ""}},
		{"different partition keys", "", map[string]string{"k=1/a": part, "j=1/a": part}},
		{`no column for the partition key "k"`, "", map[string]string{"k=1/a": "1 1:2\n"}},
		{`b: its column 1 is "z", and that of a is "x"`, "", map[string]string{"a": part, "b": "z,y\n1,0\n"}},
		{`b: it has 3 columns, and a has 2, without "z"`, "", map[string]string{"a": part, "b": "x,y,z\n1,0,2\n"}},
	} {
		dir := writeFolder(t, c.files)
		_, err := Read(t.Context(), []string{filepath.Join(dir, c.inside)}, Options{})
		if err == nil || !strings.Contains(strings.ReplaceAll(err.Error(), dir+string(filepath.Separator), ""), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestAnEmptyFileIsCutUnlessItIsText(t *testing.T) {
	whole, text := parquetFile(t, []pair{{1, 0}, {2, 1}}), "x,y\n1,0\n2,1\n"
	for _, c := range []struct {
		cut   string
		files map[string]string
	}{
		{"b.parquet", map[string]string{"a.parquet": whole, "b.parquet": ""}},
		{"a", map[string]string{"a": "", "b": whole}},
		{"a.parquet", map[string]string{"a.parquet": ""}},
		{"b.parquet", map[string]string{"a.csv": text, "b.parquet": ""}},
		{"", map[string]string{"a.parquet": whole, "_SUCCESS": "", "k_$folder$": ""}},
		{"", map[string]string{"a.csv": "", "b.csv": text}},
	} {
		dir := writeFolder(t, c.files)
		data, err := Read(t.Context(), []string{dir}, Options{})
		if err == nil {
			err = data.Close()
		}
		if c.cut == "" && err != nil || c.cut != "" && !strings.HasPrefix(fmt.Sprint(err), filepath.Join(dir, c.cut)+": it is empty") {
			t.Errorf("got %v, want %q refused", err, c.cut)
		}
	}
}

func TestKeysInAGivenPathAreColumnsOnRequest(t *testing.T) {
	dir := writeFolder(t, map[string]string{
		"year=1/t/year=2023/city=a/k=0.csv": "x,y\n1,0\n", "year=1/t/year=2024/city=b/k=0.csv": "x,y\n2,1\n",
	})
	t.Chdir(dir)
	const whole = "year=1/t"
	years := []string{whole + "/year=2023", whole + "/year=2024/"}
	files := []string{whole + "/year=2023/city=a/k=0.csv", whole + "/year=2024/city=b/k=0.csv"}
	for _, c := range []struct {
		paths           []string
		options         Options
		features, noted string
	}{
		{[]string{whole}, Options{}, "x year city=a city=b", ""},
		{years, Options{}, "x city=a city=b", `"year"`},
		{files, Options{}, "x", `"year" "city"`},
		{years, Options{Text: []string{"year"}}, "x year=2023 year=2024 city=a city=b", ""},
		{files, Options{Drop: []string{"year,city"}}, "x", ""},
		{files, Options{Label: "city"}, "x y", `"year"`},
	} {
		data, err := Read(t.Context(), c.paths, c.options)
		if err != nil {
			t.Fatal(err)
		}
		var features, noted []string
		for j := range data.Schema.Features {
			features = append(features, data.Schema.FeatureNames()(j))
		}
		for _, note := range data.Notes {
			if key, _, found := strings.Cut(note, " in the path is left out"); found {
				noted = append(noted, key)
			}
		}
		if data.Close() != nil || strings.Join(features, " ") != c.features || strings.Join(noted, " ") != c.noted {
			t.Errorf("%q: got %q and %q", c.paths, features, data.Notes)
		}
		// A partition, or a file in it, is scored as it is within the whole folder.
		var last []string
		for _, path := range []string{whole, years[1], files[1]} {
			var row string
			notes, err := Apply(t.Context(), []string{path}, data.Schema, Options{}, func(s Sample) error {
				row = fmt.Sprint(s.Label, s.Row.Index, s.Row.Values)
				return nil
			})
			notes = slices.DeleteFunc(notes, func(note string) bool { return strings.HasPrefix(note, "columns that the run does not use") })
			if last = append(last, row); err != nil || len(notes) > 0 || row != last[0] {
				t.Errorf("%s: got %q, %q and %v", path, last, notes, err)
			}
		}
	}
}
