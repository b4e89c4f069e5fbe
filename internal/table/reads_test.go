package table

import (
	"archive/zip"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/shard"
)

// shopTables is one table in each named format, with columns that no problem could read.
func shopTables(t *testing.T) map[string]string {
	type row struct {
		Day    int32     `parquet:"day,date"`
		Ragged []float64 `parquet:"ragged,list"`
		X      []float64 `parquet:"x,list"`
		Open   bool      `parquet:"open"`
		Zone   float64   `parquet:"zone"`
		Kind   string    `parquet:"kind"`
		Y      float64   `parquet:"y"`
	}
	arrays := func(x string) []string {
		return []string{
			"day", npyFile("<M8[D]", "3,", false, []int64{1, 2, 3}), "ragged", floatArray("1, 1, 2", 1, 2), "x", x,
			"open", npyFile("|b1", "3,", false, []uint8{1, 0, 1}), "zone", floatArray("3,", 10, 2, 10),
			"kind", npyFile("<U1", "3,", false, []uint32{'b', 'a', 'a'}), "y", floatArray("3,", 7, 8, 9),
		}
	}
	return map[string]string{
		"CSV": "day,ragged,x[0],x[1],open,zone,kind,y\n2024-01-01,,1,2,TRUE,10,b,7\n2024-01-02,-,3,4,false,2,a,8\n2024-01-03,1,5,6,True,10.0,a,9\n",
		"Parquet": parquetFile(t, []row{
			{1, nil, []float64{1, 2}, true, 10, "b", 7}, {2, []float64{1}, []float64{3, 4}, false, 2, "a", 8}, {3, []float64{1, 2, 3}, []float64{5, 6}, true, 10, "a", 9},
		}),
		"npz":     npz(zip.Store, arrays(floatArray("3, 2", 1, 2, 3, 4, 5, 6))...),
		"Fortran": npz(zip.Deflate, arrays(npyFile("<f4", "3, 2", true, []float32{1, 3, 5, 2, 4, 6}))...),
	}
}

var shopGame = &Reads{Patterns: []string{"x"}, Columns: []string{"open", "y"}, OneHot: []string{"zone"}}

func TestAGameReadsWhatItNamesFromEveryFormat(t *testing.T) {
	for format, text := range shopTables(t) {
		for name, c := range map[string]readable{
			"all kinds": {text, Options{Game: shopGame}, "x[0] x[1] open zone=2 zone=10 y", [][]float64{{1, 2, 1, 0, 1, 7, 0}, {3, 4, 0, 1, 0, 8, 0}, {5, 6, 1, 0, 1, 9, 0}}},
			"an entry":  {text, Options{Game: &Reads{Columns: []string{"x[1]"}, Patterns: []string{"k*"}}, Label: "zone"}, "x[1] kind=a kind=b", [][]float64{{2, 0, 1, 10}, {4, 1, 0, 2}, {6, 1, 0, 10}}},
			"booleans":  {text, Options{Game: &Reads{Columns: []string{"open"}}, Weight: "y", Group: []string{"kind"}}, "open", [][]float64{{1, 0}, {0, 0}, {1, 0}}},
			"the label": {text, Options{Game: &Reads{Label: true}}, "", [][]float64{{7}, {8}, {9}}},
			"no match":  {text, Options{Game: &Reads{Columns: []string{"z"}, Patterns: []string{"w*"}}}, "", [][]float64{{0}, {0}, {0}}},
			"features": {
				text, Options{Game: &Reads{Features: true, Columns: []string{"open"}}, Drop: []string{"day,ragged,kind"}},
				"x[0] x[1] open zone", [][]float64{{1, 2, 1, 10, 7}, {3, 4, 0, 2, 8}, {5, 6, 1, 10, 9}},
			},
		} {
			name = format + ", " + name
			checkReadings(t, map[string]readable{name: c})
			checkShardsReopen(t, name, c.options, text)
			if format == "CSV" || format == "npz" {
				checkSameShards(t, name, c.options, text)
			}
		}
	}
}

