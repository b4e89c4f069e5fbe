package table

import (
	"archive/zip"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/schema"
)

func checkNote(t *testing.T, notes []string, want string) {
	t.Helper()
	if !slices.ContainsFunc(notes, func(note string) bool { return strings.Contains(note, want) }) {
		t.Errorf("no note has %q: %q", want, notes)
	}
}

func floatArray(shape string, values ...float64) string { return npyFile("<f8", shape, false, values) }

func sparseColumn(more ...string) string {
	return npz(zip.Deflate, append([]string{
		"format", npyFile("|S3", "", false, []byte("csr")), "shape", integers(3, 1),
		"data", numbers(1, 9, 2), "indices", integers(0, 0, 0), "indptr", integers(0, 1, 2, 3),
	}, more...)...)
}

func TestEveryFormatHasWeights(t *testing.T) {
	type row struct{ X, Y, W float64 }
	y, w := numbers(0, math.NaN(), 1), numbers(2, 0, 0.5)
	for name, c := range map[string]struct{ weight, content string }{
		"CSV, last":  {"w", "x,y,w\n1,0,2\nword,7,0\n2,1,0.5\n"},
		"CSV, first": {"1", "w;x;y\n2;1;0\n0;;7\n0,5;2;1\n"},
		"Parquet":    {"W", parquetFile(t, []row{{1, 0, 2}, {9, 7, 0}, {2, 1, 0.5}})},
		"LIBSVM":     {"1", "0 1:2 2:1\n7 2:9 5:1\n1 1:0.5 2:2\n"},
		"npy":        {"3", floatArray("3, 3", 1, 0, 2, 9, 7, 0, 2, 1, 0.5)},
		"npz":        {"", npz(zip.Store, "X", numbers(1, 9, 2), "y", y, "sample_weight", w)},
		"npz column": {"1", npz(zip.Store, "X", floatArray("3, 2", 2, 1, 0, 9, 0.5, 2), "y", y)},
		"sparse npz": {"", sparseColumn("y", y, "sample_weight", w)},
	} {
		t.Run(name, func(t *testing.T) {
			u := mustRead(t, Options{Layout: schema.Table, Weight: c.weight}, c.content)
			classes := []schema.Class{{Name: "0", Count: 1, Weight: 2}, {Name: "1", Value: 1, Count: 1, Weight: 0.5}}
			if !reflect.DeepEqual(u.rows, [][]float64{{1, 0}, {2, 1}}) || u.Schema.TotalWeight != 2.5 || !slices.Equal(u.Schema.Classes, classes) {
				t.Errorf("got %v and %+v", u.rows, u.Schema)
			}
			checkNote(t, u.Notes, "left out 1 of 3 rows, for a weight of 0")
		})
	}
}

func TestWeightsCountInMeansAndGroups(t *testing.T) {
	u := mustRead(t, Options{Weight: "w", Missing: "mean", Group: []string{"g"}}, "x,c,g,y,w\n1,a,p,0,3\n5,b,p,1,1\n,a,q,1,2\n9,c,r,2,0\n4,a,q,,5\n")
	groups := []schema.Class{{Name: "p", Count: 2, Weight: 4}, {Name: "q", Value: 1, Count: 1, Weight: 2}}
	if strings.Join(u.names, " ") != "x c=a c=b" || u.rows[2][0] != 2 || u.Schema.TotalWeight != 6 || !slices.Equal(u.Schema.Groups, groups) {
		t.Errorf("got %v and %+v", u.rows, u.Schema)
	}
}

func TestTheLabelBeforeTheWeightsIsNoPartitionKey(t *testing.T) {
	data, err := Read(t.Context(), []string{writeFolder(t, map[string]string{"k=1/a.csv": "x,y,w\n1,0,2\n2,1,1\n"})}, Options{Weight: "w"})
	if err != nil {
		t.Fatal(err)
	}
	defer data.Close()
	if data.Schema.LabelName != "y" {
		t.Errorf("the label is %q", data.Schema.LabelName)
	}
}

