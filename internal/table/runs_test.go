package table

import (
	"archive/zip"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/shard"
)

// cutBothWays returns the fingerprint of the shards, or the refusal, from runs and from rows in order.
// Unless the input is faulty, the first may not fall back on the second.
func cutBothWays(t *testing.T, options Options, faulty bool, contents ...string) (fromRuns, inOrder string) {
	t.Helper()
	var paths []string
	for i, content := range contents {
		paths = append(paths, filepath.Join(t.TempDir(), fmt.Sprint("part", i)))
		if err := os.WriteFile(paths[i], []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	data, err := Read(t.Context(), paths, options)
	if err != nil && faulty {
		return err.Error(), err.Error()
	} else if err != nil {
		t.Fatal(err)
	}
	defer data.Close()
	withRuns, without := data.Source, data.Source
	if model.OfferRuns(&without, nil); !faulty {
		withRuns.Each = func(func(*model.Row) error) error { return errors.New("the runs were not used") }
	}
	outcome := func(source *model.Source) string {
		shards, err := shard.Build(t.Context(), source)
		if err != nil {
			return err.Error()
		}
		defer shards.Close()
		return shards.Fingerprint
	}
	return outcome(&withRuns), outcome(&without)
}

func checkSameShards(t *testing.T, name string, options Options, contents ...string) {
	t.Helper()
	if fromRuns, inOrder := cutBothWays(t, options, false, contents...); fromRuns != inOrder {
		t.Errorf("%s: %s from runs, and %s in order", name, fromRuns, inOrder)
	}
}

func converted[T float32 | int16 | uint8](values []float64) []T {
	out := make([]T, len(values))
	for i, v := range values {
		out[i] = T(v)
	}
	return out
}

func drawn(n int, draw func(rng *rand.Rand, i int) float64) []float64 {
	rng, values := rand.New(rand.NewPCG(1, uint64(n))), make([]float64, n)
	for i := range values {
		values[i] = draw(rng, i)
	}
	return values
}

func below(n int) func(*rand.Rand, int) float64 {
	return func(rng *rand.Rand, _ int) float64 { return float64(rng.IntN(n)) }
}

func TestRunsOfArraysGiveTheSameShardsAsRows(t *testing.T) {
	// A shard has more than one block, so its later values can belie its first.
	const rows, cols = 8*1100 + 3, 37
	late := func(i int) bool { return i/cols%1100 > 1000 }
	changing := func(early, later func(*rand.Rand, int) float64) func(*rand.Rand, int) float64 {
		return func(rng *rand.Rand, i int) float64 {
			if late(i) {
				return later(rng, i)
			}
			return early(rng, i)
		}
	}
	over := func(n int, divisor float64) func(*rand.Rand, int) float64 {
		return func(rng *rand.Rand, _ int) float64 { return float64(rng.IntN(n)) / divisor }
	}
	normal := func(rng *rand.Rand, _ int) float64 { return rng.NormFloat64() }
	single := func(rng *rand.Rand, _ int) float64 { return float64(float32(rng.NormFloat64())) }
	share := func(p float64) func(*rand.Rand, int) float64 {
		return func(rng *rand.Rand, _ int) float64 { return math.Floor(rng.Float64()+p) * single(rng, 0) }
	}
	labels := npyFile("<f8", fmt.Sprint(rows, ","), false, drawn(rows, below(2)))
	shape := fmt.Sprint(rows, ", ", cols)
	for name, draw := range map[string]func(*rand.Rand, int) float64{
		"normal": normal, "single": single, "counts": below(256), "pixels": over(256, 255), "zeros": below(1),
		"signed zeros": share(0.5), "sparse": share(0.1),
		"late fractions":  changing(below(9), over(9, 4)),
		"late unit":       changing(func(rng *rand.Rand, _ int) float64 { return float64(3+rng.IntN(9)) / 256 }, over(9, 256)),
		"late doubles":    changing(single, normal),
		"late counts":     changing(over(9, 4), below(9)),
		"late zeros":      changing(share(0.21), share(0)),
		"late nonzeros":   changing(share(0.15), share(1)),
		"late large ones": changing(below(256), below(300)),
	} {
		values := drawn(rows*cols, draw)
		for descr, elements := range map[string]any{
			"<f8": values, "<f4": converted[float32](values), ">i2": converted[int16](values), "|u1": converted[uint8](values),
		} {
			checkSameShards(t, name+" as "+descr, Options{}, npz(zip.Store, "X", npyFile(descr, shape, false, elements), "y", labels))
		}
	}
}

func TestRunsOfEveryKindOfTableGiveTheSameShardsAsRows(t *testing.T) {
	const rows = 500
	x := npyFile("<f4", "500, 3", false, converted[float32](drawn(3*rows, below(5))))
	words := npyFile("|S1", "500,", false, []byte(strings.Repeat("abcab", rows/5)))
	grouped := npz(zip.Store, "X", x, "y", words, "group", npyFile("<f8", "500,", false, drawn(rows, below(4))))
	checkSameShards(t, "groups and words, in three files", Options{}, grouped, grouped, grouped)
	checkSameShards(t, "a column of groups", Options{Group: []string{"2", "label"}}, grouped)
	checkSameShards(t, "one array", Options{Layout: schema.Table, Label: "2"}, x)
	checkSameShards(t, "fewer rows than shards", Options{}, "1 1:1\n0\n1 9:2\n")

	var csv, indicators, mixed strings.Builder
	rng := rand.New(rand.NewPCG(2, 0))
	for i := range 60_000 {
		fmt.Fprintf(&csv, "%d,%s,%s,%d\n", rng.IntN(9), []string{"a", "b", "c"}[rng.IntN(3)], []string{"1.5", "NA", "0"}[rng.IntN(3)], i%2)
		fmt.Fprintln(&indicators, i%2, strings.Repeat(fmt.Sprintf("%d:1 99:1", 1+rng.IntN(50)), rng.IntN(2)))
		fmt.Fprintf(&mixed, "%d 0:1 %d:%g\n", i%2, 1+rng.IntN(99), []float64{1, 0.5, 0.1, 2, 0}[i/12_000])
	}
	checkSameShards(t, "categories and means", Options{Missing: "mean"}, "n,c,m,y\n"+csv.String())
	checkSameShards(t, "indicators", Options{}, indicators.String())
	checkSameShards(t, "values that change in kind", Options{}, mixed.String(), indicators.String())
	checkSameShards(t, "a spool beyond its memory", Options{}, strings.Repeat(mixed.String(), 10))
}

func TestRunsRefuseWhatRowsRefuse(t *testing.T) {
	values := drawn(20*3, func(rng *rand.Rand, _ int) float64 { return rng.NormFloat64() })
	file := func(x string) string {
		return npz(zip.Store, "X", x, "y", npyFile("<f8", "20,", false, drawn(20, below(2))))
	}
	whole := file(npyFile("<f4", "20, 3", false, converted[float32](values)))
	refused := 0
	for at := range len(whole) {
		damaged := []byte(whole)
		damaged[at] ^= 4
		fromRuns, inOrder := cutBothWays(t, Options{}, true, string(damaged))
		if fromRuns != inOrder {
			t.Fatalf("with byte %d changed: %s from runs, and %s in order", at, fromRuns, inOrder)
		} else if strings.Contains(fromRuns, "checksum") {
			refused++
		}
	}
	if refused < 4*len(values) {
		t.Errorf("the checksum caught only %d changes", refused)
	}
	for at := range values {
		for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
			spoilt := append([]float64(nil), values...)
			spoilt[at] = bad
			for _, x := range []string{npyFile("<f8", "20, 3", false, spoilt), npyFile("<f4", "20, 3", false, converted[float32](spoilt))} {
				if got, _ := cutBothWays(t, Options{}, true, file(x)); !strings.Contains(got, fmt.Sprintf("row %d: ", at/3+1)) {
					t.Fatalf("%g as value %d: %s", bad, at, got)
				}
			}
		}
	}
}