func checkShardsReopen(t *testing.T, name string, options Options, text string) {
	t.Helper()
	options.Stdin = strings.NewReader(text)
	data, err := Read(t.Context(), []string{"-"}, options)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	defer data.Close()
	dir := t.TempDir()
	if _, err := shard.Write(t.Context(), &data.Source, dir, 2); err != nil || data.Notes != nil {
		t.Fatalf("%s: %v, with the notes %q", name, err, data.Notes)
	}
	shards, err := shard.Open(dir)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	defer shards.Close()
	if _, err := shards.Shard(1); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

func TestNewRowsOfAGameNeedOnlyWhatIsAskedFor(t *testing.T) {
	tables := shopTables(t)
	u, err := read(t, Options{Game: shopGame, Label: "kind"}, tables["npz"])
	if err != nil {
		t.Fatal(err)
	}
	check := func(text string, needed func(string) bool, want ...string) {
		t.Helper()
		var got []string
		notes, err := Apply(t.Context(), []string{"-"}, u.Schema, Options{Stdin: strings.NewReader(text), Needed: needed}, func(s Sample) error {
			got = append(got, fmt.Sprint(s.LabelValue, s.Row.Index, s.Row.Values))
			return nil
		})
		if err != nil {
			got = append(got, err.Error())
		}
		if notes != nil || !slices.Equal(got, want) {
			t.Errorf("got %q with the notes %q, want %q", got, notes, want)
		}
	}
	for _, text := range tables {
		check(text, nil, "1 [0 1 2 4 5] [1 2 1 1 7]", "0 [0 1 2 3 5] [3 4 0 1 8]", "0 [0 1 2 4 5] [5 6 1 1 9]")
		check(text, func(string) bool { return false }, "1 [] []", "0 [] []", "0 [] []")
	}
	ends := func(column string) bool { return column == "x[0]" || column == "y" }
	check("x[0],y,open,new\n1,2,,a\n", ends, "NaN [0 5] [1 2]")
	check("x[0],open\n1,2\n", ends, `standard input: it has no column "y", which the run uses`)
	check("x[0],x[2],y\n1,2,3\n", ends, `standard input: it has the entry "x[2]", and the list "x" was shorter in the run's table`)
}

func TestArraysAreColumns(t *testing.T) {
	x, a, b := floatArray("2, 2", 1, 2, 3, 4), floatArray("2,", 5, 6), floatArray("2,", 7, 0)
	all, gap := &Reads{Patterns: []string{"*"}}, npz(zip.Store, "x", floatArray("2, 2", 1, 2, 3, math.NaN()))
	checkReadings(t, map[string]readable{
		"y":         {npz(zip.Store, "y", a, "x", x, "b", b), Options{}, "x[0] x[1] b", [][]float64{{1, 2, 7, 5}, {3, 4, 0, 6}}},
		"the last":  {npz(zip.Store, "b", b, "a", a, "x", x), Options{}, "b x[0] x[1]", [][]float64{{7, 1, 2, 5}, {0, 3, 4, 6}}},
		"--weight":  {npz(zip.Store, "a", a, "x", x, "b", b), Options{Weight: "b"}, "x[0] x[1]", [][]float64{{1, 2, 5}}},
		"weights":   {npz(zip.Store, "x", x, "sample_weight", b), Options{Game: all}, "x[0] x[1]", [][]float64{{1, 2, 0}}},
		"a gap":     {gap, Options{Game: all, Missing: "mean"}, "x[0] x[1]", [][]float64{{1, 2, 0}, {3, 2, 0}}},
		"with an X": {npz(zip.Store, "X", x, "y", a), Options{Game: all}, "1 2", [][]float64{{1, 2, 5}, {3, 4, 6}}},
		"LIBSVM":    {"1 2:3\n0 1:4\n", Options{Game: &Reads{}}, "1 2", [][]float64{{0, 3, 1}, {4, 0, 0}}},
	})
	checkRefusals(t, map[string]refusal{
		"array a has 1 rows, and array x has 2":    {npz(zip.Store, "x", x, "a", floatArray("1,", 1)), Options{Game: all}},
		"array a: it has shape ()":                 {npz(zip.Store, "x", x, "a", floatArray("", 1)), Options{Game: all}},
		`row 2: column "x[1]" has a missing value`: {gap, Options{Game: all}},
		"name one with --label":                    {text: npz(zip.Store, "x", x, "z", x)},
		"--positive has no use":                    {gap, Options{Game: all, Positive: "1"}},
		`no array "X"`:                             {npz(zip.Store, "x", x, "y", a), Options{Layout: schema.Table}},
	})
}

func TestRunsOfNamedArraysGiveTheSameShardsAsRows(t *testing.T) {
	const rows = 9001
	normal := func(rng *rand.Rand, _ int) float64 { return rng.NormFloat64() }
	x, y := floatArray("9001, 7", drawn(7*rows, normal)...), npyFile("<i2", "9001,", false, converted[int16](drawn(rows, below(3))))
	both := npz(zip.Store, "x", x, "y", y)
	checkSameShards(t, "one array", Options{Game: &Reads{Patterns: []string{"x"}}}, npz(zip.Store, "x", x))
	checkSameShards(t, "side by side", Options{Game: &Reads{Patterns: []string{"*"}}}, both, both)
	checkSameShards(t, "one-hot", Options{Game: &Reads{Patterns: []string{"x"}, OneHot: []string{"y"}}}, both)
	checkSameShards(t, "no game", Options{}, both, both)

	damaged := []byte(both)
	damaged[len(x)/2]++
	if got, _ := cutBothWays(t, Options{}, true, string(damaged)); !strings.Contains(got, "checksum") {
		t.Errorf("a damaged array gave %s", got)
	}
}
