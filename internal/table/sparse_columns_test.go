package table

import (
	"archive/zip"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// sparseList is the members of an .npz that hold dense rows as a sparse list column.
func sparseList(name string, width int, cells ...float64) []string {
	starts, indices, data := []int64{0}, []int64{}, []float64{}
	for row := range slices.Chunk(cells, width) {
		for j, v := range row {
			if v != 0 {
				indices, data = append(indices, int64(j)), append(data, v)
			}
		}
		starts = append(starts, int64(len(data)))
	}
	return []string{
		name + "/format", npyFile("|S3", "", false, []byte("csr")), name + "/shape", integers(int64(len(cells)/width), int64(width)),
		name + "/indptr", integers(starts...), name + "/indices", integers(indices...), name + "/data", numbers(data...),
	}
}

func TestSparseColumnsEqualTheirDenseForm(t *testing.T) {
	const rows = 9001 // several blocks
	few := func(rng *rand.Rand, _ int) float64 { return float64(max(rng.IntN(12)-8, 0)) }
	v, u, gaps := drawn(5*rows, few), drawn(2*rows, below(2)), drawn(2*rows, few)
	gaps[11], gaps[2*rows-1] = math.NaN(), math.NaN()
	table := func(list func(name string, width int, cells ...float64) []string) string {
		return npz(zip.Deflate, slices.Concat(
			[]string{"open", npyFile("|b1", "9001,", false, converted[uint8](drawn(rows, below(2))))}, list("v", 5, v...),
			[]string{"kind", npyFile("|S1", "9001,", false, []byte(strings.Repeat("ab", rows)[:rows])), "x", floatArray("9001, 2", u...)},
			list("u", 2, u...), list("gaps", 2, gaps...), []string{"y", numbers(drawn(rows, below(3))...)},
		)...)
	}
	sparse := table(sparseList)
	dense := table(func(name string, width int, cells ...float64) []string {
		return []string{name, floatArray(fmt.Sprint(rows, ", ", width), cells...)}
	})
	all, list := &Reads{Patterns: []string{"*"}}, &Reads{Patterns: []string{"v"}}
	for name, options := range map[string]Options{
		"one list": {Game: list}, "nothing": {Game: &Reads{}}, "no game": {Drop: []string{"gaps"}},
		"means": {Game: all, Missing: "mean"}, "markers": {Game: all, Missing: "drop", NA: []string{"3"}},
		"entries":  {Game: &Reads{Columns: []string{"v[3]", "x[1]", "open"}, OneHot: []string{"v[1]"}}, Label: "u[0]"},
		"weights":  {Game: &Reads{Patterns: []string{"v", "kind"}}, Weight: "u[1]", Group: []string{"u[0]"}},
		"features": {Game: &Reads{Features: true, Label: true}, Drop: []string{"gaps,v[2]"}},
	} {
		got, want := mustRead(t, options, sparse, sparse), mustRead(t, options, dense, dense)
		if !reflect.DeepEqual(got.Schema, want.Schema) || !reflect.DeepEqual(got.rows, want.rows) {
			t.Errorf("%s: got %q and %v, want %q and %v", name, got.names, got.rows[:3], want.names, want.rows[:3])
		}
		scored := func(text string) (sum float64) {
			_, err := Apply(t.Context(), []string{"-"}, want.Schema, Options{Stdin: strings.NewReader(text)}, func(s Sample) error {
				for e := 0; s.Row != nil && e < len(s.Row.Values); e++ {
					j := e
					if s.Row.Sparse {
						j = int(s.Row.Index[e])
					}
					sum += float64(j+1) * s.Row.Values[e]
				}
				return nil
			})
			if err != nil {
				t.Errorf("%s: %v", name, err)
			}
			return sum
		}
		if got, want := scored(sparse), scored(dense); got != want {
			t.Errorf("%s: new rows add up to %g, want %g", name, got, want)
		}
	}
	checkShardsReopen(t, "one list", Options{Game: list}, sparse)
}

func TestSparseColumnsAreNamedAndChecked(t *testing.T) {
	with := func(changes ...string) string { // a later member replaces an earlier one
		return npz(zip.Store, append(sparseList("v", 2, 0, 5, 3, 0), changes...)...)
	}
	all := Options{Game: &Reads{Patterns: []string{"*"}}}
	checkReadings(t, map[string]readable{
		"names":     {with("v/columns", npyFile("|S1", "2,", false, []byte("ya"))), Options{}, "a", [][]float64{{5, 0}, {0, 3}}},
		"no label":  {with(), Options{Game: &Reads{Features: true}}, "v[0] v[1]", [][]float64{{0, 5, 0}, {3, 0, 0}}},
		"unread":    {with("v/indices", integers(9, 9), "X", numbers(1)), Options{Game: &Reads{Columns: []string{"X"}}}, "X", [][]float64{{1, 0}}},
		"save_npz":  {csr("y", ""), all, "1 2 3", [][]float64{{0, 5, 0, 0}, {3, 0, 0, 0}}},
		"X alone":   {npz(zip.Store, "X", floatArray("1, 2", 1, 2)), all, "1 2", [][]float64{{1, 2, 0}}},
		"its label": {csr("y", ""), Options{Game: all.Game, Label: "1"}, "2 3", [][]float64{{5, 0, 0}, {0, 0, 3}}},
	})
	checkRefusals(t, map[string]refusal{
		"input: array v/indices: it has the index 2":      {with("v/indices", integers(1, 2)), all},
		"array v/indptr: it ends at 1":                    {with("v/indptr", integers(0, 1, 1)), all},
		"array v/data: the entry in row 2 and column 1":   {with("v/data", numbers(1, math.Inf(1))), all},
		`row 2: column "v[0]" has a missing value`:        {with("v/data", numbers(1, math.NaN())), all},
		"array v/columns: it must hold a name":            {with("v/columns", numbers(1, 2)), all},
		"array a has 1 rows, and array v has 2":           {with("a", numbers(1)), all},
		"both an array and a sparse matrix named v":       {with("v", numbers(1, 2)), all},
		"array v: it has one axis":                        {with("v/shape", integers(2)), all},
		"array v: it declares 2000000000 rows":            {with("v/shape", integers(2e9, 2)), all},
		"with array v it has more than 1048576 columns":   {with("v/shape", integers(2, 1<<21)), all},
		"the weights must be a dense vector":              {with(sparseList("sample_weight", 1, 1, 1)...), all},
		"leave 0 out of --na":                             {with(), Options{Game: all.Game, NA: []string{"0"}}},
		"it is a sparse matrix without labels: give a .n": {csr("y", ""), Options{Game: &Reads{Features: true, Label: true}}},
	})
	if _, err := read(t, all, with(), npz(zip.Store, "v", floatArray("1, 2", 1, 2))); err == nil || !strings.Contains(err.Error(), "has sparse columns") {
		t.Errorf("a dense file after a sparse one gave %v", err)
	}
}
