package shard_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/polyak-solver/polyak/shard"
)

func writeWeighted(t *testing.T, weights ...float64) (dir string) {
	t.Helper()
	var rows []shard.Row
	for i, weight := range weights {
		rows = append(rows, shard.Row{Values: []float64{0.1 * float64(i+1)}, Label: float64(i % 2), Weight: weight})
	}
	source, err := shard.FromRows(1, rows)
	if dir = t.TempDir(); err == nil {
		_, err = shard.Write(t.Context(), source, dir, 2)
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestWeightsComeBack(t *testing.T) {
	for _, c := range []struct {
		given, want []float64
		format      int
	}{
		{[]float64{0, 0, 0}, []float64{1, 1, 1}, 1},
		{[]float64{1, 1, 1}, []float64{1, 1, 1}, 1},
		{[]float64{2, 0, 0.5, 3}, []float64{2, 0.5, 3}, 2},
	} {
		data, err := shard.Open(writeWeighted(t, c.given...))
		if err != nil {
			t.Fatal(err)
		}
		var got []float64
		err = data.Each([]int{0, 1, 2}, func(_ int, row *shard.Row) { got = append(got, row.Weight) })
		if err != nil || data.Close() != nil || data.Format != c.format || !slices.Equal(got, c.want) {
			t.Errorf("%v gave %v in version %d, and %v", c.given, got, data.Format, err)
		}
	}
	if _, err := shard.FromRows(1, []shard.Row{{Values: []float64{1}, Weight: -1}}); err == nil {
		t.Error("a negative weight was taken")
	}
}

func TestTheFingerprintCoversTheWeights(t *testing.T) {
	for _, field := range []string{`"total_weight": 6`, `"weight": 4`} {
		dir := writeWeighted(t, 1, 2, 3)
		path := filepath.Join(dir, "manifest.json")
		text, err := os.ReadFile(path)
		if err == nil {
			err = os.WriteFile(path, bytes.Replace(text, []byte(field), []byte(field+"0"), 1), 0o666)
		}
		if err != nil {
			t.Fatal(err)
		}
		if _, err := shard.Open(dir); err == nil {
			t.Errorf("a change of %s went unseen", field)
		}
	}
}
