package shard_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/shard"
)

func TestRowsComeBackFromAFolderAsTheyWentIn(t *testing.T) {
	const features = 20
	for name, value := range map[string]func(i, j int) float64{
		"float64": func(i, j int) float64 { return math.Sin(float64(i + j)) }, "float32": func(i, j int) float64 { return float64(i-j) / 4 },
		"bytes": func(i, j int) float64 { return float64((i+j)%256) / 255 }, "sparse": func(i, j int) float64 { return float64(max(1-(i+j)%features, 0)) },
	} {
		rows := make([]shard.Row, 50)
		for i := range rows {
			for j := range features {
				rows[i].Values = append(rows[i].Values, value(i, j))
			}
			rows[i].Label, rows[i].Group = float64(i), int32(i%3)
		}
		source, err := shard.FromRows(features, rows)
		dir := t.TempDir()
		if err == nil {
			_, err = shard.Write(t.Context(), source, dir, 0)
		}
		if err != nil {
			t.Fatal(err)
		}
		data, err := shard.Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		wanted, seen := []int{49, 0, 1, 25, 25, 7}, []int(nil)
		err = data.Each(wanted, func(i int, row *shard.Row) {
			got := make([]float64, data.Features())
			row.AddTo(got, 1)
			if seen = append(seen, i); !slices.Equal(got, rows[i].Values) || row.Label != rows[i].Label || row.Group != rows[i].Group {
				t.Errorf("%s: row %d is %+v", name, i, row)
			}
		})
		if err != nil || !slices.Equal(seen, wanted) || data.Each([]int{50}, nil) == nil || data.Close() != nil {
			t.Errorf("%s: it visited %v: %v", name, seen, err)
		}
	}
}

func TestBadRowsAreNamed(t *testing.T) {
	good := shard.Row{Values: []float64{1, 2}}
	for want, rows := range map[string][]shard.Row{
		"0 rows":                 nil,
		"row 1: it has 1 values": {good, {Values: []float64{1}}},
		"row 1: value 0 is NaN":  {good, {Values: []float64{math.NaN(), 1}}},
		"the label is +Inf":      {{Values: good.Values, Label: math.Inf(1)}},
		"all be dense":           {good, {Sparse: true}},
		"index 2":                {{Sparse: true, Index: []uint32{2}, Values: []float64{1}}},
		"none left out":          {good, {Values: good.Values, Group: 2}},
	} {
		if _, err := shard.FromRows(2, rows); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
