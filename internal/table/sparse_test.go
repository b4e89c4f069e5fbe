package table

import (
	"archive/zip"
	"fmt"
	"maps"
	"math"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/schema"
)

func fixture(t testing.TB, name string) string {
	content, err := os.ReadFile("testdata/sparse/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func mustRead(t *testing.T, options Options, contents ...string) *understood {
	t.Helper()
	u, err := read(t, options, contents...)
	if err != nil {
		t.Fatal(err)
	}
	if err := u.Schema.Check(); err != nil {
		t.Fatal(err)
	}
	return u
}

func TestSparseFilesEqualTheirDenseForm(t *testing.T) {
	dense := mustRead(t, Options{}, fixture(t, "dense.npz"))
	var b, triplets, payoffs []float64
	for i, row := range dense.rows {
		b, payoffs = append(b, row[6]), append(payoffs, row[:6]...)
		for j, v := range row[:6] {
			if v != 0 {
				triplets = append(triplets, float64(i), float64(j), v)
			}
		}
	}
	for _, name := range strings.Fields("csr.npz csc.npz coo.npz dia.npz bsr.npz coords.npz fortran.npz coordinate.mtx array.mtx") {
		t.Run(name, func(t *testing.T) {
			matrix := fixture(t, name)
			for _, vector := range []string{fixture(t, "vector.npy"), fixture(t, "vector.mtx")} {
				u := mustRead(t, Options{Layout: schema.Table}, matrix, vector, matrix, vector)
				if !reflect.DeepEqual(u.rows, slices.Concat(dense.rows, dense.rows)) || !slices.Equal(u.names, dense.names) || !IsSparse(&u.Schema) {
					t.Errorf("the table is %q and %v", u.names, u.rows)
				}
				for _, layout := range []schema.Layout{schema.Affine, ""} {
					u = mustRead(t, Options{Layout: layout}, matrix, vector)
					if !slices.Equal(u.rows[0], slices.Concat(b, triplets, []float64{0})) || !u.Schema.Triplets || u.Rows != 1 {
						t.Errorf("the operator is %v", u.rows)
					}
				}
			}
			if u := mustRead(t, Options{Layout: schema.Matrix}, matrix); !slices.Equal(u.rows[0][:36], payoffs) || u.Schema.Triplets {
				t.Errorf("the game is %v", u.rows)
			}
		})
	}
}

func integers(values ...int64) string {
	return npyFile("<i8", fmt.Sprint(len(values), ","), false, values)
}

func numbers(values ...float64) string {
	return npyFile("<f8", fmt.Sprint(len(values), ","), false, values)
}

// csr is [[0 5 0] [3 0 0]], unsorted, with a repeat and a zero. An empty change removes its array.
func csr(changes ...string) string {
	arrays := map[string]string{
		"format": npyFile("|S3", "", false, []byte("csr")), "shape": integers(2, 3),
		"indptr": integers(0, 3, 4), "indices": integers(1, 0, 1, 0), "data": numbers(2, 0, 3, 3), "y": twoLabels,
	}
	for i := 0; i < len(changes); i += 2 {
		arrays[changes[i]] = changes[i+1]
	}
	var members []string
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		if arrays[name] != "" {
			members = append(members, name, arrays[name])
		}
	}
	return npz(zip.Store, members...)
}

func TestSciPyIsUnderstood(t *testing.T) {
	words := npyFile("|S1", "2,", false, []byte("ba"))
	checkReadings(t, map[string]readable{
		"untidy":   {csr(), Options{}, "1 2 3", [][]float64{{0, 5, 0, 0}, {3, 0, 0, 1}}},
		"words":    {csr("y", words), Options{}, "1 2 3", [][]float64{{0, 5, 0, 1}, {3, 0, 0, 0}}},
		"label":    {csr("y", ""), Options{Label: "2"}, "1 3", [][]float64{{0, 0, 5}, {3, 0, 0}}},
		"booleans": {csr("data", npyFile("|b1", "4,", false, []uint8{1, 0, 1, 1})), Options{}, "1 2 3", [][]float64{{0, 1, 0, 0}, {1, 0, 0, 1}}},
		"missing":  {csr("data", numbers(2, 0, math.NaN(), 3)), Options{Missing: "drop"}, "1 2 3", [][]float64{{3, 0, 0, 1}}},
		"affine":   {csr("shape", integers(2, 2), "y", "", "b", numbers(8, 9)), Options{}, "0 1 2 3 4 5 6 7", [][]float64{{8, 9, 0, 1, 5, 1, 0, 3, 0}}},
	})
	if u := mustRead(t, Options{}, csr("group", words)); len(u.Schema.Groups) != 2 || u.Schema.Groups[0].Name != "a" {
		t.Errorf("the groups are %v", u.Schema.Groups)
	}
}

func TestLongCSRCrossesBlocks(t *testing.T) {
	const rows = 50_000
	starts, indices, values := []int64{0}, []int64{}, []float64{}
	for i := range rows {
		for j := range i % 4 {
			indices, values = append(indices, int64(j)), append(values, float64(i))
		}
		starts = append(starts, int64(len(values)))
	}
	u := mustRead(t, Options{Label: "1"}, csr("shape", integers(rows, 3), "indptr", integers(starts...), "indices", integers(indices...), "data", numbers(values...), "y", ""))
	for i, row := range u.rows {
		if sum := row[0] + row[1] + row[2]; sum != float64(i*(i%4)) || u.Rows != rows {
			t.Fatalf("row %d of %d is %v", i, u.Rows, row)
		}
	}
}