func TestBadWeightsAndCountsAreRefused(t *testing.T) {
	w, top := Options{Weight: "w"}, "x,y,w\n1,0,1\n"
	withWeights := func(w string) string { return npz(zip.Store, "X", numbers(1, 2), "y", twoLabels, "sample_weight", w) }
	checkRefusals(t, map[string]refusal{
		`line 3: the weight "w" is -1`:                  {top + "2,1,-1\n", w},
		`line 3: the weight "w" is missing`:             {top + "2,1,NA\n", Options{Weight: "w", Missing: "drop"}},
		`line 3: the weight "w" is "inf"`:               {top + "2,1,inf\n", w},
		`the weight "w" is 0 in every row`:              {"x,y,w\n1,0,0\n2,1,0\n", w},
		"the weights add up to +Inf":                    {top + "2,1,1e308\n3,1,1e308\n", w},
		"both the label and the weights":                {top, Options{Weight: "w", Label: "3"}},
		`--weight "v" is no column`:                     {top, Options{Weight: "v"}},
		"--weight has no use":                           {"1,2\n3,4\n", Options{Weight: "1", Layout: schema.Matrix}},
		`row 2: the weight "sample_weight" is +Inf`:     {text: withWeights(numbers(1, math.Inf(1)))},
		"array sample_weight: it has shape":             {text: withWeights(numbers(1))},
		"--weight names others":                         {withWeights(numbers(1, 1)), Options{Weight: "1"}},
		`line 3: the label "y" is -2: a count must not`: {"x,y\n1,0\n2,-2\n", Options{Counts: true}},
	})
	if _, err := read(t, Options{}, withWeights(numbers(1, 2)), withX(numbers(1, 2))); err == nil || !strings.Contains(err.Error(), "in every file") {
		t.Errorf("weights in one file of two: %v", err)
	}
}

func TestWeightedRunsGiveTheSameShards(t *testing.T) {
	x, y := floatArray("600, 2", drawn(1200, below(1000))...), numbers(drawn(600, below(2))...)
	w := numbers(slices.Repeat([]float64{1, 2.5, 3}, 200)...)
	checkSameShards(t, "npz", Options{}, npz(zip.Store, "X", x, "y", y, "group", y, "sample_weight", w))
	checkSameShards(t, "CSV", Options{Weight: "w"}, "x,y,w\n"+strings.Repeat("1.5,0,2\n3,1,0\n2,1,1\n", 200))
}

func TestNewRowsMayHaveWeightsOrNot(t *testing.T) {
	named := mustRead(t, Options{Weight: "w"}, "w,x,y\n2,1,0\n1,2,1\n").Schema
	for _, content := range []string{"w,x,y\n0,5,1\n", "x,y,w\n5,1,NA\n", "x,y\n5,1\n", "3,5,1\n", "5,1\n"} {
		checkApplied(t, named, content, "1 0:5")
	}
	checkApplied(t, named, "x\n5\n", " 0:5")
	arrays := mustRead(t, Options{Weight: "1"}, withX(floatArray("2, 2", 2, 1, 1, 2))).Schema
	checkApplied(t, arrays, npz(zip.Store, "X", floatArray("1, 2", 3, 5)), " 0:5")
	checkApplied(t, arrays, npz(zip.Store, "X", floatArray("1, 1", 5)), " 0:5")
	sparse := mustRead(t, Options{Weight: "1", Label: "3"}, market("array real general", "2 3", "2", "1", "1", "2", "0", "1")).Schema
	checkApplied(t, sparse, market("array real general", "1 3", "3", "5", "1"), "1 0:5")
	checkApplied(t, sparse, market("array real general", "1 2", "5", "1"), "1 0:5")
	checkApplied(t, sparse, market("array real general", "1 1", "5"), " 0:5")
}
