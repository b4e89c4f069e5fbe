// Package sample makes seeded data sets for tests and benchmarks.
package sample

import (
	"math"
	"math/rand/v2"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
)

// Rows is a source that holds its rows.
func Rows(encoding schema.Schema, rows []model.Row) *model.Source {
	source := &model.Source{Schema: encoding, Rows: len(rows), Each: func(visit func(*model.Row) error) error {
		for i := range rows {
			if err := visit(&rows[i]); err != nil {
				return err
			}
		}
		return nil
	}}
	for _, row := range rows {
		source.Entries += int64(len(row.Values))
	}
	return source
}

// Table has normal features, of which about the share density are nonzero, noisy
// labels of ±1, and three groups.
func Table(seed uint64, n, features int, density float64) (schema.Schema, []model.Row) {
	rng := rand.New(rand.NewPCG(seed, 0))
	encoding := schema.Schema{
		Format: "libsvm", Layout: schema.Table, Features: features, IndexBase: 1, LabelName: "label",
		Classes: []schema.Class{{Name: "-1", Value: -1}, {Name: "1", Value: 1}},
		Groups:  []schema.Class{{Name: "a"}, {Name: "b", Value: 1}, {Name: "c", Value: 2}},
	}
	rows := make([]model.Row, n)
	for i := range rows {
		row, margin := model.Row{Sparse: density < 1, Group: int32(i % 3)}, rng.NormFloat64()
		for j := range features {
			if rng.Float64() >= density {
				continue
			}
			v := rng.NormFloat64() + 0.3
			if row.Values, margin = append(row.Values, v), margin+v*math.Cos(float64(j)); row.Sparse {
				row.Index = append(row.Index, uint32(j))
			}
		}
		if row.Label = math.Copysign(1, margin); i < 2 {
			row.Label = float64(2*i - 1)
		}
		encoding.Classes[int(row.Label+1)/2].Count++
		encoding.Groups[row.Group].Count++
		rows[i] = row
	}
	return encoding, rows
}