func TestSparseMatricesAreScoredByTheirWidth(t *testing.T) {
	stored := mustRead(t, Options{}, csr()).Schema
	checkApplied(t, stored, csr(), "0 1:5", "1 0:3")
	checkApplied(t, stored, csr("y", ""), " 1:5", " 0:3")
	if _, err := Apply(t.Context(), []string{"-"}, stored, Options{Stdin: strings.NewReader(csr("shape", integers(2, 4)))}, nil); err == nil || !strings.Contains(err.Error(), "it has 4 columns") {
		t.Errorf("got %v", err)
	}
	stored = mustRead(t, Options{Label: "1", Drop: []string{"2"}}, csr("y", "", "shape", integers(2, 4))).Schema
	checkApplied(t, stored, csr("y", "", "shape", integers(2, 4)), "0", "3")
	checkApplied(t, stored, csr("y", ""), " 0:5", "")
	checkApplied(t, stored, csr("y", "", "shape", integers(2, 2)), " 1:5", " 0:3")
}

func TestBadSciPyIsRefusedWithItsCause(t *testing.T) {
	affine, square := Options{Layout: schema.Affine}, integers(2, 2)
	checkRefusals(t, map[string]refusal{
		"array indices: it has the index 3":     {text: csr("indices", integers(1, 0, 3, 0))},
		"array indices: it has the index -1":    {text: csr("indices", integers(1, 0, -1, 0))},
		"array indices: it must hold integers":  {text: csr("indices", numbers(1, 0, 1, 0))},
		"array indices: it has shape (3)":       {text: csr("indices", integers(1, 0, 1))},
		"array indptr: it must start at 0":      {text: csr("indptr", integers(0, 5, 4))},
		"array indptr: it ends at 3":            {text: csr("indptr", integers(0, 3, 3))},
		"array indptr: it has shape (3)":        {text: csr("shape", integers(2e9, 3))},
		"array shape: the matrix is 2 × -3":     {text: csr("shape", integers(2, -3))},
		"array data: it is truncated":           {text: csr("data", npyFile("<f8", "4,", false, []float64{1}))},
		"array data: it has dtype c16":          {text: csr("data", npyFile("<c16", "4,", false, make([]float64, 8)))},
		"array data: the entry in row 2":        {text: csr("data", numbers(1, 1, 1, math.Inf(1)))},
		`row 2: column "1" has a missing value`: {text: csr("data", numbers(1, 1, 1, math.NaN()))},
		`array format: it is "lil"`:             {text: csr("format", npyFile("|S3", "", false, []byte("lil")))},
		`it has no array "indptr"`:              {text: csr("indptr", "")},
		"array y: it has 3 values":              {text: csr("y", numbers(1, 2, 3))},
		"array y: the label of row 1":           {text: csr("y", numbers(math.NaN(), 2))},
		"sparse matrix without labels":          {text: csr("y", "")},
		"it is truncated or corrupt":            {text: csr()[:400]},
		"M is 2 × 3, and must be square":        {csr(), affine},
		"affine needs b too":                    {csr("shape", square), affine},
		"array b: it has 1 values":              {csr("shape", square, "b", numbers(1)), affine},
		"array b: b[1] is NaN":                  {csr("shape", square, "b", numbers(1, math.NaN())), affine},
		"comes to NaN":                          {csr("shape", square, "b", numbers(1, 2), "data", numbers(1, 1, 1, math.NaN())), affine},
	})
}

func TestABadSecondFileIsNamed(t *testing.T) {
	for want, second := range map[string]string{
		"part1: it has 3 values":      numbers(1, 2, 3),
		"part1: it has shape (2, 2)":  npyFile("|u1", "2, 2", false, make([]uint8, 4)),
		"part1: it is 2 × 3":          csr(),
		"part1: it is in CSV format":  "1\n2\n",
		"part1: it is empty":          "",
		"part1, line 4: the value \"": market("array real general", "2 1", "1", "x"),
	} {
		if _, err := read(t, Options{}, csr("y", ""), second); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestClaimedSizesAllocateNothing(t *testing.T) {
	huge := market("coordinate real general", "60000000 60000000 1", "1 1 1")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	checkRefusals(t, map[string]refusal{
		"declares 60000000 rows":       {huge, Options{Label: "1"}},
		"the limit is 67108864":        {huge, Options{Layout: schema.Matrix}},
		"1 of the 9000000000 entries":  {text: market("coordinate real general", "9 9 9000000000", "1 1 1")},
		"1 of the 10000000000 entries": {text: market("array real general", "100000 100000", "1")},
	})
	if _, err := read(t, Options{}, huge, market("coordinate real general", "60000000 1 0")); err == nil {
		t.Error("an empty b was taken for 60000000 values")
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 32<<20 {
		t.Errorf("%d bytes were allocated", after.TotalAlloc-before.TotalAlloc)
	}
}

func FuzzSciPy(f *testing.F) { fuzzText(f, "scipy", csr(), fixture(f, "bsr.npz")) }
